"""A scenario and its days as the arrays of a replay."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.data.travel import positions
from evlab.data.trips import optional, trip_revenue
from evlab.engines.replay.world import (
    NEVER,
    NONE,
    PLENTY,
    REQUEST,
    SLACK,
    VEHICLE_TYPE,
    Opening,
    Records,
    World,
)
from evlab.errors import CUT_DOWN, InputError
from evlab.scenario.assets import Assets
from evlab.scenario.curves import power_steps
from evlab.scenario.period import Period, Prices, prices_of
from evlab.scenario.scenario import WEAR_EXPONENT, Scenario, wear_of_type

HISTORY_DAYS = 28  # before the period, from which policies may learn
DAYS_AHEAD = 2  # after it, for which they may look at prices and bookings
MOST_TRIPS, MOST_STATIONS = 2_000_000, 2000


class Stage(NamedTuple):
    """Times are minutes after the period's start, so those of the history are negative."""

    scenario: Scenario
    period: Period
    world: World
    row: Ints  # of each request in the city's trips
    booked: Floats  # by request; no later than its start
    cancelled: Floats  # NEVER if it is not
    prices: Prices
    midnights: Floats

    def midnight(self, day: int) -> float:
        """That begins a day; the period's first is 0."""
        return float(self.midnights[HISTORY_DAYS + day])

    def staff_minutes(self, staff: Ints, times: Floats, since: float) -> Floats:
        """That so many people on each shift work from `since` to each of the `times`."""
        worked = np.zeros(len(times))
        for people, turns in zip(staff, self.world.shifts, strict=True):
            turns = turns[turns[:, 0] < NEVER]
            by_then = np.append(0, np.diff(turns).cumsum().repeat(2))[:-1]
            worked += people * (
                np.interp(times, turns.ravel(), by_then) - np.interp(since, turns.ravel(), by_then)
            )
        return worked

    def requests_of(self, first_day: int, after_last: int) -> slice:
        starts = self.world.requests["start"]
        edges = np.searchsorted(starts, [self.midnight(first_day), self.midnight(after_last)])
        return slice(*edges.tolist())


def build_stage(scenario: Scenario, period: Period) -> Stage:
    city, settings = scenario.city, scenario.settings
    if city.booking_fault:
        raise InputError(city.booking_fault)
    midnights, start = (
        period.midnights(HISTORY_DAYS, DAYS_AHEAD),
        period.minutes(city.trips["start"]),
    )
    row = np.flatnonzero((start >= midnights[0]) & (start < midnights[-1]))
    row = row[np.argsort(start[row], kind="stable")]
    if len(row) > MOST_TRIPS or len(city.stations) > MOST_STATIONS:
        raise InputError(
            f"These days have {len(row):,} trips and {len(city.stations):,} stations; a simulation "
            f"takes at most {MOST_TRIPS:,} and {MOST_STATIONS:,}. Choose fewer days with --from "
            f"and --to. In the scenario's [data]: {CUT_DOWN.replace('--', '')}"
        )
    booked, cancelled = (
        _given_minutes(city.trips, name, period)[row] for name in ("booked", "cancelled")
    )
    booked = np.where(np.isnan(booked), start[row] - settings.service.lead_minutes, booked)
    cancelled = np.where(cancelled <= start[row], cancelled, NEVER)
    prices = prices_of(scenario, period, HISTORY_DAYS, DAYS_AHEAD)
    share, km = city.travel.energy.to_numpy(), scenario.road_km
    world = World(
        requests=_requests(scenario, period, row, cancelled),
        types=_types(scenario),
        road_minutes=_finite(city.travel.minutes.to_numpy()),
        road_km=_finite(np.where(np.isnan(share), km, 0.0)),
        road_share=_finite(np.nan_to_num(share)),
        staff_minutes=_finite(60 * km / settings.staff.speed_kmh),
        reach=_reach(scenario),
        **_steps(scenario),
        efficiency=np.array([charger.efficiency for charger in settings.chargers.values()]),
        tariff=np.array([prices.times, prices.paid()]),
        shifts=_shifts(settings.staff.shifts, period),
        handling_minutes=float(settings.staff.handling_minutes),
        reserve=float(settings.service.reserve),
        wear_exponent=WEAR_EXPONENT,
    )
    return Stage(
        scenario, period, world, row, np.minimum(booked, start[row]), cancelled, prices, midnights
    )


