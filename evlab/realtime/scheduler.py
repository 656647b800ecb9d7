"""The concurrent scheduler: each order in turn goes to whoever earns most on it."""

import numpy as np

from evlab.arrays import Floats, Ints, compiled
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


def concurrent(state: State) -> Dispatch:
    """Algorithm 5.1."""
    dispatch = empty_dispatch(len(state.orders.row))
    turns, known = np.arange(len(dispatch.leave)), np.zeros(len(dispatch.leave))
    _schedule(state.network, state.orders, state.free.copy(), dispatch, turns, known)
    return dispatch


def once_for_all(state: State, known: Floats) -> Dispatch:
    """The same rule for the rest of a day in one pass: each order is decided, for good, at the
    time when it is `known`.
    """
    dispatch, turns = empty_dispatch(len(known)), np.argsort(known, kind="stable")
    _schedule(state.network, state.orders, state.free.copy(), dispatch, turns, known)
    return dispatch


@compiled
def _schedule(
    network: Network,
    orders: Orders,
    free: Resources,
    dispatch: Dispatch,
    turns: Ints,
    known: Floats,
) -> None:
    now = 0.0
    for order in turns:
        if known[order] > now:
            now = known[order]
            for staff in range(len(free.staff_time)):
                free.staff_time[staff] = max(free.staff_time[staff], now)
        origin, most, best = orders.origin[order], 0.0, (NOBODY, NOBODY, 0.0, FLAT)
        for vehicle, station in enumerate(free.station):
            gain, time = orders.gain[order] - network.cost[station, origin], free.time[vehicle]
            if gain <= most or time > orders.start[order] + 1:
                continue
            staff, cost = NOBODY, 0.0
            leave, left = serve(
                network, orders, order, time, station, free.soc[vehicle], max(time, now)
            )
            if left > FLAT and free.needs_staff and station != origin:
                staff, cost, leave, left = best_staff(
                    network, orders, free, order, vehicle, time, gain - most
                )
            if left > FLAT:
                most, best = gain - cost + SLACK, (vehicle, staff, leave, left)
        if best[0] != NOBODY:
            assign(network, orders, free, dispatch, order, best[0], best[1], best[2], best[3])
