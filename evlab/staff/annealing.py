"""Method `auto`: simulated annealing over which vehicle serves which order.

The plan lives on from epoch to epoch. A move changes the orders of two vehicles. Most moves fail
on those two alone; the rest are valued in full, with staff found for every relocation in turn.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.realtime.legs import FLAT, assign, best_staff, serve
from evlab.realtime.state import (
    NEVER,
    NOBODY,
    SLACK,
    Dispatch,
    Network,
    Orders,
    Resources,
    State,
    empty_dispatch,
)

MOVES = 8000  # for each epoch; the first has ten times as many
TEMPERATURE = 0.01  # at an epoch's first move, in units of an order's mean gain
# A relocation waits until it would arrive this many minutes early, in case the plan changes.
# Waiting longer would waste the staff's time.
NOTICE = 20.0


class Annealing:
    """A policy, which remembers each order's vehicle from one epoch to the next."""

    def __init__(self, moves: int | None, seed: int) -> None:
        self._moves, self._rng = moves or MOVES, np.random.default_rng(seed)
        self._owners: dict[int, int] | None = None

    def __call__(self, state: State) -> Dispatch:
        _, network, orders, free = state
        rows, dispatch = orders.row.tolist(), empty_dispatch(len(orders.row))
        moves, before = self._moves * (10 if self._owners is None else 1), self._owners or {}
        dispatch.vehicle[:] = [before.get(row, NOBODY) for row in rows]
        if rows and len(free.time):
            new = np.array([at for at, row in enumerate(rows) if row not in before], np.int64)
            heat = TEMPERATURE * np.abs(orders.gain).mean()
            draws = self._rng.random((min(moves, 4 * len(rows) * len(free.time)), 4))
            _anneal(network, orders, free, free.copy(), new, draws, heat, dispatch)
        self._owners = dict(zip(rows, dispatch.vehicle.tolist(), strict=True))
        return dispatch


class Routes(NamedTuple):
    """The current plan by vehicle."""

    orders: Ints  # a row for each vehicle, of which `size` entries count
    size: Ints
    value: Floats  # with staff to spare


@compiled
def _anneal(
    network: Network, orders: Orders, start: Resources, free: Resources,
    new: Ints, draws: Floats, heat: float, dispatch: Dispatch,
) -> None:  # fmt: skip
    """`dispatch.vehicle` holds the plan to begin with, and `dispatch` the best one afterwards."""
    count, vehicles = len(orders.row), len(start.time)
    owner, best_owner = dispatch.vehicle.copy(), dispatch.vehicle.copy()
    routes = Routes(
        np.empty((vehicles, count), np.int64), np.zeros(vehicles, np.int64), np.zeros(vehicles)
    )
    best = value = _decode(network, orders, start, free, dispatch)
    _adopt(network, orders, dispatch, start, owner, routes)
    changed = np.empty((2, count + 1), np.int64)
    for move in range(len(draws)):
        if network.given_up[0]:
            return
        order, vehicle = int(draws[move, 0] * count), int(draws[move, 1] * vehicles)
        if move < 2 * len(new) * vehicles and 2 * move < len(draws):
            order = new[int(draws[move, 0] * len(new))]  # the first moves place the new orders
        other = owner[order]
        gets, gives = _propose(
            network, orders, start, routes, order, vehicle, other, draws[move, 2] < 0.5, changed
        )
        if gets < 0:
            continue
        least = heat * (1 - move / len(draws)) * np.log(1 - draws[move, 3]) + SLACK
        hope = _increase(network, orders, start, routes, vehicle, changed[0, :gets])
        if other not in (NOBODY, vehicle):
            hope += _increase(network, orders, start, routes, other, changed[1, :gives])
        if hope < least:
            continue
        for at in range(count):
            dispatch.vehicle[at] = NOBODY if owner[at] in (vehicle, other) else owner[at]
        for at in range(gets):
            dispatch.vehicle[changed[0, at]] = vehicle
        for at in range(gives):
            dispatch.vehicle[changed[1, at]] = other
        tried = _decode(network, orders, start, free, dispatch)
        if tried - value >= least:
            value = tried
            _adopt(network, orders, dispatch, start, owner, routes)
            if value > best:
                best, best_owner[:] = value, owner
    dispatch.vehicle[:] = best_owner
    _decode(network, orders, start, free, dispatch)


@inlined
def _follows(network: Network, orders: Orders, first: int, second: int) -> bool:
    drive = network.minutes[orders.destination[first], orders.origin[second]]
    return bool(orders.end[first] + drive <= orders.start[second] + SLACK)