def opening_of(scenario: Scenario, assets: Assets) -> Opening:
    """Vehicles are numbered by station and type, and open full. Staff open where most are."""
    stations, by_station = scenario.city.stations, assets.vehicles.sum(axis=1)
    station, kind = np.divmod(
        np.arange(assets.vehicles.size).repeat(assets.vehicles.ravel()), assets.vehicles.shape[1]
    )
    return Opening(
        vehicle_type=kind,
        vehicle_station=station,
        soc=np.ones(len(kind)),
        chargers=np.ascontiguousarray(assets.chargers),
        spots=np.nan_to_num(optional(stations, "spots"), nan=PLENTY)
        .clip(max=PLENTY)
        .astype(np.int64),
        grid_kw=_finite(np.nan_to_num(optional(stations, "grid_kw"), nan=NEVER)),
        shift=np.arange(len(assets.staff)).repeat(assets.staff),
        staff_station=np.full(assets.staff.sum(), by_station.argmax()),
    )


def with_owned_types(stage: Stage, assets: Assets) -> Stage:
    """Return the stage without the types of vehicle that are not owned, unless none is.

    It is for judging trips by `is_servable`. It cannot be played, as its types have other numbers.
    """
    is_owned = assets.vehicles.any(axis=0)
    if not is_owned.any():
        return stage
    return stage._replace(world=stage.world._replace(types=stage.world.types[is_owned]))


def battery_shares(requests: Records, types: Records) -> Floats:
    """Return the share of a battery that each request uses, in each type of vehicle."""
    shares: Floats = (
        requests["share"][:, None]
        + requests["km"][:, None] * types["share_per_km"]
        + requests["kwh"][:, None] / types["battery_kwh"]
    )
    return shares


def is_servable(stage: Stage, which: slice) -> Flags:
    """Return whether each of these requests is within the range of some type of vehicle."""
    world = stage.world
    least_share = battery_shares(world.requests[which], world.types).min(axis=1)
    servable: Flags = least_share <= 1 - world.reserve + SLACK
    return servable


def _finite(values: Floats) -> Floats:
    return np.ascontiguousarray(np.minimum(values, NEVER))


def _given_minutes(trips: pd.DataFrame, column: str, period: Period) -> Floats:
    return period.minutes(trips[column]) if column in trips else np.full(len(trips), np.nan)


def _requests(scenario: Scenario, period: Period, row: Ints, cancelled: Floats) -> Records:
    trips, requests = scenario.city.trips, np.zeros(len(row), REQUEST)
    origin, destination = positions(scenario.city.travel.minutes.index, trips)
    share = optional(trips, "energy")[row]
    requests["origin"], requests["destination"] = origin[row], destination[row]
    requests["start"], requests["end"] = (
        period.minutes(trips[end])[row] for end in ("start", "end")
    )
    requests["km"] = np.where(np.isnan(share), scenario.trip_km[row], 0.0)
    if (reference := scenario.city.reference_vehicle) is None:
        requests["share"] = np.nan_to_num(share)
    else:
        requests["kwh"] = np.nan_to_num(share) * reference.battery_kwh
    requests["revenue"] = trip_revenue(trips, scenario.settings.service.price_per_minute)[row]
    requests["is_cancelled"] = cancelled < NEVER
    return requests


def _types(scenario: Scenario) -> Records:
    types = [
        (each.battery_kwh, each.kwh_per_km / each.battery_kwh, wear_of_type(each).scale)
        for each in scenario.settings.vehicles.values()
    ]
    return np.array(types, VEHICLE_TYPE)


def _reach(scenario: Scenario) -> Ints:
    most = scenario.settings.service.walk_metres
    metres = np.where(scenario.walk_metres <= most if most else False, scenario.walk_metres, np.inf)
    np.fill_diagonal(metres, -1.0)
    nearest = np.argsort(metres, axis=1, kind="stable")[:, : np.isfinite(metres).sum(axis=1).max()]
    return np.where(np.isfinite(np.take_along_axis(metres, nearest, axis=1)), nearest, NONE).copy()


def _steps(scenario: Scenario) -> dict[str, Any]:
    vehicles, chargers = scenario.settings.vehicles.values(), scenario.settings.chargers.values()
    steps = [power_steps(vehicle, charger) for vehicle in vehicles for charger in chargers]
    most = max(each.shape[1] for each in steps)
    padded = np.array([np.pad(each, [(0, 0), (0, most - each.shape[1])], "edge") for each in steps])
    shaped = padded.reshape(len(vehicles), len(chargers), 2, most)
    return {"step_soc": shaped[:, :, 0].copy(), "step_kw": shaped[:, :, 1].copy()}


def _shifts(shifts: tuple[str, ...], period: Period) -> Floats:
    """Turns that follow each other without a break become one."""
    table = np.full((len(shifts), HISTORY_DAYS + period.days + DAYS_AHEAD + 1, 2), NEVER)
    for at, shift in enumerate(shifts):
        turns = period.turns(shift, HISTORY_DAYS, DAYS_AHEAD)
        if (turns[1:, 0] == turns[:-1, 1]).all():
            turns = np.array([[turns[0, 0], turns[-1, 1]]])
        table[at, : len(turns)] = turns
    return table
