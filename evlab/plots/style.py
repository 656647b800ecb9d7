"""What the pictures share: colours, size and saving."""

from pathlib import Path

import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evlab.errors import InputError

COLOURS = sns.color_palette("colorblind")


def prepare(ax: Axes | None, width: float = 9.0, height: float = 4.0) -> Axes:
    if ax is None:
        ax = plt.subplots(figsize=(width, height), layout="constrained")[1]
    sns.despine(ax=ax)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax


def legend_above(ax: Axes) -> None:
    """A legend in one line above the axes, where it hides nothing."""
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(labels), frameon=False)


def save(picture: Axes | Figure, path: str | Path) -> None:
    """Write a picture in the format that the suffix of `path` names."""
    figure = picture.get_figure(root=True)
    assert figure is not None
    try:
        figure.savefig(path, dpi=150, bbox_inches="tight")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
