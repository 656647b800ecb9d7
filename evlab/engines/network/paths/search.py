"""The search: dives for plans, and a tree over the upgrades for the bound."""

import heapq
import math
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

import numpy as np

from evlab.arrays import Ints
from evlab.budget import Budget, Stop, proof_margin
from evlab.engines.network.arcs import without_moves
from evlab.engines.network.milp import solve_arcs
from evlab.engines.network.network import Design, Network, Paths, Solution
from evlab.engines.network.paths.core import core_arcs
from evlab.engines.network.paths.dive import dive, finished, fractions
from evlab.engines.network.paths.first_plan import FirstPlan, cheapest_upgrades
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.neighbourhood import in_the_way, neighbourhood
from evlab.engines.network.paths.pricing import STUCK
from evlab.engines.network.paths.residual import upgrades_needed
from evlab.engines.solver import Subproblem

ROOT_ROUNDS, NODE_ROUNDS, DIVE_ROUNDS = 400, 30, 4  # of column generation, at most
CONVERGED = 4e-4  # how unsettled a relaxation may be, relative to its bound
REPAIRS, MOST_EFFORT = 6, 2**20
CORE_ARCS, MOST_CORE_ARCS, CORE_NODES, CORE_HALVINGS = 2000, 200_000, 50, 8
ARCS_A_ROUND = 8  # SCIP's work in rounds, of which the neighbourhoods get as many beforehand


@dataclass(order=True)
class Node:
    """The plans whose upgrades lie between `least` and `most`. The highest bound sorts first."""

    negative_bound: float
    least: Ints = field(compare=False)
    most: Ints = field(compare=False)
    effort: int = field(default=1, compare=False)  # doubles when there is nothing to branch on


def solve_auto(network: Network, budget: Budget, seed: int, start: Paths | None = None) -> Solution:
    """`start` holds the paths of a neighbouring solution."""
    if not network.vehicles.any():  # so only the upgrades that are asked for count, and their cost
        upgrades = cheapest_upgrades(network)
        profit = 0.0 - float((upgrades * network.charger_cost).sum())
        return Solution(Design(upgrades, without_moves(network), profit), profit, "solved")
    search = Search(network, budget, seed)
    try:
        budget.wait_for(partial(search.run, start))
    except Stop as stop:
        best = search.best
        return Solution(best, max(search.proved, best.profit), str(stop))


def run_each_kernel(network: Network) -> None:
    """On a small network, this compiles the kernels or loads them from disk."""
    master = Master(network, np.random.default_rng(0))
    master.step()
    dive(master.restricted(master.residual.fixed, network.least, network.least), lambda _: False)
    core_arcs(master.network, master.rows, master.best_duals, 0.0, 0)


