"""`solve`: from a city to an audited result, on any network and by either method."""

import math
from functools import cache, partial

import pandas as pd

from evlab.budget import Budget, verdict
from evlab.caveats import unservable_notes
from evlab.chargers.accounts import audit_plan
from evlab.chargers.decisions import read_rules
from evlab.chargers.grouping import walking_km
from evlab.chargers.heuristic import ENGINES, Judged, solve_grouped
from evlab.chargers.instance import build_instance, on_grid
from evlab.chargers.limits import check_arcs, check_size
from evlab.chargers.networks import restrict
from evlab.chargers.notes import grid_notes, with_study_caveats
from evlab.chargers.parameters import Parameters
from evlab.chargers.schedule import paths_of, schedule, site_table
from evlab.chargers.setting import Setting, build_setting
from evlab.chargers.translation import from_scenario
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.standin import nice
from evlab.engines.compiling import loading
from evlab.engines.network.arcs import no_paths
from evlab.engines.network.milp import solve_milp
from evlab.engines.network.network import Network, Paths, Solution
from evlab.engines.network.paths.search import run_each_kernel, solve_auto
from evlab.errors import InputError
from evlab.plan import is_served
from evlab.result import Result
from evlab.rules import Constraints, Costs
from evlab.rules.conflict import decided, rule_notes
from evlab.rules.own import OwnRules
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario
from evlab.solving import assemble, check_method, checked_seed, interruptible, within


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
    start: Result | None = None,
    constraints: Constraints | None = None,
    costs: Costs | None = None,
) -> Result:
    """Choose the chargers to upgrade, and plan each scenario's day, for the most expected profit.

    With a restricted `network` or with `groups`, the result has a plan and no bound.

    Args:
        city: or a `Scenario`. Of several days the busiest are planned, and `notes` name them.
        parameters: by default `Parameters()`.
        method: `auto` (a decomposition over vehicle paths) or `milp` (the printed arc model).
        time_limit: seconds after which the best plan so far is returned, with its gap.
        seed: of the method's random choices.
        gap: stop once the proven gap is this small (0.01 is 1%).
        work_limit: a limit that repeats exactly: search steps for `auto`, else SCIP nodes.
        progress: show the best profit, bound and gap on standard error. None: in a notebook.
        start: a result for nearby parameters, whose plan `auto` starts from.
        constraints: a function of the `Decisions` that returns a list of linear cvxpy constraints.
        costs: a function of the `Decisions` that returns a linear cost, to take off the profit.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    seed = checked_seed(seed)
    budget = Budget(time_limit, work_limit, gap, progress)
    city = with_study_caveats(checked_city(city), parameters)
    _check(city, parameters, method, start)
    setting = build_setting(city, parameters)
    check_size(parameters, setting)
    own = read_rules(city, parameters, setting, constraints, costs)
    if own is not None and parameters.groups is not None:
        raise InputError("The grouping heuristic takes no own rules. Leave out groups.")
    if method == "auto":
        load_kernels()
    run = partial(_solve, city, parameters, setting, method, budget, seed, start, own)
    return within(budget, run)


@cache
@loading()
def load_kernels() -> None:
    """So that no solve's clock pays for compiling."""
    city, parameters = nice(stations=2, trips=2), Parameters()
    run_each_kernel(build_instance(city, parameters, build_setting(city, parameters)))


def _solve(
    city: City,
    parameters: Parameters,
    setting: Setting,
    method: str,
    budget: Budget,
    seed: int,
    start: Result | None,
    own: OwnRules | None,
) -> Result:
    budget.open_line()
    instance = build_instance(city, parameters, setting)
    if parameters.groups is None:
        instance = restrict(instance, parameters.network, parameters.relocation_window)
    if method == "milp":
        check_arcs(instance)
    if parameters.groups is not None:
        outcome = solve_grouped(instance, walking_km(city), parameters, method, budget, seed)
    else:
        paths = None if start is None else paths_of(start.plan, parameters, setting, instance)
        outcome = Judged(_run(method, instance, own, budget, seed, paths), None, {})
    (design, bound, stop), seconds = outcome.solution, budget.seconds
    paths = design.paths if design else no_paths(instance)
    plan = schedule(city, parameters, setting, instance, paths)
    unserved, notes = _unserved(parameters, setting, plan)
    notes = [*grid_notes(city, parameters, setting, instance, plan), *notes, *outcome.notes]

    sites, kpis = None, {}
    if design is not None:
        sites = site_table(parameters, setting, design)
        kpis = audit_plan(city, parameters, plan, design.profit, sites, own) | outcome.kpis
        if outcome.group is not None:
            sites["group"] = outcome.group + 1
    if parameters.network != "full" or parameters.groups is not None:
        notes.append("A restricted or grouped network proves no bound on the full problem.")
        if design is not None and math.isfinite(bound):
            kpis["restricted_bound"] = max(bound, kpis["profit"])
        bound = math.inf
    if own is not None and (parameters.network == "full" or design is None):
        trial = partial(_has_plan, method, instance.without_money(), seed)
        notes += rule_notes(own, design is not None, bound, trial, budget)
    at_stake = instance.trips.revenue.sum() + abs(kpis.get("cost_of_own_rules", 0.0))
    return assemble(
        city,
        parameters,
        verdict(kpis.get("profit"), bound, float(at_stake)),
        [*setting.notes, *notes],
        study="chargers",
        seconds=seconds,
        method=method,
        stop=stop,
        kpis=kpis,
        plan=plan,
        unserved=unserved,
        seed=seed,
        sites=sites,
    )


def _run(
    method: str,
    instance: Network,
    own: OwnRules | None,
    budget: Budget,
    seed: int,
    start: Paths | None = None,
) -> Solution:
    if method == "milp":
        return solve_milp(instance, budget, seed, own)
    if own is not None:
        instance = instance._replace(own=own.linear(method))
    return solve_auto(instance, budget, seed, start)


def _has_plan(
    method: str, instance: Network, seed: int, own: OwnRules, budget: Budget
) -> bool | None:
    design, bound, _ = _run(method, instance, own, budget, seed)
    return decided(design is not None, bound)


def _check(city: City, parameters: Parameters, method: str, start: Result | None) -> None:
    check_method(method, ENGINES)
    if (parameters.groups or 0) > len(city.stations):
        raise InputError(
            f"There cannot be {parameters.groups} groups of {len(city.stations)} stations."
        )
    study = getattr(start, "study", None)
    if start is not None and (study != "chargers" or method != "auto" or parameters.groups):
        raise InputError(
            "start takes a result of the charger study, for the method auto without groups."
        )


def _unserved(
    parameters: Parameters, setting: Setting, plan: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """The trips left out, and notes on those that no plan can serve."""
    days = [
        day.trips[["trip"]].assign(reason=on_grid(day.trips, day.opening, parameters)["reason"])
        for day in setting.scenarios
    ]
    trips = pd.concat(days).replace({"reason": {"": "rejected"}})
    counts, zone = trips["reason"].value_counts(), setting.scenarios[0].opening.tz
    hours = f"{parameters.opening:g} to {parameters.closing:g} h" + (f" ({zone})" if zone else "")
    notes = list(unservable_notes(int(counts.get("unservable", 0))))
    if outside := counts.get("outside hours"):
        notes.append(
            f"Trips outside the opening hours of {hours}, hence not served: {outside:,}. Set "
            "opening and closing."
        )
    return trips[~is_served(trips, plan)].reset_index(drop=True), notes
