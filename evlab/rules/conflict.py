"""What a result says of own rules; above all, which of them cannot be met together."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from evlab.budget import Budget

if TYPE_CHECKING:
    from evlab.rules.own import OwnRules

# Whether a plan meets these rules; None if the budget ends before that is known.
Trial = Callable[["OwnRules", Budget], bool | None]

TRIAL_SHARE = 1 / 4  # of the time left


def rule_notes(
    own: "OwnRules", found: bool, bound: float, trial: Trial, budget: Budget
) -> list[str]:
    if not own.constraints:
        return []
    if found:
        return ["The bound holds for the plans that meet your own constraints."]
    if bound > -math.inf:
        return [
            "No plan that meets your own constraints was found, nor a proof that there is none. "
            "Raise the limits, or loosen an equation to a range."
        ]
    numbers, minimal = _in_conflict(own, trial, budget)
    *others, last = map(own.describe, numbers)
    if not others:
        return [f"No plan can meet number {last} of your own constraints."]
    sure = "Without any one, the rest can be met." if minimal else "Fewer may conflict already."
    return [f"These of your own constraints conflict: {', '.join(others)} and {last}. {sure}"]


def _in_conflict(own: "OwnRules", trial: Trial, budget: Budget) -> tuple[list[int], bool]:
    """Drop runs of rules, ever shorter, while the rest is proved impossible.

    Also says whether each rule that is left was shown to be needed.
    """
    needed, run, minimal = list(own.constraints), len(own.constraints), True
    while run > 1:
        run, minimal = math.ceil(run / 2), True
        for dropped in [set(needed[at : at + run]) for at in range(0, len(needed), run)]:
            if not budget.seconds_left:
                return needed, False
            rest = [number for number in needed if number not in dropped]
            possible = trial(own.only(rest), budget.afresh(TRIAL_SHARE)) if rest else True
            if possible is None:
                minimal = False
            elif not possible:
                needed = rest
    return needed, minimal


def decided(found: bool, bound: float) -> bool | None:
    """The answer of a `Trial`, from what a method returned."""
    return found if found or bound == -math.inf else None
