"""From a city and the parameters to the time-space-battery network."""

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.battery import energy_used, range_km, wear_model
from evlab.chargers.parameters import (
    RELOCATION_SPEED_KMH,
    Parameters,
    charge_minutes,
    intervals,
    is_metered,
    is_smart,
    kw_a_level,
    planned_intervals,
)
from evlab.chargers.setting import Setting
from evlab.data.city import City
from evlab.data.days import MINUTES_A_DAY
from evlab.data.travel import distances
from evlab.data.trips import trip_energy, trip_revenue
from evlab.engines.network.network import Meter, Network, Roads, Trips

PROHIBITIVE = 1e18  # money: no day's trips could pay for a road so dear
SLACK = 1e-9  # rounding noise forgiven, in intervals and in levels


def build_instance(city: City, parameters: Parameters, setting: Setting) -> Network:
    """The full network. Starts round down; ends, durations and energy round up."""
    closing, roads, charged = intervals(parameters), _roads(city, parameters), _charged(parameters)
    planned = planned_intervals(parameters)
    relocations = relocation_arcs(roads, closing, parameters.staff, len(setting.scenarios))
    free = setting.fixed is None
    room = np.outer(setting.chargers[:, 0], np.arange(len(charged)) > 0)
    total = parameters.total_chargers if free else None
    return Network(
        closing=planned,
        probability=np.array([scenario.probability for scenario in setting.scenarios]),
        trips=_trips(parameters, setting),
        roads=roads,
        cost_factor=_cost_factor(parameters),
        relocations=np.pad(relocations, [(0, 0), (0, planned - closing), (0, 0), (0, 0)]),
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
        night_level=_night_level(charged, MINUTES_A_DAY // parameters.interval_minutes - planned),
        requests=sum(len(day.trips) for day in setting.scenarios),
        vehicle_cost=parameters.vehicle_cost,
        meter=_meter(parameters, setting) if is_metered(parameters) else None,
    )


def relocation_arcs(roads: Roads, closing: int, staff: int, scenarios: int) -> Flags:
    """All that arrive by closing."""
    in_time = roads.intervals <= closing - np.arange(closing)[:, None, None]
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
    if parameters.km_cost:
        steps[road_km(city) > PROHIBITIVE / parameters.km_cost] = never
    km = np.where(steps < never, road_km(city), 0.0)
    cost = parameters.km_cost * km + steps * parameters.wage * parameters.interval_minutes / 60
    return Roads(*map(np.ascontiguousarray, (steps, levels, cost)))  # type: ignore[arg-type]


def _cost_factor(parameters: Parameters) -> Floats:
    minutes = parameters.interval_minutes * np.arange(planned_intervals(parameters) + 1)
    hour = np.floor(parameters.opening + minutes / 60 + SLACK).astype(int) % 24
    factors: Floats = np.array(parameters.relocation_factors or (1.0,) * 24)[hour]
    return factors


def _meter(parameters: Parameters, setting: Setting) -> Meter:
    """A limit on power rounds down to whole levels."""
    step, kw = parameters.interval_minutes, kw_a_level(parameters)
    wear = wear_model(parameters).cycle(np.zeros(1), np.linspace(0, 1, parameters.levels + 1))
    edges = parameters.opening + np.arange(planned_intervals(parameters) + 1) * step / 60
    one_kw_since_midnight = np.cumsum([0, *np.resize(parameters.price_per_kwh or 0.0, 48)])
    return Meter(
        wear=wear if parameters.wear else np.zeros(len(wear)),
        level_price=kw * np.diff(np.interp(edges, np.arange(49), one_kw_since_midnight)),
        most_levels=np.floor(setting.grid_kw / kw + SLACK),
        last_arrival=intervals(parameters),
        throttled=is_smart(parameters),
    )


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
