"""The concurrent scheduler: each order in turn goes to whoever earns most on it."""

from evlab.arrays import compiled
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
    _schedule(state.network, state.orders, state.free.copy(), dispatch)
    return dispatch


@compiled
def _schedule(network: Network, orders: Orders, free: Resources, dispatch: Dispatch) -> None:
    for order, origin in enumerate(orders.origin):
        most, best = 0.0, (NOBODY, NOBODY, 0.0, FLAT)
        for vehicle, station in enumerate(free.station):
            gain, time = orders.gain[order] - network.cost[station, origin], free.time[vehicle]
            if gain <= most or time > orders.start[order] + 1:
                continue
            staff, cost = NOBODY, 0.0
            leave, left = serve(network, orders, order, time, station, free.soc[vehicle], time)
            if left > FLAT and free.needs_staff and station != origin:
                staff, cost, leave, left = best_staff(
                    network, orders, free, order, vehicle, time, gain - most
                )
            if left > FLAT:
                most, best = gain - cost + SLACK, (vehicle, staff, leave, left)
        if best[0] != NOBODY:
            assign(network, orders, free, dispatch, order, best[0], best[1], best[2], best[3])
