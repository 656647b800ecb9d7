"""Following the values of a sweep forwards, to the paths that earn them."""

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.engines.network.network import DRIVING
from evlab.engines.network.paths.pricing import (
    STUCK,
    Day,
    Values,
    charge_cost,
    plugged_value,
    reachable,
    relocation_price,
)

TIE = 1e-12  # relative; among charges that are as good, a stay takes the largest
NO_DRIVE = -1


@compiled
def trace(day: Day, values: Values, homes: Ints, crowding: float) -> Ints:
    """The moves of a best path from each of `homes`, none of which may be stuck.

    A trip looks `crowding` worse for each earlier path that took it, which spreads them out.
    """
    trips, roads, codes, gain = day.trips, day.roads, day.codes, day.trip_gain.copy()
    leave, stay, closing = values.leave, values.stay, len(day.relocations)
    moves = np.full((len(homes), closing + 1), DRIVING)
    for path, station in enumerate(homes):
        time, level, plugged, kind = 0, stay.shape[3] - 1, False, 0
        while time <= closing:
            if not plugged:
                kind = _best_charger(values, time, station, level)
            staying, move = stay[time, station, kind, level], NO_DRIVE
            if leave[time, station, level] > max(staying, STUCK):
                move = _best_drive(day, values, gain, time, station, level, staying)
            moves[path, time], plugged = move, move == NO_DRIVE
            if plugged:
                after = most = day.charged[kind, level]
                if day.throttled and time < closing:
                    after = _best_charge(day, values, time, station, kind, level)
                moves[path, time] = kind + codes.types * (most - after)
                time, level = time + 1, after
            elif move >= codes.first_trip:
                trip = move - codes.first_trip
                time, station = trips.end[trip], trips.destination[trip]
                level -= trips.levels[trip]
                gain[trip] -= crowding
            else:
                to = move - codes.first_relocation
                time += roads.intervals[station, to]
                level, station = level - roads.levels[station, to], to
    return moves


@inlined
def _best_charger(values: Values, time: int, station: int, level: int) -> int:
    best = 0
    for kind in range(1, values.stay.shape[2]):
        if values.stay[time, station, kind, level] > values.stay[time, station, best, level]:
            best = kind
    return best


@inlined
def _best_charge(day: Day, values: Values, time: int, station: int, kind: int, level: int) -> int:
    """The level after the stay."""
    lowest, highest = reachable(day, time, station, kind, level)
    chosen, best = lowest, -np.inf
    for after in range(lowest, highest + 1):
        value = plugged_value(values, time + 1, station, kind, after)
        value -= charge_cost(day, time, station, after)
        if value >= best - TIE * abs(value):
            chosen, best = after, max(best, value)
    return chosen


@inlined
def _best_drive(
    day: Day, values: Values, gain: Floats, time: int, station: int, level: int, best: float
) -> int:
    """The best move that leaves, if it gains more than `best`."""
    trips, roads, free, move = day.trips, day.roads, values.free, NO_DRIVE
    for trip in range(day.leaving[time], day.leaving[time + 1]):
        if trips.origin[trip] == station and trips.levels[trip] <= level:
            then = free[trips.end[trip], trips.destination[trip], level - trips.levels[trip]]
            if gain[trip] + then > best:
                best, move = gain[trip] + then, day.codes.first_trip + trip
    for to in range(free.shape[1]):
        if day.relocations[time, station, to] and roads.levels[station, to] <= level:
            then = free[time + roads.intervals[station, to], to, level - roads.levels[station, to]]
            value = then - relocation_price(day, time, station, to)
            if value > best:
                best, move = value, day.codes.first_relocation + to
    return move
