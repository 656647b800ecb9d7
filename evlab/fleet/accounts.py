"""The audit of a fleet plan: its rules, and its profit worked out from its rows alone."""

import numpy as np
import pandas as pd

from evlab.audit import Rules, check_profit, replay
from evlab.battery import range_km
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.travel import positions, trip_minutes
from evlab.errors import AuditError
from evlab.fleet.parameters import Parameters
from evlab.plan import CHARGE, COLUMNS, RELOCATION, is_served, usage
from evlab.retyping import retyped
from evlab.solving import checked_parameters


def audit(
    city: City, parameters: Parameters, plan: pd.DataFrame, profit: float | None = None
) -> dict[str, float]:
    """Replay `plan` and return its indicators. Of several days, the busiest is taken.

    Raises:
        AuditError: if it breaks a rule of place, time, charge or fleet size, serves a trip
            twice, or does not earn the `profit` claimed for it.
    """
    city, parameters = checked_city(city).day(), checked_parameters(parameters, Parameters)
    plan = retyped("plan", plan, city, COLUMNS)
    return_soc = max(parameters.min_soc, parameters.comfort_soc)
    ranges = parameters.range_minutes, range_km(parameters)
    replay(plan, city, Rules(*ranges, parameters.charge_minutes, parameters.min_soc, return_soc))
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
    after_wear = revenue - sum(costs.values())
    earned = after_wear if parameters.wear else after_wear + costs["cost_of_wear"]
    check_profit(earned, profit, revenue + sum(costs.values()))
    totals = {"profit": earned, "profit_after_wear": after_wear, "fleet_size": fleet_size}
    return totals | {"trips": len(city.trips)} | used | {"revenue": revenue} | costs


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
    before, after = (
        (1 - rows[column]).clip(0) ** parameters.wear_b for column in ("soc_start", "soc_end")
    )
    per_cycle = parameters.battery_price / (parameters.wear_a * parameters.cycle_efficiency**2)
    return float(per_cycle * (before - after).abs().sum())
