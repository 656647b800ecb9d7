"""Pictures of a city's demand."""

import numpy as np
from matplotlib.axes import Axes

from evlab.data.city import City
from evlab.data.stations import labels, traffic
from evlab.plots.style import COLOURS, legend_above, prepare


def hourly_demand(city: City, ax: Axes | None = None) -> Axes:
    """The departures in each hour of the mean day, and of the busiest if there are several.

    Args:
        city: whose trips are counted.
        ax: to draw on; by default those of a new figure.
    """
    ax, start = prepare(ax, height=3.2), city.trips["start"]
    days, hours = start.dt.date.nunique(), np.arange(24) + 0.5
    mean = np.bincount(start.dt.hour, minlength=24) / days
    ax.bar(hours, mean, 0.9, color=COLOURS[0], label=f"Mean of {days:,} days" * (days > 1))
    if days > 1:
        busiest = np.bincount(city.day().trips["start"].dt.hour, minlength=24)
        ax.plot(hours, busiest, "o-", color=COLOURS[1], markersize=4, label="Busiest day")
    zone = f", {start.dt.tz}" if start.dt.tz else ""
    ax.set(xlabel=f"Time of day (h{zone})", ylabel="Departures an hour", xticks=range(0, 25, 3))
    legend_above(ax)
    return ax


def imbalance(city: City, stations: int = 20, ax: Axes | None = None) -> Axes:
    """The `stations` that gain or lose most vehicles on the mean day.

    Args:
        city: whose trips are counted.
        ax: to draw on; by default those of a new figure.
    """
    gains = traffic(city).set_index("station")["net_arrivals"]
    gains = gains[gains.abs().nlargest(stations).index].sort_values()
    ax, rows = prepare(ax, height=1.3 + 0.22 * len(gains)), np.arange(len(gains))
    for side, label, colour in ((gains < 0, "Runs empty", 3), (gains >= 0, "Fills up", 0)):
        ax.barh(rows[side], gains[side], color=COLOURS[colour], label=label)
    names = [name[:40] for name in labels(city)[gains.index]]
    ax.set_yticks(rows, names, parse_math=False)
    ax.set(xlabel="Arrivals less departures (vehicles/day)", ylabel="Station")
    ax.margins(y=0.01)
    legend_above(ax)
    return ax
