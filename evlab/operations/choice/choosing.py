"""From a scenario to a recommendation: search on the days seen, then report on the others."""

import math
from dataclasses import replace
from functools import partial

from evlab.budget import Budget, Stop, Verdict, verdict
from evlab.data.city import as_date
from evlab.errors import InputError
from evlab.operations.choice import alternatives, notes
from evlab.operations.choice.bound import hindsight_bound
from evlab.operations.choice.layout import Layout
from evlab.operations.choice.search import CallAll, Search, Wishes
from evlab.operations.choice.trials import Outcome, Trials
from evlab.operations.simulation import play
from evlab.operations.stage import Stage, build_stage
from evlab.result import Result
from evlab.scenario.period import DAY, Day, Period
from evlab.scenario.scenario import Scenario

SEARCH_SHARE, CURVE_SHARE, BOUND_SHARE = 0.75, 0.4, 0.8  # each of the time then left
ALTERNATIVES_AT_ONCE = 4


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
    layout: Layout, tested: Stage, wishes: Wishes, budget: Budget, seed: int, call_all: CallAll
) -> Result:
    seen = layout.stage
    search = Search(Trials(seen), layout, wishes, budget.part(SEARCH_SHARE), call_all)
    stop = search.run()
    assets = search.best.assets if search.best else layout.first_guesses(wishes.budget)[0]
    fitted, result = play(seen, assets, "auto", seed), play(tested, assets, "auto", seed)
    remarks = [
        *notes.on_the_wishes(layout, wishes, fitted, result),
        *notes.on_the_search(layout, search, stop, fitted),
        *notes.on_the_days(seen.period, tested.period, fitted),
        *notes.on_the_demand(fitted, result),
    ]
    simulations, sizes = search.simulations, []
    if search.best is not None:
        part = budget.part(CURVE_SHARE)
        part.work_limit = None
        try:
            sizes = search.frontier(part)
        except Stop:
            remarks.append("The time ended before smaller and larger systems were tried.")
    others = list(alternatives.alternatives_to(assets, layout, sizes))
    played = _played(result, tested, others, budget, call_all)
    if unplayed := len(others) - len(played):
        remarks.append(f"Alternatives for which no time was left: {unplayed}.")

    try:
        bound = budget.wait_for(partial(hindsight_bound, tested, BOUND_SHARE * budget.seconds_left))
    except Stop:
        bound = math.inf
    claims = verdict(result.objective, bound, at_stake=abs(result.kpis["revenue"]))
    if fitted.kpis["served"] / (fitted.kpis["trips"] or 1) < wishes.min_share:
        is_proven = notes.servable_share(layout) < wishes.min_share
        claims = Verdict("infeasible" if is_proven else "no_plan", None, claims.bound, None)
    result = replace(result, **claims._asdict())
    remarks.append(notes.NO_BOUND if result.bound is None else notes.HAS_BOUND)
    asked = {"budget": wishes.budget if wishes.budget < math.inf else None}
    return replace(
        result,
        study="optimise",
        seconds=budget.seconds,
        stop=stop,
        kpis=result.kpis | {"fitted_profit": fitted.kpis["profit"], "simulations": simulations},
        parameters=result.parameters | asked | {"min_share": wishes.min_share},
        notes=(*remarks, *result.notes),
        alternatives=alternatives.table_of(result, played),
    )


def check_budget(layout: Layout, wishes: Wishes) -> None:
    if (cost := layout.cost(layout.kept)) > wishes.budget * (1 + 1e-12):
        raise InputError(
            f"The assets to keep cost {cost:,.2f} a day, more than the budget of "
            f"{wishes.budget:,.2f}, which covers them too. Raise it, or keep fewer."
        )


def _played(
    result: Result,
    tested: Stage,
    others: list[alternatives.Alternative],
    budget: Budget,
    call_all: CallAll,
) -> list[tuple[alternatives.Alternative, Outcome]]:
    """As many as there is time for."""
    play_one, outcomes = partial(alternatives.played, tested.scenario, tested.period), []
    for first in range(0, len(others), ALTERNATIVES_AT_ONCE):
        if budget.seconds_left < ALTERNATIVES_AT_ONCE * result.seconds:
            break
        some = others[first : first + ALTERNATIVES_AT_ONCE]
        outcomes += call_all(
            [([each, result.seed], partial(play_one, each, result.seed)) for each in some]
        )
    return list(zip(others, outcomes, strict=False))
