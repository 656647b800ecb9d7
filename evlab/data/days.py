"""Days on the local clock."""

import datetime

import pandas as pd

MINUTES_A_DAY = 1440


def at_hour(day: datetime.date, hour: float, zone: datetime.tzinfo | None) -> pd.Timestamp:
    """When the clocks first show `hour` on that day, or jump past it."""
    clock = pd.Timestamp(day) + pd.Timedelta(seconds=round(3600 * hour))
    return clock.tz_localize(zone, ambiguous=True, nonexistent="shift_forward").as_unit("us")


def local_days(times: pd.Series) -> pd.Series:
    """The midnight that begins each time's day, without a time zone."""
    days: pd.Series = times.dt.tz_localize(None).dt.normalize()
    return days
