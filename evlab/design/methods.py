"""`solve`: from a city to a design, costed on days that the search never saw."""

from functools import cache, partial
from itertools import chain

import numpy as np
import pandas as pd
from scipy import stats

from evlab.budget import Budget, Verdict
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.days import at_hour
from evlab.data.standin import yantai
from evlab.design.accounts import audit
from evlab.design.instance import (
    Demand,
    Design,
    Instance,
    build_instance,
    draw_demand,
    draw_in_batches,
)
from evlab.design.notes import design_notes, model_notes, with_study_caveats
from evlab.design.parameters import Parameters
from evlab.design.schedule import schedule
from evlab.design.search import SEARCHES, search
from evlab.design.simulation import Days, operating_costs, planning_cost, play
from evlab.design.translation import from_scenario
from evlab.engines.compiling import loading
from evlab.errors import InputError
from evlab.result import Result
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario
from evlab.solving import assemble, check_method, checked_seed, interruptible, within

TEST_SECONDS = 0.7  # past the time limit, after which no further fresh days are simulated
BATCH_REQUESTS = 20_000  # about so many are simulated between two looks at the clock


@interruptible
def solve(
    city: City | Scenario,
    parameters: Parameters | None = None,
    *,
    method: str = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    gap: float = 0.0,
    work_limit: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Choose the charging stations and each location's fleet for the least expected daily cost.

    `objective` is that cost, as a mean over fresh days; `plan` is the first of them. Nothing is
    proved, so there is no bound.

    Args:
        city: the rates of demand are estimated from all its days.
        parameters: by default `Parameters()`.
        method: `auto` (a local search on common random days) or `genetic` (the paper's).
        time_limit: seconds after which the best design so far is returned.
        seed: of the search and of the fresh days, which are the same for both methods.
        gap: must be 0.
        work_limit: the days to simulate. By default `genetic` takes `population` x `generations`
            x `days`, and `auto` a fifth of that.
        progress: show the best cost so far on standard error. None: in a notebook.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    seed = checked_seed(seed)
    check_method(method, SEARCHES)
    budget = Budget(time_limit, work_limit, gap, progress)
    if gap:
        raise InputError("The design study cannot stop at a gap. work_limit sets its effort.")
    city = with_study_caveats(checked_city(city), parameters, method)
    _load_kernels()
    return within(budget, partial(_solve, city, parameters, method, budget, seed))


def _solve(city: City, parameters: Parameters, method: str, budget: Budget, seed: int) -> Result:
    notes: list[str] = []
    searching, testing = np.random.default_rng(seed).spawn(2)
    instance = build_instance(city, parameters, notes)
    budget.open_line()
    design, simulated = search(method, instance, budget, searching)
    ended = "solved" if budget.work_limit is None else "work limit"
    stop, seconds = ended if budget.seconds_left else "time limit", budget.seconds

    fresh, days = _fresh_days(instance, design, budget, testing)
    if len(days.requests) < parameters.test_days:
        stop = "time limit"
        notes.append(
            f"There was time for {len(days.requests):,} of the {parameters.test_days:,} fresh "
            "days, so the cost is less sure. Raise the time limit."
        )
    costs = planning_cost(instance, design) + (days.waiting_cost + days.rebalancing_cost)
    stations = pd.Index(city.stations["station"])
    first = city.trips["start"].min()
    plan, unserved = schedule(instance, design, fresh, stations, at_hour(first.date(), 0, first.tz))
    sites = pd.DataFrame(
        {"station": stations, "built": design.built.astype(np.int64), "vehicles": design.vehicles}
    )
    day = audit(city, parameters, plan, costs[0], sites=sites, unserved=unserved)
    margin = stats.t.ppf(0.975, len(costs) - 1) * costs.std(ddof=1) / np.sqrt(len(costs))
    kpis = {
        "cost": float(costs.mean()),
        "cost_low": float(costs.mean() - margin),
        "cost_high": float(costs.mean() + margin),
        "stations_built": int(design.built.sum()),
        "fleet_size": int(design.vehicles.sum()),
        "cost_of_stations": day["cost_of_stations"],
        "cost_of_vehicles": day["cost_of_vehicles"],
        "cost_of_waiting": float(days.waiting_cost.mean()),
        "cost_of_rebalancing": float(days.rebalancing_cost.mean()),
        **_service(days, plan, unserved),
        "simulated_days": simulated,
        "plan_cost": day["cost"],
    }
    return assemble(
        city,
        parameters,
        Verdict("feasible", kpis["cost"], bound=None, gap=None),
        [*model_notes(city, instance), *design_notes(city, instance, design, kpis), *notes],
        study="design",
        seconds=seconds,
        method=method,
        stop=stop,
        kpis=kpis,
        plan=plan,
        unserved=unserved,
        seed=seed,
        sites=sites,
    )


def _fresh_days(
    instance: Instance, design: Design, budget: Budget, rng: np.random.Generator
) -> tuple[Demand, Days]:
    """The first batch of them, and what happens on all that there is time for: at least two."""
    batch = int(np.clip(BATCH_REQUESTS / max(instance.daily.sum(), 1), 2, 20))
    batches = draw_in_batches(instance, instance.parameters.test_days, batch, rng)
    first, played = next(batches), []
    for demand in chain([first], batches):
        played.append(play(instance, design, demand, np.arange(len(demand.first))))
        if budget.seconds_over > TEST_SECONDS:
            break
    return first, Days(*map(np.concatenate, zip(*played, strict=True)))


def _service(days: Days, plan: pd.DataFrame, unserved: pd.DataFrame) -> dict[str, float]:
    requests = max(int(days.requests.sum()), 1)
    waits = pd.concat([plan["waited_minutes"], unserved["waited_minutes"]]).dropna().to_numpy()
    return {
        "trips": float(days.requests.mean()),
        "served": float((days.requests - days.unserved).mean()),
        "served_share": 1 - int(days.unserved.sum()) / requests,
        "mean_wait_minutes": float(days.waited_minutes.sum()) / requests,
        "plan_longest_wait_minutes": float(waits.max(initial=0)),
    }


@cache
@loading()
def _load_kernels() -> None:
    """Compile them, or load them from disk, so that no solve's clock pays for it."""
    instance = build_instance(yantai(1), Parameters(), [])
    demand = draw_demand(instance, 1, np.random.default_rng(0))
    operating_costs(instance, Design(instance.most > 0, instance.most), demand, np.arange(1))