class Search:
    def __init__(self, network: Network, budget: Budget, seed: int) -> None:
        self.network, self.budget, self.seed = network, budget, seed
        self.root = Master(network, np.random.default_rng(seed))
        self.first_plan = FirstPlan(network, self.root.rows)
        self.best, self.rounds = self.first_plan.design(), 0
        revenue = network.probability[network.trips.scenario] @ network.trips.revenue
        self.node = Node(-float(revenue + self.root.residual.earned), network.least, network.most)
        self.open: list[Node] = []  # a heap, without the current `node`
        self.proved = self.bound  # at the last step

    @property
    def bound(self) -> float:
        return -min([self.node, *self.open[:1]]).negative_bound

    @property
    def cutoff(self) -> float:
        return self.best.profit + proof_margin(self.best.profit) / 2

    def run(self, start: Paths | None) -> NoReturn:
        """Ends only by raising `Stop`."""
        if start is None or not self.adopt(start):
            self.reroute_each()
        self.root.add(self.best.paths)
        self.relax(self.root, ROOT_ROUNDS, self.node)
        self.dive(self.root)
        while True:
            self.explore()

    def step(self) -> None:
        self.rounds, self.proved = self.rounds + 1, self.bound
        self.budget.step(self.best.profit, self.proved)

    def offer(self, design: Design | None) -> None:
        if design is not None and design.profit >= self.best.profit:
            self.best = design

    def adopt(self, start: Paths) -> bool:
        """Pool another solution's paths, and take it as a plan if it is one here."""
        self.root.add(start)
        needed = upgrades_needed(self.network, self.root.rows, start)
        master = self.root.restricted(start, needed, self.network.most)
        residual = master.residual
        if (
            residual.waiting.any()
            or (residual.upper < 0).any()
            or (needed > self.network.most).any()
        ):
            return False
        self.offer(finished(dive(master, lambda _: True)))
        return True

    def reroute_each(self) -> None:
        try:
            for vehicle in range(self.first_plan.vehicles):
                self.step()
                self.first_plan.reroute(vehicle)
        finally:
            self.offer(self.first_plan.design())

    def relax(self, master: Master, rounds: int, node: Node | None = None) -> bool:
        """Generate columns. False once the master is proved to hold no better plan.

        If the master is the whole relaxation of a `node`, its bound is the node's too.
        """
        tolerance = CONVERGED / (node.effort**2 if node else 1)
        for _ in range(rounds):
            self.step()
            master.step()
            if node is not None:
                node.negative_bound = max(node.negative_bound, -master.bound)
            if master.bound <= self.cutoff:
                return False
            if master.convergence_gap <= tolerance * abs(master.bound):
                break
        return True

    def dive(self, master: Master) -> None:
        """Where the last vehicles are left without a way, free some others and try again."""
        relax = partial(self.relax, rounds=DIVE_ROUNDS)
        for _ in range(REPAIRS):
            last = dive(master, relax) if relax(master) else master
            self.offer(finished(last))
            if last.bound > STUCK or not last.residual.waiting.any():
                return
            master = neighbourhood(
                self.root, last.residual.fixed, in_the_way(self.root, last.residual)
            )

    def improve(self, rounds: int) -> None:
        """Dive in neighbourhoods of the best plan for about so many rounds."""
        until = self.rounds + rounds
        while self.rounds < until:
            self.dive(neighbourhood(self.root, self.best.paths))

    def explore(self) -> None:
        """Close the current node or split it, and move to the one with the highest bound.

        The neighbourhoods get as much work as the tree does.
        """
        node, began = self.node, self.rounds
        master = self.root.restricted(self.root.residual.fixed, node.least, node.most)
        if self.relax(master, NODE_ROUNDS * node.effort, node):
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
        node, whole = self.node, not fractions(master).any()
        regret, most = master.bound - self.cutoff, min(CORE_ARCS * node.effort, MOST_CORE_ARCS)
        for _ in range(CORE_HALVINGS if whole and node.effort > 1 else 1):
            if regret <= 0:
                return
            arcs = core_arcs(self.network, master.rows, master.best_duals, regret, most)
            if arcs is not None:
                break
            regret /= 2
        else:
            return
        self.improve(len(arcs.move) // ARCS_A_ROUND)
        part = self.network._replace(least=master.residual.least, most=master.residual.most)
        limits = Subproblem(self.cutoff, CORE_NODES * node.effort)
        design, bound, _ = solve_arcs(part, arcs, self.budget, self.seed, limits)
        self.offer(design)
        bound = max(bound, limits.cutoff, master.bound - regret)
        node.negative_bound = max(node.negative_bound, -bound)


def _children(node: Node, master: Master) -> list[Node]:
    """Split on the most fractional upgrade; without one, come back with twice the effort."""
    away = fractions(master)
    if not away.any():
        return [Node(node.negative_bound, node.least, node.most, min(2 * node.effort, MOST_EFFORT))]
    at = np.unravel_index(away.argmax(), away.shape)
    fewer, more = master.residual.most.copy(), node.least.copy()
    fewer[at] = math.floor(master.upgrades[at])
    more[at] = fewer[at] + 1
    children = [
        Node(node.negative_bound, more, master.residual.most),
        Node(node.negative_bound, node.least, fewer),
    ]
    return [child for child in children if child.most.sum() >= master.network.total]
