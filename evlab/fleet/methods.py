"""`solve`: from a city to an audited result, by any of the three methods."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evlab.battery import range_km
from evlab.budget import Budget, Stop, verdict
from evlab.caveats import energy_notes, idle_on_trips, idle_penalty, unservable_notes, with_caveats
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.errors import CUT_DOWN, InputError
from evlab.fleet.accounts import audit
from evlab.fleet.chains.search import load_kernels, solve_auto
from evlab.fleet.charging import total_value
from evlab.fleet.instance import Instance, Solution, build_instance, servable
from evlab.fleet.minlp import solve_minlp
from evlab.fleet.parameters import Parameters
from evlab.fleet.schedule import schedule
from evlab.plan import is_served
from evlab.result import Result
from evlab.solving import assemble, check_method, checked_parameters, checked_seed, within

if TYPE_CHECKING:
    from evlab.fleet.milp import Constraints

MOST_TRIPS = {"auto": 20_000, "milp": 500, "minlp": 500}
MOST_TRIPS_TIMES_STATIONS = 20_000_000
WEIGHTY = (
    "price",
    "penalty",
    "vehicle_cost",
    "relocation_cost",
    "battery_price",
    "range_minutes",
    "charge_minutes",
    "min_soc",
)

Method = Callable[[Instance, Budget, int], Solution]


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
    constraints: "Constraints | None" = None,
) -> Result:
    """Choose the fleet size, the rentals served, relocations and charging for the most profit.

    Args:
        city: of several days, the busiest is taken and the result's `notes` say so.
        parameters: by default `Parameters()`.
        method: `auto` (exact, over vehicle chains), `milp` ([EVFS-II]) or `minlp` ([EVFS]).
        time_limit: seconds after which the best plan so far is returned, with its gap.
        seed: of the method's random choices.
        gap: stop once the proven gap is this small (0.01 is 1%).
        work_limit: a limit that repeats exactly: search steps for `auto`, else SCIP nodes.
        progress: show the best profit, bound and gap on standard error.
        constraints: for `milp`, a function that returns a list of your own cvxpy constraints on
            its argument's `served` (by trip), `vehicles_used`, `relocations` and
            `relocation_minutes`.
    """
    parameters, seed = checked_parameters(parameters, Parameters), checked_seed(seed)
    check_method(method, MOST_TRIPS)
    budget = Budget(time_limit, work_limit, gap, progress)
    city = _with_caveats(checked_city(city), parameters, method).day()
    _check_size(city, method)
    load_kernels()
    run = _method(method, city, parameters, constraints)
    own_rules = constraints is not None
    return within(budget, partial(_solve, city, parameters, method, run, budget, seed, own_rules))


def _solve(
    city: City,
    parameters: Parameters,
    method: str,
    run: Method,
    budget: Budget,
    seed: int,
    own_rules: bool,
) -> Result:
    budget.open_line()
    instance = build_instance(city, parameters)
    if instance.max_vehicles:
        try:
            solution = run(instance, budget, seed)
        except Stop as stop:  # the printed model was not even built
            solution = Solution(None, math.inf, str(stop))
    elif own_rules:
        raise InputError("No vehicle can serve any trip, so there is nothing to constrain.")
    else:
        solution = Solution([], instance.base_profit, "solved")
    seconds = budget.seconds
    plan = schedule(city, instance, solution.chains or [], on_demand=parameters.wear)
    unserved = _unserved(city, parameters, plan)
    unservable = int((unserved["reason"] == "unservable").sum())

    kpis = {}
    if solution.chains is not None:
        claimed = instance.base_profit + total_value(instance, solution.chains)
        kpis = audit(city, parameters, plan, claimed) | {"unservable": unservable}
    if solution.linearised_profit is not None:
        kpis["linearised_profit"] = solution.linearised_profit
    notes = [
        *energy_notes(city, range_km(parameters), parameters.range_minutes),
        *unservable_notes(unservable),
    ]
    if own_rules:
        notes.append("The bound holds for the plans that meet your own constraints.")
    return assemble(
        city,
        parameters,
        verdict(kpis.get("profit"), solution.bound, np.abs(instance.gain).sum()),
        notes,
        study="fleet",
        seconds=seconds,
        method=method,
        stop=solution.stop,
        kpis=kpis,
        plan=plan,
        unserved=unserved,
        seed=seed,
    )


def _with_caveats(city: City, parameters: Parameters, method: str) -> City:
    idle = idle_on_trips(city, parameters.range_km) | idle_penalty(city)
    if city.relocation_costs is not None:
        roads = np.isfinite(city.travel.minutes) & (city.travel.minutes > 0)
        if not (roads & city.relocation_costs.isna()).any(axis=None):
            idle["relocation_cost"] = "every road has its own relocation_cost"
    if method != "milp":
        idle["tolerance"] = "only the method milp linearises"
    return with_caveats(
        city,
        parameters,
        unused_columns=("spots", "vehicles", "booked", "cancelled"),
        weighty=WEIGHTY,
        idle=idle,
    )


def _check_size(city: City, method: str) -> None:
    stations = pd.concat([city.trips["origin"], city.trips["destination"]]).nunique()
    most = min(MOST_TRIPS[method], MOST_TRIPS_TIMES_STATIONS // max(stations, 1))
    if len(city.trips) > most:
        remedy = CUT_DOWN if method == "auto" else "Use the method auto."
        raise InputError(
            f"The day has {len(city.trips):,} trips; on {stations:,} stations the method {method} "
            f"takes at most {most:,}. {remedy}"
        )


def _method(
    name: str, city: City, parameters: Parameters, constraints: "Constraints | None"
) -> Method:
    if not (constraints is None or callable(constraints)):
        raise InputError("constraints must be a function of the decisions that returns a list.")
    if name == "milp":
        from evlab.fleet.milp import solve_milp  # cvxpy takes a second to import

        trips = city.trips["trip"]
        return partial(solve_milp, tolerance=parameters.tolerance, trips=trips, own=constraints)
    if constraints is not None:
        raise InputError(f"The method {name} takes no constraints. Give method='milp'.")
    return solve_auto if name == "auto" else solve_minlp


def _unserved(city: City, parameters: Parameters, plan: pd.DataFrame) -> pd.DataFrame:
    reasons = np.where(servable(city, parameters), "rejected", "unservable")
    trips = city.trips[["trip"]].assign(reason=reasons)
    return trips[~is_served(trips, plan)].reset_index(drop=True)
