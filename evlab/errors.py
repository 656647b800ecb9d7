"""The errors that evlab raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_LISTED = 40
CUT_DOWN = "Keep one area (--area) or the busiest stations (--busiest), or merge some (--merge)."


class InputError(ValueError):
    """A file, parameter or option is wrong. The message names the cause and the remedy."""


class AuditError(Exception):
    """A plan breaks a rule. The message lists the broken rules with their plan rows."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = list(known)
    nearest = get_close_matches(name, names, n=1) or [each for each in names if name in each]
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    shown = ", ".join(names[:MOST_LISTED] + ["..."] * (len(names) > MOST_LISTED))
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {shown}.")
