"""`solve`: from a city to an audited result, by any of the three methods."""

import math
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evlab.battery import range_km
from evlab.budget import Budget, Stop, verdict
from evlab.caveats import energy_notes, idle_on_trips, idle_penalty, unservable_notes, with_caveats
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.errors import CUT_DOWN, AuditError, InputError
from evlab.fleet.accounts import audit_plan, rules_of
from evlab.fleet.chains.auto import solve_auto
from evlab.fleet.chains.rules import NO_RULES, under
from evlab.fleet.chains.warming import load_kernels
from evlab.fleet.charging import total_value
from evlab.fleet.instance import Instance, Solution, build_instance, servable
from evlab.fleet.minlp import solve_minlp
from evlab.fleet.parameters import Parameters
from evlab.fleet.quantities import Quantities
from evlab.fleet.schedule import schedule
from evlab.fleet.serving import left_out, serving_notes
from evlab.fleet.translation import from_scenario
from evlab.plan import is_served
from evlab.result import Result
from evlab.rules import Constraints, Costs
from evlab.rules.conflict import decided, rule_notes
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario
from evlab.solving import assemble, check_method, checked_seed, interruptible, within

if TYPE_CHECKING:
    from evlab.rules.own import OwnRules

MOST_TRIPS = {"auto": 20_000, "milp": 500, "minlp": 500}
MOST_TRIPS_TIMES_STATIONS = 20_000_000
MOST_TRIPS_TIMES_STOPS = 200_000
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
    constraints: Constraints | None = None,
    costs: Costs | None = None,
) -> Result:
    """Choose the fleet size, the rentals served, relocations and charging for the most profit.

    Args:
        city: or a scenario. Of several days, the busiest is taken and the result's `notes` say so.
        parameters: by default `Parameters()`.
        method: `auto` (exact, over vehicle chains), `milp` ([EVFS-II]) or `minlp` ([EVFS]).
        time_limit: seconds after which the best plan so far is returned, with its gap.
        seed: of the method's random choices.
        gap: stop once the proven gap is this small (0.01 is 1%).
        work_limit: a limit that repeats exactly: search steps for `auto`, else SCIP nodes.
        progress: show the best profit, bound and gap on standard error. None: in a notebook.
        constraints: a function of the `Decisions` that returns a list of linear cvxpy constraints.
        costs: a function of the `Decisions` that returns a linear cost, to take off the profit.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    seed = checked_seed(seed)
    check_method(method, MOST_TRIPS)
    budget = Budget(time_limit, work_limit, gap, progress)
    city = _with_caveats(checked_city(city), parameters, method).day()
    _check_size(city, method)
    _check_options(city, parameters, method)
    own = rules_of(city, constraints, costs)
    load_kernels()
    if method == "milp":
        import_module("evlab.fleet.milp")  # cvxpy takes a second, which is no part of the solve
    return within(budget, partial(_solve, city, parameters, method, own, budget, seed))


def _solve(
    city: City,
    parameters: Parameters,
    method: str,
    own: "OwnRules | None",
    budget: Budget,
    seed: int,
) -> Result:
    budget.open_line()
    instance = build_instance(city, parameters)
    of = Quantities(len(city.trips), len(city.travel.minutes))
    run = partial(_run, method, parameters.tolerance, of, seed)
    if parameters.serve_all and len(instance.row) < len(city.trips):
        solution = Solution(None, -math.inf, "solved")
    else:
        solution = run(instance, own, budget, parameters.serve_all)
    seconds = budget.seconds
    plan = schedule(city, instance, solution.chains or [], on_demand=parameters.wear)
    unserved = _unserved(city, parameters, plan)
    unservable = int((unserved["reason"] == "unservable").sum())

    kpis = {}
    if solution.chains is not None:
        claimed = instance.base_profit + total_value(instance, solution.chains)
        if own is not None:
            claimed -= own.audit(of.of_chains(instance, solution.chains).sum(axis=0))
        kpis = audit_plan(city, parameters, plan, claimed, own) | {"unservable": unservable}
    if solution.linearised_profit is not None:
        kpis["linearised_profit"] = solution.linearised_profit
    notes = [
        *energy_notes(city, range_km(parameters), parameters.range_minutes),
        *unservable_notes(unservable),
    ]
    unmet = []
    if parameters.serve_all and solution.chains is None:
        unmet = left_out(city, instance, budget, seed)
        notes += serving_notes(unmet, solution.bound == -math.inf)
    if unmet:
        unserved = unserved[unserved["trip"].isin(unmet)].reset_index(drop=True)
    elif own is not None:

        def has_plan(some: "OwnRules", share: Budget) -> bool | None:
            trial = run(instance.without_money(), some, share, parameters.serve_all)
            return decided(trial.chains is not None, trial.bound)

        notes += rule_notes(own, solution.chains is not None, solution.bound, has_plan, budget)
    at_stake = np.abs(instance.gain).sum() + abs(kpis.get("cost_of_own_rules", 0.0))
    return assemble(
        city,
        parameters,
        verdict(kpis.get("profit"), solution.bound, at_stake),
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


def _check_options(city: City, parameters: Parameters, method: str) -> None:
    if (ways := len(city.trips) * len(parameters.charging_stations or ())) > MOST_TRIPS_TIMES_STOPS:
        raise InputError(
            f"Trips times charging stations are {ways:,}; the limit is {MOST_TRIPS_TIMES_STOPS:,}. "
            f"Name fewer, or None for a charger everywhere. {CUT_DOWN}"
        )
    for name in ("serve_all", "charging_stations", "home_stations"):
        if method != "auto" and getattr(parameters, name) not in (None, False):
            raise InputError(f"The paper's models have no {name}. Use the method auto.")


def _run(
    method: str,
    tolerance: float,
    of: Quantities,
    seed: int,
    instance: Instance,
    own: "OwnRules | None",
    budget: Budget,
    serve_all: bool,
) -> Solution:
    linear = None if own is None or method == "milp" else own.linear(method)
    if not instance.max_vehicles:
        if serve_all and len(instance.row):
            return Solution(None, -math.inf, "solved")
        return _with_no_vehicle(instance, of, own)
    try:
        if method == "milp":
            from evlab.fleet.milp import solve_milp

            return solve_milp(instance, budget, seed, tolerance, of, own)
        if method == "minlp":
            return solve_minlp(instance, budget, seed, of, linear)
    except Stop as stop:  # the printed model was not even built
        return Solution(None, math.inf, str(stop))
    instance, rules = (instance, NO_RULES) if linear is None else under(instance, of, linear)
    return solve_auto(instance.serving_all() if serve_all else instance, budget, seed, rules)


def _with_no_vehicle(instance: Instance, of: Quantities, own: "OwnRules | None") -> Solution:
    try:
        cost = 0.0 if own is None else own.audit(np.zeros(of.size))
    except AuditError:
        return Solution(None, -math.inf, "solved")
    return Solution([], instance.base_profit - cost, "solved")


def _unserved(city: City, parameters: Parameters, plan: pd.DataFrame) -> pd.DataFrame:
    reasons = np.where(servable(city, parameters), "rejected", "unservable")
    trips = city.trips[["trip"]].assign(reason=reasons)
    return trips[~is_served(trips, plan)].reset_index(drop=True)
