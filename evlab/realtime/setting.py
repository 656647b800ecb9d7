"""What a city and the parameters say about the day's opening."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Floats, Ints
from evlab.charging import curve
from evlab.data.city import City
from evlab.data.days import at_hour
from evlab.data.stations import by_demand
from evlab.data.trips import optional
from evlab.errors import InputError
from evlab.realtime.parameters import MOST_VEHICLES, Costs, DayParameters


class Setting(NamedTuple):
    opening: pd.Timestamp
    trips: pd.DataFrame  # all with `booked`; `cancelled` is NaT unless it came by the departure
    station: Ints  # of each vehicle, by position in the city
    soc: Floats
    staff_station: Ints
    notes: list[str]


def build_setting(city: City, parameters: DayParameters, costs: Costs) -> Setting:
    """`city` holds one day. More vehicles or staff only add to fewer."""
    notes: list[str] = []
    first = city.trips["start"].min()
    hour = first.hour if parameters.opening is None else parameters.opening
    places, charges, staff_places = np.random.default_rng(parameters.draw).spawn(3)
    station = _vehicles(city, parameters, costs.default_vehicles, places, notes)
    full = curve(parameters)[1, -1]
    least = min(max(parameters.first_soc, parameters.min_soc), full)
    return Setting(
        opening=at_hour(first.date(), hour, first.tz),
        trips=_bookings(city, costs.lead_minutes, notes),
        station=station,
        soc=charges.uniform(least, full, len(station)),
        staff_station=staff_places.integers(len(city.stations), size=costs.staff or 0),
        notes=notes,
    )


def _vehicles(
    city: City, parameters: DayParameters, default: int, rng: np.random.Generator, notes: list[str]
) -> Ints:
    stated, count = _stated_vehicles(city, parameters, notes), parameters.vehicles
    if count is None:
        count = default if stated is None else int(stated.sum())
    fleet = "Assuming vehicles" if parameters.vehicles is None else "With vehicles"
    if parameters.place_by_demand:
        if parameters.vehicles is None and stated is None:
            notes.append(f"{fleet}={count}.")
        if city.other_days is None:
            notes.append("The vehicles are placed for this very day, which no operator would know.")
        stated = by_demand(city, count, np.full(len(city.stations), np.inf))
    if stated is not None:
        return np.repeat(np.arange(len(stated)), stated)
    notes.append(
        f"{fleet}={count}, at random stations. Their places weigh on the result: give the "
        "stations a column vehicles, or set place_by_demand=true."
    )
    return rng.integers(len(city.stations), size=count)


def _stated_vehicles(city: City, parameters: DayParameters, notes: list[str]) -> Ints | None:
    given = optional(city.stations, "vehicles")
    if (blank := np.isnan(given)).all():
        return None
    if parameters.vehicles is not None:
        notes.append("The column vehicles is not used, as the parameter vehicles replaces it.")
        return None
    given = np.nan_to_num(given)
    if not 0 <= given.min() <= given.sum() <= MOST_VEHICLES or (given % 1).any():
        raise InputError(
            f"The stations' vehicles must be whole numbers, and at most {MOST_VEHICLES:,} in "
            f"all; they sum to {given.sum():,g}."
        )
    if blank.any():
        notes.append(f"Stations that state no vehicles, and so open with none: {blank.sum():,}.")
    return given.astype(np.int64)


def _bookings(city: City, lead_minutes: float | None, notes: list[str]) -> pd.DataFrame:
    trips, start = city.trips, city.trips["start"]
    if lead_minutes is None:
        return trips.assign(booked=start, cancelled=start.mask(start == start))
    if city.booking_fault:
        raise InputError(city.booking_fault)
    booked, cancelled = (
        trips.get(name, start.mask(start == start)) for name in ("booked", "cancelled")
    )
    assumed = start - pd.Timedelta(seconds=round(60 * lead_minutes))
    if blank := booked.isna().sum():
        notes.append(
            f"Assuming a booking lead time of {lead_minutes:g} minutes (lead_minutes) "
            f"for the {blank:,} trips with no booked time."
        )
    if late := (cancelled > start).sum():
        notes.append(f"Cancellations after the departure, hence ignored: {late:,}.")
    return trips.assign(
        booked=booked.fillna(assumed), cancelled=cancelled.where(cancelled <= start)
    )
