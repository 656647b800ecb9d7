"""The set packing [S-VR&CS] of one epoch, and its linear relaxation."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from evlab.arrays import Floats, Ints
from evlab.budget import Budget, Stop
from evlab.engines.kernels import compiled
from evlab.engines.solver import PackingProgram, Subproblem, maximise_binary
from evlab.realtime.chains import Chains, no_chains
from evlab.realtime.state import State

TOLERANCE = 1e-6
ENTERING = 200  # about the most columns that enter the linear program at a time
CUT_ROUNDS, CUTS, VIOLATION = 12, 40, 0.05
FIRST_TRIED = 400  # columns for SCIP
# The heuristics' packing: the columns considered, the gap that is enough, and SCIP's nodes.
CONSIDERED, POOL_GAP, POOL_NODES = 2000, 1e-3, 50


class Relaxation:
    """[LP-VR&CS] over the `columns` that have entered so far, which keeps its basis.

    Its rows are the orders, the vehicles, and then any cuts. A cut names three of the other rows,
    and says that at most one chosen column uses two of them.
    """

    def __init__(self, state: State) -> None:
        self.shape = len(state.orders.row), len(state.free.time)
        self.columns, self.share, self.duals = no_chains(), np.zeros(0), np.zeros(sum(self.shape))
        self._program = PackingProgram(sum(self.shape), partial(_stop_if_given_up, state))
        self._triples = np.zeros((0, 3), np.int64)

    @property
    def value(self) -> float:
        return float(self.columns.value @ self.share)

    def matrix(self, chains: Chains) -> csr_array:
        plain = chains.matrix(*self.shape)
        if not len(self._triples):
            return plain
        return csr_array(hstack([plain, _in_cuts(plain, self._triples)], format="csr"))

    def reduced(self, chains: Chains) -> Floats:
        reduced: Floats = chains.value - self.matrix(chains) @ self.duals
        return reduced

    def enter(self, chains: Chains) -> bool:
        """Add those that are new, and solve again. False if there were none."""
        known, self.columns = len(self.share), self.columns.join(chains)
        if len(self.columns.value) == known:
            return False
        new = self.columns.take(np.arange(known, len(self.columns.value)))
        self.share, self.duals = self._program.add_columns(new.value, self.matrix(new))
        return True

    def sift(self, pool: Chains, rows: csr_array | None = None) -> Floats:
        """Solve it over all of `pool`, whose matrix is `rows`. Returns their reduced costs."""
        rows = self.matrix(pool) if rows is None else rows
        while True:
            reduced: Floats = pool.value - rows @ self.duals
            each = 1 + ENTERING // max(1, self.shape[1])
            if not self.enter(
                pool.take(_best_by_vehicle(pool.vehicle, reduced, self.shape[1], each))
            ):
                return reduced

    def cut(self) -> bool:
        """Add the cuts that the solution breaks most, and solve again. False if it breaks none."""
        parts = (self.share > TOLERANCE) & (self.share < 1 - TOLERANCE)
        used = self.columns.take(parts).matrix(*self.shape).toarray()
        rows = np.flatnonzero(used.any(axis=0))
        triples = rows[_broken_triples(np.ascontiguousarray(used[:, rows].T), self.share[parts])]
        if len(triples):
            self._triples = np.vstack([self._triples, triples])
            cuts = _in_cuts(self.columns.matrix(*self.shape), triples)
            self.share, self.duals = self._program.add_rows(csr_array(cuts.T))
        return len(triples) > 0

    def dive(self, pool: Chains) -> Chains:
        """A packing: fix the whole columns and the largest other one, sift, and so on.

        That leaves the relaxation restricted to this packing.
        """
        rows = self.matrix(pool)
        while True:
            whole = self.share > 1 - TOLERANCE
            parts = np.where(whole, 0, self.share)
            if parts.max(initial=0) < TOLERANCE:
                return self.columns.take(whole)
            whole[parts.argmax()] = True
            self.share, self.duals = self._program.fix(np.flatnonzero(whole).tolist())
            fits = rows @ self.matrix(self.columns.take(whole)).sum(axis=0) == 0
            pool, rows = pool.take(fits), rows[fits]
            self.sift(pool, rows)


def _stop_if_given_up(state: State) -> None:
    if state.network.given_up[0]:
        raise Stop("time limit")


def best_of_pool(
    pool: Chains,
    relaxation: Relaxation,
    budget: Budget,
    slack: float,
    nodes: int,
    cutoff: float = -np.inf,
) -> tuple[Chains, float]:
    """A packing of `pool`, and a bound on all. That bound is within `slack` of the packing's value
    or no more than `cutoff`, unless SCIP reached a limit.
    """
    reduced = relaxation.sift(pool)
    for _ in range(CUT_ROUNDS):
        pool = pool.take(reduced >= cutoff - relaxation.value - TOLERANCE)
        cut = relaxation.value > cutoff and relaxation.cut()
        reduced = relaxation.sift(pool)
        if not cut:
            break
    relaxed, ranked = relaxation.value, np.argsort(-reduced, kind="stable")
    best, proved, tried = relaxation.dive(pool), -np.inf, 0
    while True:
        # A packing above `wanted` has only columns whose reduced cost leaves it that much.
        wanted = max(cutoff, best.value.sum() + slack)
        hopeful = int((reduced >= wanted - relaxed).sum()) if relaxed > wanted + TOLERANCE else 0
        if hopeful <= tried:
            return best, max(cutoff, min(relaxed, max(wanted, proved)))
        if not budget.seconds_left:
            return best, relaxed
        tried = min(hopeful, max(FIRST_TRIED, 4 * tried))
        columns = pool.take(ranked[:tried])
        rows = csr_array(relaxation.matrix(columns).T)
        limits = np.full(rows.shape[0], -np.inf), np.ones(rows.shape[0])
        chosen, proved = maximise_binary(
            columns.value, rows, *limits, Subproblem(wanted, nodes, plain=True), budget
        )
        best = best if chosen is None else columns.take(chosen > 0)


def best_trajectories(pool: Chains, relaxation: Relaxation, budget: Budget) -> Chains:
    """The restricted set packing, over the columns of `pool` with the best reduced costs."""
    likeliest = pool.take(np.argsort(-relaxation.sift(pool), kind="stable")[:CONSIDERED])
    return best_of_pool(likeliest, relaxation, budget, POOL_GAP * relaxation.value, POOL_NODES)[0]


def _in_cuts(plain: csr_array, triples: Ints) -> csr_array:
    """By column and cut: 1 where the column uses two of the cut's rows."""
    where = triples.ravel(), np.repeat(np.arange(len(triples)), 3)
    members = csr_array((np.ones(triples.size), where), (plain.shape[1], len(triples)))
    return csr_array((plain @ members > 1.5).astype(float))


