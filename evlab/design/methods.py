"""`solve`: from a city to a design, costed on days that the search never saw."""

from contextlib import closing
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from evlab.budget import Budget, check_seed
from evlab.data.city import City
from evlab.data.days import at_hour
from evlab.data.standin import yantai
from evlab.design.accounts import audit
from evlab.design.instance import Design, build_instance, draw_demand
from evlab.design.parameters import Parameters
from evlab.design.schedule import schedule
from evlab.design.search import genetic, local_search
from evlab.design.simulation import operating_costs, planning_cost
from evlab.errors import InputError, unknown_name
from evlab.result import Result

SEARCHES = {"auto": local_search, "genetic": genetic}


def solve(
    city: City,
    parameters: Parameters | None = None,
    *,
    method: str = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    gap: float = 0.0,
    work_limit: int | None = None,
    progress: bool = False,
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
        progress: show the best cost so far on standard error.
    """
    parameters, notes = parameters or Parameters(), list[str]()
    check_seed(seed)
    if method not in SEARCHES:
        raise unknown_name("method", method, SEARCHES)
    if gap:
        raise InputError("The design study cannot stop at a gap. work_limit sets its effort.")
    _load_kernels()
    searching, testing = np.random.default_rng(seed).spawn(2)
    with closing(Budget(time_limit, work_limit, progress=progress)) as budget:
        instance = build_instance(city, parameters, notes)
        design, simulated = SEARCHES[method](instance, budget, searching)
        ended = "solved" if work_limit is None else "work limit"
        stop, seconds = ended if budget.seconds_left else "time limit", budget.seconds

    fresh = draw_demand(instance, parameters.test_days, testing)
    operating = operating_costs(instance, design, fresh, np.arange(parameters.test_days))
    costs, stations = (
        planning_cost(instance, design) + operating.sum(axis=1),
        pd.Index(city.stations["station"]),
    )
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
        "cost_of_waiting": float(operating[:, 0].mean()),
        "cost_of_rebalancing": float(operating[:, 1].mean()),
        "simulated_days": simulated,
        "plan_cost": day["cost"],
    }
    return Result(
        study="design",
        status="feasible",
        objective=kpis["cost"],
        bound=None,
        gap=None,
        seconds=seconds,
        method=method,
        stop=stop,
        kpis=kpis,
        plan=plan,
        unserved=unserved,
        parameters=parameters.model_dump(mode="json"),
        seed=int(seed),
        notes=(*city.notes, *notes),
        sites=sites,
    )


@cache
def _load_kernels() -> None:
    """Compile them, or load them from disk, so that no solve's clock pays for it."""
    instance = build_instance(yantai(1), Parameters(), [])
    demand = draw_demand(instance, 1, np.random.default_rng(0))
    operating_costs(instance, Design(instance.most > 0, instance.most), demand, np.arange(1))
