"""Step 1 of the grouping heuristic: groups of stations whose widest is as narrow as possible."""

import math
from collections.abc import Iterator

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.budget import Budget, Stop
from evlab.chargers.instance import road_km
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.engines.solver import Subproblem, maximise_binary, maximise_cvxpy
from evlab.errors import InputError

MOST_STATIONS, MOST_CLIQUES = 250, 200_000


def walking_km(city: City) -> Floats:
    """The longer direction between each two stations, as (19) and (20) take it."""
    if len(city.stations) > MOST_STATIONS:
        raise InputError(
            f"Grouping takes at most {MOST_STATIONS} stations, not {len(city.stations):,}. "
            "The method auto needs no groups."
        )
    km = road_km(city)
    return np.maximum(km, km.T)


def elbow(city: City, time_limit: float = 600.0) -> pd.DataFrame:
    """For each number of `groups`, the least possible `diameter_km` of the widest one.

    The diameter is infinite where some group would hold two stations with no road between them.

    Args:
        city: with up to 250 stations.
        time_limit: in seconds.
    """
    city = checked_city(city)
    covers, counts = _Covers(walking_km(city), Budget(time_limit)), range(len(city.stations), 0, -1)
    try:
        curve = pd.DataFrame({"groups": counts, "diameter_km": [*map(covers.diameter, counts)]})
    except Stop:
        raise InputError(f"The curve takes over {time_limit:g} s. Raise time_limit.") from None
    return curve[::-1].reset_index(drop=True)


def diameter(km: Floats, group: Ints) -> float:
    return float(km[group[:, None] == group].max())


def group_by_covering(km: Floats, count: int, budget: Budget, _seed: int = 0) -> Ints:
    """Each station's group in an optimum of (14)-(21). Raises `Stop` at the time limit."""
    covers = _Covers(km, budget)
    cliques = covers.fewest(covers.diameter(count))
    # Several cliques may hold a station. It joins the one whose own stations are nearest.
    own = cliques & (cliques.sum(axis=0) == 1)
    distance = np.array([km[members].mean(axis=0) for members in own])
    group: Ints = np.where(cliques, np.nan_to_num(distance), np.inf).argmin(axis=0)
    while group.max() + 1 < count:  # a further group cannot lower the diameter, but is asked for
        others = (group[:, None] == group) & ~np.eye(len(km), dtype=bool)
        group[np.where(others, km, -1).max(axis=1).argmax()] = group.max() + 1
    return group


def group_by_milp(km: Floats, count: int, budget: Budget, seed: int = 0) -> Ints:
    """The same by the printed model. b stands for the product of two a's."""
    first, second = np.triu_indices(len(km), 1)
    apart = np.minimum(km, 2 * km[np.isfinite(km)].max() + 1)[first, second]
    assigned = cp.Variable((len(km), count), boolean=True)  # a
    together = cp.Variable((len(first), count), boolean=True)  # b
    widest = cp.Variable(nonneg=True)  # v
    constraints = [
        cp.sum(assigned, axis=1) == 1,  # (15)
        together <= assigned[first],  # (16)
        together <= assigned[second],  # (17)
        assigned[first] + assigned[second] - 1 <= together,  # (18)
        cp.multiply(apart, cp.sum(together, axis=1)) <= widest,  # (19), (20)
    ]
    outcome = maximise_cvxpy(cp.Problem(cp.Maximize(-widest), constraints), budget, seed)
    if not outcome.found:
        raise Stop(outcome.stop)
    group: Ints = np.unique(assigned.value.argmax(axis=1), return_inverse=True)[1]
    return group


class _Covers:
    """Groups no wider than v are cliques in the graph of the pairs within v. So the least v is
    found by bisection, covering the stations each time with the fewest maximal cliques.
    """

    def __init__(self, km: Floats, budget: Budget) -> None:
        self._km, self._budget = km, budget
        self._widths = np.unique(np.append(km, np.inf))
        self._known: dict[float, Flags] = {}

    def diameter(self, count: int) -> float:
        too_narrow = [width for width, cover in self._known.items() if len(cover) > count]
        enough = [width for width, cover in self._known.items() if len(cover) <= count]
        low = np.searchsorted(self._widths, max(too_narrow, default=-1.0), "right")
        high = np.searchsorted(self._widths, min(*enough, math.inf, self._spread_out(count)))
        while low < high:
            middle = (low + high) // 2
            fits = len(self.fewest(self._widths[middle])) <= count
            low, high = (low, middle) if fits else (middle + 1, high)
        return float(self._widths[low])

    def fewest(self, width: float) -> Flags:
        """By group and station: whether the group may hold the station."""
        if width not in self._known:
            cliques = _maximal_cliques(self._km <= width, self._budget)
            ones, rows = np.ones(len(self._km)), csr_array(cliques.T.astype(float))
            limits = ones, ones * len(cliques), Subproblem(-math.inf, -1), self._budget
            chosen, bound = maximise_binary(-np.ones(len(cliques)), rows, *limits)
            if chosen is None or bound >= 1 - chosen.sum():
                raise Stop("time limit")
            self._known[width] = cliques[chosen > 0]
        return self._known[width]

    def _spread_out(self, count: int) -> float:
        """A diameter that is possible: that of groups around centres picked far apart."""
        centres = [0]
        while len(centres) < count:
            centres.append(int(self._km[centres].min(axis=0).argmax()))
        return diameter(self._km, self._km[centres].argmin(axis=0))


def _maximal_cliques(near: Flags, budget: Budget) -> Flags:
    """Bron and Kerbosch's enumeration, with sets of stations as the bits of an integer."""
    neighbours = [
        sum(1 << int(at) for at in np.flatnonzero(row)) & ~(1 << own)
        for own, row in enumerate(near)
    ]
    found, stack = [], [(0, (1 << len(near)) - 1, 0)]
    while stack:
        budget.check()
        clique, candidates, tried = stack.pop()
        if not candidates | tried:
            found.append([clique >> at & 1 for at in range(len(near))])
        if len(found) > MOST_CLIQUES:
            raise InputError(
                f"There are over {MOST_CLIQUES:,} groups to choose from. Use more groups."
            )
        if candidates:
            pivot = max(
                _bits(candidates | tried), key=lambda at: (candidates & neighbours[at]).bit_count()
            )
            for at in _bits(candidates & ~neighbours[pivot]):
                stack.append(
                    (clique | 1 << at, candidates & neighbours[at], tried & neighbours[at])
                )
                candidates, tried = candidates ^ 1 << at, tried | 1 << at
    return np.array(found, bool)


def _bits(number: int) -> Iterator[int]:
    while number:
        yield (at := number.bit_length() - 1)
        number ^= 1 << at
