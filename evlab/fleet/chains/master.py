"""The master problem: choosing among fragments of chains.

Rows: each rental is covered at most once; no more fragments follow a rental than end with it;
the number of vehicles lies within limits; and the own rules.
"""

from itertools import compress

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from evlab.arrays import Flags, Floats, Ints
from evlab.engines import first_order
from evlab.engines.generation import binding_limits
from evlab.fleet.chains.fragments import Fragment, Fragments, split
from evlab.fleet.chains.rules import Rules
from evlab.fleet.instance import Chain, Instance
from evlab.fleet.quantities import DEPOT

COLUMNS_PER_RENTAL = 6


class Master:
    """The fragments found so far, with approximate primal (`x`) and dual solutions."""

    def __init__(self, instance: Instance, rules: Rules, fewest: int, most: int) -> None:
        """Start from single rentals, for a fleet of `fewest` to `most` vehicles."""
        count = len(instance.row)
        self.instance, self.rules, self.fewest, self.most = instance, rules, fewest, most
        self._fleet_row = 2 * count
        self.lower = np.concatenate([np.full(2 * count, -np.inf), [fewest or -np.inf], rules.lower])
        self.upper = np.concatenate([np.repeat([1.0, 0.0], count), [most], rules.upper])
        self.duals = np.zeros(len(self.upper))
        vehicle_cost = max(instance.vehicle_cost, 0.0)
        self.weight = self._usual_weight = 25 / max(instance.typical_gain + vehicle_cost, 1e-9)
        # An idle vehicle keeps the program feasible under any lower limit on the fleet.
        self.fragments: list[Fragment] = [(DEPOT,)]
        self.values, self.x = np.array([-vehicle_cost]), np.zeros(1)
        self.columns = csr_array(([1.0], [self._fleet_row], [0, 1]), shape=(1, len(self.duals)))
        self.add_chains(np.arange(count), np.arange(count + 1))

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
        """The primal and the dual objective; they meet as the solutions become exact."""
        sides = binding_limits(self.duals, self.lower, self.upper)
        return float(self.values @ self.x), float(self.duals @ sides)

    def add_chains(self, rentals: Ints, offsets: Ints) -> None:
        self.add(split(self.instance, rentals, offsets))

    def add(self, offered: Fragments) -> None:
        known = set(self.fragments)
        fragments = {each: value for each, value in offered.items() if each not in known}
        count, rows, offsets = len(self.instance.row), list[int](), [0]
        for before, *rentals in fragments:
            rows += [
                *rentals,
                2 * count if before == DEPOT else count + before,
                count + rentals[-1],
            ]
            offsets.append(len(rows))
        entries = np.ones(len(rows))
        entries[np.array(offsets[1:], int) - 1] = -1
        added = csr_array(
            (entries, np.array(rows, int), offsets), shape=(len(fragments), 2 * count + 1)
        )
        if self.rules.rows:
            added = csr_array(hstack([added, self.rules.entries(self.instance, list(fragments))]))
        self.columns = vstack([self.columns, added], format="csr")
        self.fragments += fragments
        self.values = np.append(self.values, list(fragments.values()))
        self.x = np.append(self.x, np.zeros(len(fragments)))

    def improve(self) -> None:
        """Iterate towards the optimum of the linear program, and forget the worst fragments."""
        weight = first_order.improve(
            self.values, self.columns, self.lower, self.upper, self.x, self.duals, self.weight
        )
        self.weight = np.clip(weight, self._usual_weight / 1000, 4 * self._usual_weight)
        room = COLUMNS_PER_RENTAL * len(self.instance.row) + 200
        if len(self.x) > 1.2 * room:
            merit = np.where(self.x > 0, np.inf, self.values - self.columns @ self.duals)
            keep = merit >= np.sort(merit)[-room]
            keep[0] = True
            self.fragments = list(compress(self.fragments, keep))
            self.columns, self.values, self.x = self.columns[keep], self.values[keep], self.x[keep]

    def narrowed(self, keep: Flags, rules: Rules, fewest: int, most: int) -> "Master":
        """The master for some of the rentals and other limits, started from this one."""
        master = Master(self.instance.subset(keep), rules, fewest, most)
        rows = np.concatenate([keep, keep, np.ones(1 + rules.rows, bool)])
        whole = abs(self.columns) @ ~rows == 0
        renumber = [*(np.cumsum(keep) - 1).tolist(), DEPOT]
        master.fragments = [
            tuple(renumber[at] for at in each) for each in compress(self.fragments, whole)
        ]
        master.columns, master.duals = self.columns[whole][:, rows], self.duals[rows]
        master.weight = self.weight
        master.values, master.x = self.values[whole], self.x[whole]
        master.add_chains(np.arange(keep.sum()), np.arange(keep.sum() + 1))
        return master

    def chains(self, x: Floats) -> list[tuple[float, Chain]]:
        """Disjoint chains that follow the flow `x`, each with its least flow; the largest first."""
        count = len(self.instance.row)
        stopping = (-self._activity(x)[count : 2 * count]).tolist()
        following: dict[int, list[tuple[float, Fragment]]] = {}
        for at in np.argsort(-x, kind="stable")[: np.count_nonzero(x > 1e-3)].tolist():
            if at > 0:
                following.setdefault(self.fragments[at][0], []).append(
                    (x[at], self.fragments[at][1:])
                )
        used, found = set[int](), []
        for least, rentals in following.get(DEPOT, []):
            chain: Chain = []
            while rentals and used.isdisjoint(rentals):
                chain += rentals
                used.update(rentals)
                free = (each for each in following.get(chain[-1], []) if used.isdisjoint(each[1]))
                flow, rentals = max(next(free, (0.0, ())), (stopping[chain[-1]], ()))
                least = min(least, flow)
            if chain:
                found.append((least, chain))
        return sorted(found, key=lambda each: -each[0])[: self.most]

    def rounded(self, x: Floats) -> list[tuple[float, Chain]]:
        """Those of the `chains` that the own rules leave room for."""
        ranked = self.chains(x)
        fits = self.rules.fitting(self.instance, [chain for _, chain in ranked])
        return list(compress(ranked, fits))
