"""The interactive map's background, from the provider that the user names."""

from typing import Any

import numpy as np
from bokeh import models

from evlab.errors import InputError

USUAL_PROVIDER = "OpenStreetMap Mapnik"
CHOICES = (
    "Give True, a provider's name in xyzservices like 'OpenTopoMap', an "
    "xyzservices.TileProvider with its key, or an address with {z}, {x} and {y}."
)


def add_background(plot: Any, tiles: Any) -> None:
    """Put the tiles under the `plot`. Only the browser that shows it fetches them."""
    source = tiles
    if isinstance(tiles, str) and "/" in tiles:
        if not all(f"{{{name}}}" in tiles.lower() for name in "zxy"):
            raise InputError(f"The address {tiles!r} does not number its tiles. {CHOICES}")
        source = models.WMTSTileSource(url=tiles)
    elif np.isscalar(tiles) and not isinstance(tiles, str):
        source = USUAL_PROVIDER
    elif not (isinstance(tiles, str) or hasattr(tiles, "build_url")):
        raise InputError(f"Cannot use a {type(tiles).__name__} as tiles. {CHOICES}")
    try:
        plot.add_tile(source, alpha=0.6)
    except ValueError as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"Cannot use these tiles: {reason}. {CHOICES}") from None
