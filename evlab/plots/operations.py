"""Pictures of a simulation: its money, its load on the grid, and the trips that it loses."""

import matplotlib.dates as dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evlab.errors import InputError
from evlab.plots.style import COLOURS, as_plain_text, legend_above, prepare
from evlab.result import Result

LOAD_STEP = "15min"
HATCHES = ("", "//", "", "..", "", "xx")


def ledger(result: Result, ax: Axes | None = None) -> Axes:
    """Each day's costs, stacked, and its revenue. The profit is the gap between them.

    Args:
        result: of `simulate` or `optimise`.
        ax: to draw on; by default those of a new figure.
    """
    ax, books = prepare(ax), _checked(result).set_index("day")
    days, base = pd.to_datetime(books.index), np.zeros(len(books))
    for at, (name, costs) in enumerate(books.filter(like="cost_of_").items()):
        if costs.any():
            label, colour = str(name).removeprefix("cost_of_").capitalize(), COLOURS[at]
            bottom = np.where(costs < 0, 0, base)
            ax.bar(
                days,
                costs,
                0.8,
                bottom,
                color=colour,
                edgecolor="white",
                hatch=HATCHES[at],
                label=label,
            )
            base += costs.clip(0)
    ax.plot(days, books["revenue"], "o-", color="0.1", markersize=4, label="Revenue")
    locator = dates.DayLocator(interval=1 + len(days) // 8)  # type: ignore[no-untyped-call]
    ax.xaxis.set(major_locator=locator, major_formatter=dates.DateFormatter("%a\n%d %b"))  # type: ignore[no-untyped-call]
    ax.set(xlabel="Day", ylabel=f"Money ({result.parameters['currency']}/day)")
    legend_above(ax, columns=7)
    return as_plain_text(ax)


def load(result: Result, ax: Axes | None = None) -> Axes:
    """The power of all stations together, by the time of day: its mean and range over the days.

    Args:
        result: of `simulate` or `optimise`.
        ax: to draw on; by default those of a new figure.
    """
    ax, books, curve = prepare(ax), _checked(result), result.load_curve
    assert curve is not None
    first, last = pd.to_datetime(books["day"].iloc[[0, -1]])
    edges = pd.date_range(first, last + pd.Timedelta(days=1), freq=LOAD_STEP)
    clock = np.concatenate(
        [curve[end].dt.tz_localize(None).to_numpy("datetime64[us]") for end in ("start", "end")]
    )
    hours = (clock - first.asm8) / np.timedelta64(1, "h")
    order = np.argsort(clock, kind="stable")
    hours, kw = (
        np.append(0, hours[order]),
        np.append(0, np.append(curve["kw"], -curve["kw"])[order]).cumsum(),
    )
    kwh, step = (
        np.append(0, np.cumsum(kw[:-1] * np.diff(hours))),
        (edges[1] - edges[0]) / pd.Timedelta(hours=1),
    )
    by_day = (np.diff(np.interp(step * np.arange(len(edges)), hours, kwh)) / step).reshape(
        len(books), -1
    )
    times = step * np.arange(by_day.shape[1] + 1)
    if len(books) > 1:
        ax.stairs(
            by_day.max(axis=0),
            times,
            baseline=by_day.min(axis=0),
            fill=True,
            color=COLOURS[0],
            alpha=0.25,
            label="Least to most of any day",
        )
    ax.stairs(
        by_day.mean(axis=0), times, baseline=None, color=COLOURS[0], linewidth=2, label="Mean"
    )
    ax.set(
        xlabel="Time of day (h)",
        ylabel="All stations, by quarter hour (kW)",
        xlim=(0, 24),
        xticks=range(0, 25, 3),
        ylim=0,
    )
    legend_above(ax)
    return ax


def lost(result: Result, ax: Axes | None = None) -> Axes:
    """The trips that are not served, by their cause and the hour at which they would start.

    Args:
        result: of `simulate` or `optimise`.
        ax: to draw on; by default those of a new figure.
    """
    ax, days = prepare(ax), len(_checked(result))
    trips, base = result.unserved[result.unserved["reason"] != "cancelled"], np.zeros(24)
    for at, reason in enumerate(trips["reason"].value_counts().index):
        hours = trips.loc[trips["reason"] == reason, "start"].dt.hour
        counts = np.bincount(hours, minlength=24) / days
        ax.bar(
            np.arange(24) + 0.5,
            counts,
            0.9,
            base,
            color=COLOURS[at],
            edgecolor="white",
            hatch=HATCHES[at],
            label=reason.capitalize(),
        )
        base = base + counts
    ax.set(
        xlabel="Time of day (h)",
        ylabel="Trips lost in the hour (trips/day)",
        xlim=(0, 24),
        xticks=range(0, 25, 3),
    )
    legend_above(ax)
    return ax


def trade_off(result: Result, ax: Axes | None = None) -> Axes:
    """Profit against the share served, for smaller and larger systems than the recommended one.

    A bar is the 95% interval of a system's difference from that.

    Args:
        result: of `optimise`.
        ax: to draw on; by default those of a new figure.
    """
    if not isinstance(result, Result) or result.alternatives is None:
        raise InputError("This picture takes a result of optimise.")
    ax, table = prepare(ax), result.alternatives
    sizes = table[table["question"].isin(["recommended", "size"])].sort_values("fleet_size")
    percent, own = 100 * sizes["served_share"], sizes["question"] == "recommended"
    ax.errorbar(
        percent,
        sizes["profit"],
        sizes["gain_high"] - sizes["gain"],
        marker="o",
        color=COLOURS[0],
        capsize=3,
        label="Other sizes, marked vehicles / staff",
    )
    ax.plot(
        percent[own],
        sizes["profit"][own],
        "*",
        color=COLOURS[1],
        markersize=18,
        zorder=3,
        label="Recommended",
    )
    for place, row in zip(percent, sizes.to_dict("records"), strict=True):
        text = f"{row['fleet_size']:,} / {row['staff']:,}"
        ax.annotate(text, (place, row["profit"]), (6, 8), textcoords="offset points", size="small")
    ax.margins(0.1)
    ax.set(xlabel="Trips served (%)", ylabel=f"Profit ({result.parameters['currency']}/day)")
    legend_above(ax)
    return as_plain_text(ax)


def has_other_sizes(result: Result) -> bool:
    """Return whether `trade_off` has more to draw than the recommendation itself."""
    return result.alternatives is not None and "size" in set(result.alternatives["question"])


def _checked(result: Result) -> pd.DataFrame:
    if not isinstance(result, Result) or result.ledger is None:
        raise InputError("This picture takes a result of simulate or optimise.")
    return result.ledger
