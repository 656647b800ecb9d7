"""A bound on what any policy could have earned, had it known all bookings from the start.

It is the Lagrangian bound of the set packing (4.3)-(4.6) over the whole day, with staff to spare.
"""

from functools import partial

import numpy as np

from evlab.arrays import Floats
from evlab.budget import PROOF_GAP, Budget, Stop
from evlab.engines.generation import IN_USE, ColumnGeneration, best_first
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
    packing = _Packing(state, bounds[0], budget)
    for _ in range(ROUNDS):
        if not budget.seconds_left:
            break
        packing.step()
        bounds.append(packing.bound)
        if packing.convergence_gap <= CONVERGED * packing.bound:
            break


class _Packing(ColumnGeneration):
    """The relaxation, with a row for each order and then one for each vehicle."""

    def __init__(self, state: State, bound: float, budget: Budget) -> None:
        self._state, self._budget, self._rng = state, budget, np.random.default_rng(0)
        self._orders, self._vehicles = len(state.orders.row), len(state.free.time)
        self._pool, self._share = no_chains(), np.zeros(0)
        self._money = bound / max(self._orders, 1)
        duals = np.append(state.orders.gain.clip(0) / 2, np.zeros(self._vehicles))
        super().__init__(duals, bound, PRIMAL_WEIGHT / self._money, STIFFNESS / self._money)

    def price(self, duals: Floats) -> None:
        prices = duals[: self._orders]
        priced = Priced(self._state, prices)
        self._budget.check()  # labels that were given up prove nothing
        self.bound = min(self.bound, prices.sum() + priced.best.sum())
        chains = priced.trace(self._rng.permutation(self._vehicles), CROWDING * self._money)
        self._pool = self._pool.join(chains)
        self._share = np.append(self._share, np.zeros(len(self._pool.value) - len(self._share)))

    def improve(self) -> float:
        pool, in_use, vehicles = self._pool, self._share > IN_USE, self._vehicles
        reduced = pool.value - pool.matrix(self._orders, vehicles) @ self.duals
        kept = best_first(reduced, in_use)[: max(POOLED * vehicles, in_use.sum() + 3 * vehicles)]
        self._pool, self._share, self.duals = pool.take(kept), self._share[kept], self.duals.copy()
        columns, ones = self._pool.matrix(self._orders, vehicles), np.ones(len(self.duals))
        return self.iterate(
            self._pool.value, columns, -np.inf * ones, ones, self._share, self.duals
        )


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
