"""What the pictures share: colours, size, labels and saving."""

import io
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, ScalarFormatter

from evlab.files import write_bytes

COLOURS = sns.color_palette("colorblind")
UNIT_WORDS = {"minutes": "min", "km": "km", "kwh": "kWh", "kw": "kW", "kmh": "km/h"}
SILENT_UNITS = ("number", "seed")


def prepare(ax: Axes | None, width: float = 9.0, height: float = 4.0) -> Axes:
    if ax is None:
        ax = plt.subplots(figsize=(width, height), layout="constrained")[1]
    sns.despine(ax=ax)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax


def label_of(name: str, unit: str | None) -> str:
    """`range_minutes` is "range (min)", and `vehicles` is just that."""
    words = name.split("_")
    if not unit or unit in (*words, *SILENT_UNITS):
        return " ".join(words)
    if UNIT_WORDS.get(words[-1]) in (unit, unit.rpartition("/")[2]):
        words = words[: -2 if words[-2:-1] == ["per"] else -1] or words
    return f"{' '.join(words)} ({unit})"


def legend_above(
    ax: Axes, entries: tuple[list[Any], list[str]] | None = None, columns: int = 5
) -> None:
    """A legend in one line above the axes, where it hides nothing; by default of all labels."""
    handles, labels = entries or ax.get_legend_handles_labels()
    if labels:
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1)}
        ax.legend(handles, labels, ncols=min(len(labels), columns), frameon=False, **place)


def as_plain_text(ax: Axes) -> Axes:
    """A $ in a name, a column or a value is no formula. On a logarithmic scale, ticks are one."""
    texts = set(ax.findobj(Text))  # first, as that also makes the ticks
    numeric = [
        axis
        for axis in (ax.xaxis, ax.yaxis)
        if isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter)
    ]
    ticks = [tick for axis in numeric for tick in (*axis.majorTicks, *axis.minorTicks)]
    numbers = {label for tick in ticks for label in (tick.label1, tick.label2)}
    for text in texts - numbers:
        text.set_parse_math(False)
    return ax


def save(picture: Axes | Figure, path: str | Path) -> None:
    """Write `picture` in the format that the suffix of `path` names."""
    path = Path(path) if Path(path).suffix else Path(f"{path}.png")
    write_bytes(path, rendered(picture, path.suffix[1:]))


def rendered(picture: Axes | Figure, suffix: str = "png", **options: Any) -> bytes:
    figure, content = picture.get_figure(root=True), io.BytesIO()
    assert figure is not None
    defaults: dict[str, Any] = {"dpi": 150, "bbox_inches": "tight"}
    figure.savefig(content, format=suffix, **defaults | options)
    return content.getvalue()
