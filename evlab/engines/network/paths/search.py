"""The search: dives for plans, and a tree over the assets for the bound."""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

import numpy as np

from evlab.arrays import Ints
from evlab.budget import Budget, Stop, proof_margin
from evlab.engines.network.arcs import no_paths
from evlab.engines.network.milp import formulate, solve_model
from evlab.engines.network.network import Design, Network, Paths, Solution
from evlab.engines.network.paths.assets import assets_of, best_assets, design_of, nearest_assets
from evlab.engines.network.paths.completion import complete, has_floors
from evlab.engines.network.paths.core import core_arcs
from evlab.engines.network.paths.dive import dive, finished, fractions
from evlab.engines.network.paths.first_plan import FirstPlan
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.neighbourhood import in_the_way, neighbourhood
from evlab.engines.network.paths.pricing import STUCK
from evlab.engines.network.paths.tuning import TUNING
from evlab.engines.solver import Subproblem


@dataclass(order=True)
class Node:
    """The plans whose assets lie between `least` and `most`. The highest bound sorts first."""

    negative_bound: float
    least: Ints = field(compare=False)
    most: Ints = field(compare=False)
    effort: int = field(default=1, compare=False)  # doubles when there is nothing to branch on


def solve_auto(network: Network, budget: Budget, seed: int, start: Paths | None = None) -> Solution:
    """`start` holds the paths of a neighbouring solution."""
    search = Search(network, budget, seed)
    try:
        budget.wait_for(partial(search.run, start))
    except Stop as stop:
        best = search.best
        return Solution(best, max(search.proved, best.profit if best else -np.inf), str(stop))


def run_each_kernel(network: Network) -> None:
    """On a small network, this compiles the kernels or loads them from disk."""
    master = Master(network, np.random.default_rng(0))
    master.step()
    least = master.residual.least
    dive(master.restricted(master.residual.fixed, least, least), lambda _: False)
    core_arcs(master, 0.0, 0)


