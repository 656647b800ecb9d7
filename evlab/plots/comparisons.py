"""Pictures of many runs. Bands and error bars are 95% bootstrap intervals over the instances."""

from collections.abc import Mapping, Sequence

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from evlab.plots.style import COLOURS, legend_above, prepare

LOOKS = [(COLOURS[at], marker) for at, marker in zip((4, 1, 2, 0, 3, 7), "^svoxD", strict=True)]


def sensitivity(
    runs: pd.DataFrame,
    x: str,
    y: str,
    *,
    published: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Column `y` against column `x` with its confidence band, and the paper's values if given."""
    ax = prepare(ax, width=5.0)
    sns.lineplot(
        runs, x=x, y=y, seed=0, marker="o", color=COLOURS[0], label="evlab, 95% band", ax=ax
    )
    if published is not None:
        ax.plot(published[x], published[y], "x--", color=COLOURS[3], label="Published")
    legend_above(ax)
    return ax


def bars(runs: pd.DataFrame, x: str, y: str, hue: str, ax: Axes | None = None) -> Axes:
    """Column `y` for each value of `x`, with one bar for each value of `hue`."""
    ax = prepare(ax, width=7.0)
    palette = COLOURS[: runs[hue].nunique()]
    sns.barplot(runs, x=x, y=y, hue=hue, seed=0, palette=palette, saturation=1, capsize=0.1, ax=ax)
    legend_above(ax)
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
    return ax
