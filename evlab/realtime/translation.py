"""The parameters of a day that is played through, for a scenario."""

from typing import Any

from evlab.scenario.adapting import Translation


def day_values(scenario: Translation) -> dict[str, Any]:
    scenario.remarks.append("Every station has a charger for each vehicle.")
    return scenario.ranges() | {
        "price": scenario["service.price_per_minute"],
        "penalty": 0.0,
        "min_soc": scenario["service.reserve"],
        "first_soc": 1.0,
        "charging_table": scenario.charging_table(),
    }


def booked_day_values(scenario: Translation) -> dict[str, Any]:
    if lead := scenario["service.lead_minutes"]:
        return day_values(scenario) | {"lead_minutes": lead}
    scenario.remarks.append(
        "This study cannot honour service.lead_minutes=0, as it plans bookings alone."
    )
    return day_values(scenario)
