"""Finding the header of a file of prices, and its columns of times and prices.

Markets head these columns in any language, and often by an area's name alone. So the content
says what a column holds, and its header only chooses between columns of the same content.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, groupby
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from evlab.data.names import tidy_name
from evlab.data.reading.columns import Layout, header_key
from evlab.data.reading.header import NO_HEADER, Header, Rows, Wanted
from evlab.data.reading.prices.spans import HOUR_NUMBER, split_spans
from evlab.data.reading.prices.wording import unit_in, words, zone_in
from evlab.data.reading.stamps import DAY, stamps
from evlab.data.reading.table import MISSING, is_blank
from evlab.errors import InputError, unknown_name

PRICES = Layout("prices", (("time",), ("price",)), {})
NO_PRICE = [*MISSING, "n/e", "n.a.", "--", "\N{EN DASH}", "\N{EM DASH}"]
OTHER = "other "  # begins the names of the columns that hold neither times nor the price

AMOUNT = re.compile(r"\W{0,3}(?:[A-Z]{3} )?\d[\d.,' \u2019]*(?:[eE][+-]?\d+)?\W{0,3}[A-Za-z.]{0,3}")
PRICE_WORDS = re.compile(
    r"pri[cxsj]|preis|prezz|pre[cç]i?o|\bcena|hinta|\bhind\b|tarif|\brate\b|\b(?:lb?mp|rrp)\b"
    r"|[€$£¢]|(?:/|\bper|\b[a-z]{3}) ?[km]wh"
)
AMOUNT_WORDS = re.compile(r"volum|consum|\bload\b|\bid\b|\bcode\b")
TIME_WORDS = re.compile(r"time|dat[eu]|zeit|start|end|hour|\b(?:from|to|ts|utc|unix|epoch|day)\b")
END_WORDS = re.compile(
    r"\b(?:end(?:e|s|ing)?|to|until|till?|tot|bis|stop|slutt?|fin[ea]?|hasta|eind\w*|loppu\w*"
    r"|päättym\w*|koniec|he)\b|end(?:time|date|zeit)|hourending"
    r"|^settlementdate$"  # which in Australia's market is the end of an interval
)
START_WORDS = re.compile(r"start|begin|\b(?:from|von|anfang|fra|van)\b")
ZONE_WORDS = re.compile(r"time ?zone|zeitzone|^tz$")
EDIT_WORDS = re.compile("creat|updat|publi|modif|export|retriev|download")


class Column(NamedTuple):
    """A column as its first rows show it. A `moment` is a date with a time of day."""

    at: int
    title: str
    values: list[str]
    content: Literal["moment", "date", "clock", "number", "blank", "text"]
    has_offsets: bool = False

    def says(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(words(self.title)))

    @property
    def is_end(self) -> bool:
        return self.says(END_WORDS) and not self.says(START_WORDS)


@dataclass(frozen=True)
class WantedPrices(Wanted):
    """The columns `time` and `price`, and perhaps `date`, `end`, `unit` and `zone`.

    The header's `units` say whether `time` marks the "start" or the "end" of a price's span, or
    is its "number" in the day. Of several times, one with a zone is preferred if `zoned`.
    """

    zoned: bool = False

    def best_row(self, rows: Rows) -> tuple[int, tuple[int, int]]:
        """Return the position of the row above the first prices, and how well the rows split."""
        dated = _dated_rows(rows)
        if not dated:
            return super().best_row(rows)
        filled = [at for at, row in enumerate(rows) if not is_blank(row)]
        # Titles may hold dates too, but the prices are the longest run of rows that do.
        runs = [list(run) for is_dated, run in groupby(filled, dated.__contains__) if is_dated]
        first = max(reversed(runs), key=len)[0]
        above = [at for at in filled if at < first and at not in dated]
        above = [
            at for at in above if sum(map(bool, rows[at])) > 1 and not _has_amount(rows[at])
        ] or [at for at in above if len(rows[at]) == len(rows[first])]
        if not above:
            return NO_HEADER, (len(dated), len(rows[first]))
        if len(above) > 1 and _is_unit_row(rows[above[-1]], dated[first], rows[above[-2]]):
            above.pop()
        header = rows[above[-1]]
        return rows.index(header), (len(dated) + 1, len(header))  # joined exports repeat it

    def missing(self, cells: Sequence[str], sample: Rows) -> list[str]:
        contents = {column.content for column in _columns(cells, sample)}
        return ["time"] if contents.isdisjoint({"moment", "date"}) else []

    def header(self, name: str, cells: Sequence[str], sample: Rows) -> Header:
        columns = _columns(cells, sample)
        titles = [column.title for column in columns]
        if self.missing(cells, sample):
            raise InputError(
                f"{name} needs a column of times like 2024-05-01 13:00, and one of prices. Its "
                f"columns are: {', '.join(titles)[:2000]}."
            )
        found, marks = self._times(columns)
        rest = [column for column in columns if column not in found.values()]
        found["price"] = self._price(name, rest, cells)
        for column in rest:
            if column.content == "text" and all(map(_is_unit, column.values)):
                found.setdefault("unit", column)
            elif column.content == "text" and column.says(ZONE_WORDS):
                found.setdefault("zone", column)
        positions = {role: column.at for role, column in found.items()}
        for column in rest:
            if column not in found.values() and column.content != "blank":
                positions[f"{OTHER}{column.at}"] = column.at
        units = {"time": marks, "price": unit_in(found["price"].title)}
        return Header(titles, positions, units)

    def _times(self, columns: list[Column]) -> tuple[dict[str, Column], str]:
        """Return the columns that tell the time by their roles, and what `time` marks."""

        def rank(column: Column) -> tuple[bool, ...]:
            has_zone = column.has_offsets or zone_in(column.title) is not None
            return column.is_end, has_zone != self.zoned, not column.says(START_WORDS)

        usable = [column for column in columns if not column.says(EDIT_WORDS)]
        if not any(column.content in ("moment", "date") for column in usable):
            usable = columns
        moments, dates, clocks = (
            sorted((column for column in usable if column.content == content), key=rank)
            for content in ("moment", "date", "clock")
        )
        if moments and not (moments[0].is_end and dates and clocks):
            times = moments
            found = {"time": moments[0]}
        elif clocks:
            times = clocks
            found = {"time": clocks[0], "date": dates[0]}
        elif numbers := [column for column in columns if _counts_hours(column, dates[0])]:
            return {"time": numbers[0], "date": dates[0]}, "number"
        else:
            return {"time": dates[0]}, "start"
        if times[0].is_end:
            return found, "end"
        for column in times:
            if column.is_end and zone_in(column.title) == zone_in(times[0].title):
                found.setdefault("end", column)
        return found, "start"

    def _price(self, name: str, columns: list[Column], cells: Sequence[str]) -> Column:
        """Return the column that the user chose, or else the only one that can hold the prices."""
        if (chosen := self.chosen.get("price")) is not None:
            return _chosen(name, chosen, columns, cells)
        numbers = [column for column in columns if column.content == "number"]
        priced = [
            column
            for column in columns
            if (column.says(PRICE_WORDS) or unit_in(column.title)) and not column.says(AMOUNT_WORDS)
        ]
        candidates = (
            [column for column in priced if column in numbers and column.says(PRICE_WORDS)]
            or [column for column in priced if column.content in ("number", "blank")]
            or numbers
            or priced
            or [column for column in columns if column.title]
        )
        if not candidates:
            raise InputError(f"{name} has no column of prices beside its times.")
        if len(candidates) > 1:
            listed = ", ".join(repr(column.title) for column in candidates)[:2000]
            raise InputError(
                f"{name} has several columns that may hold the prices: {listed}. Name one in the "
                f'scenario, as in electricity.price_column = "{candidates[0].title}".'
            )
        return candidates[0]


def _chosen(name: str, chosen: str, columns: list[Column], cells: Sequence[str]) -> Column:
    """Return the column with that header, which may be given without its unit in brackets."""
    key = header_key(chosen)
    matches = (
        [column for column in columns if column.title == tidy_name(chosen)]
        or [each for each in columns if key in map(header_key, (each.title, cells[each.at]))]
        or [each for each in columns if key == header_key(re.split(r"[(\[]", each.title)[0])]
    )
    if not matches:
        titles = [column.title for column in columns if column.title]
        raise InputError(f"{name}: {unknown_name('electricity.price_column', chosen, titles)}")
    if len(matches) > 1:
        listed = ", ".join(repr(column.title) for column in matches)
        raise InputError(f"{name}: electricity.price_column fits {listed}. Name or keep one.")
    return matches[0]


def _dated_rows(rows: Rows) -> dict[int, int]:
    """Return, for each row of several cells that has a date, the position of its first one."""
    places = [(at, place) for at, row in enumerate(rows) for place in range(len(row))]
    cells = pd.Series([tidy_name(cell) for row in rows for cell in row], dtype=str)
    if cells.empty:
        return {}
    fields = stamps(split_spans(cells)["start"])
    dated: dict[int, int] = {}
    for at, place in compress(places, fields["read"] & (fields["year"] > 0)):
        if len(rows[at]) > 1:
            dated.setdefault(at, place)
    return dated


def _is_unit_row(row: Sequence[str], time_at: int, header: Sequence[str]) -> bool:
    """Return whether `row` only adds units, or a format of times, to the `header` above it."""
    if len(header) < len(row) or time_at >= len(row):
        return False
    under_time = row[time_at].strip()
    is_no_title = re.fullmatch(r"(?i)|-|[(\[].*[)\]]|.*(?:yy|hh).*|[A-Z/]*(?:UTC|ES?T)", under_time)
    covered = all(title.strip() for title, cell in zip(header, row, strict=False) if cell.strip())
    return bool(is_no_title) and covered and any(map(unit_in, row))


def _columns(cells: Sequence[str], sample: Rows) -> list[Column]:
    """Return the columns, with a row of units under the header joined to their titles."""
    rows = [[tidy_name(cell) for cell in row] for row in sample if not is_blank(row)]
    rows = [row + [""] * (len(cells) - len(row)) for row in rows]
    titles = [tidy_name(cell) for cell in cells]
    if rows and not _has_amount(rows[0]) and not _dated_rows(rows[:1]):
        titles = [f"{title} {unit}".strip() for title, unit in zip(titles, rows[0], strict=False)]
        rows = rows[1:]
    return [_column(at, title, [row[at] for row in rows]) for at, title in enumerate(titles)]


def _column(at: int, title: str, cells: list[str]) -> Column:
    """Return the column, with the content of most of its cells. Reading refuses the others."""
    values = [cell for cell in cells if cell.lower() not in NO_PRICE]
    column = Column(at, title, values, "text")
    if not values:
        return column._replace(content="blank")
    are_numbers = np.mean([_is_amount(value) for value in values]) >= 0.5
    fields = stamps(split_spans(pd.Series(values, dtype=str))["start"])
    # A plain number can be read as a time too, as Unix and spreadsheets count it.
    may_be_times = not are_numbers or column.says(TIME_WORDS) or at == 0
    if may_be_times and fields["read"].mean() >= 0.5 and not (are_numbers and unit_in(title)):
        fields = fields[fields["read"]]
        column = column._replace(has_offsets=bool(fields["zoned"].any()))
        if not fields["year"].any():
            return column._replace(content="clock")
        is_timed = (fields["clock"] % DAY).any() or column.has_offsets
        is_repeated_day = len(set(values)) < len(values) and not fields["clock"].any()
        return column._replace(content="moment" if is_timed and not is_repeated_day else "date")
    return column._replace(content="number") if are_numbers else column


def _counts_hours(column: Column, date: Column) -> bool:
    """Return whether the column numbers the hours, or shorter spans, of dates that repeat."""
    matches = [HOUR_NUMBER.fullmatch(value) for value in column.values]
    numbers = sorted({int(match[1]) for match in matches if match})
    if len(numbers) < 2 or not all(matches) or column.says(PRICE_WORDS) or not column.title:
        return False
    return len(set(date.values)) < len(date.values) and np.median(np.diff(numbers)) == 1


def _has_amount(row: Sequence[str]) -> bool:
    return any(map(_is_amount, row))


def _is_amount(cell: str) -> bool:
    is_date = re.search(r"\d\.\d\d?\.\d", cell)
    return bool(AMOUNT.fullmatch(cell.strip())) and not is_date


def _is_unit(cell: str) -> bool:
    return "wh" in cell.lower() and unit_in(cell) is not None
