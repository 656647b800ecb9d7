"""A city and the parameters as arrays, and random days of demand."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.charging import Curve, curve
from evlab.data.city import City
from evlab.data.days import MINUTES_A_DAY, local_days
from evlab.data.travel import distances, positions
from evlab.data.trips import optional
from evlab.design.parameters import Parameters
from evlab.errors import CUT_DOWN, InputError

SPEED_KMH = 30.0  # turns a travel time into a distance where none is given
MOST_LOCATIONS, MOST_REQUESTS = 300, 50_000_000
NEVER = 1e9
NO_CHARGE = 1e30  # is enough for a road that is missing, or longer than the range


class Roads(NamedTuple):
    """What the simulation needs. Tables are by origin and destination."""

    intervals: Ints  # t_ij
    energy: Floats  # c_ij / C
    need: Floats  # the same, as minutes of charging from empty; or NO_CHARGE
    move_cost: Floats  # r_ij
    flat_cost: bool  # whether that is the same for all pairs
    capacity: int  # of a road, in one interval
    curve: Curve
    minutes: float  # of an interval


class Instance(NamedTuple):
    roads: Roads
    daily: Floats  # the expected requests of a day, by origin and destination
    profile: Floats  # their shares by interval
    most: Ints  # vehicles, by location
    parameters: Parameters


class Design(NamedTuple):
    built: Flags  # X
    vehicles: Ints  # V


class Demand(NamedTuple):
    """The requests of interval n of day d are those from `first[d, n]` to `first[d, n + 1]`."""

    first: Ints
    origin: np.ndarray
    destination: np.ndarray


def build_instance(city: City, parameters: Parameters, notes: list[str]) -> Instance:
    """Rates are the log's mean day, with one profile over the hours for all pairs."""
    stations, trips = pd.Index(city.stations["station"]), city.trips
    one_way = trips[trips["origin"] != trips["destination"]]
    days = local_days(trips["start"]).nunique()
    requests = parameters.demand_scale * len(one_way) / max(days, 1)
    if one_way.empty:
        raise InputError(
            f"The design study leaves out round trips, of which there are {len(trips):,}. That "
            "leaves 0 one-way trips, and it needs some."
        )
    if len(stations) > MOST_LOCATIONS or requests * pool_days(parameters) > MOST_REQUESTS:
        raise InputError(
            f"There are {len(stations):,} locations and {requests:,.0f} one-way trips a day. The "
            f"design study takes up to {MOST_LOCATIONS} locations and up to "
            f"{MOST_REQUESTS // pool_days(parameters):,} trips. {CUT_DOWN}"
        )
    notes.append(
        f"Demand: {requests:,.0f} requests a day, from {len(one_way):,} trips on {days:,} days."
    )
    if len(one_way) < len(trips):
        notes.append(f"Round trips, which the model leaves out: {len(trips) - len(one_way):,}.")
    daily = np.zeros((len(stations), len(stations)))
    np.add.at(daily, positions(stations, one_way), parameters.demand_scale / days)
    hourly = parameters.hourly_shares or np.bincount(one_way["start"].dt.hour, minlength=24)
    profile = np.repeat(np.array(hourly, float), 60 // parameters.interval_minutes)
    roads = _roads(city, parameters)
    if stranded := daily[roads.need == NO_CHARGE].sum():
        notes.append(
            f"Requests a day with no road or beyond the range, never served: {stranded:,.1f}."
        )
    return Instance(
        roads, daily, profile / profile.sum(), most_vehicles(city, parameters), parameters
    )


def pool_days(parameters: Parameters) -> int:
    """The most days that are drawn at once."""
    return max(10 * parameters.days, parameters.test_days)


def most_vehicles(city: City, parameters: Parameters) -> Ints:
    spots = optional(city.stations, "spots")
    most = np.where(np.isnan(spots), parameters.most_vehicles, spots)
    if not most.sum() or (most % 1).any() or most.max() > 1000:
        raise InputError(
            "The stations' spots must be whole numbers up to 1,000, and not all 0; they run from "
            f"{most.min():g} to {most.max():g}."
        )
    return most.astype(np.int64)


def road_km(city: City) -> Floats:
    return distances(city.travel, SPEED_KMH).clip(max=NEVER)


def _roads(city: City, parameters: Parameters) -> Roads:
    km, given, charging = road_km(city), city.travel.energy.to_numpy(), curve(parameters)
    minutes = city.travel.minutes.to_numpy().clip(max=NEVER)
    energy = np.where(np.isnan(given), km / parameters.range_km, given)
    drivable = (energy <= charging[1, -1]) & (minutes < NEVER)
    need = np.where(drivable, np.interp(energy, charging[1], charging[0]), NO_CHARGE)
    steps = np.ceil(minutes / parameters.interval_minutes - 1e-9).clip(1).astype(np.int64)
    cost = parameters.rebalancing_cost + parameters.rebalancing_km_cost * km
    return Roads(
        *(np.ascontiguousarray(table) for table in (steps, energy, need, cost)),  # type: ignore[arg-type]
        flat_cost=not parameters.rebalancing_km_cost,  # type: ignore[misc]
        capacity=int(min(parameters.road_capacity * parameters.interval_minutes / 60, NEVER)),
        curve=charging,
        minutes=float(parameters.interval_minutes),
    )


def draw_demand(instance: Instance, days: int, rng: np.random.Generator) -> Demand:
    """Independent Poisson requests for every pair and interval."""
    return next(draw_in_batches(instance, days, days, rng))


def draw_in_batches(
    instance: Instance, days: int, batch: int, rng: np.random.Generator
) -> Iterator[Demand]:
    """The same days, whatever the size of a `batch`."""
    intervals, daily = MINUTES_A_DAY // instance.parameters.interval_minutes, instance.daily
    counts = rng.poisson(daily.sum() * instance.profile, (days, intervals))
    for day in range(0, days, batch):
        own = counts[day : day + batch]
        ends = np.append(0, own.cumsum())
        pairs = rng.choice(daily.size, ends[-1], p=daily.ravel() / daily.sum())
        first = ends[intervals * np.arange(len(own))[:, None] + np.arange(intervals + 1)]
        yield Demand(first, *(each.astype(np.int16) for each in np.divmod(pairs, len(daily))))
