"""From the fields of dates and times to timestamps, without guessing between day and month."""

import datetime
from collections.abc import Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Ints
from evlab.data.reading.numbers import numbers
from evlab.data.reading.stamps import DAY, HOUR, MINUTE, stamps
from evlab.data.reading.table import Table
from evlab.errors import InputError, unknown_name

NOMINAL_DAY = np.datetime64("2000-01-03", "us")  # of clock times without any date
LONGEST_NIGHT = 12 * HOUR  # of a trip that only its clock times take past midnight
LONGEST_MINUTES = 1e7
DATES = ("date", "end_date")
UNREAD = "is not a date and time. Write it like 2024-12-04 08:30:00."
CUT = (
    "is not a date and time: a spreadsheet has cut it to minutes and seconds. Use the original "
    "file, or format the column as yyyy-mm-dd hh:mm:ss before saving."
)

Fields = dict[str, np.ndarray]


def read_times(
    table: Table,
    date_order: str | None,
    timezone: str | None,
    notes: list[str],
    more: Sequence[str] = (),
) -> pd.DataFrame:
    """`start`, `end` and `more` as timestamps, NaT where blank or `skipped` by a clock change."""
    present = [name for name in ("start", "end", *more, *DATES) if name in table]
    fields = {name: stamps(table[name]) for name in present}
    for name, own in fields.items():
        _check(table, name, own, notes)
    order_dates(table, fields, date_order, notes)
    clocks = _on_their_days(table, fields, notes)
    times = _in_zone(table, clocks, fields, timezone or table.parts[0].zone, notes)
    if "duration" in table:
        minutes = numbers(table, "duration", -LONGEST_MINUTES, LONGEST_MINUTES)
        ends = times["start"] + pd.to_timedelta((MINUTE * minutes).round(), "us").dt.as_unit("us")
        times["end"] = times["end"].fillna(ends) if "end" in times else ends
    if "end" not in times:
        times["end"] = times["start"].where(times["start"].isna())
    return times


