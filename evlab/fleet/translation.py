"""This study's parameters for a scenario."""

from typing import Any

from evlab.scenario.adapting import Translation


def from_scenario(scenario: Translation) -> dict[str, Any]:
    scenario.remarks.append("Staff are paid only while they drive, and every station can charge.")
    return scenario.ranges() | {
        "price": scenario["service.price_per_minute"],
        "penalty": 0.0,
        "min_soc": scenario["service.reserve"],
        "vehicle_cost": scenario.vehicle("cost_per_day"),
        "battery_price": scenario.vehicle("battery_price"),
        "charge_minutes": scenario.minutes_to_fill(),
        "relocation_cost": scenario["staff.wage_per_hour"] / 60,
    }
