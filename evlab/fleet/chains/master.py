"""The master problem: choosing among fragments of chains.

Rows: each rental is covered at most once; no more fragments follow a rental than end with it;
the number of vehicles lies within limits; and the own rules.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from evlab.arrays import Flags, Floats, Ints
from evlab.budget import Budget
from evlab.engines import first_order
from evlab.engines.generation import binding_limits
from evlab.engines.solver import Subproblem, maximise_binary
from evlab.fleet.chains.fragments import Fragment, Fragments, split
from evlab.fleet.chains.rules import Rules
from evlab.fleet.charging import from_homes
from evlab.fleet.instance import Instance
from evlab.fleet.quantities import DEPOT
from evlab.fleet.visits import NONE, RENTAL, Chain, apart, end_to_end, renumbered

COLUMNS_PER_RENTAL = 6
RESTARTS, RESTARTS_SERVING_ALL = 2, 6  # of the first-order method in a round


class Master:
    """The fragments found so far, with approximate primal (`x`) and dual solutions."""

    def __init__(
        self,
        instance: Instance,
        rules: Rules,
        fewest: int,
        most: int,
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        """Start from single rentals, for a fleet of `fewest` to `most` vehicles.

        Work that is done for each home calls `pause` in between, which may raise to end it.
        """
        count = len(instance.row)
        self.pause = pause
        self.instance, self.rules, self.fewest, self.most = instance, rules, fewest, most
        self._fleet_row = 2 * count
        self.lower = np.concatenate([np.full(2 * count, -np.inf), [fewest or -np.inf], rules.lower])
        self.upper = np.concatenate([np.repeat([1.0, 0.0], count), [most], rules.upper])
        self.duals = np.zeros(len(self.upper))
        vehicle_cost = max(instance.vehicle_cost, 0.0)
        self.weight = 25 / max(instance.typical_gain + vehicle_cost, 1e-9)
        self._weights = self.weight / 30, 4 * self.weight
        if instance.bonus:
            self._weights = 0.1 / instance.typical_gain, 100 / instance.typical_gain
        # An idle vehicle keeps the program feasible under any lower limit on the fleet.
        self.fragments: list[Fragment] = [(DEPOT,)]
        self.values, self.x = np.array([-vehicle_cost]), np.zeros(1)
        self.columns = csr_array(([1.0], [self._fleet_row], [0, 1]), shape=(1, len(self.duals)))
        self._add_single_rentals()

    def expect_fewest(self) -> None:
        """Start from duals by which all are served, and the lower limit decides the fleet."""
        instance = self.instance
        self.duals[: len(instance.row)] = instance.gain - instance.typical_gain / 4
        self.duals[self._fleet_row] = -instance.vehicle_cost if self.fewest else 0.0
        self.weight = 1 / instance.typical_gain

    @property
    def prices(self) -> Floats:
        """The duals of the covering rows."""
        return self.duals[: len(self.instance.row)].clip(0)

    @property
    def fee(self) -> float:
        """The dual of the fleet row."""
        return float(self.duals[self._fleet_row])

    @property
    def tolls(self) -> Floats:
        """The duals of the own rules."""
        return self.duals[self._fleet_row + 1 :].copy()

    @property
    def vehicles(self) -> float:
        return float(self._activity(self.x)[self._fleet_row])

    def _activity(self, x: Floats) -> Floats:
        return np.asarray(x @ self.columns)

    def objectives(self) -> tuple[float, float]:
        """The primal and the dual objective; they meet as the solutions become exact.

        A bonus would magnify each error in the first, so those are then valued at the duals.
        """
        sides = binding_limits(self.duals, self.lower, self.upper)
        unmet = sides - self._activity(self.x) if self.instance.bonus else 0 * sides
        return float(self.values @ self.x + self.duals @ unmet), float(self.duals @ sides)

    def add_chains(self, rentals: Ints, offsets: Ints) -> None:
        self.add(split(self.instance, rentals, offsets))

    def _add_single_rentals(self) -> None:
        self._add_batches(map(self._single_rentals, self.instance.homes.tolist() or [NONE]))

    def _single_rentals(self, home: int) -> Fragments:
        self.pause()
        count = len(self.instance.row)
        visits, offsets = from_homes(self.instance, np.arange(count), np.arange(count + 1), home)
        return split(self.instance, visits, np.unique(offsets))

    def add(self, offered: Fragments) -> None:
        self._add_batches([offered])

    def _add_batches(self, batches: Iterable[Fragments]) -> None:
        """Add the fragments that are new. No two batches may have one in common."""
        known = set(self.fragments)
        added: list[Fragment] = []
        columns = [self.columns]
        values = [self.values]
        for batch in batches:
            fragments = {each: value for each, value in batch.items() if each not in known}
            added += fragments
            columns.append(self._columns_of(fragments))
            values.append(np.array(list(fragments.values()), float))
        self.fragments += added
        self.columns = vstack(columns, format="csr")
        self.values = np.concatenate(values)
        self.x = np.append(self.x, np.zeros(len(added)))

    def _columns_of(self, fragments: Fragments) -> csr_array:
        count, (visits, offsets) = len(self.instance.row), end_to_end(fragments)
        rows, heads = visits & RENTAL, offsets[:-1]
        rows[heads] = np.where(visits[heads] == DEPOT, 2 * count, count + visits[heads])
        rows = np.insert(rows, offsets[1:], count + rows[offsets[1:] - 1])
        offsets = offsets + np.arange(len(offsets))
        entries = np.ones(len(rows))
        entries[offsets[1:] - 1] = -1
        added = csr_array((entries, rows, offsets), shape=(len(fragments), 2 * count + 1))
        if self.rules.rows:
            added = csr_array(hstack([added, self.rules.entries(self.instance, list(fragments))]))
        return added

    def improve(self) -> None:
        """Iterate towards the optimum of the linear program, and forget the worst fragments."""
        restarts = RESTARTS_SERVING_ALL if self.instance.bonus else RESTARTS
        weight = first_order.improve(
            self.values,
            self.columns,
            self.lower,
            self.upper,
            self.x,
            self.duals,
            self.weight,
            0.0,
            restarts,
        )
        self.weight = np.clip(weight, *self._weights)
        room = COLUMNS_PER_RENTAL * len(self.instance.row) + 200
        if len(self.x) > 1.2 * room:
            merit = np.where(self.x > 0, np.inf, self.values - self.columns @ self.duals)
            keep = merit >= np.sort(merit)[-room]
            keep[0] = True
            self.fragments = list(compress(self.fragments, keep))
            self.columns, self.values, self.x = self.columns[keep], self.values[keep], self.x[keep]

    def solve(
        self, limits: Subproblem, prices: Floats, budget: Budget
    ) -> tuple[Floats | None, float]:
        """In whole numbers, as `maximise_binary`. If all rentals must be served, their `prices`
        are taken off, which leaves SCIP small numbers and the same choice.
        """
        count, lower, paid = len(prices), self.lower.copy(), prices * bool(self.instance.bonus)
        if self.instance.bonus:
            lower[:count] = 1
        values = self.values - self.columns[:, :count] @ paid
        limits = replace(limits, cutoff=limits.cutoff - paid.sum())
        chosen, bound = maximise_binary(
            values, self.columns.T.tocsr(), lower, self.upper, limits, budget
        )
        return chosen, bound + float(paid.sum())

    def narrowed(self, keep: Flags, rules: Rules, fewest: int, most: int) -> "Master":
        """The master for some of the rentals and other limits, started from this one."""
        master = Master(self.instance.subset(keep), rules, fewest, most, self.pause)
        rows = np.concatenate([keep, keep, np.ones(1 + rules.rows, bool)])
        whole = abs(self.columns) @ ~rows == 0
        visits, offsets = end_to_end(list(compress(self.fragments, whole)))
        is_depot = visits == DEPOT
        visits = np.where(is_depot, DEPOT, renumbered(visits * ~is_depot, np.cumsum(keep) - 1))
        master.fragments = list(map(tuple, apart(visits, offsets)))
        master.columns, master.duals = self.columns[whole][:, rows], self.duals[rows]
        master.weight = self.weight
        master.values, master.x = self.values[whole], self.x[whole]
        master._add_single_rentals()
        return master

    def chains(self, x: Floats) -> list[tuple[float, Chain]]:
        """Disjoint chains that follow the flow `x`, each with its least flow; the largest first."""
        count = len(self.instance.row)
        stopping = (-self._activity(x)[count : 2 * count]).tolist()
        following: dict[int, list[tuple[float, Fragment, Fragment]]] = {}
        for at in np.argsort(-x, kind="stable")[: np.count_nonzero(x > 1e-3)].tolist():
            if at > 0:
                before, visits = self.fragments[at][0], self.fragments[at][1:]
                rentals = tuple(visit & RENTAL for visit in visits)
                following.setdefault(before, []).append((x[at], rentals, visits))
        used, found = set[int](), []
        for least, rentals, visits in following.get(DEPOT, []):
            chain: Chain = []
            while rentals and used.isdisjoint(rentals):
                chain += visits
                used.update(rentals)
                last = rentals[-1]
                free = (each for each in following.get(last, []) if used.isdisjoint(each[1]))
                flow, rentals, visits = max(next(free, (0.0, (), ())), (stopping[last], (), ()))
                least = min(least, flow)
            if chain:
                found.append((least, chain))
        return sorted(found, key=lambda each: -each[0])[: self.most]

    def rounded(self, x: Floats) -> list[tuple[float, Chain]]:
        """Those of the `chains` that the own rules leave room for."""
        ranked = self.chains(x)
        fits = self.rules.fitting(self.instance, [chain for _, chain in ranked])
        return list(compress(ranked, fits))
