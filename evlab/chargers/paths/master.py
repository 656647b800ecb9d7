"""The linear relaxation over paths, solved by column generation.

A first-order method moves the duals over a pool of paths, and the sweep adds paths. The duals are
approximate, but any prices give a valid Lagrangian bound, so accuracy affects only its strength.
"""

import copy
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.chargers.arcs import without_moves
from evlab.chargers.instance import Fleet, Instance
from evlab.chargers.paths.columns import as_columns, keep_rows
from evlab.chargers.paths.pricing import CLOSED, STUCK, empty_values, priced_day, sweep, trace
from evlab.chargers.paths.remainder import remainder
from evlab.chargers.paths.rows import number_rows
from evlab.engines import first_order

# These three are in units of what a typical trip earns; see `first_order.improve` and `trace`.
PRIMAL_WEIGHT, STIFFNESS = 7.0, 5.0
CROWDING = (0.0, 0.12, 0.24, 0.36)  # a round traces each vehicle's path once for each
POOLED, WORKING = 24, 12  # paths for each vehicle: kept, and given to the first-order method
IN_USE = 1e-6


class Master:
    """The relaxation of `left`. Its arrays are replaced and never changed, so copies share them.

    Attributes:
        bound: the least that any prices have proved for `left`; `proof` holds those prices.
        estimate: the relaxation's value so far, which proves nothing.
        unsettled: how far that estimate lies from the bound, or from the one before.
        share, upgrades: the relaxed solution, by path of `pool` and by station and type.
    """

    def __init__(self, instance: Instance, rng: np.random.Generator) -> None:
        self.instance, self.rng, self.rows = instance, rng, number_rows(instance)
        gains = instance.probability[instance.trips.scenario] * instance.trips.revenue
        self.typical_gain = float(gains.mean()) if gains.sum() > 1e-100 else 1.0
        self.duals = np.zeros(len(self.rows.upper))
        self.duals[self.rows.trip] = gains / 2
        self.proof = self._smoothed = self.duals
        self.pool = without_moves(instance).take(slice(0))
        self.share, self.upgrades = np.zeros(0), instance.least.astype(float)
        self.left = remainder(instance, self.rows, self.pool, instance.least, instance.most)
        self.bound, self.estimate, self.unsettled = np.inf, 0.0, np.inf
        self._values = empty_values(instance)
        self._salt = rng.integers(2**62, size=instance.closing + 3)

    def restricted(self, fixed: Fleet, least: Ints, most: Ints) -> "Master":
        """A copy for another remainder, which starts from this one's paths and duals."""
        other = copy.copy(self)
        other.left = remainder(self.instance, self.rows, fixed, least, most)
        other.upgrades = self.upgrades.clip(least, other.left.most)
        other.bound = other.unsettled = np.inf
        return other

    def add(self, paths: Fleet) -> None:
        """Pool those of the paths that are new."""
        pool = self.pool.join(paths)
        keys = self.fingerprints(pool)
        new = np.sort(np.unique(keys, return_index=True)[1])
        share = np.append(self.share, np.zeros(len(keys) - len(self.share)))
        self.pool, self.share = pool.take(new), share[new]

    def fingerprints(self, paths: Fleet) -> Ints:
        """Equal for equal paths, and almost surely for no others."""
        salt = self._salt
        keys: Ints = paths.scenario * salt[0] + paths.home * salt[1] + paths.moves @ salt[2:]
        return keys

    def step(self) -> None:
        """One round of column generation."""
        self._smoothed = (self._smoothed + self.duals) / 2
        self._price(self._smoothed)
        before = self.estimate
        self._improve(*self._choose_paths())
        self.unsettled = max(abs(self.bound - self.estimate), abs(before - self.estimate))

    def best_paths(
        self, prices: Floats, waiting: Ints, crowding: Sequence[float] = (0.0,)
    ) -> tuple[float, Fleet]:
        """What the `waiting` vehicles gain together, and a path of each for each `crowding`."""
        total, found = 0.0, []
        for scenario in np.flatnonzero(waiting.any(axis=1)).tolist():
            day = priced_day(self.instance, self.rows, prices, scenario)
            sweep(day, self._values)
            gains = self._values.free[0, :, self.instance.full]
            total += gains @ waiting[scenario]
            homes = np.repeat(np.arange(len(gains)), waiting[scenario] * (gains > STUCK))
            for share in crowding:
                homes = self.rng.permutation(homes)
                moves = trace(day, self._values, homes, share * self.typical_gain)
                found.append(Fleet(np.full(len(homes), scenario), homes, moves))
        return total, self.pool.take(slice(0)).join(*found)

    def _price(self, duals: Floats) -> None:
        """Pool the best paths at these duals, and take the bound that they prove."""
        rows, left = self.rows, self.left
        closed = left.room < 0.5
        closed[rows.total] = False
        prices = np.where(closed, 0.0, duals)
        prices[rows.start] = prices[rows.upgrade] = 0  # these rows are kept, not relaxed
        upgrade_gains = (-left.costs - left.columns @ prices).clip(0)
        spare = (left.most - left.least).ravel()[left.undecided]
        bound = left.earned + (prices * left.upper).sum() + upgrade_gains @ spare
        prices[closed] = CLOSED
        gains, paths = self.best_paths(prices, left.waiting, CROWDING)
        bound += gains
        self.add(paths)
        if bound < self.bound:
            self.bound, self.proof = float(bound), prices

    def _choose_paths(self) -> tuple[Floats, csr_array]:
        """Sort and trim the pool. Returns the profits and columns of its first, working, paths."""
        columns = as_columns(self.instance, self.rows, self.pool)
        matrix = columns.matrix(len(self.duals))
        reduced = columns.profit - matrix @ np.where(self.left.room < 0.5, CLOSED, self.duals)
        in_use = (self.share > IN_USE) & (reduced > STUCK)
        order = np.argsort(-np.where(in_use, CLOSED, reduced), kind="stable")
        order, vehicles = order[: (reduced > STUCK).sum()], self.left.waiting.sum() + 5
        working = order[: max(in_use.sum() + 3 * vehicles, WORKING * vehicles)]
        order = order[: max(len(working), POOLED * vehicles)]
        self.pool, self.share = self.pool.take(order), self.share[order]
        return columns.profit[working], matrix[working]

    def _improve(self, profits: Floats, paths: csr_array) -> None:
        left, count = self.left, len(profits)
        more = (self.upgrades - left.least).ravel()[left.undecided]
        live = self._live_rows(paths, self.share[:count] @ paths + more @ left.columns)
        matrix = keep_rows([paths, left.columns], live)
        x, values = np.append(self.share[:count], more), np.append(profits, -left.costs)
        duals, limits = self.duals[live], (left.lower[live], left.upper[live])
        weight, stiffness = PRIMAL_WEIGHT / self.typical_gain, STIFFNESS / self.typical_gain
        first_order.improve(values, matrix, *limits, x, duals, weight, stiffness, restarts=1)
        self.estimate = left.earned + float(
            (values * x).sum() - (duals * (x @ matrix - limits[1])).sum()
        )
        self.duals, self.upgrades = self.duals.copy(), left.least.astype(float)
        self.duals[live], self.share[:count] = duals, x[:count]
        self.upgrades.ravel()[left.undecided] += x[count:]

    def _live_rows(self, paths: csr_array, activity: Floats) -> Flags:
        """Most spots are idle, and leaving their rows out allows longer steps."""
        rows, left = self.rows, self.left
        live = np.bincount(paths.indices, minlength=len(activity)) > 0
        regular = rows.spot[..., 0]
        live[regular] &= activity[regular] > left.upper[regular] - 0.2
        live |= (self.duals != 0) | (activity > left.upper) | (left.lower > 0)
        live[rows.upgrade.ravel()[left.undecided]] = True
        return live
