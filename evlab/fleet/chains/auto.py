"""The method `auto`: the search, and what is made of it when it stops."""

import time
from functools import cache, partial

import numpy as np

from evlab.budget import Budget, Stop
from evlab.fleet.chains.dispatch import quick_plan
from evlab.fleet.chains.exchange import Exchanges
from evlab.fleet.chains.master import Master
from evlab.fleet.chains.relaxation import Relaxation
from evlab.fleet.chains.rules import NO_RULES, Rules
from evlab.fleet.chains.search import Search
from evlab.fleet.charging import charge_on_demand, total_value
from evlab.fleet.instance import Instance, Solution
from evlab.fleet.visits import Chain

MENDING_SHARE, MOST_MENDING_SECONDS = 0.05, 3.0  # of the time limit, and after it


def solve_auto(instance: Instance, budget: Budget, seed: int, rules: Rules = NO_RULES) -> Solution:
    search = Search(instance, rules, budget, seed)
    try:
        budget.wait_for(search.run)
    except Stop as stop:
        plans, bound = [search.chains], search.proved
        if not budget.seconds_left:
            plans.append(quick_plan(instance))
            if (flow := search.flow) and flow.done() and (certificate := flow.result()):
                bound = min(bound, max(certificate.bound, search.value))
            if search.draft and not budget.interrupted:
                seconds = min(MENDING_SHARE * budget.time_limit, MOST_MENDING_SECONDS)
                plans.append(_mended(instance, search.draft, seconds, seed))
        allowed = [plan for plan in plans if rules.hold(instance, plan)]
        chains = max(allowed, key=partial(total_value, instance), default=None)
        return Solution(chains, bound + instance.base_profit, str(stop))


def _mended(instance: Instance, chains: list[Chain], seconds: float, seed: int) -> list[Chain]:
    """A rounded relaxation leaves out many rentals, which local search soon puts back."""
    plan, until = (
        Exchanges(instance, chains, np.random.default_rng(seed)),
        time.perf_counter() + seconds,
    )
    while time.perf_counter() < until:
        plan.move(instance, 0.0)
    return plan.chains()


@cache
def load_kernels() -> None:
    """Run each kernel once on a single rental, so that compiling never counts as solving."""
    one, index, square = np.ones(1), np.zeros(1, np.int64), np.zeros((1, 1))
    instance = Instance(
        row=index,
        station=index,
        needless=np.zeros((1, 1), bool),
        origin=index,
        destination=index,
        start=0 * one,
        end=one,
        energy=one / 2,
        gain=3 * one,
        relocation_minutes=square,
        relocation_energy=square,
        relocation_cost=square,
        vehicle_cost=1.0,
        max_vehicles=1,
        base_profit=0.0,
        charge_rate=1.0,
        min_soc=0.0,
        return_soc=0.0,
        wear_scale=1.0,
        wear_exponent=0.5,
        starts_full=False,
        charges=np.ones(1, bool),
        stops=index[:0],
        homes=index[:0],
        bonus=0.0,
    )
    relaxation = Relaxation(Master(instance, NO_RULES, 0, 1))
    Exchanges(instance, relaxation.greedy_plan(), np.random.default_rng(0)).move(instance, 0.0)
    next(relaxation.converge(0.0, 1))
    quick_plan(instance)
    charge_on_demand(instance, index, np.zeros((2, 5)))
    relaxation.fragments_within(10.0, 100, lambda: None)
