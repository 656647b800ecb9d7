"""The days that are played, on the local clock, and the price of electricity through them."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.data.city import as_date
from evlab.data.days import at_hour, local_days
from evlab.errors import InputError
from evlab.scenario.scenario import Scenario
from evlab.scenario.tables import shift_hours

Day = str | datetime.date | None
DAY = datetime.timedelta(days=1)
LONGEST_PAUSE = 31  # days without a trip, beyond which a log falls into parts
MOST_DAYS = 1100


class Period(NamedTuple):
    """Both days are inclusive. Times are *minutes* after the first one's midnight."""

    first: datetime.date
    last: datetime.date
    zone: datetime.tzinfo | None

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def start(self) -> pd.Timestamp:
        return at_hour(self.first, 0, self.zone)

    @property
    def end(self) -> pd.Timestamp:
        return at_hour(self.last + DAY, 0, self.zone)

    def minutes(self, times: pd.Series) -> Floats:
        minutes: Floats = (times.to_numpy("datetime64[us]") - self.start.asm8) / np.timedelta64(
            1, "m"
        )
        return minutes

    def times(self, minutes: Floats) -> pd.DatetimeIndex:
        clock = pd.DatetimeIndex(
            self.start.asm8 + np.rint(minutes * 60e6).astype("timedelta64[us]")
        )
        return clock if self.zone is None else clock.tz_localize("UTC").tz_convert(self.zone)

    def at_hours(self, hours: Floats) -> Floats:
        """When the clocks first show so many hours after the first midnight, or jump past that."""
        clock = pd.Timestamp(self.first) + pd.to_timedelta(np.rint(3600 * hours.ravel()), unit="s")
        local = clock.tz_localize(self.zone, np.ones(len(clock), bool), "shift_forward")
        return self.minutes(pd.Series(local)).reshape(hours.shape)

    def midnights(self, before: int = 0, after: int = 0) -> Floats:
        """That begin and end the days, and so many further ones."""
        return self.at_hours(24 * np.arange(-before, self.days + after + 1.0))

    def turns(self, shift: str, before: int = 0, after: int = 0) -> Floats:
        """When the shift begins and ends on each day, from the one before the first."""
        return self.at_hours(
            24.0 * np.arange(-before - 1, self.days + after)[:, None] + shift_hours(shift)
        )


def period_of(scenario: Scenario, first: Day, last: Day, notes: list[str]) -> Period:
    """By default all days of the log, without strays that lie a month or more from the rest."""
    starts = scenario.city.trips["start"]
    counts = local_days(starts).value_counts().sort_index()
    part = (counts.index.to_series().diff() > LONGEST_PAUSE * DAY).cumsum()
    chosen = pd.Series(True, counts.index)
    for day, side in ((first, 1), (last, -1)):
        if day is not None:
            chosen &= side * (counts.index.to_series() - pd.Timestamp(as_date(day))).dt.days >= 0
    if not chosen.any():
        raise InputError(
            f"No trip starts from {first or 'the first day'} to {last or 'the last'}. The trips "
            f"run from {counts.index[0].date()} to {counts.index[-1].date()}."
        )
    main = counts[chosen & (part == counts[chosen].groupby(part).sum().idxmax())]
    period = Period(
        first=main.index[0].date() if first is None else as_date(first),
        last=main.index[-1].date() if last is None else as_date(last),
        zone=starts.dt.tz,
    )
    if period.days > MOST_DAYS:
        raise InputError(
            f"From {period.first} to {period.last} are {period.days:,} days; the limit is "
            f"{MOST_DAYS:,}. Choose some with --from and --to."
        )
    if strays := counts[chosen].sum() - counts[str(period.first) : str(period.last)].sum():
        notes.append(
            f"Trips over a month away from the others, hence left out: {strays:,}. --from and --to "
            "choose the days."
        )
    return period


class Prices(NamedTuple):
    """Each price holds from its time to the next, of which there is one more."""

    times: Floats
    per_kwh: Floats

    def paid(self) -> Floats:
        """What 1 kW has cost by each of the times."""
        return np.append(0.0, np.cumsum(self.per_kwh * np.diff(self.times) / 60))

    def mean(self, start: Floats | float, end: Floats | float) -> Floats:
        before, after = (np.interp(time, self.times, self.paid()) for time in (start, end))
        return np.asarray(60 * (after - before) / (end - start))


def prices_of(scenario: Scenario, period: Period, before: int = 0, after: int = 0) -> Prices:
    """Also for so many days around the period, where a file's nearest price stands in if need be.

    Raises:
        InputError: if a file does not cover the period itself.
    """
    tariff, market = scenario.settings.electricity.price_per_kwh, scenario.market
    hours = np.arange(-24 * before, 24 * (period.days + after) + 1)
    times = period.at_hours(hours.astype(float))
    if market is None:
        lasts = np.append(np.diff(times) > 0, True)  # the clocks may skip an hour
        return Prices(times[lasts], np.resize(np.array(tariff, float), 24)[hours[lasts][:-1] % 24])
    start, end = period.minutes(market["start"]), period.minutes(market["end"])
    for time in np.union1d(0.0, end[(end > 0) & (end < period.midnights()[-1])]):
        at = np.searchsorted(start, time, "right") - 1
        if at < 0 or end[at] <= time:
            missing = period.start + pd.Timedelta(minutes=time)
            raise InputError(
                f"electricity.price_per_kwh: {tariff} has no price for {missing:%Y-%m-%d %H:%M}, "
                f"so it does not cover {period.first} to {period.last}. Its prices run from "
                f"{market['start'].iloc[0]:%Y-%m-%d} to {market['start'].iloc[-1]:%Y-%m-%d}. Add "
                "prices, or choose other days."
            )
    edges = np.concatenate([times[:1], start[(start > times[0]) & (start < times[-1])], times[-1:]])
    in_force = (np.searchsorted(start, edges[:-1], "right") - 1).clip(0)
    return Prices(edges, market["price"].to_numpy()[in_force])
