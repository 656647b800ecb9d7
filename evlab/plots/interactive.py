"""`explore`, which loads its library only when it is called."""

import datetime
from typing import TYPE_CHECKING, Any

from evlab.data.city import City
from evlab.result import Result
from evlab.scenario.scenario import Scenario

if TYPE_CHECKING:
    from evlab.plots.maps.page import Map


def explore(
    city: City | Scenario,
    result: Result,
    *,
    day: str | datetime.date | None = None,
    tiles: bool | str | dict[str, Any] = False,
) -> "Map":
    """An interactive map that plays one day of a plan. It shows itself in a notebook, and
    `save(path)` writes it as one HTML file. Vehicles are drawn on straight lines.

    Args:
        city: or the scenario, for which the result was made.
        result: of any study, of `simulate` or of `optimise`.
        day: of a plan of several days; by default that with most trips, which for `optimise` is one
            of the days tested.
        tiles: a background, without which the map needs no network. Give a provider's name in
            xyzservices, an `xyzservices.TileProvider`, or an address with `{z}`, `{x}` and `{y}`.
            True is OpenStreetMap, which may refuse: it asks for a Referer, and the map sends none
            from a notebook, a report or a local file.
    """
    from evlab.plots.maps.page import interactive_map

    return interactive_map(city, result, day, tiles)
