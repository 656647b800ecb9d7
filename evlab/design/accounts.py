"""The audit of a simulated day: its rules, and its cost worked out from its rows alone."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from evlab.audit import SOC_TOLERANCE, refuse, replay
from evlab.charging import curve
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.travel import positions, trip_minutes
from evlab.design.instance import most_vehicles, road_km
from evlab.design.parameters import Parameters
from evlab.design.translation import from_scenario
from evlab.errors import AuditError
from evlab.plan import CHARGE, COLUMNS, TRIP
from evlab.realtime.accounts import OnCurve
from evlab.retyping import retyped
from evlab.scenario.adapting import study_inputs
from evlab.scenario.scenario import Scenario


def audit(
    city: City | Scenario, parameters: Parameters, plan: pd.DataFrame, cost: float | None = None,
    *, sites: pd.DataFrame, unserved: pd.DataFrame,
) -> dict[str, float]:  # fmt: skip
    """Replay the one day of `plan` under the design in `sites`, and return that day's costs.

    Args:
        city, parameters: as `solve` was given them.
        unserved: the result's table, whose waits are paid for too.

    Raises:
        AuditError: if it breaks a rule of place, time, charge, stations, fleet or road capacity,
            or does not have the `cost` claimed for that day.
    """
    city, parameters = study_inputs(city, parameters, Parameters, from_scenario)
    city = checked_city(city)
    plan = retyped("plan", plan, city, [*COLUMNS, "waited_minutes"])
    sites = retyped("sites", sites, city, ["station", "built", "vehicles"])
    unserved = retyped("unserved", unserved, city, ["waited_minutes"])
    stations, step = pd.Index(city.stations["station"]), parameters.interval_minutes
    if sorted(sites["station"]) != sorted(stations):
        raise AuditError("The sites must list each of the city's stations once.")
    built, vehicles = sites.set_index("station").loc[stations, ["built", "vehicles"]].to_numpy().T
    trips, full = plan[plan["kind"] == TRIP], curve(parameters)[1, -1]
    road = positions(stations, trips)
    roads = trips.assign(km=road_km(city)[road], energy=city.travel.energy.to_numpy()[road])
    rules = OnCurve(math.inf, parameters.range_km, math.inf, 0.0, 0.0, curve(parameters))
    replay(plan, replace(city, trips=roads), rules)

    first, last = (plan.drop_duplicates("vehicle", keep=end) for end in ("first", "last"))
    opened, closed = (
        rows[end].value_counts().reindex(stations, fill_value=0).to_numpy()
        for rows, end in ((first, "origin"), (last, "destination"))
    )
    waits = pd.concat([trips["waited_minutes"], unserved["waited_minutes"]])
    departures = trips.groupby(["origin", "destination", "start"]).size()
    checks = {
        "has a step that is neither a trip nor a charge": ~plan["kind"].isin([TRIP, CHARGE]),
        "has a trip faster than its road": trip_minutes(trips)
        < city.travel.minutes.to_numpy()[road] - 1e-6,
        "charges where no station is built": ~plan.loc[plan["kind"] == CHARGE, "origin"].isin(
            stations[built > 0]
        ),
        "opens with a battery that is not full": (first["soc_start"] - full).abs() > SOC_TOLERANCE,
        "takes more vehicles from a location than it holds": opened > vehicles,
        "holds more vehicles at a location than it may": vehicles > most_vehicles(city, parameters),
        "exceeds a road's capacity": departures > parameters.road_capacity * step / 60,
        "has a wait that is negative or blank": ~(waits >= 0),
    }
    refuse([fault for fault, wrong in checks.items() if np.any(wrong)])

    sources, sinks = (
        np.repeat(np.arange(len(stations)), each.clip(0))
        for each in (closed - opened, opened - closed)
    )
    moves = (
        parameters.rebalancing_cost
        + parameters.rebalancing_km_cost * road_km(city)[np.ix_(sources, sinks)]
    )
    costs = {
        "cost_of_stations": parameters.station_cost * float(built.sum()),
        "cost_of_vehicles": parameters.vehicle_cost * float(vehicles.sum()),
        "cost_of_waiting": parameters.waiting_cost * float(waits.sum()) / 60,
        "cost_of_rebalancing": float(moves[linear_sum_assignment(moves)].sum()),
    }
    total = sum(costs.values())
    if cost is not None and not abs(cost - total) <= 1e-6 * (1 + total):
        raise AuditError(f"The day costs {total:.6f}, not the {cost:.6f} claimed.")
    return {"cost": total, "trips": len(waits), "served": len(trips)} | costs
