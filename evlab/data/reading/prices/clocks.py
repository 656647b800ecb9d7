"""When each price of a file begins, and how long the file says that it lasts."""

import datetime
import re
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from evlab.data.reading.prices.spans import HOUR_NUMBER, split_spans
from evlab.data.reading.prices.wording import zone_in
from evlab.data.reading.stamps import DAY, HOUR, MINUTE, stamps
from evlab.data.reading.table import Part, Table
from evlab.data.reading.times import UNREAD, local_clock, order_dates, universal
from evlab.errors import InputError

LEAST_RUN = 3  # so many equal steps in a row are the file's resolution there, and no gaps
SPANS_A_DAY = (24, 48, 96)


class Calendar(NamedTuple):
    """The trips' time zone, their days and their `date_order`, which settle what a file omits."""

    zone: datetime.tzinfo | None
    days: pd.Series
    date_order: str | None


def read_spans(
    table: Table, part: Part, priced: pd.Series, calendar: Calendar, notes: list[str]
) -> pd.DataFrame:
    """Return each row's `start` on the trips' clock, and its `length` if the file gives ends.

    A row that is not `priced` is left out unless it has a time.
    """
    fields = _fields(table, part)
    is_timed = pd.Series(True, table.index)
    for column in fields.keys() & {"time", "date"}:
        is_read = pd.Series(fields[column]["read"] & ~fields[column]["blank"], table.index)
        table.refuse(priced & ~is_read, column, UNREAD)
        is_timed &= is_read
    table = table.only(is_timed)
    fields = {column: own[is_timed.to_numpy()] for column, own in fields.items()}
    order_dates(table, fields, _date_order(table, fields, calendar), notes)

    stated = _stated_zone(table, part)
    zone = stated or calendar.zone
    clock = _starts(table, part, fields, zone if calendar.zone else None, notes)
    spans = pd.DataFrame({"length": _lengths(table, fields, clock)})
    own = fields["time"]
    if calendar.zone is None:
        is_local = isinstance(stated, ZoneInfo) and not own["zoned"].all()
        if not is_local and (stated or own["zoned"].any()):
            raise InputError(
                f"The times of {part.name} have a zone, and the trips' do not. Set data.timezone."
            )
        if stated:
            notes.append(
                f"The trips have no time zone, and are taken to be on the clock of the prices, "
                f"{stated}. data.timezone names theirs."
            )
        return spans.assign(start=clock)
    assert zone is not None
    has_offset = pd.Series(own["zoned"], table.index)
    if stated is None and has_offset.any():
        table.refuse(~has_offset, "time", "has no offset from UTC, as others have.")
    start = _in_utc(clock, zone).mask(has_offset, clock - own["offset"].astype("m8[m]"))
    problem = f"does not exist in {zone}. If the times are UTC, write that in their header."
    table.refuse(start.isna() & priced[table.index], "time", problem)
    if not has_offset.all():
        whose = "as the file says" if stated else "as the trips' are, since the file names no zone"
        notes.append(f"The times of the prices are taken to be in {zone}, {whose}.")
    start = start.dt.tz_localize("UTC").dt.tz_convert(calendar.zone)
    return spans.assign(start=start).dropna(subset="start")


def usual_steps(steps: pd.Series) -> pd.Series:
    """Return the file's resolution at each of its steps. Markets go from hours to quarters."""
    commonest = steps.mode()[0]
    run = (steps != steps.shift()).cumsum()
    is_regular = steps.groupby(run).transform("size") >= LEAST_RUN
    is_regular &= steps <= max(commonest, pd.Timedelta(hours=1))
    return steps.where(is_regular).ffill().bfill().fillna(commonest)


def _stated_zone(table: Table, part: Part) -> datetime.tzinfo | None:
    """Return the zone in the header of the times, else in a column of zones, else in a title."""
    header = part.header
    roles = [role for role in ("time", "date") if role in header.positions]
    titles = " ".join(header.cells[header.positions[role]] for role in roles)
    if zone := zone_in(titles):
        return zone
    if "zone" in header.positions:
        return zone_in(", ".join(table["zone"].unique()))
    # The zone of a title's own time, such as that of the export, says nothing about the prices.
    untimed = [title for title in part.titles if not re.search(r"[ T]\d+:\d\d", title)]
    return None if "local" in titles.lower() else zone_in(" ".join(untimed))


def _fields(table: Table, part: Part) -> dict[str, np.ndarray]:
    """Return the `stamps` of the columns `time`, `end` and `date`, as far as there are any."""
    fields = {}
    if part.header.units["time"] == "number":
        numbers = table["time"].str.extract(HOUR_NUMBER.pattern)[0].astype(float)
        fields["time"] = stamps(pd.Series("00:00", table.index))
        fields["time"]["read"] = numbers.notna()
        fields["time"]["clock"] = HOUR * numbers.fillna(0)
    else:
        spans = split_spans(table["time"])
        fields["time"] = stamps(spans["start"])
        if "end" in part.header.positions:
            fields["end"] = stamps(split_spans(table["end"])["start"])
        elif (spans["end"] != "").any():
            fields["end"] = stamps(spans["end"])
    dated = "time"
    if "date" in part.header.positions:
        dated = "date"
        fields["date"] = stamps(table["date"])
    fields[dated]["read"] &= fields[dated]["year"] > 0
    return fields


