"""Reading CSV and its relatives. Arrow takes the regular blocks, and `csv` any other."""

import csv
from collections import deque
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from evlab.data.reading.header import WITHIN, Header, Wanted
from evlab.data.reading.table import Part, Sheet, is_blank, top_of
from evlab.errors import InputError

DELIMITERS = ",;\t|"


def delimited(name: str, first: bytes, rest: Iterator[bytes], wanted: Wanted) -> Sheet:
    """`first` and `rest` are the file's blocks."""
    top = [line.decode() + "\n" for line in first.split(b"\n", WITHIN)[:WITHIN]]
    candidates = []
    for delimiter in DELIMITERS:
        rows = [_lone_row(line, delimiter) for line in top]
        at, score = wanted.best_row(rows)
        candidates.append((score, delimiter, at, rows))
    _, delimiter, at, rows = max(candidates, key=lambda each: each[0])
    names, titles = top_of(rows, at)

    def read(header: Header) -> Part:
        blocks = chain([first.split(b"\n", at + 1)[-1]], rest)
        cells = pd.concat(_blocks(name, blocks, delimiter, header, at + 1))
        return Part(name, header, cells, "line", delimiter, titles=titles)

    return Sheet(name, names, rows[at + 1 :], read)


def _lone_row(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _blocks(
    name: str, blocks: Iterator[bytes], delimiter: str, header: Header, line: int
) -> Iterator[pd.DataFrame]:
    """The needed cells, indexed by line. `line` lines precede the blocks."""
    for block in blocks:
        cells = _regular(block, delimiter, header)
        if cells is None:
            cells, line = _irregular(name, block, blocks, delimiter, header, line)
        else:
            cells.index, line = cells.index + line + 1, line + len(cells)
        yield cells


def _regular(block: bytes, delimiter: str, header: Header) -> pd.DataFrame | None:
    """None unless every line is one full row of data."""
    quotes = block.count(b'"')
    if quotes % 2 or (quotes and f'{delimiter} "'.encode() in block):
        return None
    names = {column: str(at) for column, at in header.positions.items()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(len(header.cells)))),
                use_threads=False,
                block_size=len(block) + 1,
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                include_columns=list(set(names.values())),
                column_types=dict.fromkeys(names.values(), pa.large_string()),
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != block.count(b"\n"):
        return None
    cells = pd.DataFrame(
        {column: table[at].to_pandas() for column, at in names.items()}, copy=False
    )
    column, at = next(iter(header.positions.items()))
    first = cells[column].str.strip()
    if (first == header.cells[at]).any() or any(map(is_blank, cells[first == ""].to_numpy())):
        return None
    return cells


def _irregular(
    name: str, block: bytes, blocks: Iterator[bytes], delimiter: str, header: Header, line: int
) -> tuple[pd.DataFrame, int]:
    """Reads on into the next block if a quoted value does. Also returns the last line read."""
    pending = deque(block.splitlines(keepends=True))

    def lines() -> Iterator[str]:
        while pending:
            yield pending.popleft().decode()
            if not pending:
                pending.extend(next(blocks, b"").splitlines(keepends=True))

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    width, rows, before = len(header.cells), {}, line
    while pending:
        try:
            row = next(reader)
        except csv.Error as error:
            raise InputError(f"{name}, line {line + 1}: {error}. Check its quotes.") from None
        begins, line = line + 1, before + reader.line_num
        if len(row) > width and not is_blank(row[width:]):
            raise InputError(
                f"{name}, line {begins} has {len(row)} fields but the header has {width}. "
                f"Put quotes around values that contain {delimiter!r}."
            )
        row += [""] * (width - len(row))
        if not is_blank(row) and not header.repeats(row):
            rows[begins] = [row[at] for at in header.positions.values()]
    index = np.array(list(rows), np.int64)
    return pd.DataFrame(list(rows.values()), index, list(header.positions), dtype=str), line
