"""A wide table as panels that each fit a page, with our values beside the published ones."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

OURS, PUBLISHED = "evlab", "published"
SOURCES = (OURS, "paper")  # the short heads of the two
BLANK = "\N{EN DASH}"
GUTTER = 2  # characters between two columns
LONGEST_TEXT = 36  # characters; longer cells are wrapped
LEAST_HEAD = 9  # characters on a line of a header, however narrow its cells

# Files keep the papers' abbreviations. Pages and print use the manual's names for the methods.
METHOD_NAMES = {
    "staff": {"cp": "concurrent", "dp": "decomposition"},
    "assignment": {"IA": "instant", "STR-BUM": "bum", "STR-BUSOM": "busom", "Best fit": "best fit"},
    "chargers": {
        "relres1": "RelRes1",
        "relres2": "RelRes2",
        "grorelres1": "GroRelRes1",
        "grorelres2": "GroRelRes2",
    },
}


class Measure(NamedTuple):
    """One column, or ours and the published one under a common header."""

    title: str
    columns: list[list[str]]
    numeric: bool

    @property
    def paired(self) -> bool:
        return len(self.columns) == 2

    @property
    def width(self) -> int:
        """In characters, with the gutters."""
        heads = SOURCES if self.paired else ("",)
        cells = sum(
            min(max(map(len, [head, *column])), LONGEST_TEXT) + GUTTER
            for head, column in zip(heads, self.columns, strict=True)
        )
        longest_word = max(map(len, self.title.split()), default=0)
        return max(cells, max(longest_word, min(len(self.title), LEAST_HEAD)) + GUTTER)

    @property
    def lines(self) -> list[str]:
        """Of the header."""
        return textwrap.wrap(self.title, self.width - GUTTER, break_on_hyphens=False) or [""]


def in_words(label: object, study: str = "") -> str:
    """The name of a column or row, as it is shown."""
    if isinstance(label, float):
        return f"{label:g}"
    text = re.sub(r"_percent$", " (%)", str(label)).replace("_", " ")
    for short, name in METHOD_NAMES.get(study, {}).items():
        text = re.sub(rf"\b{short}\b", name, text)
    return text


def common_format(columns: pd.DataFrame) -> str:
    """One for all these columns, with about four digits in a typical number."""
    if not all(kind.kind in "iuf" for kind in columns.dtypes):
        return "{}"
    sizes = pd.Series(columns.to_numpy(float).ravel()).abs().loc[lambda each: each < math.inf]
    if (sizes % 1 == 0).all() or sizes.median() >= 500:
        return "{:,.0f}"
    if sizes.median() >= 30:
        return "{:,.1f}"
    return "{:.3f}" if sizes.max() < 1.5 else "{:,.2f}"


def named(
    study: str, keys: pd.DataFrame, values: pd.DataFrame
) -> tuple[list[Measure], list[Measure]]:
    """The columns that name the rows, and the others. A column `x_published` joins `x`."""
    labels = [
        Measure(in_words(name), [[in_words(each, study) for each in column]], numeric=False)
        for name, column in keys.items()
    ]
    measures = []
    for name in map(str, values):
        ours = name.removesuffix(f"_{PUBLISHED}")
        if ours == name or ours not in values:
            own = values[[each for each in (name, f"{name}_{PUBLISHED}") if each in values]]
            form = common_format(own)
            columns = [_texts(column, form) for _, column in own.items()]
            measures.append(Measure(in_words(name, study), columns, numeric=form != "{}"))
    return labels, measures


def panels(keys: Sequence[Measure], values: Sequence[Measure], width: int) -> list[list[Measure]]:
    """As few as fit `width` characters, about equally wide. Each begins with the `keys`."""
    room = width - sum(each.width for each in keys)
    fewest = len(_packed(values, room))
    even = next((less for less in range(room) if len(_packed(values, less)) == fewest), room)
    return [[*keys, *own] for own in _packed(values, even)]


def _packed(values: Sequence[Measure], room: int) -> list[list[Measure]]:
    packed: list[list[Measure]] = [[]]
    for measure in values:
        if packed[-1] and sum(each.width for each in packed[-1]) + measure.width > room:
            packed.append([])
        packed[-1].append(measure)
    return packed


def _texts(column: pd.Series, form: str) -> list[str]:
    texts = (BLANK if pd.isna(each) else form.format(each) for each in column)
    return [re.sub(r"^-(?=0\.?0*$)", "", text) for text in texts]
