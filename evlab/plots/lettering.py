"""Station names and a scale bar on a static map."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from evlab.data.travel import EARTH_RADIUS_KM

KM_A_DEGREE = np.pi * EARTH_RADIUS_KM / 180
POINTS, LETTER_WIDTH = 6.5, 0.58  # a name's size, and a letter's mean width as a share of that
MOST_LETTERS, MOST_TRIED = 24, 150
MARKER_POINTS = 5  # from a station's centre to its name


def add_scale(ax: Axes, latitude: float) -> None:
    """A bar of 1, 2 or 5 times a power of ten, up to a third of the map's width."""
    km_a_degree = KM_A_DEGREE * np.cos(np.radians(latitude))
    room = km_a_degree * np.ptp(ax.get_xlim()) / 3
    lengths = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(room))
    km = lengths[lengths <= room * 1.000001].max()
    label = f"{km:g} km" if km >= 1 else f"{1000 * km:g} m"
    ax.add_artist(
        AnchoredSizeBar(ax.transData, km / km_a_degree, label, "lower left", frameon=False)
    )


def add_names(ax: Axes, stations: pd.DataFrame) -> None:
    """In the table's order, each `name` that finds room below, left of or right of its station."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    points = ax.transData.transform(stations[["lon", "lat"]].to_numpy(float)) * 72 / figure.dpi
    frame = Bbox(ax.get_window_extent().get_points() * 72 / figure.dpi)
    taken = [Bbox([point - 3, point + 3]) for point in points[: 4 * MOST_TRIED]]
    taken += [Bbox(each.get_window_extent().get_points() * 72 / figure.dpi) for each in ax.texts]
    for point, (lon, lat, name) in zip(
        points, stations[["lon", "lat", "name"]].to_numpy()[:MOST_TRIED], strict=False
    ):
        text = name if len(name) <= MOST_LETTERS else name[: MOST_LETTERS - 1] + "…"
        size = np.array([LETTER_WIDTH * POINTS * len(text), POINTS])
        for side in ([0, -1], [-1, 0], [1, -0.5]):
            offset = side * (size / 2 + MARKER_POINTS)
            box = Bbox([point + offset - size / 2, point + offset + size / 2])
            if frame.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
                looks = {"ha": "center", "va": "center", "size": POINTS, "color": "0.3"}
                ax.annotate(
                    text, (lon, lat), tuple(offset), textcoords="offset points", parse_math=False
                ).set(in_layout=False, **looks)
                taken.append(box)
                break
