"""The method `auto`: the search, and what is made of it when it stops."""

import time
from functools import partial
from itertools import compress

import numpy as np

from evlab.budget import Budget, Stop
from evlab.fleet.chains.dispatch import quick_plan
from evlab.fleet.chains.exchange import Exchanges
from evlab.fleet.chains.rules import NO_RULES, Rules
from evlab.fleet.chains.search import Search
from evlab.fleet.chains.warming import load_local_search, load_quick_plan
from evlab.fleet.charging import total_value
from evlab.fleet.instance import Instance, Solution
from evlab.fleet.visits import Chain

MENDING_SHARE, MOST_MENDING_SECONDS = 0.05, 3.0  # of the time limit, and after it
FEW_SECONDS = 15.0  # below this limit, there is little time to spare after it
MANY_RENTALS = 10_000  # from which the quick plan would take too much of that, so it comes first


def solve_auto(instance: Instance, budget: Budget, seed: int, rules: Rules = NO_RULES) -> Solution:
    is_short = budget.seconds_left < FEW_SECONDS
    quick: list[list[Chain]] = []
    if is_short and len(instance.row) >= MANY_RENTALS:
        quick = _quick_plans(instance, rules, budget)
    search = Search(instance, rules, budget, seed)
    try:
        budget.wait_for(search.run)
    except Stop as stop:
        plans, bound = [search.chains], search.proved
        if not budget.seconds_left:
            quick = quick or _quick_plans(instance, rules, budget)
            plans += quick
            if (flow := search.flow) and flow.done() and (certificate := flow.result()):
                bound = min(bound, max(certificate.bound, search.value))
            draft = search.draft
            if not draft and not is_short and total_value(instance, quick[0]) > search.value:
                draft = quick[0]
            if draft and not budget.interrupted:
                with budget.paused():
                    load_local_search()
                seconds = min(MENDING_SHARE * budget.time_limit, MOST_MENDING_SECONDS)
                plans.append(_mended(instance, draft, seconds, seed))
        allowed = [plan for plan in plans if rules.hold(instance, plan)]
        chains = max(allowed, key=partial(total_value, instance), default=None)
        return Solution(chains, bound + instance.base_profit, str(stop))


def _quick_plans(instance: Instance, rules: Rules, budget: Budget) -> list[list[Chain]]:
    """Return the quick plan, and the part of it that the own rules leave room for."""
    with budget.paused():
        load_quick_plan()
    chains = quick_plan(instance)
    return [chains, list(compress(chains, rules.fitting(instance, chains)))]


def _mended(instance: Instance, chains: list[Chain], seconds: float, seed: int) -> list[Chain]:
    """Return the chains after local search, which soon improves a rounded or a quick plan."""
    plan, until = (
        Exchanges(instance, chains, np.random.default_rng(seed)),
        time.perf_counter() + seconds,
    )
    while time.perf_counter() < until:
        plan.move(instance, 0.0)
    return plan.chains()
