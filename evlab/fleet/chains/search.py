"""Plans from diving and local search; proofs from enumeration by reduced cost."""

from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NoReturn

import numpy as np

from evlab import background
from evlab.arrays import Floats, Ints
from evlab.budget import Budget, proof_margin
from evlab.engines.linear import is_met
from evlab.fleet.chains.certificate import Certificate, safe_certificate
from evlab.fleet.chains.exchange import Exchanges
from evlab.fleet.chains.flow import fewest_vehicles, flow_certificate
from evlab.fleet.chains.fragments import above, without_detours
from evlab.fleet.chains.master import Master
from evlab.fleet.chains.relaxation import Relaxation
from evlab.fleet.chains.rules import Rules
from evlab.fleet.chains.tuning import LARGEST_CORE, SMALLEST_CORE, Tuning
from evlab.fleet.chains.warming import load_local_search
from evlab.fleet.charging import total_value
from evlab.fleet.instance import Instance
from evlab.fleet.visits import RENTAL, Chain, end_to_end, renumbered

LONG_CHAIN = 6  # rentals a vehicle, on average, beyond which chains count as long
SURE_FLOW, UNSURE_FLOW = 0.78, 0.52  # of a chain in a dive, after random damping by up to 20%
FLOW_STEPS = 30  # of the search besides its first moves, after which it waits for the flow's bound
TOLL_STEP = 0.01  # of a typical gain, by which a toll moves after each move of the local search
REPAIR_MOVES = 300  # of the local search, for a dive that breaks an own rule
EVERYTHING = 1e20  # a margin that leaves out no chain


@dataclass(frozen=True)
class Remainder:
    """A point in a dive: the chains fixed, and the master for the rentals that are `left`."""

    fixed: list[Chain]
    left: Ints
    master: Master

    def completed(self, chains: list[Chain]) -> list[Chain]:
        """The fixed chains, and `chains` renumbered from the master's rentals."""
        return self.fixed + [renumbered(chain, self.left).tolist() for chain in chains]

    def fixing(self, chains: list[Chain]) -> "Remainder":
        keep = np.ones(len(self.left), bool)
        keep[end_to_end(chains)[0] & RENTAL] = False
        fewest, most = max(0, self.master.fewest - len(chains)), self.master.most - len(chains)
        rules = self.master.rules.after(self.master.instance, chains)
        master = self.master.narrowed(keep, rules, fewest, most)
        return Remainder(self.completed(chains), self.left[keep], master)


