"""From a scenario to a recommendation: search on the days seen, then report on the others."""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from evlab.budget import Budget, Stop, Verdict, verdict
from evlab.data.city import as_date
from evlab.errors import InputError
from evlab.operations.choice import alternatives, notes
from evlab.operations.choice.bound import hindsight_bound
from evlab.operations.choice.layout import Layout
from evlab.operations.choice.search import CallAll, Search, Wishes, tried_from
from evlab.operations.choice.timing import Timing
from evlab.operations.choice.trials import Outcome, Trials
from evlab.operations.simulation import play
from evlab.operations.stage import Stage, build_stage
from evlab.result import Result
from evlab.scenario.assets import Assets
from evlab.scenario.period import DAY, Day, Period
from evlab.scenario.scenario import Scenario

# Each is a share of the time that is then left.
SEARCH_SHARE, CURVE_SHARE, ALTERNATIVES_SHARE, BOUND_SHARE = 0.75, 0.4, 0.85, 0.8
ALTERNATIVES_AT_ONCE = 2


def split(period: Period, test_from: Day) -> tuple[Period, Period]:
    """The days seen and those tested; both are all of them if there are under four."""
    if test_from is None and period.days < 4:
        return period, period
    first = period.last - (period.days // 4 - 1) * DAY if test_from is None else as_date(test_from)
    if not period.first < first <= period.last:
        raise InputError(
            f"The test must begin after {period.first} and by {period.last}, so that there are "
            f"days to learn from and days to test on; not on {first}."
        )
    return period._replace(last=first - DAY), period._replace(first=first)


def stage_until(scenario: Scenario, period: Period) -> Stage:
    """With no trace of any later trip."""
    trips = scenario.city.trips
    if not trips["start"].between(period.start, period.end, "left").any():
        raise InputError(f"No trip starts from {period.first} to {period.last}, to learn from.")
    city = replace(scenario.city, trips=trips[trips["start"] < period.end].reset_index(drop=True))
    return build_stage(replace(scenario, city=city), period)


def choose(
    layout: Layout,
    whole: Stage,
    tested: Period,
    wishes: Wishes,
    budget: Budget,
    seed: int,
    call_all: CallAll,
) -> Result:
    """Search on the layout's days, and return what the best assets earn on the days `tested`.

    Those are the last days of one run through the `whole` stage. So they begin with the places and
    the charge that the days seen have left.
    """
    seen = layout.stage
    days_before = whole.period.days - tested.days
    timing = Timing(seen, whole, budget)
    guesses = layout.first_guesses(wishes.budget)
    first_guess = guesses[0]
    least_seconds = timing.least_seconds(first_guess)
    too_short = [notes.on_the_least_time(least_seconds)] if timing.overruns(least_seconds) else []
    for remark in too_short:
        warnings.warn(remark, stacklevel=1)

    search = Search(layout, wishes, call_all, timing)
    part = budget.part(SEARCH_SHARE)
    part.time_limit = min(part.time_limit, budget.time_limit - least_seconds)
    stop = search.run(guesses, part)
    fitted = search.best or tried_from(layout, first_guess, Trials(seen).once(first_guess, None))
    result = play(whole, fitted.assets, "auto", seed, days_before=days_before)
    remarks = [
        *notes.on_the_wishes(layout, wishes, fitted, result),
        *notes.on_the_search(layout, search, stop, result),
        *too_short,
        *notes.on_the_days(seen.period, tested, fitted),
        *notes.on_the_demand(layout, result),
    ]
    simulations = search.simulations

    sizes = _other_sizes(search, budget.part(CURVE_SHARE), remarks)
    others = list(alternatives.alternatives_to(fitted.assets, layout, sizes))
    play_one = partial(alternatives.played, whole.scenario, whole.period, days_before)
    calls = [([each, seed], partial(play_one, each, seed)) for each in others]
    run_seconds = timing.final_seconds(fitted.outcome["seconds"])
    outcomes = _as_many_as_fit(calls, run_seconds, budget.part(ALTERNATIVES_SHARE), call_all)
    played = list(zip(others, outcomes, strict=False))
    if unplayed := len(others) - len(played):
        remarks.append(f"Alternatives for which no time was left: {unplayed}.")

    bound = _bound(whole, days_before, budget)
    claims = verdict(result.objective, bound, at_stake=abs(result.kpis["revenue"]))
    if fitted.share < wishes.min_share:
        is_proven = notes.servable_share(layout) < wishes.min_share
        claims = Verdict("infeasible" if is_proven else "no_plan", None, claims.bound, None)
    result = replace(result, **claims._asdict())
    remarks.append(notes.NO_BOUND if result.bound is None else notes.HAS_BOUND)
    asked = {
        "budget": wishes.budget if wishes.budget < math.inf else None,
        "min_share": wishes.min_share,
        "first_day": str(whole.period.first),
    }
    return replace(
        result,
        study="optimise",
        seconds=budget.seconds,
        stop=stop,
        kpis=result.kpis | {"fitted_profit": fitted.first_profit, "simulations": simulations},
        parameters=result.parameters | asked,
        notes=(*remarks, *result.notes),
        alternatives=alternatives.table_of(result, played),
    )


def check_budget(layout: Layout, wishes: Wishes) -> None:
    if (cost := layout.cost(layout.kept)) > wishes.budget * (1 + 1e-12):
        raise InputError(
            f"The assets to keep cost {cost:,.2f} a day, more than the budget of "
            f"{wishes.budget:,.2f}, which covers them too. Raise it, or keep fewer."
        )


def _other_sizes(search: Search, budget: Budget, remarks: list[str]) -> list[Assets]:
    """Return the smaller and larger systems that there is time for, and remark on any others."""
    sizes: list[Assets] = []
    if search.best is None or not search.best.assets.vehicles.any():
        return sizes
    budget.work_limit = None
    try:
        for assets in search.frontier(budget):
            sizes.append(assets)
    except Stop:
        remarks.append("The time ended before all smaller and larger systems were tried.")
    return sizes


def _as_many_as_fit(
    calls: Sequence[tuple[Any, Callable[[], Outcome]]],
    seconds_each: float,
    budget: Budget,
    call_all: CallAll,
) -> list[Outcome]:
    """Return the outcomes of as many of the first calls as there is time for."""
    outcomes = []
    with suppress(Stop):
        for first in range(0, len(calls), ALTERNATIVES_AT_ONCE):
            if budget.seconds_left <= seconds_each:
                break
            outcomes += call_all(calls[first : first + ALTERNATIVES_AT_ONCE], budget)
    return outcomes


def _bound(whole: Stage, days_before: int, budget: Budget) -> float:
    seconds = BOUND_SHARE * budget.seconds_left
    try:
        return budget.wait_for(partial(hindsight_bound, whole, seconds, days_before))
    except Stop:
        return math.inf