def check_options(date_order: str | None, timezone: str | None) -> None:
    if date_order not in (None, "dmy", "mdy"):
        raise unknown_name("--date-order", str(date_order), ["dmy", "mdy"])
    try:
        ZoneInfo("UTC" if timezone is None else timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown --timezone {timezone!r}. Use a name like Europe/Oslo.") from None


def _refuse(table: Table, wrong: Flags, column: str, problem: str) -> None:
    table.refuse(pd.Series(wrong, table.index), column, problem)


def _check(table: Table, column: str, own: np.ndarray, notes: list[str]) -> None:
    given = ~own["blank"]
    if (unread := given & ~own["read"]).any():
        table.refuse(table[column].str.fullmatch(r"\d\d?:\d\d[.,]\d+"), column, CUT)
        _refuse(table, unread, column, UNREAD)
    if column in DATES:
        _refuse(
            table, given & (own["year"] == 0), column, "is not a date. Write it like 2024-12-04."
        )
    elif (untimed := given & ~own["timed"]).any():
        _refuse(table, untimed & ~own["timed"].any(), column, UNREAD)
        notes.append(f"Dates without a time in {column}, taken as midnight: {untimed.sum():,}.")


def order_dates(table: Table, fields: Fields, order: str | None, notes: list[str]) -> None:
    """Put month and day in their places, as given or as some value above 12 shows."""
    every = {
        field: np.concatenate([own[field][own["unordered"]] for own in fields.values()])
        for field in ("month", "day", "short_year")
    }
    if order is None:
        day_first, month_first = (every["month"] > 12).any(), (every["day"] > 12).any()
        problem = "may have the day or the month first. Give --date-order dmy or mdy."
        if day_first and month_first:
            problem = "has the month first, but other dates have the day first. Make them agree."
        for name, own in fields.items() if day_first == month_first else ():
            doubtful = own["day"] > 12 if day_first else own["day"] != own["month"]
            _refuse(table, own["unordered"] & doubtful, name, problem)
        order = "dmy" if day_first else "mdy"
    for own in fields.values() if order == "dmy" else ():
        swap = own["unordered"]
        own["month"][swap], own["day"][swap] = own["day"][swap], own["month"][swap]
    if len(every["day"]):
        year = ", and a year of two digits last" * bool(every["short_year"].any())
        notes.append(f"Dates have the {'day' if order == 'dmy' else 'month'} first{year}.")


def local_clock(table: Table, column: str, own: np.ndarray) -> Ints:
    """Microseconds since 1970 on the value's own clock; since midnight if it has no date."""
    dated = (own["year"] > 0) & ~own["blank"]
    months = (12 * (own["year"].astype(np.int64) - 1970) + own["month"] - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (own["day"] - 1)
    real = (days.astype("M8[M]") == months) & (own["month"] >= 1) & (own["month"] <= 12)
    problem = "is not a date in the calendar. Correct it, or check --date-order."
    _refuse(table, dated & ~real, column, problem)
    local: Ints = np.where(dated, DAY * days.astype(np.int64), 0) + own["clock"]
    _refuse(table, dated & ((local < -25_567 * DAY) | (local > 84_006 * DAY)), column, UNREAD)
    return local


def _on_their_days(table: Table, fields: Fields, notes: list[str]) -> dict[str, np.ndarray]:
    """A bare clock time takes its day from a column of dates, else from the trip's start."""
    local = {name: local_clock(table, name, own) for name, own in fields.items()}
    bare = {name: (own["year"] == 0) & ~own["blank"] for name, own in fields.items()}
    blank = {name: own["blank"].copy() for name, own in fields.items()}
    for time, date in zip(("start", "end"), DATES, strict=True):
        if date in fields:
            differs = ~bare[time] & (local[time] // DAY != local[date] // DAY)
            problem = f"is not the day of the {time}. Correct it, or give --column {date}=none."
            _refuse(table, differs & ~blank[time] & ~blank[date], date, problem)
    day = np.full(len(table.index), NOMINAL_DAY.astype(np.int64))
    if "date" in fields:
        day = local["date"] // DAY * DAY
        blank["start"] |= bare["start"] & blank["date"]
    elif bare["start"].any():
        problem = "has no date, but other trips have. Give every trip its date."
        _refuse(table, bare["start"] & (fields["start"]["year"] > 0).any(), "start", problem)
        notes.append(
            f"The times have no date, so all trips are put on {NOMINAL_DAY.astype('M8[D]')}; "
            "--column date=HEADER names a column of dates."
        )
    day = np.where(bare["start"], day, local["start"] // DAY * DAY)
    for name in fields.keys() - DATES:
        local[name] += day * bare[name]
    if "end" in fields:
        if "end_date" in fields:
            dated = bare["end"] & ~blank["end_date"]
            local["end"] += (local["end_date"] // DAY * DAY - day) * dated
            bare["end"] &= ~dated
        late = (
            bare["end"] & ~blank["start"] & (local["end"] + DAY - local["start"] <= LONGEST_NIGHT)
        )
        local["end"] += DAY * late
        notes += [f"Trips taken to end after midnight: {late.sum():,}."] * bool(late.any())
    return {
        name: np.where(blank[name], np.datetime64("NaT", "us"), local[name].astype("M8[us]"))
        for name in fields
        if name not in DATES
    }


def _in_zone(
    table: Table,
    clocks: dict[str, np.ndarray],
    fields: Fields,
    timezone: str | None,
    notes: list[str],
) -> pd.DataFrame:
    index = table.index
    offsets = np.unique(np.concatenate([own["offset"][own["zoned"]] for own in fields.values()]))
    if timezone is None and not len(offsets):
        return pd.DataFrame(clocks, index).assign(skipped=False)
    zone: datetime.tzinfo = ZoneInfo(timezone) if timezone else datetime.UTC
    if timezone is None:
        for name, clock in clocks.items():
            problem = "has no UTC offset but other times do. Give --timezone."
            _refuse(table, ~fields[name]["zoned"] & ~np.isnat(clock), name, problem)
        if len(offsets) == 1 and offsets[0]:
            zone = datetime.timezone(datetime.timedelta(minutes=int(offsets[0])))
        notes.append(f"Days and clock times are in {zone}; --timezone names another zone.")

    times, skipped, repeated = dict[str, np.ndarray](), np.zeros(len(index), bool), 0
    for name, clock in clocks.items():
        zoned = fields[name]["zoned"]
        first, second = (universal(clock[~zoned], zone, summer) for summer in (True, False))
        repeated += (first < second).sum()
        if name == "end":  # the clocks went back during the trip
            first = np.where(first <= times["start"][~zoned], second, first)
        times[name] = clock - fields[name]["offset"].astype("m8[m]")
        times[name][~zoned] = first
        skipped |= np.isnat(times[name]) & ~np.isnat(clock)
    if repeated:
        notes.append(
            f"{repeated:,} times occur twice in a clock change. The first is taken, unless a trip "
            "would then end before it starts."
        )
    zoned_times = {
        name: pd.Series(each, index).dt.tz_localize("UTC").dt.tz_convert(zone)
        for name, each in times.items()
    }
    return pd.DataFrame(zoned_times).assign(skipped=skipped)


def universal(clock: np.ndarray, zone: datetime.tzinfo, summer: bool) -> np.ndarray:
    """Return the times in UTC: NaT where the clocks skip one, and by `summer` where it repeats."""
    local = pd.DatetimeIndex(clock).tz_localize(zone, np.full(len(clock), summer), "NaT")
    return local.tz_convert(None).to_numpy()