@compiled
def _broken_triples(used: Floats, share: Floats) -> Ints:
    """The most broken, of which no two have two rows in common. `used` is by row and column."""
    count, found = len(used), [(0.0, 0, 0, 0)][:0]
    both = (used * share) @ used.T
    for a in range(count):
        for b in range(a + 1, count):
            for c in range(b + 1, count):
                pairs = both[a, b] + both[a, c] + both[b, c]
                if pairs > 1 + VIOLATION:
                    for column in range(len(share)):
                        pairs -= (
                            2 * share[column] * used[a, column] * used[b, column] * used[c, column]
                        )
                    if pairs > 1 + VIOLATION:
                        found.append((pairs, a, b, c))
    triples, size, paired = np.empty((CUTS, 3), np.int64), 0, np.zeros((count, count), np.bool_)
    for _, a, b, c in sorted(found)[::-1]:
        if size < CUTS and not (paired[a, b] or paired[a, c] or paired[b, c]):
            paired[a, b] = paired[a, c] = paired[b, c] = True
            triples[size], size = (a, b, c), size + 1
    return triples[:size]


@compiled
def _best_by_vehicle(vehicle: Ints, reduced: Floats, vehicles: int, each: int) -> Ints:
    """Up to `each` improving columns for every vehicle, or one would take all the places."""
    best, least = np.full((vehicles, each), -1), np.full((vehicles, each), TOLERANCE)
    for column, own in enumerate(vehicle):
        if reduced[column] > TOLERANCE and reduced[column] > least[own].min():
            place = least[own].argmin()
            best[own, place], least[own, place] = column, reduced[column]
    return best.ravel()[best.ravel() >= 0]
