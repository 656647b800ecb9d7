"""A still picture of the interactive map, for paper and wherever its scripts do not run."""

import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from evlab.plan import RELOCATION, TRIP
from evlab.plots.maps import layers
from evlab.plots.style import COLOURS, as_plain_text, rendered

FLOW_LOOKS = {
    TRIP: {"color": COLOURS[0], "alpha": 0.35},
    RELOCATION: {"color": COLOURS[1], "alpha": 0.8, "linestyle": "dashed"},
}
POINTS_A_PIXEL = 0.6


def still_picture(title: str, stations: pd.DataFrame, rows: pd.DataFrame) -> bytes:
    """Return the stations, their chargers and the flows of these `rows` of a plan, as a PNG."""
    figure = Figure(figsize=(8, 5), layout="constrained")
    ax = figure.subplots()
    for kind, looks in FLOW_LOOKS.items():
        flows = layers.flow_table(rows, kind, stations)
        if len(flows):
            ends = flows[["one_x", "one_y", "other_x", "other_y"]].to_numpy().reshape(-1, 2, 2)
            lines = LineCollection(list(ends), linewidths=POINTS_A_PIXEL * flows["width"], zorder=0)
            lines.set(label=layers.flow_label(kind, flows), **looks)
            ax.add_collection(lines)
    charging = stations[stations["chargers"] != ""]
    if len(charging):
        areas = (POINTS_A_PIXEL * (charging["size"] + layers.CHARGER_RIM)) ** 2
        ax.scatter(
            charging["x"], charging["y"], areas, marker="s", color=COLOURS[3], label="Chargers"
        )
    areas = (POINTS_A_PIXEL * stations["size"]) ** 2
    ax.scatter(stations["x"], stations["y"], areas, "white", edgecolors="0.13", label="Stations")
    ax.set_aspect("equal", "datalim")
    ax.set_axis_off()
    ax.set_title(title, loc="left", fontsize="medium", wrap=True)
    ax.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=4, frameon=False)
    return rendered(as_plain_text(ax), dpi=110)