class Search:
    def __init__(self, network: Network, budget: Budget, seed: int) -> None:
        self.network, self.budget, self.seed = network, budget, seed
        self.root = Master(network, np.random.default_rng(seed))
        rows, residual = self.root.rows, self.root.residual
        self.node = Node(-_plain_bound(self.root), residual.least, residual.most)
        self.open: list[Node] = []  # a heap, without the current `node`
        self.best: Design | None = None
        self.first_plan: FirstPlan | None = None
        self.rounds, self.may_complete = 0, False
        if residual.waiting.any():
            assets, proven = nearest_assets(rows, residual, self.root.assets)
        else:
            assets, proven = best_assets(rows, residual, complete=True)
        if assets is not None:
            self.first_plan = FirstPlan(network, rows, assets)
            self.offer(self.first_plan.design())
        self.offer(design_of(network, rows, residual.least, no_paths(network)))
        if residual.overdrawn or (proven and (assets is None or not residual.waiting.any())):
            self.node.negative_bound = -self.profit
        self.proved = self.bound  # at the last step

    @property
    def bound(self) -> float:
        return -min([self.node, *self.open[:1]]).negative_bound

    @property
    def profit(self) -> float:
        return -np.inf if self.best is None else self.best.profit

    @property
    def cutoff(self) -> float:
        """A bound this low shows that there is no better plan."""
        return self.profit + proof_margin(self.profit) / 2

    def run(self, start: Paths | None) -> NoReturn:
        """Ends only by raising `Stop`."""
        if start is None or not self.adopt(start):
            self.reroute_each()
        if self.best is None:
            self.find_any_plan()
        else:
            self.begin()
        while True:
            self.explore()

    def begin(self) -> None:
        if self.best is not None:
            self.root.add(self.best.paths)
        self.relax(self.root, TUNING.root_rounds, self.node)
        self.dive(self.root)
        while self.best is not None and self.bound - self.profit > TUNING.poor * abs(self.bound):
            before = self.profit
            self.improve(TUNING.root_rounds)
            if self.profit - before < TUNING.progress * (self.bound - before):
                break

    def step(self) -> None:
        self.proved = self.bound
        self.budget.step(self.profit, self.proved)

    def offer(self, design: Design | None) -> None:
        if design is not None and design.profit >= self.profit:
            self.best = design

    def adopt(self, start: Paths) -> bool:
        """Pool another solution's paths, and take it as a plan if it is one here."""
        self.root.add(start)
        residual = self.root.restricted(start, self.node.least, self.node.most).residual
        assets = best_assets(self.root.rows, residual, complete=True).assets
        design = None if assets is None else design_of(self.network, self.root.rows, assets, start)
        self.offer(design)
        return design is not None

    def reroute_each(self) -> None:
        if self.first_plan is None:
            return
        try:
            for vehicle in range(self.first_plan.vehicles):
                self.step()
                self.first_plan.reroute(vehicle)
        finally:
            self.offer(self.first_plan.design())

    def find_any_plan(self) -> None:
        """Or prove that there is none. A search without money takes turns with dives here."""
        self.step()
        finder = AnyPlan(self.network.without_money(), self.budget, self.seed)
        self.consult(finder, partial(finder.relax, finder.root, TUNING.node_rounds, finder.node))
        self.begin()
        while self.best is None:
            self.consult(finder, finder.explore)
            if self.best is None:
                self.dive(self.root)

    def consult(self, finder: "AnyPlan", work: Callable[[], object]) -> None:
        with suppress(Decided):
            work()
        if (found := finder.best) is not None:
            self.offer(design_of(self.network, self.root.rows, assets_of(found), found.paths))
        elif finder.bound <= finder.cutoff:
            self.node.negative_bound = np.inf
        self.step()

    def relax(self, master: Master, rounds: int, node: Node | None = None) -> bool:
        """Generate columns. False once the master is proved to hold no better plan.

        If the master is the whole relaxation of a `node`, its bound is the node's too.
        """
        tolerance = TUNING.converged / (node.effort**2 if node else 1)
        for _ in range(rounds):
            self.step()
            self.rounds += max(1, master.residual.waiting.sum() // TUNING.vehicles_a_round)
            if master.bound > self.cutoff:
                master.step()
            if node is not None:
                node.negative_bound = max(node.negative_bound, -master.bound)
            if master.bound <= self.cutoff:
                return False
            if master.convergence_gap <= tolerance * max(abs(master.bound), master.typical_gain):
                break
        return True

    def dive(self, master: Master) -> None:
        """Where the last vehicles have no way, or break a rule, free some others and try again."""
        for attempt in range(TUNING.repairs):
            self.may_complete = attempt > 0 and has_floors(master.rows)
            last = dive(master, self.settle) if self.settle(master) else master
            design, residual = finished(last), last.residual
            self.offer(design)
            stranded = last.bound < STUCK and residual.waiting.any()
            breaks_a_rule = design is None and not residual.waiting.any()
            if not (stranded or breaks_a_rule):
                return
            blocked = in_the_way(self.root, residual)
            master = neighbourhood(self.root, residual.fixed, residual.least, blocked)

    def settle(self, master: Master) -> bool:
        """One step of a dive. False if it is not worth going on."""
        if not self.relax(master, TUNING.dive_rounds):
            return False
        few = 0 < master.residual.waiting.sum() <= TUNING.completed
        if self.may_complete and few and not len(master.residual.undecided):
            self.may_complete = False
            self.offer(complete(master, self.profit, self.budget))
        return True

    def improve(self, rounds: int) -> None:
        """Dive in neighbourhoods of the best plan for about so many rounds."""
        until = self.rounds + rounds
        while self.rounds < until and self.best is not None:
            self.dive(neighbourhood(self.root, self.best.paths, assets_of(self.best)))

    def explore(self) -> None:
        """Close the current node or split it, and move to the one with the highest bound.

        The neighbourhoods get as much work as the tree does.
        """
        node, began = self.node, self.rounds
        master = self.root.restricted(self.root.residual.fixed, node.least, node.most)
        if self.relax(master, TUNING.node_rounds * node.effort, node):
            self.dive(master)
            self.improve(self.rounds - began)
            self.solve_core(master)
        if -node.negative_bound > self.cutoff:
            for child in _children(node, master):
                heapq.heappush(self.open, child)
        self.node = heapq.heappop(self.open) if self.open else node
        self.step()

    def solve_core(self, master: Master) -> None:
        """Give SCIP the arcs that a better plan could use or, failing that, the likeliest."""
        node, whole, regret = self.node, not fractions(master).any(), master.bound - self.cutoff
        most = min(TUNING.core_arcs * node.effort, TUNING.most_core_arcs)
        for _ in range(TUNING.core_halvings if whole and node.effort > 1 else 1):
            if regret <= 0:
                return
            if (arcs := core_arcs(master, regret, most)) is not None:
                break
            regret /= 2
        else:
            return
        if not len(arcs.move):
            return
        self.improve(len(arcs.move) // TUNING.arcs_a_round)
        residual, cutoff = master.residual, self.cutoff
        model = formulate(self.network, master.rows, arcs, residual.least, residual.most)
        limits = Subproblem(cutoff if self.best else -np.inf, TUNING.core_nodes * node.effort)
        found, bound, _ = solve_model(self.network, arcs, model, self.budget, self.seed, limits)
        if found is not None:
            self.offer(design_of(self.network, master.rows, assets_of(found), found.paths))
        node.negative_bound = max(node.negative_bound, -max(bound, cutoff, master.bound - regret))


class Decided(Exception):  # noqa: N818
    """Unwinds a search for any plan."""


class AnyPlan(Search):
    """In a network without money every plan earns 0, so a bound below 0 proves that none exists."""

    @property
    def cutoff(self) -> float:
        return -proof_margin(0.0)

    def step(self) -> None:
        if self.best is not None or self.bound <= self.cutoff:
            raise Decided
        self.budget.step(-np.inf, np.inf)


def _plain_bound(root: Master) -> float:
    """Every trip and asset that pays is taken. It is infinite if anything else can pay."""
    of, residual, pays = root.rows.quantities, root.residual, root.rows.profit.clip(0)
    trips, assets = pays[of.served].sum(), pays[: of.assets] @ (residual.most - residual.least)
    pays[of.served] = pays[: of.assets] = 0
    return np.inf if pays.any() else float(residual.earned + trips + assets)


def _children(node: Node, master: Master) -> list[Node]:
    """Split on the most fractional asset; without one, come back with twice the effort."""
    away, residual = fractions(master), master.residual
    if not away.any():
        effort = min(2 * node.effort, TUNING.most_effort)
        return [Node(node.negative_bound, node.least, node.most, effort)]
    at, fewer, more = away.argmax(), residual.most.copy(), residual.least.copy()
    fewer[at] = math.floor(master.assets[at])
    more[at] = fewer[at] + 1
    return [
        Node(node.negative_bound, more, residual.most),
        Node(node.negative_bound, residual.least, fewer),
    ]
