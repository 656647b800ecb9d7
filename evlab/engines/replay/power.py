"""Who has a charger, and how much each draws. Between two events, every power is constant."""

from typing import Any

import numpy as np

from evlab.engines.kernels import helper, inlined
from evlab.engines.replay.agenda import new_row, schedule
from evlab.engines.replay.world import BLINK, CHARGE, NEVER, NONE, SLACK, State, World


@inlined
def soc_at(vehicle: Any, now: float) -> float:
    if now >= vehicle.due:
        return float(vehicle.goal)
    return float(vehicle.soc + vehicle.rate * max(0.0, now - vehicle.since))


@inlined
def _paid_by(world: World, time: float) -> float:
    """For 1 kW, since the tariff began."""
    times, paid = world.tariff[0], world.tariff[1]
    at = min(max(int(np.searchsorted(times, time)) - 1, 0), len(times) - 2)
    slope = (paid[at + 1] - paid[at]) / (times[at + 1] - times[at])
    return float(paid[at] + slope * (time - times[at]))


@helper
def set_power(world: World, state: State, number: int, kw: float, goal: float) -> None:
    """From now until the vehicle has `goal`. A change of power ends a row of the log."""
    vehicle, totals = state.vehicles[number], state.totals[0]
    if kw != vehicle.kw:
        now, soc, station = totals.now, soc_at(vehicle, totals.now), state.stations[vehicle.station]
        if vehicle.kw > 0 and now > vehicle.since:
            paid = _paid_by(world, now) - _paid_by(world, vehicle.since)
            totals.electricity += vehicle.kw * paid
            if len(state.log):
                row = new_row(state, CHARGE, vehicle.station, vehicle.station, vehicle.since, now)
                row.vehicle, row.charger, row.kw = number, vehicle.charger, vehicle.kw
                row.soc_start, row.soc_end = vehicle.soc, soc
        if now - station.load_since > BLINK:
            station.peak_kw = max(station.peak_kw, station.load_kw)
        station.load_kw, station.load_since = station.load_kw + kw - vehicle.kw, now
        vehicle.soc, vehicle.since, vehicle.kw = soc, now, kw
        vehicle.rate = kw * world.efficiency[vehicle.charger] / 60
        vehicle.rate /= world.types[vehicle.type].battery_kwh
    elif kw == 0 or (goal == vehicle.goal and vehicle.due > totals.now):
        return
    vehicle.goal = goal
    vehicle.due = vehicle.since + (goal - vehicle.soc) / vehicle.rate if kw > 0 else NEVER
    schedule(state, number, vehicle.due)


@inlined
def _step(world: World, vehicle: Any, charger: int, soc: float) -> tuple[float, float]:
    """The power that the vehicle takes at this charge, and up to which charge it does."""
    ends = world.step_soc[vehicle.type, charger]
    at = np.searchsorted(ends, soc + SLACK)
    if at == len(ends) or soc + SLACK >= vehicle.up_to:
        return 0.0, soc
    kw = min(world.step_kw[vehicle.type, charger, at], vehicle.most_kw)
    return kw, min(ends[at], vehicle.up_to)


@inlined
def best_charger(world: World, state: State, vehicle: Any, station: int) -> int:
    """The type of the free charger that would charge the vehicle fastest; or NONE."""
    best, fastest = NONE, 0.0
    for charger in range(len(world.efficiency)):
        if state.free_chargers[station, charger] > 0:
            kw = _step(world, vehicle, charger, vehicle.soc)[0]
            if kw > fastest:
                best, fastest = charger, kw
    return best


@inlined
def _plug_in_emptiest(world: World, state: State, station: int) -> int:
    """Of the vehicles that wait for a charger and can use a free one. Returns it, or NONE."""
    chosen, charger, lowest, number = NONE, NONE, NEVER, state.stations[station].first
    while number != NONE:
        vehicle = state.vehicles[number]
        if vehicle.charger == NONE and vehicle.soc < lowest:
            best = best_charger(world, state, vehicle, station)
            if best != NONE:
                chosen, charger, lowest = number, best, vehicle.soc
        number = vehicle.following
    if chosen != NONE:
        state.vehicles[chosen].charger = charger
        state.free_chargers[station, charger] -= 1
    return chosen


@helper
def _charge(world: World, state: State, number: int, most_kw: float) -> float:
    """Returns the power that the vehicle takes."""
    vehicle = state.vehicles[number]
    if vehicle.charger == NONE:
        return 0.0
    kw, goal = _step(world, vehicle, vehicle.charger, soc_at(vehicle, state.totals[0].now))
    kw = min(kw, most_kw) if most_kw > SLACK else 0.0
    set_power(world, state, number, kw, goal)
    return kw


@helper
def share_power(world: World, state: State, station: int) -> None:
    """Hand out the free chargers, and then the station's power, to the latest arrival first."""
    while _plug_in_emptiest(world, state, station) != NONE:
        pass
    number, left = state.stations[station].first, state.stations[station].grid_kw
    while number != NONE:
        left -= _charge(world, state, number, left)
        number = state.vehicles[number].following


@helper
def reconsider(world: World, state: State, number: int) -> None:
    """After a change to one standing vehicle. Without a limit on power, it concerns no other."""
    vehicle = state.vehicles[number]
    if state.stations[vehicle.station].grid_kw < NEVER:
        share_power(world, state, vehicle.station)
        return
    if vehicle.charger == NONE:
        vehicle.charger = best_charger(world, state, vehicle, vehicle.station)
        if vehicle.charger != NONE:
            state.free_chargers[vehicle.station, vehicle.charger] -= 1
    _charge(world, state, number, NEVER)


@helper
def unplug(world: World, state: State, number: int) -> None:
    """For a vehicle that has been taken off its station's list."""
    vehicle = state.vehicles[number]
    charger, station = vehicle.charger, vehicle.station
    if charger == NONE:
        return
    set_power(world, state, number, 0.0, 0.0)
    vehicle.charger = NONE
    state.free_chargers[station, charger] += 1
    if state.stations[station].grid_kw < NEVER:
        share_power(world, state, station)
    elif state.free_chargers[station, charger] == 1:  # so another may have been waiting
        waiting = _plug_in_emptiest(world, state, station)
        if waiting != NONE:
            _charge(world, state, waiting, NEVER)
