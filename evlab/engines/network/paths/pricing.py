"""The dynamic program: the best path from every node, when each row has a price.

All vehicles share one acyclic network, so one backward sweep serves every start station.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled
from evlab.engines.network.network import DRIVING, Network, Roads, Trips
from evlab.engines.network.paths.rows import Rows
from evlab.engines.simd import LANES, raise_lanes

CLOSED = 1e30  # the price of a row that has no room left
STUCK = -CLOSED / 2  # a value below this has no path


class Day(NamedTuple):
    """One scenario, with what each arc gains at given prices."""

    trips: Trips
    leaving: Ints  # by point in time: the first trip that starts then or later
    trip_gain: Floats
    roads: Roads
    relocations: Flags
    cost_weight: Floats  # of a road's cost, by start: the probability times the hour's factor
    staff_price: Floats  # by start, over all its windows
    spot_price: Floats  # by interval, station and type
    end_price: Floats
    charged: Ints
    start_level: int
    night_level: Ints


class Values(NamedTuple):
    """The most that a vehicle can still gain, by point in time, station and level.

    `free` and `leave` have spare levels above a full battery, where vector writes may spill.
    """

    free: Floats  # having just arrived
    leave: Floats  # by driving off now
    stay: Floats  # by spending the next interval on a charger type, the third index


def empty_values(network: Network) -> Values:
    (stations, types), levels = network.chargers.shape, network.full + 1
    shape = network.closing + 1, stations
    free, leave = np.zeros((2, *shape, levels + LANES - 1))
    return Values(free, leave, np.zeros((*shape, types, levels)))


def priced_day(network: Network, rows: Rows, prices: Floats, scenario: int) -> Day:
    trips, closing, weight = network.trips, network.closing, network.probability[scenario]
    first, last = np.searchsorted(trips.scenario, [scenario, scenario + 1])
    return Day(
        trips=trips,
        leaving=first + np.searchsorted(trips.start[first:last], np.arange(closing + 2)),
        trip_gain=weight * trips.revenue - prices[rows.trip],
        roads=network.roads,
        relocations=network.relocations[scenario],
        cost_weight=weight * network.cost_factor,
        staff_price=np.convolve(prices[rows.staff[scenario]], np.ones(network.staff_window)),
        spot_price=prices[rows.spot[scenario]],
        end_price=prices[rows.end[scenario]],
        charged=network.charged,
        start_level=network.start_level,
        night_level=network.night_level,
    )


@compiled
def sweep(day: Day, values: Values) -> None:
    """Fill `values`, from closing back to opening."""
    closing = len(day.relocations)
    for time in range(closing, -1, -1):
        values.leave[time] = -CLOSED
        _take_trips(day, values, time)
        if time < closing and day.staff_price[time] < CLOSED:
            _relocate(day, values, time)
        _stay(day, values, time)


@compiled
def _take_trips(day: Day, values: Values, time: int) -> None:
    trips, free, leave = day.trips, values.free, values.leave
    for trip in range(day.leaving[time], day.leaving[time + 1]):
        used, origin, gain = trips.levels[trip], trips.origin[trip], day.trip_gain[trip]
        if gain > STUCK:
            for level in range(max(day.start_level, used), day.charged.shape[1]):
                then = free[trips.end[trip], trips.destination[trip], level - used]
                leave[time, origin, level] = max(leave[time, origin, level], gain + then)


@compiled
def _relocate(day: Day, values: Values, time: int) -> None:
    (intervals, used, cost), exists = day.roads, day.relocations[time]
    free, leave, levels = values.free, values.leave, day.charged.shape[1]
    stations, width = free.shape[1:]
    lowest, weight, staff_price = day.start_level, day.cost_weight[time], day.staff_price[time]
    for to in range(stations):
        for origin in range(stations):
            if exists[origin, to]:
                here = (time * stations + origin) * width
                there = ((time + intervals[origin, to]) * stations + to) * width - used[origin, to]
                price, level = (
                    staff_price + weight * cost[origin, to],
                    max(lowest, used[origin, to]),
                )
                while level < levels:
                    raise_lanes(leave, here + level, free, there + level, price)
                    level += LANES


@compiled
def _stay(day: Day, values: Values, time: int) -> None:
    (free, leave, stay), charged = values, day.charged
    stations, types, levels = stay.shape[1:]
    for station in range(stations):
        for level in range(levels):
            free[time, station, level] = leave[time, station, level]
        for kind in range(types):
            price = day.spot_price[time, station, kind]
            if time == len(day.relocations):
                stay[time, station, kind] = -price - day.end_price[station]
                stay[time, station, kind, : day.night_level[kind]] = -CLOSED
            else:
                for level in range(levels):
                    after = np.uint64(charged[kind, level])
                    then = max(
                        leave[time + 1, station, after], stay[time + 1, station, kind, after]
                    )
                    stay[time, station, kind, level] = then - price
            for level in range(levels):
                best = max(free[time, station, level], stay[time, station, kind, level])
                free[time, station, level] = best


@compiled
def trace(day: Day, values: Values, homes: Ints, crowding: float) -> Ints:
    """The moves of a best path from each of `homes`, none of which may be stuck.

    A trip looks `crowding` worse for each earlier path that took it, which spreads them out.
    """
    stations, types, levels = values.stay.shape[1:]
    trips, roads, gain = day.trips, day.roads, day.trip_gain.copy()
    leave, stay = values.leave, values.stay
    moves = np.full((len(homes), len(stay)), DRIVING)
    for path, station in enumerate(homes):
        time, level, plugged = 0, levels - 1, -1
        while time < len(stay):
            move = max(plugged, 0)
            for kind in range(1, types if plugged < 0 else 0):
                if stay[time, station, kind, level] > stay[time, station, move, level]:
                    move = kind
            if leave[time, station, level] > max(stay[time, station, move, level], STUCK):
                move = _best_drive(day, values, gain, time, station, level, move)
            moves[path, time], plugged = move, move if move < types else -1
            if move < types:
                time, level = time + 1, day.charged[move, level]
            elif move < types + stations:
                pair = station, move - types
                time, station, level = (
                    time + roads.intervals[pair],
                    pair[1],
                    level - roads.levels[pair],
                )
            else:
                trip = move - types - stations
                time, station, level = (
                    trips.end[trip],
                    trips.destination[trip],
                    level - trips.levels[trip],
                )
                gain[trip] -= crowding
    return moves


@compiled
def _best_drive(
    day: Day, values: Values, gain: Floats, time: int, station: int, level: int, move: int
) -> int:
    """The best move that leaves, unless the stay `move` is as good."""
    trips, (intervals, used, cost), free = day.trips, day.roads, values.free
    stations, types = values.stay.shape[1:3]
    best, exists = values.stay[time, station, move, level], day.relocations
    for trip in range(day.leaving[time], day.leaving[time + 1]):
        if trips.origin[trip] == station and trips.levels[trip] <= level:
            then = free[trips.end[trip], trips.destination[trip], level - trips.levels[trip]]
            if gain[trip] + then > best:
                best, move = gain[trip] + then, types + stations + trip
    for to in range(stations):
        if exists[time, station, to] and used[station, to] <= level:
            then = free[time + intervals[station, to], to, level - used[station, to]]
            value = then - (day.staff_price[time] + day.cost_weight[time] * cost[station, to])
            if value > best:
                best, move = value, types + to
    return move
