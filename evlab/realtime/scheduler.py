"""The concurrent scheduler: each order in turn goes to whoever earns most on it."""

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled
from evlab.realtime.legs import FLAT, assign, best_staff, serve
from evlab.realtime.state import (
    NOBODY,
    SLACK,
    Dispatch,
    Network,
    Orders,
    Resources,
    State,
    empty_dispatch,
)

# The single pass looks at only so many vehicles from other stations for an order. A search for a
# vehicle's staff counts as several looks.
MOST_LOOKS, STAFF_LOOKS, NO_LIMIT = 500, 50, 2**60


def concurrent(state: State) -> Dispatch:
    """Algorithm 5.1."""
    dispatch = empty_dispatch(len(state.orders.row))
    turns, known = np.arange(len(dispatch.leave)), np.zeros(len(dispatch.leave))
    free = state.free.copy()
    _schedule(state.network, state.orders, free, dispatch, turns, known, NO_LIMIT)
    return dispatch


def once_for_all(state: State, known: Floats) -> Dispatch:
    """The same rule for the rest of a day in one pass: each order is decided, for good, at the
    time when it is `known`.
    """
    dispatch, turns = empty_dispatch(len(known)), np.argsort(known, kind="stable")
    _schedule(state.network, state.orders, state.free.copy(), dispatch, turns, known, MOST_LOOKS)
    return dispatch


@compiled
def _schedule(
    network: Network,
    orders: Orders,
    free: Resources,
    dispatch: Dispatch,
    turns: Ints,
    known: Floats,
    most_looks: int,
) -> None:
    now = 0.0
    for order in turns:
        if known[order] > now:
            now = known[order]
            for staff in range(len(free.staff_time)):
                free.staff_time[staff] = max(free.staff_time[staff], now)
        origin, most, best = orders.origin[order], 0.0, (NOBODY, NOBODY, 0.0, FLAT)
        looks = 0
        for vehicle, station in enumerate(free.station):
            time = free.time[vehicle]
            if (looks >= most_looks and station != origin) or time > orders.start[order] + 1:
                continue
            looks += 1
            gain = orders.gain[order] - network.cost[station, origin]
            if gain <= most:
                continue
            staff, cost, soc = NOBODY, 0.0, free.soc[vehicle]
            leave, left = serve(network, orders, order, time, station, soc, max(time, now))
            if left > FLAT and free.needs_staff and station != origin:
                looks += STAFF_LOOKS
                staff, cost, leave, left = best_staff(
                    network, orders, free, order, vehicle, time, gain - most
                )
            if left > FLAT:
                most, best = gain - cost + SLACK, (vehicle, staff, leave, left)
                if station == origin:  # no other can earn more
                    break
        if best[0] != NOBODY:
            assign(network, orders, free, dispatch, order, best[0], best[1], best[2], best[3])
