"""Which trips stand in the way when all must be served."""

import numpy as np

from evlab.budget import Budget
from evlab.data.city import City
from evlab.fleet.chains.auto import solve_auto
from evlab.fleet.instance import Instance
from evlab.fleet.visits import RENTAL, end_to_end

STEPS, MOST_NAMED = 300, 20


def left_out(city: City, instance: Instance, budget: Budget, seed: int) -> list[str]:
    """The trips beyond the range, if any. Else those that the fullest plan found leaves out."""
    served = instance.row
    if len(served) == len(city.trips):
        chains = []
        if instance.max_vehicles:
            counting, share = instance.without_money(), budget.afresh(0.5)
            share.work_limit, share.gap = STEPS, 0.0
            chains = (
                solve_auto(counting._replace(gain=np.ones(len(served))), share, seed).chains or []
            )
        served = served[end_to_end(chains)[0] & RENTAL]
    return list(np.delete(city.trips["trip"].to_numpy(), served))


def serving_notes(trips: list[str], is_proven: bool) -> list[str]:
    if not trips:
        return [] if is_proven else ["No plan that serves every trip was found. Raise the limits."]
    more = f" and {len(trips) - MOST_NAMED:,} more" if len(trips) > MOST_NAMED else ""
    verdict = "No plan can serve every trip" if is_proven else "No plan found serves every trip"
    return [
        f"{verdict}. Those beyond the range, or else left out by the fullest plan found: "
        f"{', '.join(map(repr, trips[:MOST_NAMED]))}{more}. Remove them, or allow more range, "
        "charging stations, homes or vehicles."
    ]
