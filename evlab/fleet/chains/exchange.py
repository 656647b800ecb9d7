"""Local search: cut a stretch of time out of many chains and deal the pieces out again."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from evlab.arrays import Flags, Floats, Ints
from evlab.battery import Wear
from evlab.engines.kernels import compiled
from evlab.fleet.chains.splicing import ANY_JOINTS, Pieces, spliced_values, write_chain
from evlab.fleet.charging import UNDRIVABLE, station_in
from evlab.fleet.instance import Instance
from evlab.fleet.visits import HOME, NONE, RENTAL, Chain

MOST_CHAINS, MOST_UNSERVED, NEW_VEHICLES = 50, 10, 2  # in one move
TAIL_SHARE = 0.4  # of moves whose stretch runs to the end of the day
STRETCH, JITTER = 4.0, 2.0  # in median rentals: a stretch's mean length, and its ends' spread
WEAR_STEPS = 2048
NO_HOME = -2  # of an unserved rental, so that it never passes for a tail


class Exchanges:
    """A plan that moves change in place."""

    def __init__(self, instance: Instance, chains: list[Chain], rng: np.random.Generator) -> None:
        room = min(len(instance.row), 2 * max(map(len, chains), default=0) + 64)
        self._visits = np.zeros((max(instance.max_vehicles, len(chains)), room), np.int64)
        self._lengths = np.zeros(len(self._visits), np.int64)
        self._unserved, self._rng = np.ones(len(instance.row), bool), rng
        self._pace = float(np.median(instance.end - instance.start))
        self._thrift = instance.wear_scale + instance.typical_gain
        wear = Wear(instance.wear_scale, instance.wear_exponent)
        lowest = np.array(instance.return_soc)
        self._wear = wear.cycle(np.array(0.0), np.append(np.linspace(0, 1, WEAR_STEPS + 1), 1))
        worn = wear.cycle(lowest, np.minimum(lowest + instance.energy, 1)).sum()
        self._spared = (1 - instance.return_soc) * worn / max(instance.energy.sum(), 1e-9)
        for at, chain in enumerate(chains):
            self._visits[at, : len(chain)], self._lengths[at] = chain, len(chain)
            self._unserved[self._visits[at, : len(chain)] & RENTAL] = False

    def chains(self) -> list[Chain]:
        return [self._visits[at, : self._lengths[at]].tolist() for at in self._lengths.nonzero()[0]]

    def move(self, instance: Instance, noise: float) -> float:
        """One move, chosen by solving an assignment problem. Returns its estimated gain.

        With `noise` (money) above 0 the move may lose a little, as in annealing.
        """
        rng, pace = self._rng, self._pace
        opens = instance.start[rng.integers(len(instance.start))] - pace * rng.random()
        closes = np.inf if rng.random() < TAIL_SHARE else opens + pace * rng.exponential(STRETCH)
        first, last = np.searchsorted(instance.start, (opens, closes))
        unserved = first + rng.permutation(self._unserved[first:last].nonzero()[0])[:MOST_UNSERVED]
        used, idle = self._lengths.nonzero()[0], (self._lengths == 0).nonzero()[0]
        vehicles = np.append(rng.permutation(used)[:MOST_CHAINS], idle[:NEW_VEHICLES])
        driven = len(vehicles)
        times = np.array([[opens], [min(closes, 1e18)]]) + JITTER * pace * rng.standard_normal(
            (2, driven)
        )
        new_home = int(rng.choice(instance.homes)) if len(instance.homes) else NONE
        pieces = _cut(
            instance.start,
            self._visits,
            self._lengths,
            vehicles,
            unserved,
            times,
            new_home,
            self._wear,
        )
        values, joints, present = self._values(instance, pieces, driven)
        # The rows after the vehicles hold unserved rentals. What is dealt to them goes unserved.
        own = np.arange(driven)
        stays = present >= values[own, own] - noise * rng.random()
        values[own[stays], own[stays]] = present[stays]
        shaken = np.zeros((values.shape[1],) * 2)
        shaken[:driven] = np.where(values > UNDRIVABLE / 2, values - present[:, None], -np.inf)
        shaken += 4 * noise * rng.random(shaken.shape)
        dealt = linear_sum_assignment(shaken, maximize=True)[1][:driven]
        changed = own[~stays | (dealt != own)]
        _deal(pieces, changed, dealt, joints, vehicles, self._visits, self._lengths, self._unserved)
        return float(values[own, dealt].sum() - present.sum())

    def _values(
        self, instance: Instance, pieces: Pieces, driven: int
    ) -> tuple[Floats, Ints, Floats]:
        """A free first charge spares a chain the wear of one battery's driving, or all it has."""
        terms = driven, self._thrift * self._rng.random(), self._visits.shape[1]
        values, joints, present = spliced_values(instance, pieces, *terms, ANY_JOINTS)
        if instance.starts_full:
            unworn = spliced_values(instance, pieces._replace(wear=0 * pieces.wear), *terms, joints)
            values = np.minimum(values + self._spared, unworn[0])
            present = np.minimum(present + self._spared, unworn[2])
        return values, joints, present


@compiled
def _cut(
    start: Floats,
    plan: Ints,
    lengths: Ints,
    vehicles: Ints,
    unserved: Ints,
    times: Floats,
    home: int,
    wear: Floats,
) -> Pieces:
    """The vehicles' chains, cut at their two `times`; each unserved rental; and an empty middle."""
    size, rows = lengths[vehicles].sum() + len(unserved), len(vehicles) + len(unserved) + 1
    visits, cuts, homes = np.empty(size, np.int64), np.full((rows, 4), size), np.full(rows, NO_HOME)
    end = 0
    for row, vehicle in enumerate(vehicles):
        cuts[row, :] = end
        homes[row] = station_in(plan[vehicle, 0], HOME) if lengths[vehicle] else home
        for visit in plan[vehicle, : lengths[vehicle]]:
            visits[end], end = visit, end + 1
            cuts[row, 1] += start[visit & RENTAL] < min(times[0, row], times[1, row])
            cuts[row, 2] += start[visit & RENTAL] < max(times[0, row], times[1, row])
        cuts[row, 3] = end
    for at, rental in enumerate(unserved):
        row, visits[end + at] = len(vehicles) + at, rental
        cuts[row, :2], cuts[row, 2:] = end + at, end + at + 1
    return Pieces(visits, cuts, homes, wear, np.zeros(size), np.zeros(size), np.zeros(size))


@compiled
def _deal(
    pieces: Pieces,
    changed: Ints,
    dealt: Ints,
    joints: Ints,
    vehicles: Ints,
    plan: Ints,
    lengths: Ints,
    unserved: Flags,
) -> None:
    spans = np.zeros(6, np.int64)
    for row in changed:
        for visit in pieces.visits[pieces.cuts[row, 1] : pieces.cuts[row, 2]]:
            unserved[visit & RENTAL] = True
    for row in changed:
        other, vehicle = dealt[row], vehicles[row]
        lengths[vehicle] = write_chain(pieces, row, other, joints[row, other], spans, plan[vehicle])
        for visit in pieces.visits[pieces.cuts[other, 1] : pieces.cuts[other, 2]]:
            unserved[visit & RENTAL] = False
