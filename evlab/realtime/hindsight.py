"""A bound on what any policy could have earned, had it known all bookings from the start.

It is the Lagrangian bound of the set packing (4.3)-(4.6) over the whole day, with staff to spare.
"""

from functools import partial

import numpy as np

from evlab.arrays import Floats
from evlab.budget import PROOF_GAP, Budget, Stop
from evlab.engines import first_order
from evlab.engines.kernels import compiled
from evlab.realtime.chains import no_chains
from evlab.realtime.day import Day
from evlab.realtime.legs import SOC
from evlab.realtime.pricing import Priced
from evlab.realtime.state import NEVER, Network, Orders, State

ROUNDS, CONVERGED = 150, 5e-4
# These are in units of an order's mean gain; see `first_order.improve` and `Priced.trace`.
PRIMAL_WEIGHT, STIFFNESS, CROWDING = 3.0, 0.4, np.array([0.0, 0.1, 0.3])
POOLED = 15  # chains for each vehicle


def hindsight_bound(day: Day, budget: Budget) -> float:
    """Any prices give a true bound; time only makes it tighter."""
    orders = day.orders.take((day.cancelled == NEVER) & (day.orders.start >= 0))
    bounds = [float(orders.gain.clip(0).sum())]
    try:
        if bounds[0] > PROOF_GAP and budget.seconds_left:
            budget.wait_for(partial(_tighten, bounds, day, orders, budget))
    except Stop:
        day.network.given_up[0] = True
    return float(bounds[-1] - day.penalties)


def _tighten(bounds: list[float], day: Day, orders: Orders, budget: Budget) -> None:
    """Appends each bound as it is proved."""
    state = State(0.0, _relaxed(day.network, budget), orders, day.opening)
    count, vehicles = len(orders.row), len(day.opening.time)
    bound, estimate = bounds[0], 0.0
    money = bound / max(count, 1)
    duals = np.append(orders.gain.clip(0) / 2, np.zeros(vehicles))
    prices, pool, share, rng = (
        duals[:count].copy(),
        no_chains(),
        np.zeros(0),
        np.random.default_rng(0),
    )
    for _ in range(ROUNDS):
        if not budget.seconds_left:
            break
        prices = (prices + duals[:count]) / 2
        priced = Priced(state, prices)
        budget.check()  # labels that were given up prove nothing
        bound = min(bound, prices.sum() + priced.best.sum())
        bounds.append(bound)
        pool = pool.join(priced.trace(rng.permutation(vehicles), CROWDING * money))
        share = np.append(share, np.zeros(len(pool.value) - len(share)))
        reduced = pool.value - pool.matrix(count, vehicles) @ duals
        order = np.argsort(-np.where(share > 1e-6, np.inf, reduced), kind="stable")
        kept = order[: max(POOLED * vehicles, (share > 1e-6).sum() + 3 * vehicles)]
        pool, share = pool.take(kept), share[kept]
        columns, limits = pool.matrix(count, vehicles), np.ones(len(duals))
        first_order.improve(
            pool.value,
            columns,
            -NEVER * limits,
            limits,
            share,
            duals,
            PRIMAL_WEIGHT / money,
            STIFFNESS / money,
            restarts=1,
        )
        before, estimate = (
            estimate,
            (pool.value * share).sum() - (duals * (share @ columns - 1)).sum(),
        )
        if max(abs(bound - estimate), abs(before - estimate)) <= CONVERGED * bound:
            break


def _relaxed(network: Network, budget: Budget) -> Network:
    """A policy that changes its mind may relocate in several hops, and charge between them.

    So each road is as short as any such detour. And a relocation may overdraw the battery, which
    then charges at its rate at `min_soc`, the fastest that it ever can.
    """
    curve, floor = network.curve, network.min_soc
    above = curve[:, curve[SOC] > floor]
    at_floor = np.interp(floor, curve[SOC], curve[0])
    minutes_a_share = (above[0, 0] - at_floor) / (above[SOC, 0] - floor)
    overdrawn = np.array([[at_floor - 8 * minutes_a_share], [floor - 8]])
    exists = network.minutes < NEVER
    minutes, energy, cost = tables = [np.where(exists, table, NEVER) for table in network[:3]]
    for via in np.flatnonzero(exists.sum(axis=1) > 1).tolist():
        budget.check()
        for table in tables:
            _shorten(table, via)
    return network._replace(
        minutes=minutes,
        energy=energy,
        cost=cost,
        curve=np.hstack([overdrawn, above]),
        road_floor=floor - 8,
    )


@compiled
def _shorten(lengths: Floats, via: int) -> None:
    """A round of Floyd and Warshall's method. SciPy's would take a length of 0 for no road."""
    onward = lengths[via].copy()
    for origin in range(len(lengths)):
        first = lengths[origin, via]
        for to in range(len(lengths)):
            lengths[origin, to] = min(lengths[origin, to], first + onward[to])
