"""The dynamic program: the best path from every node, when each quantity has a price.

All vehicles share one acyclic network, so one backward sweep serves every start station.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.engines.network.moves import Codes, codes_of
from evlab.engines.network.network import Network, Roads, Trips
from evlab.engines.network.rows import Rows
from evlab.engines.simd import LANES, raise_lanes

CLOSED = 1e30  # the price of a quantity that has no room left
STUCK = -CLOSED / 2  # a value below this has no path


class Day(NamedTuple):
    """One scenario, with what each arc gains at given prices."""

    codes: Codes
    trips: Trips
    leaving: Ints  # by point in time: the first trip that starts then or later
    trip_gain: Floats
    roads: Roads
    relocations: Flags
    cost_weight: Floats  # of a road's cost, by start: the probability times the hour's factor
    staff_price: Floats  # of a relocation, by start; the next three add to it
    origin_price: Floats  # by start and station
    destination_price: Floats
    road_price: Floats  # by origin and destination
    spot_price: Floats  # by interval, station and type
    end_price: Floats
    charged: Ints
    start_level: int
    night_level: Ints
    metered: bool  # if not, the rest has no effect
    throttled: bool
    wear: Floats  # by level, times the probability
    level_price: Floats  # of each level gained, by interval and station
    most_gain: Ints  # by interval and station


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


def priced_day(network: Network, rows: Rows, prices: Floats, ceilings: Floats, day: int) -> Day:
    """`prices` come on top of the quantities' own costs. No arc may exceed `ceilings`."""
    of, trips, weight = rows.quantities, network.trips, network.probability[day]

    def of_day(values: Floats, block: Ints) -> Floats:
        first, shape = block[day].flat[0], block.shape[1:]
        return values[first : first + block[day].size].reshape(shape)

    def net_price(block: Ints) -> Floats:
        price = of_day(prices, block) - of_day(rows.profit, block)
        price[of_day(ceilings, block) < 1] = CLOSED
        return price

    first, last = np.searchsorted(trips.scenario, [day, day + 1])
    served = of.served[trips.row]
    return Day(
        codes=codes_of(network),
        trips=trips,
        leaving=first + np.searchsorted(trips.start[first:last], np.arange(network.closing + 2)),
        trip_gain=np.where(ceilings[served] < 1, -CLOSED, rows.profit[served] - prices[served]),
        roads=network.roads,
        relocations=network.relocations[day],
        cost_weight=weight * network.cost_factor,
        staff_price=net_price(of.relocations),
        origin_price=net_price(of.relocations_from),
        destination_price=net_price(of.relocations_to),
        road_price=net_price(of.relocations_between),
        spot_price=net_price(of.parked),
        end_price=net_price(of.end),
        charged=network.charged,
        start_level=network.start_level,
        night_level=network.night_level,
        metered=network.meter is not None,
        throttled=network.throttled,
        wear=weight * network.wear,
        level_price=of_day(prices, of.charged) - of_day(rows.profit, of.charged),
        most_gain=np.minimum(of_day(ceilings, of.charged), network.full).astype(np.int64),
    )


@inlined
def relocation_price(day: Day, time: int, origin: int, to: int) -> float:
    at_ends = day.origin_price[time, origin] + day.destination_price[time, to]
    on_road = day.road_price[origin, to] + day.cost_weight[time] * day.roads.cost[origin, to]
    return float(day.staff_price[time] + at_ends + on_road)


@inlined
def reachable(day: Day, time: int, station: int, kind: int, level: int) -> tuple[int, int]:
    """The lowest and the highest level after a stay. If they cross, there is no such stay."""
    most = day.charged[kind, level]
    return level if day.throttled else most, min(most, level + day.most_gain[time, station])


@inlined
def charge_cost(day: Day, time: int, station: int, level: int) -> float:
    """Of charging an empty battery to `level`; a stay pays the difference between two."""
    return float(day.wear[level] + day.level_price[time, station] * level)


@inlined
def plugged_value(values: Values, time: int, station: int, kind: int, level: int) -> float:
    """For a vehicle that may drive off or keep its charger."""
    return float(max(values.leave[time, station, level], values.stay[time, station, kind, level]))


@compiled
def sweep(day: Day, values: Values) -> None:
    """Fill `values`, from closing back to opening."""
    closing, inbound = len(day.relocations), _inbound(day, values.free.shape[2])
    for time in range(closing, -1, -1):
        values.leave[time] = -CLOSED
        _take_trips(day, values, time)
        if time == closing:
            _stay_overnight(day, values)
        else:
            if day.staff_price[time] < CLOSED:
                _relocate(day, inbound, values, time)
            if day.metered:
                _stay_metered(day, values, time)
            else:
                _stay(day, values, time)
        _choose(values, time)


