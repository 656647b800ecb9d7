"""Canonical columns of text that remember where each row came from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from evlab.arrays import Ints
from evlab.data.names import INVISIBLE, tidy_name
from evlab.data.reading.header import NO_HEADER, Header, Rows
from evlab.errors import InputError

UNTIDY = r'[^\pL\pN\pP\pS ]|[\x{1100}-\x{11ff}]|^ | $|  |^="'  # in Arrow's dialect
# How databases, spreadsheets and data frames export a missing value. Only the words may be ids too.
NULL_SIGNS = ["\\N", "#N/A", "#NV", "#NULL!", "<NA>", "(null)", "<null>", "[null]", "(blank)"]
NULL_WORDS = ["NULL", "NaN", "N/A"]
MISSING = ["", "na", "nat", "none", "-", *map(str.lower, NULL_SIGNS + NULL_WORDS)]


class Part(NamedTuple):
    """The cells of one file or sheet, indexed by their line or row."""

    name: str
    header: Header
    cells: pd.DataFrame
    row_word: str
    delimiter: str | None = None
    zone: str | None = None  # that typed times were in
    titles: Sequence[str] = ()  # the rows above the header


class Sheet(NamedTuple):
    """A table whose top has been seen. `read` takes the rest."""

    name: str
    header: Sequence[str]
    sample: Rows
    read: Callable[[Header], Part]
    hidden: bool = False


@dataclass(frozen=True)
class Table:
    """The cells of all parts, of which the rows in `index` are in view.

    A row's label is its position in `cells`, `part` and `line`.
    """

    cells: pd.DataFrame
    index: pd.Index
    parts: list[Part]
    part: Ints
    line: Ints

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "Table":
        cells = pd.concat([each.cells for each in parts], ignore_index=True)
        return cls(
            pd.DataFrame({column: _tidy(cells[column]) for column in cells}, copy=False),
            cells.index,
            [each._replace(cells=pd.DataFrame()) for each in parts],
            np.repeat(np.arange(len(parts)), [len(each.cells) for each in parts]),
            np.concatenate([each.cells.index for each in parts]),
        )

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __getitem__(self, column: str) -> pd.Series:
        whole = self.cells[column]
        return whole if len(self.index) == len(whole) else whole.iloc[self.index]

    @property
    def name(self) -> str:
        more = f" (with {len(self.parts) - 1:,} more)" * (len(self.parts) > 1)
        return self.parts[0].name + more

    def only(self, rows: pd.Series) -> "Table":
        return replace(self, index=rows.index[rows])

    def by_part(self, column: str) -> Iterator[tuple[Part, pd.Series]]:
        """The cells of `column` in each part that has it."""
        cells = self[column]
        edges = np.searchsorted(self.part[self.index], range(len(self.parts) + 1))
        for part, first, last in zip(self.parts, edges[:-1], edges[1:], strict=True):
            if column in part.header.positions:
                yield part, cells.iloc[first:last]

    def lacks(self, *columns: str) -> pd.Series:
        """For each row, whether its part has none of these columns."""
        lacking = [each.header.positions.keys().isdisjoint(columns) for each in self.parts]
        return pd.Series(np.take(lacking, self.part[self.index]), self.index)

    def place(self, row: int) -> str:
        part = self.parts[self.part[row]]
        return f"{part.name}, {part.row_word} {self.line[row]}"

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Raise for the first row that `wrong` marks, if there is one."""
        if wrong.any():
            row = wrong.index[wrong][0]
            header = self.parts[self.part[row]].header
            title = header.cells[header.positions[column]] if column in header.positions else column
            more = f" ({wrong.sum() - 1:,} more like it.)" if wrong.sum() > 1 else ""
            value = str(self.cells.at[row, column])[:200]
            raise InputError(f"{self.place(row)}, column {title!r}: {value!r} {problem}{more}")


def top_of(rows: Rows, at: int) -> tuple[Sequence[str], list[str]]:
    """Return the header, which is row `at` or else made up, and the text of each row above it."""
    if at == NO_HEADER:
        return [f"column {number + 1}" for number in range(max(map(len, rows)))], []
    return rows[at], [" ".join(row) for row in rows[:at]]


def is_blank(cells: Iterable[str]) -> bool:
    return not INVISIBLE.sub("", "".join(cells)).strip()


def _tidy(cells: pd.Series) -> pd.Series:
    """One spelling for each text: single plain spaces, composed accents, and no `="..."`."""
    cells = cells.fillna("") if cells.hasnans else cells
    array = pa.chunked_array(cells, pa.large_string())
    untidy = np.asarray(pyarrow.compute.match_substring_regex(array, UNTIDY), bool)
    if not untidy.any():
        return cells
    codes, distinct = pd.factorize(cells[untidy])
    cells = cells.copy()
    cells[untidy] = pd.array([tidy_name(each) for each in distinct.tolist()], dtype="str")[codes]
    return cells
