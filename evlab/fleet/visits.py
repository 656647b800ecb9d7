"""A chain lists its *visits*. Each is one whole number: a rental, and how the vehicle gets there.

Without charging stations and homes, that is just the rental's number. Otherwise higher bits hold
the station where the vehicle stops to charge before it. A chain's first visit also holds its home,
and its last the stop on the way back.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from evlab.arrays import Ints

NONE = -1
RENTAL = 0xFFFF  # `visit & RENTAL` is the rental
STOP, HOME, LAST_STOP = 16, 32, 48  # the first bit of each station; they count from 1 there

Chain = list[int]


def station_in(visits: Any, part: int) -> Any:
    """The `STOP`, `HOME` or `LAST_STOP` of one visit or many; `NONE` if there is none."""
    return ((visits >> part) & RENTAL) - 1


def naming(station: Any, part: int) -> Any:
    """What to add to a visit that has no such part yet."""
    return (station + 1) << part


def renumbered(visits: Any, numbers: Ints) -> Ints:
    """With each rental replaced by its entry in `numbers`."""
    visits = np.asarray(visits, np.int64)
    changed: Ints = (visits & ~RENTAL) + numbers[visits & RENTAL]
    return changed


def end_to_end(chains: Any) -> tuple[Ints, Ints]:
    """Many chains as one array of visits, and the offset of each."""
    visits = np.array([visit for chain in chains for visit in chain], np.int64)
    return visits, np.cumsum([0, *map(len, chains)])


def apart(visits: Ints, offsets: Ints) -> list[Chain]:
    """The chains that are not empty, as lists."""
    listed = visits.tolist()
    return [listed[start:end] for start, end in pairwise(offsets.tolist()) if end > start]
