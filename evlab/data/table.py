"""From a file or DataFrame to canonical columns that remember where each row came from."""

import csv
import io
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from evlab.data.columns import Layout, header_key
from evlab.data.text import read_text
from evlab.errors import InputError

Source = str | os.PathLike[str] | pd.DataFrame
DELIMITERS = ",;\t|"
HEADER_WITHIN = 30
MISSING_NUMBERS = ["", "na", "n/a", "nan", "null", "none", "-"]


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text under canonical names, indexed by line (by row for a DataFrame)."""

    name: str
    cells: pd.DataFrame
    headers: dict[str, str]
    row_word: str = "line"
    delimiter: str = ","

    def refuse(self, wrong: pd.Series, column: str, problem: str) -> None:
        """Raise for the first row that `wrong` marks, if there is one."""
        if wrong.any():
            line = wrong.index[wrong][0]
            more = f" ({wrong.sum() - 1:,} more like it.)" if wrong.sum() > 1 else ""
            raise InputError(
                f"{self.name}, {self.row_word} {line}, column {self.headers[column]!r}: "
                f"{self.cells.at[line, column]!r} {problem}{more}"
            )

    def numbers(self, column: str, low: float = 0.0, high: float = np.inf) -> pd.Series:
        """A column as floats in [low, high]; NaN where blank. Decimal commas are understood."""
        text = self.cells[column].str.replace("\N{MINUS SIGN}", "-")
        grouped = text.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}")
        if self.delimiter == "," and not (text.str.contains(",") & ~grouped).any():
            self.refuse(grouped, column, "may mean thousands or a fraction. Use a decimal point.")
        if text.str.contains(r"\.").any():
            problem = "has a comma where points are used too. Remove thousands separators."
            self.refuse(text.str.contains(","), column, problem)
        blank = text.str.lower().isin(MISSING_NUMBERS)
        values = pd.to_numeric(text.str.replace(",", ".").mask(blank), errors="coerce").astype(
            float
        )
        self.refuse(
            values.isna() & ~blank, column, "is not a number. Correct it or leave it blank."
        )
        outside = (values < low) | (values > high) | (np.isinf(values) & (column != "minutes"))
        allowed = f"between {low:g} and {high:g}" if high < np.inf else "finite and 0 or more"
        self.refuse(outside, column, f"must be {allowed}. Check its unit and sign.")
        return values


def load(
    source: Source,
    layout: Layout,
    chosen: Mapping[str, str],
    encoding: str | None,
    notes: list[str],
) -> Table:
    """Read the columns of `layout`, and no others. Guesses are added to `notes`."""
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, layout, chosen)
    else:
        table = _from_text(str(source), read_text(Path(source), encoding, notes), layout, chosen)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no rows.")
    for column in table.cells:
        table.cells[column] = table.cells[column].str.strip().str.normalize("NFC")
    renamed = [f"{name} = {header}" for name, header in table.headers.items() if name != header]
    if renamed:
        notes.append(f"Columns of the {layout.name}: {', '.join(renamed)}.")
    return table


def _from_frame(frame: pd.DataFrame, layout: Layout, chosen: Mapping[str, str]) -> Table:
    name = f"The {layout.name} table"
    if frame.index.name is not None and frame.index.name not in frame:
        frame = frame.reset_index()
    headers = [str(header) for header in frame.columns]
    positions = _positions(name, headers, layout, chosen)
    cells = pd.DataFrame(
        {column: _as_text(frame.iloc[:, at]).to_numpy() for column, at in positions.items()},
        dtype=str,
    )
    return Table(name, cells, {column: headers[at] for column, at in positions.items()}, "row")


def _as_text(values: pd.Series) -> pd.Series:
    if values.dtype.kind == "M":  # as a column, times at midnight would lose their clock part
        values = values.astype(object)
    text = values.astype(str).fillna("")
    # pandas turns whole-number ids into floats as soon as one is missing
    return text.str.removesuffix(".0") if values.dtype.kind == "f" else text


def _from_text(name: str, text: str, layout: Layout, chosen: Mapping[str, str]) -> Table:
    def score(candidate: tuple[str, int, list[str]]) -> tuple[int, int]:
        found = layout.match(candidate[2], chosen)
        return len(found), 0 if found else len(candidate[2])

    top = "".join(islice(io.StringIO(text, newline=""), HEADER_WITHIN))
    candidates = [
        (delimiter, line, row)
        for delimiter in DELIMITERS
        for line, row in _rows(name, top, delimiter, strict=False)
    ]
    if not candidates:
        raise InputError(f"{name} is empty. It needs the columns {', '.join(layout.required)}.")
    delimiter, header_line, header = max(candidates, key=score)
    headers = [each.strip() for each in header]
    positions = _positions(name, headers, layout, chosen)

    width, rows = len(headers), {}
    for line, row in _rows(name, text, delimiter, strict=True, after=header_line):
        if any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"{name}, line {line} has {len(row)} fields but the header has {width}. "
                f"Put quotes around values that contain {delimiter!r}."
            )
        if row != header:
            rows[line] = [row[at] if at < len(row) else "" for at in positions.values()]
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=list(positions), dtype=str)
    return Table(
        name, cells, {each: headers[at] for each, at in positions.items()}, "line", delimiter
    )


def _rows(
    name: str, text: str, delimiter: str, strict: bool, after: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """The rows below line `after` that are not blank, each with its line number."""
    lines = islice(io.StringIO(text, newline=""), after, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = after
    try:
        for row in reader:
            line = after + reader.line_num
            if any(cell.strip() for cell in row):
                yield line, row
    except csv.Error as error:
        raise InputError(f"{name}, line {line + 1}: {error}. Check its quotes.") from None


def _positions(
    name: str, headers: list[str], layout: Layout, chosen: Mapping[str, str]
) -> dict[str, int]:
    positions = layout.match(headers, chosen)
    missing = [column for column in layout.required if column not in positions]
    if missing:
        raise InputError(
            f"{name} has no column for {', '.join(map(repr, missing))}. Its columns are: "
            f"{', '.join(headers)}. Add it, or name it with --column {missing[0]}=HEADER."
        )
    keys = [header_key(header) for header in headers]
    for at in positions.values():
        if keys.count(keys[at]) > 1:
            raise InputError(f"{name} has two columns named {headers[at]!r}. Rename one of them.")
    return positions
