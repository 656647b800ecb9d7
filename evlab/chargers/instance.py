"""The time-space-battery network as arrays: what both methods take, and what they return."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.battery import energy_used
from evlab.chargers.parameters import (
    RELOCATION_SPEED_KMH,
    Parameters,
    charge_minutes,
    intervals,
    range_km,
)
from evlab.chargers.setting import Setting
from evlab.data.city import City
from evlab.data.days import MINUTES_A_DAY
from evlab.data.travel import distances
from evlab.data.trips import trip_energy, trip_revenue

SLACK = 1e-9  # rounding noise forgiven, in intervals and in levels
DRIVING = -1


class Trips(NamedTuple):
    """The servable trips, in order of scenario and start."""

    row: Ints  # position among all scenarios' trips
    scenario: Ints
    origin: Ints
    destination: Ints
    start: Ints
    end: Ints
    levels: Ints  # CT_i
    revenue: Floats  # TR_i


class Roads(NamedTuple):
    """A relocation from each station to each other. One that cannot be driven outlasts the day."""

    intervals: Ints  # D_jl, at least 1
    levels: Ints  # CT_jl
    cost: Floats  # RC_jl + D_jl PC


class Instance(NamedTuple):
    """Time runs over the points 0 to `closing`. The interval after point t is called t too, so
    the interval `closing` is the night. Charger type 0 is the regular one.
    """

    closing: int  # |T|
    probability: Floats  # P_s
    trips: Trips
    roads: Roads
    cost_factor: Floats  # on the roads' costs, by the point in time at which a relocation starts
    relocations: Flags  # by scenario, start, origin and destination: the arcs that exist
    staff: int  # MaxPer
    staff_window: int  # AR + 1
    vehicles: Ints  # by station, at opening and at closing: (31), (34)
    chargers: Ints  # IC_jp
    charger_cost: Floats  # DC_jp; 0 for the regular type
    least: Ints  # limits on the upgrades f_jp; 0 for the regular type
    most: Ints
    total: int  # of the upgrades; -1 if it is free
    charged: Ints  # by type and level: the level one interval later
    start_level: int  # compulsory
    night_level: Ints  # by type: the least level that is full again by opening (35)

    @property
    def full(self) -> int:
        """K"""
        return int(self.charged.shape[1]) - 1


class Fleet(NamedTuple):
    """Paths through the network, one a row.

    `moves` says what the vehicle begins at each point in time. With P charger types and J
    stations, p is an interval on type p, P + l a relocation to l, and P + J + i the trip i.
    It is `DRIVING` where a drive goes on.
    """

    scenario: Ints
    home: Ints
    moves: Ints

    def take(self, which: Ints | Flags | slice) -> "Fleet":
        return Fleet(*(field[which] for field in self))

    def join(self, *others: "Fleet") -> "Fleet":
        return Fleet(*(np.concatenate(parts) for parts in zip(self, *others, strict=True)))


class Design(NamedTuple):
    """A complete answer: the upgrades f_jp, and a path for each vehicle in each scenario."""

    upgrades: Ints
    fleet: Fleet
    profit: float


class Solution(NamedTuple):
    """What a method returns."""

    design: Design | None  # None if none was found
    bound: float  # on the profit in this instance's network; infinite if there is none
    stop: str


def build_instance(city: City, parameters: Parameters, setting: Setting) -> Instance:
    """The full network. Starts round down; ends, durations and energy round up."""
    closing, roads, charged = intervals(parameters), _roads(city, parameters), _charged(parameters)
    free = setting.fixed is None
    room = np.outer(setting.chargers[:, 0], np.arange(len(charged)) > 0)
    total = parameters.total_chargers if free else None
    return Instance(
        closing=closing,
        probability=np.array([scenario.probability for scenario in setting.scenarios]),
        trips=_trips(parameters, setting),
        roads=roads,
        cost_factor=_cost_factor(parameters),
        relocations=relocation_arcs(roads, closing, parameters.staff, len(setting.scenarios)),
        staff=parameters.staff,
        staff_window=parameters.staff_window,
        vehicles=setting.vehicles,
        chargers=setting.chargers,
        charger_cost=setting.upgrade_cost,
        least=0 * room if setting.fixed is None else setting.fixed,
        most=room if setting.fixed is None else setting.fixed,
        total=-1 if total is None else total,
        charged=charged,
        start_level=int(_levels(np.array(parameters.start_soc), parameters)),
        night_level=_night_level(charged, MINUTES_A_DAY // parameters.interval_minutes - closing),
    )


def relocation_arcs(roads: Roads, closing: int, staff: int, scenarios: int) -> Flags:
    """All that arrive by closing."""
    in_time = np.arange(closing)[:, None, None] + roads.intervals <= closing
    return np.stack([in_time & (staff > 0)] * scenarios)


def on_grid(trips: pd.DataFrame, opening: pd.Timestamp, parameters: Parameters) -> pd.DataFrame:
    """Each trip's `start`, `end` and `levels`, and the `reason` if no vehicle can serve it."""
    step = pd.Timedelta(minutes=parameters.interval_minutes)
    start, end = (trips["start"] - opening) // step, -((opening - trips["end"]) // step)
    energy = trip_energy(trips, range_km(parameters), parameters.range_minutes)
    levels = _levels(energy, parameters)
    outside = (start < 0) | (end > intervals(parameters))
    reason = np.where(
        outside, "outside hours", np.where(levels > parameters.levels, "unservable", "")
    )
    return pd.DataFrame({"start": start, "end": end, "levels": levels, "reason": reason})


