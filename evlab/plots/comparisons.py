"""Pictures of many runs. Bands and error bars are 95% bootstrap intervals over the instances.

They need five instances at every point, and are left out with fewer.
"""

import re
from collections.abc import Mapping, Sequence

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evlab.errors import unknown_name
from evlab.plots.style import COLOURS, as_plain_text, label_of, legend_above, prepare

UNITS = {
    "^(objective|bound|revenue|cost)|profit": "money/day",
    "minutes": "min",
    "seconds": "s",
    "fleet_size|vehicles": "vehicles",
    "^(served|trips|lost)": "trips/day",
    "^gap|share|utilisation": "share",
}
LEAST_FOR_BAND = 5
LOOKS = [(COLOURS[at], marker) for at, marker in zip((4, 1, 2, 0, 3, 7), "^svoxD", strict=True)]


def sensitivity(
    runs: pd.DataFrame,
    x: str,
    y: str,
    *,
    hue: str | None = None,
    published: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Column `y` against column `x`, with a line for each value of `hue`.

    Five runs or more at each point give a confidence band. `published` has the paper's values.

    Args:
        runs: a table, as `sweep` returns it.
        ax: to draw on; by default those of a new figure.
    """
    ax, runs = _labelled(prepare(ax, width=5.0), runs, x, y, hue), runs.astype({y: float})
    errorbar = _errorbar(runs, x, y, hue)
    looks: dict[str, object] = {"marker": "o", "color": COLOURS[0]}
    if hue is not None:
        runs = runs.assign(**{hue: [f"{hue.replace('_', ' ')} {each}" for each in runs[hue]]})
        palette = sns.color_palette("colorblind", runs[hue].nunique())
        looks = {"hue": hue, "style": hue, "markers": True, "palette": palette}
    elif errorbar:
        looks["label"] = "evlab, 95% band"
    elif runs[x].duplicated().any():
        looks["label"] = "evlab, mean"
    elif published is not None:
        looks["label"] = "evlab"
    sns.lineplot(runs, x=x, y=y, errorbar=errorbar, seed=0, ax=ax, **looks)
    if published is not None:
        ax.plot(published[x], published[y], "x--", color=COLOURS[3], label="Published")
    if runs[x].dtype.kind in "iuf":
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=runs[x].dtype.kind != "f"))
    legend_above(ax)
    return as_plain_text(ax)


def bars(runs: pd.DataFrame, x: str, y: str, hue: str, ax: Axes | None = None) -> Axes:
    """Column `y` for each value of `x`, with one bar for each value of `hue`.

    Args:
        runs: a table, as `sweep` returns it.
        ax: to draw on; by default those of a new figure.
    """
    ax = _labelled(prepare(ax, width=7.0), runs, x, y, hue)
    values = pd.Series(runs[hue].dropna().unique())
    as_they_come = values.dtype.kind == "O" and values.dtype != "category"
    order = list(values if as_they_come else values.sort_values())
    palette = sns.color_palette("colorblind", len(order))
    looks = {"hue_order": order, "palette": palette, "saturation": 1, "capsize": 0.1}
    sns.barplot(
        runs, x=x, y=y, hue=hue, errorbar=_errorbar(runs, x, y, hue), seed=0, ax=ax, **looks
    )
    legend_above(ax, ([Patch(color=each) for each in palette], list(map(str, order))))
    return as_plain_text(ax)


def _errorbar(runs: pd.DataFrame, x: str, y: str, hue: str | None) -> tuple[str, int] | None:
    counts = runs.groupby([x] if hue in (None, x) else [x, hue], observed=True)[y].count()
    return ("ci", 95) if counts[counts > 0].min() >= LEAST_FOR_BAND else None


def _labelled(ax: Axes, runs: pd.DataFrame, x: str, y: str, hue: str | None) -> Axes:
    """With each axis named after its column, and the unit that a sweep or the name implies."""
    for name in filter(None, (x, y, hue)):
        if name not in runs:
            raise unknown_name("column", name, runs.columns)
    for name, set_label in ((x, ax.set_xlabel), (y, ax.set_ylabel)):
        implied = (unit for pattern, unit in UNITS.items() if re.search(pattern, name))
        unit = runs.attrs.get("units", {}).get(name) or next(implied, None)
        label = label_of(name, unit)
        set_label(label[:1].upper() + label[1:])
    return ax


def lines(
    table: pd.DataFrame,
    x: str,
    labels: Mapping[str, str],
    ax: Axes | None = None,
    styles: Sequence[int] | None = None,
    joined: bool = True,
) -> Axes:
    """One line for each column in `labels`. A number in `styles` looks the same in any picture."""
    ax = prepare(ax, width=5.0)
    for (column, label), style in zip(labels.items(), styles or range(len(labels)), strict=True):
        colour, marker = LOOKS[style]
        line = "-" if joined else ""
        ax.plot(table[x], table[column], marker + line, color=colour, markersize=4, label=label)
    if table[x].dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.legend(frameon=False, fontsize="small")
    return as_plain_text(ax)
