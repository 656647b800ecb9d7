"""The names of a study's indicators, for the rows of a sweep that have no plan to take them from.

Only the fleet and charger studies can end without a plan.
"""

from collections.abc import Mapping
from typing import Any

from evlab.parameters import StudyParameters

USAGE = ["relocations", "rental_minutes", "relocation_minutes", "charging_minutes"]
OF_GROUPING = [
    "group_diameter_km",
    "group_profit",
    "group_served",
    "group_utilisation",
    "between_group_relocations",
    "between_group_cost",
    "within_group_cost",
    "within_group_relocations",
    "heuristic_profit",
    "heuristic_seconds",
]


def indicator_names(
    study: str, parameters: StudyParameters, options: Mapping[str, Any]
) -> list[str]:
    """Return the keys that `kpis` would have, had this solve found a plan."""
    has_rules = any(options.get(name) is not None for name in ("constraints", "costs"))
    own_costs = ["cost_of_own_rules"] if has_rules else []
    if study == "fleet":
        linearised = ["linearised_profit"] if options.get("method") == "milp" else []
        return [*_of_the_fleet(), *own_costs, "unservable", *linearised]
    if study == "chargers":
        return _of_the_chargers(parameters, own_costs)
    return []


def _of_the_fleet() -> list[str]:
    names = ["profit", "profit_after_wear", "fleet_size", "trips", "served", "vehicles_used"]
    costs = ["cost_of_rejections", "cost_of_vehicles", "cost_of_relocation", "cost_of_wear"]
    return [*names, *USAGE, "revenue", *costs]


def _of_the_chargers(parameters: Any, own_costs: list[str]) -> list[str]:
    from evlab.chargers.parameters import is_metered  # the study is slow to import

    names = ["profit", "new_chargers", "fleet_size", "utilisation", "trips", "served", *USAGE]
    names += ["revenue", "cost_of_staff", "cost_of_driving", "cost_of_chargers"]
    if parameters.vehicle_cost is not None:
        names.append("cost_of_vehicles")
    if is_metered(parameters):
        names += ["grid_kwh", "peak_kw"]
    if parameters.price_per_kwh is not None:
        names.append("cost_of_electricity")
    if parameters.wear:
        names.append("cost_of_wear")
    names += own_costs
    if parameters.groups is not None:
        names += OF_GROUPING
    elif parameters.network != "full":
        names.append("restricted_bound")
    return names
