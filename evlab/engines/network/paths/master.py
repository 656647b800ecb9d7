"""The linear relaxation over paths, solved by column generation."""

import copy
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.generation import IN_USE, ColumnGeneration, best_first, binding_limits
from evlab.engines.network.arcs import no_paths
from evlab.engines.network.network import Network, Paths
from evlab.engines.network.paths.columns import keep_rows, reduced_profits, tally
from evlab.engines.network.paths.pricing import STUCK, empty_values, priced_day, sweep
from evlab.engines.network.paths.residual import residual_of
from evlab.engines.network.paths.tracing import trace
from evlab.engines.network.paths.tuning import TUNING
from evlab.engines.network.quantities import asset_limits
from evlab.engines.network.rows import build_rows

NEARLY_FULL = 0.2  # the room below which a row that is mostly idle takes part


class Master(ColumnGeneration):
    """The relaxation of `residual`. Its arrays are replaced, not changed, so copies share them.

    Attributes:
        best_prices: of the quantities; they proved `bound`.
        share, assets: the relaxed solution, by path of `pool` and by asset.
    """

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self.network, self.rng, self.rows = network, rng, build_rows(network)
        rows, (least, most) = self.rows, asset_limits(network)
        gains = rows.profit[rows.quantities.served[network.trips.row]].clip(0)
        self.typical_gain = money = float(gains.mean()) if gains.sum() > 1e-100 else 1.0
        duals = np.zeros(len(rows.upper))
        duals[rows.blocks["trip"]] = gains / 2
        super().__init__(duals, np.inf, TUNING.primal_weight / money, TUNING.stiffness / money)
        self.best_prices = rows.matrix @ duals
        self.pool, self.share = no_paths(network), np.zeros(0)
        self.residual = residual_of(network, rows, self.pool, least, most)
        self.assets = np.append(network.least, network.vehicles).astype(float)
        self._values = empty_values(network)
        self._salt = rng.integers(2**62, size=network.closing + 3)
        self._mostly_idle = np.zeros(len(duals), bool)
        self._mostly_idle[rows.blocks["spot"][..., 0]] = True
        self._mostly_idle[rows.blocks.get("power", [])] = True

    def restricted(self, fixed: Paths, least: Ints, most: Ints) -> "Master":
        """A copy for another residual, which starts from this one's paths and duals."""
        other = copy.copy(self)
        other.residual = residual_of(self.network, self.rows, fixed, least, most)
        other.assets = self.assets.clip(other.residual.least, other.residual.most)
        other.bound = -np.inf if other.residual.overdrawn else np.inf
        other.convergence_gap = np.inf
        return other

    def add(self, paths: Paths) -> None:
        """Pool those of the paths that are new."""
        keys = np.append(self.fingerprints(self.pool), self.fingerprints(paths))
        first = np.sort(np.unique(keys, return_index=True)[1]) - len(self.share)
        new = paths.take(first[first >= 0])
        self.pool, self.share = self.pool.join(new), np.append(self.share, np.zeros(len(new.home)))

    def fingerprints(self, paths: Paths) -> Ints:
        """Equal for equal paths, and almost surely for no others."""
        salt = self._salt
        keys: Ints = paths.scenario * salt[0] + paths.home * salt[1] + paths.moves @ salt[2:]
        return keys

    def best_paths(
        self, prices: Floats, wanted: Ints, crowding: Sequence[float] = (0.0,)
    ) -> tuple[Floats, Paths]:
        """By scenario and station: the best gain, and so many paths for each `crowding`."""
        gains, found = np.zeros(wanted.shape), []
        for scenario in np.flatnonzero(wanted.any(axis=1)).tolist():
            day = priced_day(self.network, self.rows, prices, self.residual.ceilings, scenario)
            sweep(day, self._values)
            gains[scenario] = best = self._values.free[0, :, self.network.full]
            homes = np.repeat(np.arange(len(best)), wanted[scenario] * (best > STUCK))
            for share in crowding:
                homes = self.rng.permutation(homes)
                moves = trace(day, self._values, homes, share * self.typical_gain)
                found.append(Paths(np.full(len(homes), scenario), homes, moves))
        return gains, self.pool.take(slice(0)).join(*found)

    def price(self, duals: Floats) -> None:
        rows, residual, start = self.rows, self.residual, self.rows.blocks["start"]
        duals = duals.copy()
        duals[start] = duals[rows.blocks["asset"]] = 0  # these rows are kept, not relaxed
        prices = rows.matrix @ duals
        gains, paths = self.best_paths(prices, self._likely_vehicles(), TUNING.crowding)
        self.add(paths)
        asset_gains = rows.profit[: len(self.assets)] - prices[: len(self.assets)]
        asset_gains[rows.quantities.vehicles] += gains.sum(axis=0)
        bound = (
            residual.earned
            + (duals * binding_limits(duals, residual.lower, residual.upper)).sum()
            + (gains * residual.upper[start]).sum()
            + asset_gains.clip(0) @ (residual.most - residual.least)
        )
        if bound < self.bound:
            self.bound, self.best_prices = float(bound), prices

    def _likely_vehicles(self) -> Ints:
        """Those that wait in the relaxed solution, and at least one wherever one may."""
        vehicles, waiting = self.rows.quantities.vehicles, self.residual.waiting
        unlikely = (self.residual.most - self.assets)[vehicles].astype(np.int64)
        likely: Ints = np.maximum(waiting - unlikely, waiting > 0)
        return likely

    def improve(self) -> float:
        profits, paths = self._choose_paths()
        residual, count, undecided = self.residual, len(profits), self.residual.undecided
        more = (self.assets - residual.least)[undecided]
        live = self._live_rows(paths, self.share[:count] @ paths + more @ residual.columns)
        matrix = keep_rows(paths, residual.columns, live)
        x = np.append(self.share[:count], more)
        values = np.append(profits, self.rows.profit[undecided])
        duals = self.duals[live]
        gained = self.iterate(values, matrix, residual.lower[live], residual.upper[live], x, duals)
        self.duals, self.assets = self.duals.copy(), residual.least.astype(float)
        self.duals[live], self.share[:count] = duals, x[:count]
        self.assets[undecided] += x[count:]
        return residual.earned + gained

    def _choose_paths(self) -> tuple[Floats, csr_array]:
        """Sort and trim the pool. Returns the profits and columns of its first, working, paths."""
        counted = tally(self.network, self.rows, self.pool)
        reduced = reduced_profits(counted, self.rows.matrix @ self.duals, self.residual.ceilings)
        fits, vehicles = reduced > STUCK, self._likely_vehicles().sum() + 5
        in_use = (self.share > IN_USE) & fits
        order = best_first(reduced, in_use)[: fits.sum()]
        working = order[: max(in_use.sum() + 3 * vehicles, TUNING.working * vehicles)]
        order = order[: max(len(working), TUNING.pooled * vehicles)]
        self.pool, self.share = self.pool.take(order), self.share[order]
        return counted.profit[working], counted.columns(self.rows, working)

    def _live_rows(self, paths: csr_array, activity: Floats) -> Flags:
        """Most spots are idle, and leaving their rows out allows longer steps."""
        rows, residual = self.rows, self.residual
        live = np.bincount(paths.indices, minlength=len(activity)) > 0
        live &= ~self._mostly_idle | (activity > residual.upper - NEARLY_FULL)
        live |= (self.duals != 0) | (activity > residual.upper) | (activity < residual.lower)
        live |= residual.lower > 0
        live[residual.columns.indices[rows.of_assets[residual.columns.indices]]] = True
        return live
