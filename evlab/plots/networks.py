"""Pictures of networks in time and space. Their tables have `kind`, `origin`, `destination`, and
`start` and `end` in hours.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from evlab.plots.style import COLOURS, legend_above, prepare

STYLES = {
    "regular": ("Regular charger", "0.6", "-"),
    "fast": ("Fast charger", COLOURS[2], "-."),
    "relocation": ("Relocation", COLOURS[1], "--"),
    "move": ("Move within a group", COLOURS[4], ":"),
    "trip": ("Trip", COLOURS[0], "-"),
}


def flows(drives: pd.DataFrame, labels: Mapping[str, str], ax: Axes | None = None) -> Axes:
    """Each drive as a line between two places, which appear in the order of their `labels`."""
    ax, row = prepare(ax), {place: at for at, place in enumerate(labels)}
    _draw(ax, drives, drives["origin"].map(row), drives["destination"].map(row))
    ax.set_yticks(range(len(labels)), labels.values(), parse_math=False)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    return ax


def battery_network(arcs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Nodes by time, station and level, with the arcs from `level_start` to `level_end`."""
    ax, stations = prepare(ax, height=5.0), arcs["origin"].unique()
    levels = range(arcs["level_start"].max() + 1)
    base = {station: at * (len(levels) + 1) for at, station in enumerate(stations)}
    tails = arcs["origin"].map(base) + arcs["level_start"]
    _draw(ax, arcs, tails, arcs["destination"].map(base) + arcs["level_end"])
    rows = {base[each] + level: f"{each}, level {level}" for each in stations for level in levels}
    times = np.unique(arcs[["start", "end"]])
    x, y = np.meshgrid(times, list(rows))
    ax.scatter(x, y, s=14, color="0.15", zorder=3)
    ax.set_yticks(list(rows), rows.values(), parse_math=False)
    ax.set(xticks=times, ylabel="Station and battery level")
    ax.grid(visible=False)
    return ax


def _draw(ax: Axes, arcs: pd.DataFrame, tails: pd.Series, heads: pd.Series) -> None:
    lines = np.column_stack([arcs["start"], tails, arcs["end"], heads]).reshape(-1, 2, 2)
    for kind, (label, colour, style) in STYLES.items():
        if len(own := lines[(arcs["kind"] == kind).to_numpy()]):
            ax.add_collection(
                LineCollection(list(own), colors=[colour], linestyles=style, label=label)
            )
    ax.autoscale_view()
    ax.set_xlabel("Time of day (h)")
    legend_above(ax)
