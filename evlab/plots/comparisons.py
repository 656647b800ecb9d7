"""Pictures of many runs: means with 95% bootstrap confidence intervals over the instances."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from evlab.plots.style import COLOURS, legend_above, prepare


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