@compiled
def _take_trips(day: Day, values: Values, time: int) -> None:
    trips, free, leave = day.trips, values.free, values.leave
    for trip in range(day.leaving[time], day.leaving[time + 1]):
        used, origin, gain = trips.levels[trip], trips.origin[trip], day.trip_gain[trip]
        if gain > STUCK:
            for level in range(max(day.start_level, used), day.charged.shape[1]):
                then = free[trips.end[trip], trips.destination[trip], level - used]
                leave[time, origin, level] = max(leave[time, origin, level], gain + then)


class Inbound(NamedTuple):
    """The roads by destination and origin, which is the order of `_relocate`'s loops."""

    shift: Ints  # in `free`, from level 0 of the first station now to where that level arrives
    lowest: Ints  # level
    cost: Floats
    price: Floats


@compiled
def _inbound(day: Day, width: int) -> Inbound:
    roads, stations = day.roads, len(day.end_price)
    shape = stations, stations
    shift, lowest = np.empty(shape, np.int64), np.empty(shape, np.int64)
    cost, price = np.empty(shape), np.empty(shape)
    for to in range(stations):
        for origin in range(stations):
            used = roads.levels[origin, to]
            shift[to, origin] = (roads.intervals[origin, to] * stations + to) * width - used
            lowest[to, origin] = max(day.start_level, used)
            cost[to, origin], price[to, origin] = roads.cost[origin, to], day.road_price[origin, to]
    return Inbound(shift, lowest, cost, price)


@compiled
def _relocate(day: Day, inbound: Inbound, values: Values, time: int) -> None:
    """Most of the method's time goes here, so `relocation_price` is taken apart."""
    free, leave, levels = values.free, values.leave, day.charged.shape[1]
    (stations, width), exists = free.shape[1:], day.relocations[time]
    now, weight, at_origin = time * stations * width, day.cost_weight[time], day.origin_price[time]
    for to in range(stations):
        shift, lowest = inbound.shift[to], inbound.lowest[to]
        cost, on_road = inbound.cost[to], inbound.price[to]
        at_destination = day.staff_price[time] + day.destination_price[time, to]
        for origin in range(stations):
            if exists[origin, to]:
                here, there, level = now + origin * width, now + shift[origin], lowest[origin]
                price = at_destination + at_origin[origin] + on_road[origin] + weight * cost[origin]
                while level < levels:
                    raise_lanes(leave, here + level, free, there + level, price)
                    level += LANES


@compiled
def _stay_overnight(day: Day, values: Values) -> None:
    stations, types, levels = values.stay.shape[1:]
    for station in range(stations):
        for kind in range(types):
            price = day.spot_price[-1, station, kind] + day.end_price[station]
            for level in range(levels):
                full_by_opening = level >= day.night_level[kind]
                values.stay[-1, station, kind, level] = -price if full_by_opening else -CLOSED


@compiled
def _stay(day: Day, values: Values, time: int) -> None:
    leave, stay, charged = values.leave, values.stay, day.charged
    stations, types, levels = stay.shape[1:]
    for station in range(stations):
        for kind in range(types):
            price = day.spot_price[time, station, kind]
            for level in range(levels):
                after = np.uint64(charged[kind, level])
                then = max(leave[time + 1, station, after], stay[time + 1, station, kind, after])
                stay[time, station, kind, level] = then - price


@compiled
def _stay_metered(day: Day, values: Values, time: int) -> None:
    stations, types, levels = values.stay.shape[1:]
    onward, cost = np.empty(levels), np.empty(levels)
    for station in range(stations):
        for level in range(levels):
            cost[level] = charge_cost(day, time, station, level)
        for kind in range(types):
            for level in range(levels):
                onward[level] = plugged_value(values, time + 1, station, kind, level) - cost[level]
            price = day.spot_price[time, station, kind]
            for level in range(levels):
                (lowest, highest), best = reachable(day, time, station, kind, level), -CLOSED
                for after in range(lowest, highest + 1):
                    best = max(best, onward[np.uint64(after)])
                values.stay[time, station, kind, level] = best + cost[level] - price


@compiled
def _choose(values: Values, time: int) -> None:
    free, leave, stay = values
    stations, types, levels = stay.shape[1:]
    for station in range(stations):
        for level in range(levels):
            free[time, station, level] = leave[time, station, level]
        for kind in range(types):
            for level in range(levels):
                best = max(free[time, station, level], stay[time, station, kind, level])
                free[time, station, level] = best