def _date_order(table: Table, fields: dict[str, np.ndarray], calendar: Calendar) -> str | None:
    """Return "dmy" or "mdy" for dates of which none shows the order by a day above 12.

    The order is that in which the days follow each other, or else are days of the trips.
    """
    dates = np.concatenate([own[own["unordered"]] for own in fields.values()])
    if not len(dates) or max(dates["month"].max(), dates["day"].max()) > 12:
        return None
    column = "date" if "date" in fields else "time"
    if table[column].str.match(r"\D*\d\d?\. ?\d\d?\.").all():
        return "dmy"
    written = pd.DataFrame(dates[["year", "month", "day"]]).drop_duplicates()
    fits = {}
    for order, names in (("dmy", ["year", "day", "month"]), ("mdy", ["year", "month", "day"])):
        days = pd.to_datetime(written.set_axis(names, axis="columns"), errors="coerce")
        in_a_row = days.isin(days + pd.Timedelta(days=1)).sum()
        fits[order] = in_a_row, days.isin(calendar.days).sum(), order == calendar.date_order
    if fits["dmy"] == fits["mdy"]:
        doubtful = fields[column]["unordered"] & (fields[column]["day"] != fields[column]["month"])
        problem = "may have the day or the month first. Set data.date_order to dmy or mdy."
        table.refuse(pd.Series(doubtful, table.index), column, problem)
    return max(fits, key=fits.__getitem__)


def _starts(
    table: Table,
    part: Part,
    fields: dict[str, np.ndarray],
    zone: datetime.tzinfo | None,
    notes: list[str],
) -> pd.Series:
    """Return the start of each row's span on the file's own clock."""
    marks = part.header.units["time"]
    clock = pd.Series(local_clock(table, "time", fields["time"]), table.index)
    if "date" in fields:
        day = pd.Series(local_clock(table, "date", fields["date"]) // DAY * DAY, table.index)
        if marks == "number":
            return _numbered_starts(table, day.astype("M8[us]"), clock // HOUR, zone, notes)
        if clock.min() > 0 and clock.max() == DAY:
            marks = "end"
        if marks == "end":  # a day's last span may end at 00:00 under that day's own date
            closes = (clock == 0) & (day == day.shift()) & (clock.shift() > DAY / 2)
            clock = clock.mask(closes, DAY)
        clock += day
    times = clock.astype("M8[us]")
    if marks != "end" or "end" in fields or times.nunique() < 2:
        return times
    notes.append("The times of the prices are taken as the ends of their spans.")
    ends = times.drop_duplicates().sort_values()
    return times - times.map(usual_steps(ends.diff()).set_axis(pd.Index(ends)))


def _numbered_starts(
    table: Table,
    day: pd.Series,
    number: pd.Series,
    zone: datetime.tzinfo | None,
    notes: list[str],
) -> pd.Series:
    """Return the starts of hours, half hours or quarters that are numbered within their day."""
    first = number.min()
    usual = number.groupby(day).max().median() + 1 - first
    count = min(SPANS_A_DAY, key=lambda each: abs(each - usual))
    if first > 1 or abs(count - usual) > count / 24:
        problem = "numbers no whole day of hours, half hours or quarters. Write times like 13:00."
        table.refuse(number == number.max(), "time", problem)
    step = pd.Timedelta(days=1) / count
    notes.append(
        f"The prices are numbered within their day, in steps of {step.seconds // 60} minutes, and "
        f"number {first} is taken to begin at midnight."
    )
    elapsed = (number - first) * step
    starts: pd.Series = (day + elapsed).dt.as_unit("us")
    covered = elapsed.groupby(day).transform("max") + step
    if zone is not None:
        # When the clocks change, some markets count on to 23 or 25, and others follow the clock.
        midnight = _in_utc(day, zone, repeats=False)
        length = _in_utc(day + pd.Timedelta(days=1), zone, repeats=False) - midnight
        counts_on = (covered == length) & (length != pd.Timedelta(days=1))
        local = (midnight + elapsed).dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
        starts = starts.mask(counts_on, local.dt.as_unit("us"))
        covered = covered.mask(counts_on, pd.Timedelta(days=1))
        jumps = counts_on & (day == day.shift()) & (number.diff().abs() > 1)
        table.refuse(jumps, "time", "is out of turn on a day when the clocks change. Use UTC.")
    is_beyond = (covered > pd.Timedelta(days=1)) & (elapsed >= pd.Timedelta(days=1))
    table.refuse(is_beyond, "time", "lies beyond the end of its day. Check data.timezone.")
    return starts


def _lengths(table: Table, fields: dict[str, np.ndarray], start: pd.Series) -> pd.Series:
    """Return the time from each start to its end; NaT where that tells nothing."""
    if "end" not in fields:
        return pd.Series(pd.NaT, table.index, "m8[us]")
    own = fields["end"].copy()
    own["blank"] |= ~own["read"]
    column = "end" if "end" in table else "time"
    length = local_clock(table, column, own) - start.to_numpy().astype(np.int64)
    shift = (own["offset"] - fields["time"]["offset"]).astype(np.int64)
    length -= MINUTE * shift * (own["zoned"] & fields["time"]["zoned"])
    length = np.where(own["year"] == 0, length % DAY, length)
    is_known = ~own["blank"] & own["timed"] & (length > 0)
    return pd.Series(length.astype("m8[us]"), table.index).where(is_known)


def _in_utc(clock: pd.Series, zone: datetime.tzinfo, repeats: bool = True) -> pd.Series:
    """Return the times in UTC. With `repeats`, an hour that occurs twice does so in the rows too.

    Its earlier row is summer time, or its later row where the file runs from new to old.
    """
    steps = clock.diff()
    newest_first = (steps < pd.Timedelta(0)).sum() > (steps > pd.Timedelta(0)).sum()
    is_second = clock.groupby(clock).cumcount(ascending=not newest_first) % 2 == 1
    summer, winter = (universal(clock.to_numpy(), zone, each) for each in (True, False))
    return pd.Series(np.where(is_second & repeats, winter, summer), clock.index)