class Search:
    """The best plan so far, and relaxations that between them cover every fleet size.

    Rounds of doubling effort go on until the budget raises `Stop`. No choice depends on the
    clock, so a run is always the beginning of any longer run with the same seed.
    `value` is -inf until `chains` meet the own rules.
    """

    def __init__(self, instance: Instance, rules: Rules, budget: Budget, seed: int) -> None:
        self.instance, self.budget, self.rng = instance, budget, np.random.default_rng(seed)
        self.branches: list[Relaxation] = []
        self.chains: list[Chain] = []
        self.rules, self.tuning = rules, Tuning(instance)
        self.value = 0.0 if rules.hold(instance, []) else -np.inf
        self.proved = safe_certificate(instance).bound  # the bound at the last step
        self.draft: list[Chain] = []  # of long chains: the last rounding of a relaxation
        self.flow: Future[Certificate | None] | None = None
        self.steps = 0

    @property
    def bound(self) -> float:
        return max(self.value, *(branch.bound for branch in self.branches))

    def run(self) -> NoReturn:
        self.begin()
        while True:
            self.run_round()

    def begin(self) -> None:
        """Give the master a good first plan, and for long chains a good first bound."""
        instance, most = self.instance, self.instance.max_vehicles
        fewest = fewest_vehicles(instance) if instance.bonus else 0
        root = Relaxation(Master(instance, self.rules, min(fewest, most), most, self.budget.check))
        self.branches = [root]
        self.offer(greedy := root.greedy_plan())
        self.tuning = Tuning(instance, sum(map(len, greedy)) > LONG_CHAIN * len(greedy))
        root.thins = self.tuning.has_many_ways
        if instance.bonus:
            root.master.expect_fewest()
            root.ceiling = -np.inf if fewest > most else np.inf
        elif self.tuning.long_chains:
            self.step()
            self.begin_long_chains(root, greedy)
        root.master.add_chains(*end_to_end(self.chains))
        if self.rules.rows:
            root.master.add_chains(*end_to_end(greedy))

    def begin_long_chains(self, root: Relaxation, greedy: list[Chain]) -> None:
        """The flow's bound is found on the other core. Tolls and free charges need it at once."""
        instance, seconds = self.instance, self.budget.seconds_left
        self.flow = background.start(partial(flow_certificate, instance, self.rules, seconds))
        if self.rules.rows or instance.starts_full:
            self.take_flow()
        if instance.starts_full:
            self.polish_from_nothing(root.certificate.tolls)
        else:
            self.polish(greedy, len(instance.row) // 2, root.certificate.tolls)

    def take_flow(self) -> None:
        if self.flow is not None and (certificate := self.flow.result()):
            for branch in self.branches:
                branch.certificate = min(branch.certificate, certificate)
        self.flow = None

    def refute(self) -> None:
        """Without money every plan is worth 0, so a bound below 0 proves that there is none."""
        instance = self.instance.without_money()
        master = Master(instance, self.rules, 0, instance.max_vehicles, self.budget.check)
        relaxation = Relaxation(master)
        effort = self.tuning.effort
        for _ in islice(relaxation.converge(0.0, 8 * effort, 512 * effort), 50 * effort):
            if relaxation.bound + instance.base_profit < -proof_margin(0.0):
                for branch in self.branches:
                    branch.ceiling = -np.inf
            self.step()

    def run_round(self) -> None:
        if self.value == -np.inf:
            self.refute()
        for branch in self.open_branches():
            self.relax(branch)
        for branch in self.open_branches():
            for _ in range(self.tuning.dives):
                if branch.estimate > self.value:
                    self.dive(branch)
        for branch in self.open_branches():
            self.prove(branch)
        self.step()
        self.split_fleet()
        self.tuning = replace(self.tuning, effort=min(2 * self.tuning.effort, 1024))

    def prove(self, branch: Relaxation) -> None:
        """Enumerate; and if all must be served, again while a better plan narrows the choice."""
        while True:
            before = self.value
            chains, bound = self.enumerate(branch, self.chains, self.tuning, self.tuning.effort > 2)
            self.offer(chains)
            branch.ceiling = min(branch.ceiling, bound)
            if not (self.instance.bonus and self.value > before and self.is_open(branch)):
                return
            self.step()

    def step(self) -> None:
        self.steps += 1
        if self.steps == FLOW_STEPS + len(self.instance.row) // 40:
            self.take_flow()
        base, self.proved = self.instance.base_profit, self.bound
        self.budget.step(self.value + base, self.proved + base)

    def offer(self, chains: list[Chain]) -> None:
        value = total_value(self.instance, chains)
        if value > self.value and self.rules.hold(self.instance, chains):
            self.chains, self.value = chains, value

    def offer_rounded(self, chains: list[Chain]) -> None:
        self.offer(chains)
        if self.tuning.long_chains:
            self.draft = chains

    def is_open(self, branch: Relaxation) -> bool:
        return branch.bound > self.value + proof_margin(self.value + self.instance.base_profit)

    def open_branches(self) -> Iterator[Relaxation]:
        """The branches that may still hold a better plan, the most promising first."""
        return filter(self.is_open, sorted(self.branches, key=lambda each: -each.estimate))

    def relax(self, branch: Relaxation) -> None:
        """Generate columns, rounding the master's solution now and then."""
        instance, tuning = self.instance, self.tuning
        # Once there is a good plan, precision far beyond its gap is wasted.
        share = (branch.estimate - self.value) / (instance.typical_gain * len(instance.row))
        tolerance = min(max(share / 10, 1e-5 / tuning.effort**2), 2e-5)
        rounds = branch.converge(tolerance, tuning.patience, tuning.finest)
        for number, _ in enumerate(islice(rounds, tuning.rounds), start=1):
            if number % 5 == 0:
                self.offer_rounded([chain for _, chain in branch.master.rounded(branch.master.x)])
            self.step()
            if not self.is_open(branch):
                return

    def dive(self, branch: Relaxation) -> None:
        """Fix the chains that the master is surest of, generate columns for the rest, repeat.

        A dive loses little until few rentals are left, so that core is then solved again.
        """
        now, core, plan = Remainder([], np.arange(len(self.instance.row)), branch.master), None, []
        tuning = self.tuning
        while ranked := self.damped_chains(now.master):
            flows, chains = map(list, zip(*ranked, strict=True))
            self.offer_rounded(plan := now.completed(chains))
            least = 1 + int(now.master.vehicles / tuning.dive_stages)
            count = max(sum(flow > SURE_FLOW for flow in flows), least)
            if count >= now.master.most or sum(map(len, chains[:count])) == len(now.left):
                break
            now = now.fixing(chains[:count])
            self.settle(Relaxation(now.master, thins=branch.thins), tuning.stage_rounds)
            unsure = min(flows[:count]) < UNSURE_FLOW
            small = len(now.left) <= (LARGEST_CORE if unsure else SMALLEST_CORE)
            if tuning.has_core and core is None and small:
                core = now
        if tuning.has_many_ways:
            self.polish(plan, tuning.moves, branch.certificate.tolls)
        elif core:
            self.solve_core(core, plan)
        if not tuning.long_chains and not self.rules.hold(self.instance, plan):
            moves = min(REPAIR_MOVES, 10 * len(self.instance.row))
            self.polish(plan, moves, branch.certificate.tolls)

    def damped_chains(self, master: Master) -> list[tuple[float, Chain]]:
        """The master's chains after random damping of its flows, so that dives differ."""
        return master.rounded(master.x * self.rng.uniform(0.8, 1, len(master.x)))

    def solve_core(self, core: Remainder, plan: list[Chain]) -> None:
        relaxation = Relaxation(core.master)
        self.settle(relaxation, 20, tolerance=1e-6, finest=512)
        numbers = np.searchsorted(core.left, np.arange(len(self.instance.row)))
        rest = [renumbered(chain, numbers).tolist() for chain in plan[len(core.fixed) :]]
        rest, _ = self.enumerate(
            relaxation, rest, replace(self.tuning, effort=1), settle_for_less=True
        )
        self.offer(core.completed(rest))

    def settle(
        self, relaxation: Relaxation, rounds: int, tolerance: float = 1e-5, finest: int = 0
    ) -> None:
        for _ in islice(relaxation.converge(tolerance, 5, finest), rounds):
            self.step()

    def polish(self, chains: list[Chain], moves: int, tolls: Floats) -> None:
        """Local search from `chains`, with noise that dies away. Tolls steer it to the rules."""
        with self.budget.paused():
            load_local_search()
        instance, rules, money = self.instance, self.rules, self.instance.typical_gain
        noise = self.tuning.noise
        plan, value = Exchanges(instance, chains, self.rng), total_value(instance, chains)
        for move in range(1, moves + 1):
            value += plan.move(rules.priced(instance, tolls), noise * (1 - move / moves) ** 2)
            if rules.rows:
                usage = rules.usage(instance, chains := plan.chains())
                tolls = rules.adjusted(tolls, usage, TOLL_STEP * money)
                if is_met(usage, rules.lower, rules.upper):
                    self.offer(chains)
            if move % 20 == 0 or move == moves:
                if value > self.value - noise:
                    value = total_value(instance, chains := plan.chains())
                    self.offer(chains)
                self.step()

    def polish_from_nothing(self, tolls: Floats) -> None:
        """Search while it pays: with free first charges, greedy chains and the master are poor."""
        self.polish([], 3 * len(self.instance.row), tolls)
        before = -np.inf
        while self.value > before and self.value - before > 0.03 * (self.bound - self.value):
            before = self.value
            self.polish(self.chains, len(self.instance.row), tolls)

    def enumerate(
        self, branch: Relaxation, chains: list[Chain], tuning: Tuning, settle_for_less: bool
    ) -> tuple[list[Chain], float]:
        """Let SCIP choose among all chains that could improve on `chains`.

        If these are too many, it can `settle_for_less`: the likeliest of them.
        Returns the better plan and a bound for the branch.
        """
        instance, proven = branch.instance, branch.certificate.bound
        rules = branch.master.rules
        value = total_value(instance, chains) if rules.hold(instance, chains) else -np.inf
        steps = tuning.enumeration_steps
        for margin in self.margins(proven - value, settle_for_less):
            if (candidates := branch.fragments_within(margin, steps, self.step)) is not None:
                break
        else:
            return chains, proven
        pool = Master(instance, rules, branch.master.fewest, branch.master.most, self.budget.check)
        if len(instance.homes) and not rules.rows:
            candidates = above(
                candidates, branch.certificate.prices, branch.certificate.fee - margin
            )
        has_ways = len(instance.stops) + len(instance.homes) > 0
        pool.add(without_detours(candidates) if has_ways and not rules.rows else candidates)
        pool.add_chains(*end_to_end(chains))
        chosen, bound = pool.solve(tuning.subproblem(value), branch.certificate.prices, self.budget)
        if chosen is not None:
            chains = [chain for _, chain in pool.chains(chosen)]
        return chains, bound if margin == EVERYTHING else max(bound, proven - margin)

    def margins(self, gap: float, settle_for_less: bool) -> list[float]:
        """To try in turn. Own rules may leave the plan far from the best, or leave none."""
        if self.rules.rows or self.instance.bonus:
            near = min(gap, self.instance.typical_gain)
            return [min(gap, EVERYTHING), near / 4, near / 16, near / 64, near / 256]
        return [gap, gap / 4, gap / 16] if settle_for_less else [gap]

    def split_fleet(self) -> None:
        """Branch, once, on a fractional number of vehicles, when pricing is not what lags."""
        root = self.branches[0]
        vehicles, most = root.master.vehicles, root.master.most
        priced = root.bound - root.estimate < root.estimate - self.value
        if len(self.branches) == 1 and priced and 0.02 < vehicles % 1 < 0.98 and vehicles < most:
            self.branches = [root.within(0, int(vehicles)), root.within(int(vehicles) + 1, most)]
