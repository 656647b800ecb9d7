"""This study's parameters for a scenario."""

from typing import Any

from evlab.realtime.translation import booked_day_values
from evlab.scenario.adapting import Translation


def from_scenario(scenario: Translation) -> dict[str, Any]:
    scenario.remarks.append("Staff are always at hand, and are paid only while they drive.")
    return booked_day_values(scenario) | {"relocation_cost": scenario["staff.wage_per_hour"] / 60}
