"""What a panel of sliders says about a result, besides its figures."""

import html
import re
from collections.abc import Collection, Sequence

from evlab.plan import TRIP
from evlab.result import NO_FORMULAS, Result

NOTES_LOOK = "font-size: 0.85em; line-height: 1.4; max-height: 8.4em; overflow-y: auto; margin: 0"


def status_in_words(result: Result) -> str:
    """Return how near its bound the result is, or else its status."""
    if result.status == "feasible" and result.gap:
        return f"within {max(result.gap, 1e-4):.2%} of the bound"
    return result.status.replace("_", " ")


def why_empty(result: Result) -> str:
    """Return why the result serves no trip, or an empty text if it serves one."""
    if result.status == "infeasible":
        return " ".join(["No plan can meet all conditions.", *result.notes[-1:]])
    if result.status == "no_plan":
        return "No plan was found within the limits. Raise time_limit."
    if (result.plan["kind"] == TRIP).any():
        return ""
    reasons = result.unserved["reason"].value_counts()
    text = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items())
    if "rejected" in reasons and result.status == "optimal":
        text += ". At these prices and limits, serving any would lower the profit"
    if "unservable" in reasons:
        text += ". An unservable trip needs more than a battery's usable charge"
    return f"No trip is served: {text or 'there are none'}."


def notes_as_html(notes: Sequence[str], keys: Collection[str]) -> str:
    """Return a short list that scrolls. The notes that name one of the sliders' `keys` lead it."""
    if not notes:
        return ""
    names = {key.rpartition(".")[2] for key in keys} - {"trips"}  # most notes have that word
    leading = [note for note in notes if names & set(re.findall(r"\w+", note))]
    ordered = dict.fromkeys([*leading, *notes])
    items = "".join(f"<li>{html.escape(note)}</li>" for note in ordered)
    return (
        f"<details open><summary>Notes ({len(ordered)})</summary>"
        f'<ul class="{NO_FORMULAS}" style="{NOTES_LOOK}">{items}</ul></details>'
    )
