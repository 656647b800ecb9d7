"""This study's parameters for a scenario."""

import math
from typing import Any

from evlab.chargers.parameters import MOST_LEVELS, Parameters
from evlab.scenario.adapting import Translation
from evlab.scenario.scenario import WEAR_EXPONENT


def from_scenario(scenario: Translation) -> dict[str, Any]:
    """The study's battery is the part above the reserve. Its chargers go from slow to fast."""
    usual, usable = Parameters(), 1 - scenario["service.reserve"]
    minutes = {name: usable * scenario.minutes_to_fill(name) for name in scenario.chargers}
    regular, *fast = sorted(minutes, key=lambda name: -minutes[name])
    intervals = max(1.0, minutes[regular] / usual.interval_minutes)
    battery_price = scenario.vehicle("battery_price") * usable**WEAR_EXPONENT
    scenario.remarks.append(
        f"Every spot has the charger {regular!r} already, and staff are paid only while they drive."
    )
    values = scenario.ranges(usable) | {
        "price": 60 * scenario["service.price_per_minute"],
        "wage": scenario["staff.wage_per_hour"],
        "km_cost": 0.0,
        "start_soc": 0.0,
        "regular_minutes": minutes[regular],
        "levels": min(MOST_LEVELS, math.ceil(intervals * math.ceil(usual.levels / intervals))),
        "vehicle_cost": scenario.vehicle("cost_per_day"),
        "battery_kwh": usable * scenario.vehicle("battery_kwh"),
        "charging_efficiency": scenario.charger("efficiency", regular),
        "price_per_kwh": scenario.hourly_prices(int(usual.opening)).tolist(),
        "station_grid_kw": scenario.take_grid_kw(),
    }
    if battery_price:
        values |= {"wear": True, "battery_price": battery_price}
    if not fast:
        scenario.remarks.append("The scenario has no second type of charger, so none is bought.")
        return values | {"fast_minutes": minutes[regular], "charger_cost": 0.0, "total_chargers": 0}
    scenario.remarks.append(
        f"The fast types are, in order: {', '.join(fast)}. Each costs what it adds to {regular!r}."
    )
    costs = {name: scenario.charger("cost_per_day", name) for name in minutes}
    return values | {
        "fast_minutes": [minutes[name] for name in fast],
        "charger_cost": [max(0.0, costs[name] - costs[regular]) for name in fast],
    }
