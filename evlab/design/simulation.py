"""The simulation (17)-(34) of a design's days.

A parked vehicle is kept as its place on the charging curve less its location's clock, which runs
only where a station is built. So charging costs no work, and a location's vehicles stay sorted.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.design.instance import Demand, Design, Instance, Roads
from evlab.engines.kernels import compiled, inlined
from evlab.engines.matching import cheapest_matching
from evlab.realtime.legs import SOC, TIME, look_up

LOG = ("vehicle", "origin", "destination", "interval", "soc_start")
SLACK, NONE = 1e-7, -1


class Lots(NamedTuple):
    """The state of one day."""

    keys: Floats  # by location, rising; `size` of them count
    parked: Ints  # the vehicles of those keys
    size: Ints
    queue: Ints  # by origin and destination
    queued: Ints  # by origin
    due: Ints  # by interval: a vehicle that arrives at its beginning
    behind: Ints  # by vehicle: the next one of the same interval
    place: Ints  # where it is, or is going
    level: Floats  # its place on the curve when it arrives


class Days(NamedTuple):
    """What happens on each of some days."""

    requests: Ints
    unserved: Ints  # still waiting at midnight
    waited_minutes: Floats  # by all users, the unserved too
    waiting_cost: Floats
    rebalancing_cost: Floats


def play(instance: Instance, design: Design, demand: Demand, days: Ints) -> Days:
    no_log = np.zeros((0, len(LOG)))
    waited, moved, _, unserved = simulate(instance.roads, *design, demand, days, no_log)
    requests = demand.first[days, -1] - demand.first[days, 0]
    return Days(requests, unserved, waited, waited * instance.parameters.waiting_cost / 60, moved)


def operating_costs(instance: Instance, design: Design, demand: Demand, days: Ints) -> Floats:
    """Equation (26) for each of `days`: a row of the costs of waiting and of rebalancing."""
    played = play(instance, design, demand, days)
    return np.column_stack([played.waiting_cost, played.rebalancing_cost])


def planning_cost(instance: Instance, design: Design) -> float:
    """Equation (13)."""
    costs = instance.parameters
    return float(
        costs.station_cost * design.built.sum() + costs.vehicle_cost * design.vehicles.sum()
    )


@compiled
def simulate(
    roads: Roads, built: np.ndarray, vehicles: Ints, demand: Demand, days: Ints, log: Floats
) -> tuple[Floats, Floats, int, Ints]:
    """Each day's minutes waited and cost of rebalancing. As many of the first day's departures as
    fit go into `log`, and their number is returned too, and then each day's users left waiting.
    """
    count, fleet, intervals = len(built), vehicles.sum(), demand.first.shape[1] - 1
    lots = Lots(
        np.empty((count, fleet + 1)),
        np.empty((count, fleet + 1), np.int64),
        np.zeros(count, np.int64),
        np.zeros((count, count), np.int64),
        np.zeros(count, np.int64),
        np.empty(intervals, np.int64),
        np.empty(fleet, np.int64),
        np.empty(fleet, np.int64),
        np.empty(fleet),
    )
    waited, moved, logged = np.zeros(len(days)), np.zeros(len(days)), 0
    unserved = np.zeros(len(days), np.int64)
    for at, day in enumerate(days):
        _open(roads, vehicles, lots)
        waiting = 0
        for interval in range(intervals):
            vehicle = lots.due[interval]
            while vehicle != NONE:
                place = lots.place[vehicle]
                _park(
                    lots,
                    place,
                    vehicle,
                    lots.level[vehicle] - built[place] * interval * roads.minutes,
                )
                vehicle = lots.behind[vehicle]
            for request in range(demand.first[day, interval], demand.first[day, interval + 1]):
                lots.queue[demand.origin[request], demand.destination[request]] += 1
                lots.queued[demand.origin[request]] += 1
                waiting += 1
            for origin in range(count if waiting else 0):
                if lots.queued[origin] and lots.size[origin]:
                    clock = built[origin] * interval * roads.minutes
                    left = _dispatch(roads, lots, origin, interval, clock, log, logged)
                    waiting, logged = waiting - left, logged + left
            waited[at] += waiting * roads.minutes
        moved[at], unserved[at] = _rebalance(roads, vehicles, lots.place), waiting
    return waited, moved, logged, unserved


@inlined
def _open(roads: Roads, vehicles: Ints, lots: Lots) -> None:
    lots.queue[:], lots.queued[:], lots.due[:], vehicle = 0, 0, NONE, 0
    for place in range(len(vehicles)):
        lots.size[place] = vehicles[place]
        for at in range(vehicles[place]):
            lots.keys[place, at], lots.parked[place, at] = roads.curve[TIME, -1], vehicle
            lots.place[vehicle], vehicle = place, vehicle + 1


@inlined
def _park(lots: Lots, place: int, vehicle: int, key: float) -> None:
    at = lots.size[place]
    lots.size[place] += 1
    while at and lots.keys[place, at - 1] > key:
        lots.keys[place, at], lots.parked[place, at] = (
            lots.keys[place, at - 1],
            lots.parked[place, at - 1],
        )
        at -= 1
    lots.keys[place, at], lots.parked[place, at] = key, vehicle


@inlined
def _dispatch(
    roads: Roads, lots: Lots, origin: int, interval: int, clock: float, log: Floats, logged: int
) -> int:
    """Equation (20): destinations in their order, each user with the least charge that will do."""
    left, size, unseen = 0, lots.size[origin], lots.queued[origin]
    for to in range(len(lots.size)):
        if not lots.queue[origin, to]:
            continue
        unseen, need = unseen - lots.queue[origin, to], roads.need[origin, to] - clock - SLACK
        for _ in range(min(lots.queue[origin, to], roads.capacity)):
            if not size or lots.keys[origin, size - 1] < need:
                break
            at = 0
            while lots.keys[origin, at] < need:
                at += 1
            vehicle, soc = (
                lots.parked[origin, at],
                look_up(roads.curve, TIME, lots.keys[origin, at] + clock),
            )
            size -= 1
            for later in range(at, size):
                lots.keys[origin, later] = lots.keys[origin, later + 1]
                lots.parked[origin, later] = lots.parked[origin, later + 1]
            lots.place[vehicle] = to
            lots.level[vehicle] = look_up(
                roads.curve, SOC, max(0.0, soc - roads.energy[origin, to])
            )
            arrival = interval + roads.intervals[origin, to]
            if arrival < len(lots.due):
                lots.behind[vehicle], lots.due[arrival] = lots.due[arrival], vehicle
            if logged + left < len(log):
                row = log[logged + left]
                row[0], row[1], row[2], row[3], row[4] = vehicle, origin, to, interval, soc
            lots.queue[origin, to], left = lots.queue[origin, to] - 1, left + 1
        if not unseen or not size:
            break
    lots.size[origin], lots.queued[origin] = size, lots.queued[origin] - left
    return left


@compiled
def _rebalance(roads: Roads, vehicles: Ints, places: Ints) -> float:
    """The transportation problem (31)-(34), as a matching of surplus vehicles with empty places."""
    surplus = -vehicles
    for place in places:
        surplus[place] += 1
    if roads.flat_cost:
        return float(np.maximum(surplus, 0).sum() * roads.move_cost[0, 0])
    sources, sinks = (
        np.repeat(np.arange(len(vehicles)), np.maximum(surplus, 0)),
        np.repeat(np.arange(len(vehicles)), np.maximum(-surplus, 0)),
    )
    cost, total = np.ascontiguousarray(roads.move_cost[sources][:, sinks]), 0.0
    for source, sink in enumerate(cheapest_matching(cost)):
        total += cost[source, sink]
    return total
