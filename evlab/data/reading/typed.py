"""Reading tables whose cells have types: DataFrames, Parquet and workbooks."""

import datetime
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from evlab.data.reading.header import NO_HEADER, WITHIN, Header, Wanted
from evlab.data.reading.packing import Allowance
from evlab.data.reading.table import Part, Sheet, is_blank, top_of
from evlab.errors import InputError

BYTES_A_CELL = 16  # what a Parquet cell counts for: about its size as text


def frame(name: str, table: pd.DataFrame, first_row: int = 0, row_word: str = "row") -> Sheet:
    square = not isinstance(table.index, pd.RangeIndex) and table.index.isin(table.columns).all()
    if (square or table.index.name is not None) and table.index.name not in table:
        table = table.reset_index()
    return _by_column(name, table.head(WITHIN), lambda at: table.iloc[:, at], first_row, row_word)


def parquet(name: str, stream: IO[bytes], allowance: Allowance) -> Sheet:
    def column(at: int) -> pd.Series:
        allowance.spend(name, BYTES_A_CELL * file.metadata.num_rows)
        values: pd.Series = file.read([names[at]], use_threads=False)[0].to_pandas()
        return values

    try:
        file = pyarrow.parquet.ParquetFile(stream)
        top = next(file.iter_batches(WITHIN, use_threads=False), file.schema_arrow.empty_table())
    except pa.ArrowException as error:
        raise InputError(f"Cannot read {name} as Parquet: {error}") from None
    names = file.schema_arrow.names
    return _by_column(name, top.to_pandas(ignore_metadata=True), column, first_row=1)


def workbook(name: str, stream: IO[bytes], wanted: Wanted) -> Iterator[Sheet]:
    """The visible sheets first."""
    try:
        book = CalamineWorkbook.from_filelike(stream)
        hidden = {
            each.name: each.visible != SheetVisibleEnum.Visible for each in book.sheets_metadata
        }
        for title in sorted(hidden, key=hidden.__getitem__):
            sheet = _sheet(f"{name}, sheet {title!r}", book.get_sheet_by_name(title), wanted)
            yield sheet._replace(hidden=hidden[title])
    except CalamineError as error:
        raise InputError(f"Cannot read {name} as a workbook: {error}. Save it as CSV.") from None


def _sheet(name: str, sheet: CalamineSheet, wanted: Wanted) -> Sheet:
    rows = sheet.to_python(skip_empty_area=False)
    top = [list(map(_cell_text, row)) for row in rows[:WITHIN]] or [[]]
    at = wanted.best_row(top)[0]
    names, titles = top_of(top, at)

    def read(header: Header) -> Part:
        kept = {
            number: [_cell_text(row[place]) for place in header.positions.values()]
            for number, row in enumerate(rows[at + 1 :], at + 2)
            if (at == NO_HEADER or row != rows[at]) and not is_blank(map(str, row))
        }
        cells = pd.DataFrame(list(kept.values()), list(kept), list(header.positions), dtype=str)
        return Part(name, header, cells, "row", titles=titles)

    return Sheet(name, names, top[at + 1 :], read)


def _by_column(
    name: str,
    top: pd.DataFrame,
    column: Callable[[int], pd.Series],
    first_row: int,
    row_word: str = "row",
) -> Sheet:
    def read(header: Header) -> Part:
        cells, zone = {}, None
        for each, at in header.positions.items():
            values = column(at)
            cells[each] = _as_text(values)
            if each == "start":
                zone = getattr(getattr(values.dtype, "tz", None), "key", None)
        table = pd.DataFrame(cells, copy=False)
        return Part(name, header, table.set_axis(table.index + first_row), row_word, zone=zone)

    sample = [list(map(_cell_text, row)) for row in top.to_numpy(object)]
    return Sheet(name, list(map(str, top.columns)), sample, read)


def _as_text(values: Any) -> Any:
    values = values.reset_index(drop=True)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(np.asarray(values))
    if values.dtype.kind == "m":
        return (values.dt.total_seconds().astype(str) + " s").fillna("")
    if values.dtype.kind == "f" and (values.dropna() % 1 == 0).all() and values.abs().max() < 2**63:
        values = values.astype("Int64")  # pandas turns whole numbers into floats if one is missing
    if values.dtype == object:
        return values.map(_cell_text).astype(str)
    if values.dtype.kind == "M" and values.dt.tz is not None:  # Arrow is slow at time zones
        clock, universal = values.dt.tz_localize(None), values.dt.tz_convert(None)
        shifts = clock - universal
        offsets = {
            each: f"{datetime.timezone(each)}"[3:] or "Z" for each in shifts.dropna().unique()
        }
        return (_as_text(clock) + shifts.map(offsets).astype(str)).fillna("")
    text: pd.Series = pa.array(values).cast(pa.large_string()).fill_null("").to_pandas()
    return text


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if pd.isna(value) is True:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
