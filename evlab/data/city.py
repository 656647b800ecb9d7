"""The one data model that every study takes."""

import datetime
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from evlab.data.days import local_days
from evlab.data.travel import Travel
from evlab.errors import InputError

NO_TRIPS = "The city has no trips. Check the filter that selected them."


class ReferenceVehicle(NamedTuple):
    """The vehicle of whose battery a stand-in's column `energy` gives shares.

    Attributes:
        battery_kwh: Its battery, in a scenario. It is that of a scenario's default vehicle.
        range_km: Its range, in a study. None stands for that study's default range.
    """

    battery_kwh: float = 40.0
    range_km: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """Trips, stations and the travel between them. Get one from `evlab.read` or `evlab.standin`.

    Attributes:
        trips: `trip, origin, destination, start, end` and any optional columns.
        stations: `station` and any optional columns.
        travel: square tables `minutes`, `km` and `energy`.
        dropped: the rows set aside while reading, with their `line` and `reason`.
        notes: what was assumed or selected, in words.
        booking_fault: why the `booked` and `cancelled` columns were left out, if they were.
        other_days: where and when the trips ran that `day` left out.
        relocation_costs: a square table of what a relocation costs in the fleet study, in place
            of its price by the minute. NaN keeps that price.
        reference_vehicle: of a stand-in, the vehicle in which its trips use their `energy`. They
            use the same kWh in any other. None makes `energy` a share of whichever battery is set.
    """

    trips: pd.DataFrame
    stations: pd.DataFrame
    travel: Travel
    dropped: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["line", "reason"]))
    notes: tuple[str, ...] = ()
    booking_fault: str | None = None
    other_days: pd.DataFrame | None = None
    relocation_costs: pd.DataFrame | None = None
    reference_vehicle: ReferenceVehicle | None = None

    def day(self, date: str | datetime.date | None = None) -> "City":
        """The trips that start on `date` (YYYY-MM-DD), or on the busiest day."""
        dates = local_days(self.trips["start"])
        counts = dates.value_counts().sort_index().rename(lambda midnight: midnight.date())
        if date is None:
            if len(counts) <= 1:
                return self
            chosen = counts.index[int(counts.argmax())]
            note = (
                f"Using the busiest of {len(counts)} days, {chosen}: {counts.max():,} trips. The "
                f"median day has {counts.median():,.0f}; --day or city.day() picks another."
            )
        else:
            chosen = as_date(date)
            if counts.empty:
                raise InputError(NO_TRIPS)
            if chosen not in counts.index:
                raise InputError(
                    f"No trip starts on {chosen}. The trips run from {counts.index[0]} to "
                    f"{counts.index[-1]}; the busiest day is {counts.idxmax()}."
                )
            note = f"Using {chosen}: {counts.loc[chosen]:,} trips."
        today = dates == pd.Timestamp(chosen)
        others = self.trips.loc[~today, ["origin", "destination", "start", "end"]]
        return replace(
            self,
            trips=self.trips[today].reset_index(drop=True),
            notes=(*self.notes, note),
            other_days=others if len(others) else self.other_days,
        )

    def __repr__(self) -> str:
        size = f"City: {len(self.trips):,} trips, {len(self.stations):,} stations"
        return "\n".join([size, *self.notes])


def as_date(value: str | datetime.date) -> datetime.date:
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    try:
        return datetime.date.fromisoformat(value)
    except (ValueError, TypeError):
        raise InputError(f"The day {value!r} is not a date. Write it as YYYY-MM-DD.") from None
