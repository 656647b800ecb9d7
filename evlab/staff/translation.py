"""This study's parameters for a scenario."""

from typing import Any

import numpy as np

from evlab.realtime.translation import booked_day_values
from evlab.scenario.adapting import Translation


def from_scenario(scenario: Translation) -> dict[str, Any]:
    prices = scenario.hourly_prices()
    if np.ptp(prices) or prices[0] < 0:
        scenario.remarks.append(
            "Electricity costs its mean price at every hour, and no less than 0."
        )
    return booked_day_values(scenario) | {
        "battery_kwh": scenario.vehicle("battery_kwh"),
        "electricity_cost": max(0.0, prices.mean()) / scenario.charger("efficiency"),
        "rebalancing_factor": scenario.scenario.speed_kmh / scenario["staff.speed_kmh"],
        "rebalancing_cost": 0.0,
    }
