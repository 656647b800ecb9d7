"""Local search: cut a stretch of time out of many chains and deal the pieces out again."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from evlab.arrays import Ints
from evlab.fleet.charging import UNDRIVABLE, end_to_end, swap_values
from evlab.fleet.instance import Chain, Instance

MOST_CHAINS = 60
MOST_UNSERVED = 10
TAIL_SHARE = 0.4  # of moves whose stretch runs to the end of the day
STRETCH, JITTER = 4.0, 2.0  # in median rentals: a stretch's mean length, and its ends' spread


def exchange(
    instance: Instance, chains: list[Chain], noise: float, rng: np.random.Generator
) -> tuple[list[Chain], float]:
    """One move, chosen by solving an assignment problem. Returns the chains and their gain.

    With `noise` (money) above 0 the move may lose a little, as in annealing.
    """
    pace = np.median(instance.end - instance.start)
    opens = instance.start[rng.integers(len(instance.start))] - pace * rng.random()
    closes = np.inf if rng.random() < TAIL_SHARE else opens + pace * rng.exponential(STRETCH)
    waiting = (instance.start >= opens) & (instance.start < closes)
    waiting[end_to_end(chains)[0]] = False

    shuffled = [chains[at] for at in rng.permutation(len(chains))]
    vehicles, untouched = shuffled[:MOST_CHAINS], shuffled[MOST_CHAINS:]
    vehicles += [[]] * min(2, instance.max_vehicles - len(chains))
    # The rows after the vehicles hold unserved rentals; whatever is dealt to them goes unserved.
    unserved = rng.permutation(np.flatnonzero(waiting))[:MOST_UNSERVED]
    rentals, offsets = end_to_end([*vehicles, *unserved[:, None].tolist(), []])
    rows, driven = len(offsets) - 1, len(vehicles)
    owner = np.repeat(np.arange(rows), np.diff(offsets))

    def cut_near(time: float) -> Ints:
        times = time + JITTER * pace * rng.standard_normal(rows)
        return offsets[:-1] + np.bincount(
            owner[instance.start[rentals] < times[owner]], minlength=rows
        )

    middle = np.sort([cut_near(opens), cut_near(closes)], axis=0)
    middle[:, driven:] = offsets[driven:-1], offsets[driven + 1 :]
    cuts = np.column_stack([offsets[:-1], *middle, offsets[1:]])
    values = swap_values(instance, rentals, cuts)
    values[driven:] = 0.0
    shaken = np.where(values == UNDRIVABLE, -np.inf, values + noise * rng.gumbel(size=values.shape))
    order, dealt = linear_sum_assignment(shaken, maximize=True)

    listed = rentals.tolist()
    rebuilt = [
        listed[own[0] : own[1]] + listed[other[1] : other[2]] + listed[own[2] : own[3]]
        for own, other in zip(cuts[:driven].tolist(), cuts[dealt[:driven]].tolist(), strict=True)
    ]
    gain = values[order, dealt].sum() - values.trace()
    return untouched + [chain for chain in rebuilt if chain], float(gain)
