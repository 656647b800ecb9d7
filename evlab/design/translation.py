"""This study's parameters for a scenario."""

from typing import Any

from evlab.design.parameters import Parameters
from evlab.scenario.adapting import Translation


def from_scenario(scenario: Translation) -> dict[str, Any]:
    chargers, wage = Parameters().most_vehicles, scenario["staff.wage_per_hour"]
    scenario.remarks.append(
        f"A station costs as much as {chargers} chargers, and staff are paid only while they work. "
        "The scenario has no waiting_cost, so set that."
    )
    return {
        "range_km": scenario.ranges()["range_km"],
        "charging_table": scenario.charging_table(),
        "vehicle_cost": scenario.vehicle("cost_per_day"),
        "station_cost": chargers * scenario.charger("cost_per_day"),
        "rebalancing_cost": wage * scenario["staff.handling_minutes"] / 60,
        "rebalancing_km_cost": wage / scenario.scenario.speed_kmh,
    }