@inlined
def _propose(
    network: Network, orders: Orders, start: Resources, routes: Routes,
    order: int, vehicle: int, other: int, with_tail: bool, changed: Ints,
) -> tuple[int, int]:  # fmt: skip
    """Give `order` to `vehicle`, and what is in its way to its `other` owner; `with_tail`, swap
    all their later orders too. Its own vehicle drops it instead.

    Writes their orders into `changed` and returns how many each has; -1 if it cannot get there.
    """
    gets, gives = 0, 0
    arrival = start.time[vehicle] + network.minutes[start.station[vehicle], orders.origin[order]]
    if other != vehicle and arrival > orders.start[order] + SLACK:
        return -1, 0
    mine, theirs, their_size = 0, 0, 0 if other in (NOBODY, vehicle) else routes.size[other]
    with_tail, placed = with_tail and their_size > 0, other != NOBODY
    while mine < routes.size[vehicle] or theirs < their_size or not placed:
        own = routes.orders[vehicle, mine] if mine < routes.size[vehicle] else len(orders.row)
        their = (
            routes.orders[other, theirs]
            if theirs < their_size
            else len(orders.row)
            if placed
            else order
        )
        if their < own:
            theirs, placed, each = theirs + 1, True, their
            keeps = their == order or (with_tail and their > order)
        else:
            mine, each = mine + 1, own
            fits = _follows(network, orders, min(own, order), max(own, order)) and not (
                with_tail and own > order
            )
            keeps = own != order and (fits or other == vehicle)
        if keeps:
            changed[0, gets], gets = each, gets + 1
        elif their_size:
            changed[1, gives], gives = each, gives + 1
    return gets, gives


@inlined
def _increase(
    network: Network, orders: Orders, start: Resources, routes: Routes, vehicle: int, chain: Ints
) -> float:
    """In the vehicle's value, if it served what it can of `chain` and had staff to spare."""
    value = -float(routes.value[vehicle])
    time, station, soc = start.time[vehicle], start.station[vehicle], start.soc[vehicle]
    for order in chain:
        left = serve(network, orders, order, time, station, soc, time)[1]
        if left > FLAT:
            value += orders.gain[order] - network.cost[station, orders.origin[order]]
            time, station, soc = orders.end[order], orders.destination[order], left
    return value


@compiled
def _decode(
    network: Network, orders: Orders, start: Resources, free: Resources, dispatch: Dispatch
) -> float:
    """Complete `dispatch` from its vehicles, dropping what cannot be done. Returns its value."""
    for at in range(len(start.time)):
        free.time[at], free.station[at], free.soc[at] = (
            start.time[at],
            start.station[at],
            start.soc[at],
        )
    for at in range(len(start.staff_time)):
        free.staff_time[at], free.staff_station[at] = start.staff_time[at], start.staff_station[at]
    value = 0.0
    for order in range(len(orders.row)):
        vehicle = dispatch.vehicle[order]
        if vehicle == NOBODY:
            continue
        time, station, origin = free.time[vehicle], free.station[vehicle], orders.origin[order]
        release = max(time, orders.start[order] - network.minutes[station, origin] - NOTICE)
        staff, cost, leave, left = NOBODY, 0.0, 0.0, FLAT
        while left == FLAT and release >= time:
            if free.needs_staff and station != origin:
                staff, cost, leave, left = best_staff(
                    network, orders, free, order, vehicle, release, NEVER**2
                )
            else:
                leave, left = serve(
                    network, orders, order, time, station, free.soc[vehicle], release
                )
            release = time if release > time else -NEVER  # it may need to leave at once
        if left == FLAT:
            dispatch.vehicle[order] = NOBODY
            continue
        walk = 0.0 if staff == NOBODY else network.walk_minutes[free.staff_station[staff], station]
        assign(network, orders, free, dispatch, order, vehicle, staff, leave, left)
        dispatch.walk[order] = max(dispatch.walk[order], leave - walk)
        value += orders.gain[order] - network.cost[station, origin] - cost
    return value


@compiled
def _adopt(
    network: Network,
    orders: Orders,
    dispatch: Dispatch,
    start: Resources,
    owner: Ints,
    routes: Routes,
) -> None:
    routes.size[:], routes.value[:] = 0, 0
    for order, vehicle in enumerate(dispatch.vehicle):
        owner[order] = vehicle
        if vehicle != NOBODY:
            size = routes.size[vehicle]
            station = (
                orders.destination[routes.orders[vehicle, size - 1]]
                if size
                else start.station[vehicle]
            )
            routes.value[vehicle] += (
                orders.gain[order] - network.cost[station, orders.origin[order]]
            )
            routes.orders[vehicle, size], routes.size[vehicle] = order, size + 1