def _levels(energy: Floats, parameters: Parameters) -> Ints:
    """A combustion fleet has the single level 0, and uses none."""
    full = 0 if parameters.combustion else parameters.levels
    levels: Ints = np.ceil(np.minimum(energy, 2) * full - SLACK).astype(np.int64)
    return levels


def _trips(parameters: Parameters, setting: Setting) -> Trips:
    table = pd.concat(
        on_grid(day.trips, day.opening, parameters).assign(
            scenario=at,
            origin=setting.stations.get_indexer(pd.Index(day.trips["origin"])),
            destination=setting.stations.get_indexer(pd.Index(day.trips["destination"])),
            revenue=trip_revenue(day.trips, parameters.price / 60),
        )
        for at, day in enumerate(setting.scenarios)
    )
    table = table.assign(row=np.arange(len(table)))[table["reason"] == ""]
    table = table.sort_values(["scenario", "start", "row"])
    return Trips(*(table[name].to_numpy(copy=True) for name in Trips._fields))


def road_km(city: City) -> Floats:
    return distances(city.travel, RELOCATION_SPEED_KMH)


def _roads(city: City, parameters: Parameters) -> Roads:
    travel, never = city.travel, intervals(parameters) + 1
    minutes = travel.minutes.to_numpy()
    ranges = range_km(parameters), parameters.range_minutes
    energy = energy_used(travel.energy.to_numpy(), travel.km.to_numpy(), minutes, *ranges)
    levels = _levels(energy, parameters)
    steps = np.ceil(minutes / parameters.interval_minutes - SLACK).clip(1, never).astype(np.int64)
    steps[(levels > parameters.levels) | np.eye(len(steps), dtype=bool)] = never
    km = np.where(steps < never, road_km(city), 0.0)
    cost = parameters.km_cost * km + steps * parameters.wage * parameters.interval_minutes / 60
    return Roads(*map(np.ascontiguousarray, (steps, levels, cost)))  # type: ignore[arg-type]


def _cost_factor(parameters: Parameters) -> Floats:
    minutes = parameters.interval_minutes * np.arange(intervals(parameters) + 1)
    hour = np.floor(parameters.opening + minutes / 60 + SLACK).astype(int) % 24
    factors: Floats = np.array(parameters.relocation_factors or (1.0,) * 24)[hour]
    return factors


def _charged(parameters: Parameters) -> Ints:
    full = parameters.levels
    if parameters.combustion:
        return np.zeros((len(charge_minutes(parameters)), 1), np.int64)
    tables = []
    for name, minutes in charge_minutes(parameters).items():
        rate = int(full * min(1, parameters.interval_minutes / minutes) + SLACK)
        linear = np.minimum(np.arange(full + 1) + rate, full)
        tables.append(parameters.charging_tables.get(name, linear))
    return np.array(tables, np.int64)


def _night_level(charged: Ints, night_intervals: int) -> Ints:
    level = np.tile(np.arange(charged.shape[1]), (len(charged), 1))
    for _ in range(night_intervals):
        level = np.take_along_axis(charged, level, axis=1)
    least: Ints = (level == charged.shape[1] - 1).argmax(axis=1)
    return least
