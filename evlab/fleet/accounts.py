"""The audit of a fleet plan: its rules, and its profit worked out from its rows alone."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.audit import SOC_TOLERANCE, Rules, check_profit, refuse, replay, wear_of
from evlab.battery import range_km
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.travel import positions, trip_minutes
from evlab.errors import AuditError
from evlab.fleet.parameters import Parameters
from evlab.fleet.quantities import Quantities
from evlab.fleet.translation import from_scenario
from evlab.plan import CHARGE, COLUMNS, RELOCATION, is_served, usage
from evlab.retyping import retyped
from evlab.rules import Constraints, Costs
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario

if TYPE_CHECKING:
    from evlab.rules.own import OwnRules


def audit(
    city: City | Scenario,
    parameters: Parameters,
    plan: pd.DataFrame,
    profit: float | None = None,
    *,
    constraints: Constraints | None = None,
    costs: Costs | None = None,
) -> dict[str, float]:
    """Replay `plan` and return its indicators. Of several days, the busiest is taken.

    `constraints` and `costs` are your own, as `solve` takes them.

    Args:
        city, parameters: as `solve` was given them.

    Raises:
        AuditError: if it breaks a rule of place, time, charge or fleet size, or one of your own,
            serves a trip twice, or does not earn the `profit` claimed for it.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    city = checked_city(city).day()
    return audit_plan(city, parameters, plan, profit, rules_of(city, constraints, costs))


def rules_of(city: City, constraints: Constraints | None, costs: Costs | None) -> "OwnRules | None":
    if constraints is None and costs is None:
        return None
    from evlab.fleet.decisions import read_rules  # cvxpy takes a second to import

    return read_rules(city, constraints, costs)


def audit_plan(
    city: City,
    parameters: Parameters,
    plan: pd.DataFrame,
    profit: float | None,
    own: "OwnRules | None",
) -> dict[str, float]:
    """As `audit`, for checked arguments."""
    plan = retyped("plan", plan, city, COLUMNS)
    return_soc = max(parameters.min_soc, parameters.comfort_soc)
    ranges = parameters.range_minutes, range_km(parameters)
    replay(plan, city, Rules(*ranges, parameters.charge_minutes, parameters.min_soc, return_soc))
    _check_places(plan, city, parameters)
    used = usage(plan)
    fleet_size = used["vehicles_used"] if parameters.fleet_size is None else parameters.fleet_size
    if used["vehicles_used"] > fleet_size:
        raise AuditError(
            f"The plan uses {used['vehicles_used']} vehicles of a fleet of {fleet_size}."
        )

    minutes = trip_minutes(city.trips)
    served = is_served(city.trips, plan)
    fares, fines = parameters.price * minutes, parameters.penalty * minutes
    revenue = float(city.trips.get("revenue", fares).fillna(fares)[served].sum())
    costs = {
        "cost_of_rejections": float(city.trips.get("penalty", fines).fillna(fines)[~served].sum()),
        "cost_of_vehicles": parameters.vehicle_cost * fleet_size,
        "cost_of_relocation": _relocation(plan, city, parameters),
        "cost_of_wear": _wear(plan, parameters),
    }
    if own is not None:
        costs["cost_of_own_rules"] = own.audit(_amounts(plan, city))
    after_wear = revenue - sum(costs.values())
    earned = after_wear if parameters.wear else after_wear + costs["cost_of_wear"]
    check_profit(earned, profit, revenue + sum(map(abs, costs.values())))
    totals = {"profit": earned, "profit_after_wear": after_wear, "fleet_size": fleet_size}
    return totals | {"trips": len(city.trips)} | used | {"revenue": revenue} | costs


def _check_places(plan: pd.DataFrame, city: City, parameters: Parameters) -> None:
    faults, hubs, homes = [], parameters.charging_stations, parameters.home_stations
    if hubs is not None:
        gains = plan[
            (plan["soc_end"] > plan["soc_start"] + SOC_TOLERANCE) | (plan["kind"] == CHARGE)
        ]
        for vehicle, station in gains.loc[
            ~gains["origin"].isin(hubs), ["vehicle", "origin"]
        ].values:
            faults.append(f"vehicle {vehicle} charges at {station!r}, which is no charging station")
    if homes is not None:
        ends = plan.groupby("vehicle").agg({"origin": "first", "destination": "last"})
        for vehicle, first, last in ends.itertuples():
            if first not in homes:
                faults.append(f"vehicle {vehicle} begins at {first!r}, which is no home station")
            elif last != first:
                faults.append(f"vehicle {vehicle} ends at {last!r}, not at its home {first!r}")
    if parameters.serve_all:
        left = city.trips["trip"][~is_served(city.trips, plan)]
        faults += [f"trip {trip!r} is not served, though serve_all is set" for trip in left]
    refuse(faults)


def _relocation(plan: pd.DataFrame, city: City, parameters: Parameters) -> float:
    drives = plan[plan["kind"] == RELOCATION]
    costs = parameters.relocation_cost * trip_minutes(drives).to_numpy()
    if city.relocation_costs is not None:
        given = city.relocation_costs.to_numpy()[positions(city.relocation_costs.index, drives)]
        costs = np.where(np.isnan(given), costs, given)
    return float(costs.sum())


def _wear(plan: pd.DataFrame, parameters: Parameters) -> float:
    """Twice equation (3), for each charge of the day or, with overnight wear, for each drive."""
    rows = plan[(plan["kind"] == CHARGE) != parameters.overnight_wear]
    return float(wear_of(rows, parameters).sum())


def _amounts(plan: pd.DataFrame, city: City) -> Floats:
    """The quantities that own rules speak of."""
    stations = city.travel.minutes.index
    of = Quantities(len(city.trips), len(stations))
    amounts = np.zeros(of.size)
    amounts[: of.trips] = is_served(city.trips, plan)
    amounts[of.vehicles] = plan["vehicle"].nunique()
    np.add.at(amounts, of.road(*positions(stations, plan[plan["kind"] == RELOCATION])), 1)
    return amounts
