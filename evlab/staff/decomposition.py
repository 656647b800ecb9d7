"""The benchmark of section 5.4.1.1: plan the vehicles first, and then find them staff."""

import numpy as np

from evlab.arrays import Ints
from evlab.engines.kernels import compiled
from evlab.realtime.legs import FLAT, assign, serve, staff_arrival
from evlab.realtime.scheduler import concurrent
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


def decomposition(state: State) -> Dispatch:
    unstaffed = concurrent(state._replace(free=state.free._replace(needs_staff=False)))
    if not state.free.needs_staff:
        return unstaffed
    dispatch = empty_dispatch(len(state.orders.row))
    _find_staff(state.network, state.orders, state.free.copy(), unstaffed.vehicle, dispatch)
    return dispatch


@compiled
def _find_staff(
    network: Network, orders: Orders, free: Resources, owner: Ints, dispatch: Dispatch
) -> None:
    """Take the relocations by departure, and of equal ones that of the earliest order. One that
    nobody can reach in time waits for whoever comes first, or else its order is dropped.
    """
    pending, leaves = np.full(len(free.time), -1), np.empty(len(free.time))
    for vehicle in range(len(pending)):
        pending[vehicle], leaves[vehicle] = _next_task(
            network, orders, free, owner, dispatch, vehicle, 0
        )
    while len(leaves) and leaves.min() < NEVER:
        vehicle = int(np.where(leaves == leaves.min(), pending, len(owner)).argmin())
        order, station, ready = pending[vehicle], free.station[vehicle], leaves[vehicle]
        chosen, best = NOBODY, (NEVER, 0.0)
        for staff in range(len(free.staff_time)):
            lateness = max(0.0, staff_arrival(network, free, staff, station) - ready - SLACK)
            rank = lateness, network.walk_cost[free.staff_station[staff], station]
            chosen, best = (staff, rank) if rank < best else (chosen, best)
        if chosen != NOBODY:
            ready = max(ready, staff_arrival(network, free, chosen, station))
            leave, left = serve(
                network, orders, order, free.time[vehicle], station, free.soc[vehicle], ready
            )
            if left > FLAT:
                assign(network, orders, free, dispatch, order, vehicle, chosen, leave, left)
        pending[vehicle], leaves[vehicle] = _next_task(
            network, orders, free, owner, dispatch, vehicle, order + 1
        )


@compiled
def _next_task(
    network: Network,
    orders: Orders,
    free: Resources,
    owner: Ints,
    dispatch: Dispatch,
    vehicle: int,
    first: int,
) -> tuple[int, float]:
    """Follow a vehicle's orders from `first` to its next relocation: for which order, and when."""
    for order in range(first, len(owner)):
        if owner[order] == vehicle:
            time, station = free.time[vehicle], free.station[vehicle]
            leave, left = serve(network, orders, order, time, station, free.soc[vehicle], time)
            if left > FLAT and station != orders.origin[order]:
                return order, leave
            if left > FLAT:
                assign(network, orders, free, dispatch, order, vehicle, NOBODY, leave, left)
    return len(owner), NEVER
