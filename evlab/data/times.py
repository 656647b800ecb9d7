"""From text to timestamps, without ever guessing between day and month."""

import datetime
from collections.abc import Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from evlab.data.table import Table
from evlab.errors import InputError, unknown_name

COLUMNS = ("start", "end")
YEAR_LAST = r"^(\d{1,2})[./-](\d{1,2})[./-](\d{4})\b,?"
TWELVE_HOUR = r"(?i)^(.*?)(\d{1,2})(:[\d:.]+)\s*([ap])\.?m\.?(.*)$"
DATE_AND_TIME = r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}[T ]\d{1,2}:\d\d"
OFFSET = r":\d\d(?:\.\d+)? ?(Z|[+-]\d\d(?::?\d\d)?)$"


def read_times(
    table: Table,
    date_order: str | None,
    timezone: str | None,
    notes: list[str],
    columns: Sequence[str] = COLUMNS,
) -> pd.DataFrame:
    """The `columns` as timestamps, NaT where blank."""
    if date_order not in (None, "dmy", "mdy"):
        raise unknown_name("--date-order", str(date_order), ["dmy", "mdy"])
    text = pd.concat({column: table.cells[column] for column in columns})
    text = (
        text[text != ""]
        .str.replace(r"\s+", " ", regex=True)
        .str.replace(r" ?UTC$", "Z", regex=True)
    )
    text = _on_24_hours(_year_first(table, text, date_order))
    offsets = text.str.extract(OFFSET)[0]
    times = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    unread = ~times.dt.year.between(1900, 2200) | ~text.str.match(DATE_AND_TIME)
    _refuse(table, unread, "is not a date and time. Write it like 2024-12-04 08:30:00.")

    local = offsets.isna()
    if timezone is not None:
        times = _in_zone(table, times, local, timezone, notes)
    elif local.all():
        times = times.dt.tz_localize(None)
    else:
        _refuse(table, local, "has no UTC offset but other times do. Give --timezone.")
        zones = {pd.Timestamp(f"2000-01-01T00:00{each}").tzinfo for each in offsets.unique()}
        times = times.dt.tz_convert(zones.pop() if len(zones) == 1 else "UTC")
        notes.append(f"Days and clock times are in {times.dt.tz}; --timezone names another zone.")
    whole = times.dt.as_unit("us").reindex(pd.MultiIndex.from_product([columns, table.cells.index]))
    return pd.DataFrame({column: whole[column] for column in columns})


def at_hour(day: datetime.date, hour: float, zone: datetime.tzinfo | None) -> pd.Timestamp:
    """When the clocks first show `hour` on that day, or jump past it."""
    clock = pd.Timestamp(day) + pd.Timedelta(seconds=round(3600 * hour))
    return clock.tz_localize(zone, ambiguous=True, nonexistent="shift_forward").as_unit("us")


def _refuse(table: Table, wrong: pd.Series, problem: str) -> None:
    for column, marks in wrong.groupby(level=0, sort=False):
        table.refuse(marks.droplevel(0), str(column), problem)


def _year_first(table: Table, text: pd.Series, date_order: str | None) -> pd.Series:
    parts = text.str.extract(YEAR_LAST).dropna().astype(int)
    if parts.empty:
        return text
    if date_order is None:
        day_first, month_first = (parts[0] > 12).any(), (parts[1] > 12).any()
        if day_first == month_first:
            problem = "may have the day or the month first. Give --date-order dmy or mdy."
            _refuse(table, parts[0] != parts[1], problem)
        date_order = "dmy" if day_first else "mdy"
    return text.str.replace(
        YEAR_LAST, r"\3-\2-\1" if date_order == "dmy" else r"\3-\1-\2", regex=True
    )


def _on_24_hours(text: pd.Series) -> pd.Series:
    parts = text.str.extract(TWELVE_HOUR).dropna()
    parts = parts[parts[1].astype(int) <= 12]
    hours = parts[1].astype(int) % 12 + 12 * (parts[3].str.lower() == "p")
    text = text.copy()
    text[parts.index] = parts[0] + hours.astype(str) + parts[2] + parts[4]
    return text


def _in_zone(
    table: Table, times: pd.Series, local: pd.Series, timezone: str, notes: list[str]
) -> pd.Series:
    try:
        zone = ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown --timezone {timezone!r}. Use a name like Europe/Oslo.") from None
    clock = times[local].dt.tz_localize(None)
    first, second = (
        clock.dt.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    _refuse(table, first.isna(), f"is skipped by a clock change in {timezone}. Check --timezone.")
    if repeated := (first != second).sum():
        notes.append(f"{repeated:,} times occur twice in a clock change; the first is taken.")
    zoned: pd.Series = pd.concat([times[~local].dt.tz_convert(zone), first])
    return zoned
