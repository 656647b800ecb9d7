"""The linear relaxation over paths, solved by column generation."""

import copy
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.generation import IN_USE, ColumnGeneration, best_first
from evlab.engines.network.arcs import without_moves
from evlab.engines.network.network import Network, Paths
from evlab.engines.network.paths.columns import as_columns, keep_rows
from evlab.engines.network.paths.pricing import (
    CLOSED,
    STUCK,
    empty_values,
    priced_day,
    sweep,
    trace,
)
from evlab.engines.network.paths.residual import residual
from evlab.engines.network.paths.rows import number_rows

# These three are in units of what a typical trip earns; see `first_order.improve` and `trace`.
PRIMAL_WEIGHT, STIFFNESS = 7.0, 5.0
CROWDING = (0.0, 0.12, 0.24, 0.36)  # a round traces each vehicle's path once for each
POOLED, WORKING = 24, 12  # paths for each vehicle: kept, and given to the first-order method


class Master(ColumnGeneration):
    """The relaxation of `residual`. Its arrays are replaced, not changed, so copies share them.

    Attributes:
        best_duals: the prices that proved `bound`.
        share, upgrades: the relaxed solution, by path of `pool` and by station and type.
    """

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.network, self.rng, self.rows = network, rng, number_rows(network)
        gains = network.probability[network.trips.scenario] * network.trips.revenue
        self.typical_gain = float(gains.mean()) if gains.sum() > 1e-100 else 1.0
        self.best_duals = np.zeros(len(self.rows.upper))
        self.best_duals[self.rows.trip] = gains / 2
        money = self.typical_gain
        super().__init__(self.best_duals, np.inf, PRIMAL_WEIGHT / money, STIFFNESS / money)
        self.pool = without_moves(network).take(slice(0))
        self.share, self.upgrades = np.zeros(0), network.least.astype(float)
        self.residual = residual(network, self.rows, self.pool, network.least, network.most)
        self._values = empty_values(network)
        self._salt = rng.integers(2**62, size=network.closing + 3)

    def restricted(self, fixed: Paths, least: Ints, most: Ints) -> "Master":
        """A copy for another residual, which starts from this one's paths and duals."""
        other = copy.copy(self)
        other.residual = residual(self.network, self.rows, fixed, least, most)
        other.upgrades = self.upgrades.clip(least, other.residual.most)
        other.bound = other.convergence_gap = np.inf
        return other

    def add(self, paths: Paths) -> None:
        """Pool those of the paths that are new."""
        pool = self.pool.join(paths)
        keys = self.fingerprints(pool)
        new = np.sort(np.unique(keys, return_index=True)[1])
        share = np.append(self.share, np.zeros(len(keys) - len(self.share)))
        self.pool, self.share = pool.take(new), share[new]

    def fingerprints(self, paths: Paths) -> Ints:
        """Equal for equal paths, and almost surely for no others."""
        salt = self._salt
        keys: Ints = paths.scenario * salt[0] + paths.home * salt[1] + paths.moves @ salt[2:]
        return keys

    def best_paths(
        self, prices: Floats, waiting: Ints, crowding: Sequence[float] = (0.0,)
    ) -> tuple[float, Paths]:
        """What the `waiting` vehicles gain together, and a path of each for each `crowding`."""
        total, found = 0.0, []
        for scenario in np.flatnonzero(waiting.any(axis=1)).tolist():
            day = priced_day(self.network, self.rows, prices, scenario)
            sweep(day, self._values)
            gains = self._values.free[0, :, self.network.full]
            total += gains @ waiting[scenario]
            homes = np.repeat(np.arange(len(gains)), waiting[scenario] * (gains > STUCK))
            for share in crowding:
                homes = self.rng.permutation(homes)
                moves = trace(day, self._values, homes, share * self.typical_gain)
                found.append(Paths(np.full(len(homes), scenario), homes, moves))
        return total, self.pool.take(slice(0)).join(*found)

    def price(self, duals: Floats) -> None:
        """Pool the best paths at these duals, and take the bound that they prove."""
        rows, residual = self.rows, self.residual
        closed = residual.room < 0.5
        closed[rows.total] = False
        prices = np.where(closed, 0.0, duals)
        prices[rows.start] = prices[rows.upgrade] = 0  # these rows are kept, not relaxed
        upgrade_gains = (-residual.costs - residual.columns @ prices).clip(0)
        spare = (residual.most - residual.least).ravel()[residual.undecided]
        bound = residual.earned + (prices * residual.upper).sum() + upgrade_gains @ spare
        prices[closed] = CLOSED
        gains, paths = self.best_paths(prices, residual.waiting, CROWDING)
        bound += gains
        self.add(paths)
        if bound < self.bound:
            self.bound, self.best_duals = float(bound), prices

    def _choose_paths(self) -> tuple[Floats, csr_array]:
        """Sort and trim the pool. Returns the profits and columns of its first, working, paths."""
        columns = as_columns(self.network, self.rows, self.pool)
        matrix = columns.matrix(len(self.duals))
        reduced = columns.profit - matrix @ np.where(self.residual.room < 0.5, CLOSED, self.duals)
        in_use = (self.share > IN_USE) & (reduced > STUCK)
        order = best_first(reduced, in_use)
        order, vehicles = order[: (reduced > STUCK).sum()], self.residual.waiting.sum() + 5
        working = order[: max(in_use.sum() + 3 * vehicles, WORKING * vehicles)]
        order = order[: max(len(working), POOLED * vehicles)]
        self.pool, self.share = self.pool.take(order), self.share[order]
        return columns.profit[working], matrix[working]

    def improve(self) -> float:
        profits, paths = self._choose_paths()
        residual, count = self.residual, len(profits)
        more = (self.upgrades - residual.least).ravel()[residual.undecided]
        live = self._live_rows(paths, self.share[:count] @ paths + more @ residual.columns)
        matrix = keep_rows([paths, residual.columns], live)
        x, values = np.append(self.share[:count], more), np.append(profits, -residual.costs)
        duals, limits = self.duals[live], (residual.lower[live], residual.upper[live])
        estimate = residual.earned + self.iterate(values, matrix, *limits, x, duals)
        self.duals, self.upgrades = self.duals.copy(), residual.least.astype(float)
        self.duals[live], self.share[:count] = duals, x[:count]
        self.upgrades.ravel()[residual.undecided] += x[count:]
        return estimate

    def _live_rows(self, paths: csr_array, activity: Floats) -> Flags:
        """Most spots are idle, and leaving their rows out allows longer steps."""
        rows, residual = self.rows, self.residual
        live = np.bincount(paths.indices, minlength=len(activity)) > 0
        regular = rows.spot[..., 0]
        live[regular] &= activity[regular] > residual.upper[regular] - 0.2
        live |= (self.duals != 0) | (activity > residual.upper) | (residual.lower > 0)
        live[rows.upgrade.ravel()[residual.undecided]] = True
        return live
