"""The classic rule of stock levels, and the policy that does nothing. Both charge at once."""

import math
from typing import NamedTuple

import numpy as np

from evlab.arrays import Ints
from evlab.engines.kernels import compiled, helper
from evlab.engines.replay import orders
from evlab.engines.replay.events import LOG_IS_FULL, ON_TIME, advance
from evlab.engines.replay.orders import free_until, fullest_at, relocate
from evlab.engines.replay.world import NONE, State, World
from evlab.operations.run import Run
from evlab.operations.stage import Stage
from evlab.scenario.assets import Assets

TICK_MINUTES = 5.0  # between two looks of a person who has nothing to do
TUNED_ON_DAYS = 7
FIRST_TUNINGS = (1, 2, 4)  # days; and then once a week
# In mean stocks of a station: the lower levels to try, and how far above them the upper ones lie.
LOWER_LEVELS, WIDTHS = (0, 0.25, 0.5, 0.75, 1, 1.5), (0, 0.5, 1, 2, 4, 1000)


class Levels(NamedTuple):
    """A station with fewer than `lower` vehicles needs one; with more than `upper` it sheds one."""

    lower: int
    upper: int


class NoRelocation:
    def __init__(self, stage: Stage, _assets: Assets) -> None:
        self._world = stage.world

    def begin_day(self, day: int) -> None:
        pass

    def play(self, state: State, until: float) -> int:
        return orders.play(self._world, state, until)

    def notes(self) -> list[str]:
        return []


class Threshold:
    """Without given `levels`, it takes those that would have earned most in the week before."""

    def __init__(self, stage: Stage, assets: Assets, levels: Levels | None = None) -> None:
        given = stage.scenario.settings.policy
        if levels is None and given.lower_stock is not None and given.upper_stock is not None:
            levels = Levels(given.lower_stock, given.upper_stock)
        self._stage, self._assets = stage, assets
        self._is_tuned = levels is None and assets.staff.any() and assets.vehicles.any()
        self._nearest = np.argsort(stage.world.staff_minutes, axis=1, kind="stable")
        mean_stock = assets.vehicles.sum() / len(assets.vehicles)
        self._lowers = sorted({math.ceil(mean_stock * each) for each in LOWER_LEVELS})
        self._widths = sorted({math.ceil(mean_stock * each) for each in WIDTHS})
        self._place = min(1, len(self._lowers) - 1), len(self._widths) // 2
        self.levels = levels or self._levels_at(self._place)

    def begin_day(self, day: int) -> None:
        if self._is_tuned and (day in FIRST_TUNINGS or day % TUNED_ON_DAYS == 0):
            past = self._stage.requests_of(day - TUNED_ON_DAYS, day)
            if past.stop > past.start:
                self._tune(day)

    def play(self, state: State, until: float) -> int:
        return _play(self._stage.world, state, self._nearest, *self.levels, until)

    def notes(self) -> list[str]:
        if not self._is_tuned:
            return []
        return [
            "The stock levels were tuned on earlier days, and ended at "
            f"policy.lower_stock={self.levels.lower} and policy.upper_stock={self.levels.upper}."
        ]

    def _levels_at(self, place: tuple[int, int]) -> Levels:
        return Levels(self._lowers[place[0]], self._lowers[place[0]] + self._widths[place[1]])

    def _tune(self, day: int) -> None:
        """Climb from the present levels to ones that none of their neighbours beats."""
        earned: dict[tuple[int, int], float] = {}
        while True:
            lower, width = self._place
            around = [
                (lower, width),
                (lower - 1, width),
                (lower + 1, width),
                (lower, width - 1),
                (lower, width + 1),
            ]
            for place in around:
                exists = 0 <= place[0] < len(self._lowers) and 0 <= place[1] < len(self._widths)
                if exists and place not in earned:
                    self.levels = self._levels_at(place)
                    earned[place] = self._replayed(day)
            self._place = max(earned, key=earned.__getitem__)
            if self._place == (lower, width):
                self.levels = self._levels_at(self._place)
                return

    def _replayed(self, day: int) -> float:
        run = Run(self._stage, self._assets, day - TUNED_ON_DAYS, recorded=False)
        self.play(run.state, self._stage.midnight(day))
        totals = run.state.totals[0]
        return float(totals["revenue"] - totals["wear"] - totals["electricity"])


@compiled
def _play(world: World, state: State, nearest: Ints, lower: int, upper: int, until: float) -> int:
    totals = state.totals[0]
    while True:
        tick = (np.floor(totals.now / TICK_MINUTES) + 1) * TICK_MINUTES
        reason = advance(world, state, min(tick, until))
        if reason == LOG_IS_FULL:
            return reason
        _dispatch(world, state, nearest, lower, upper)
        if reason == ON_TIME and totals.now >= until:
            return reason


@helper
def _dispatch(world: World, state: State, nearest: Ints, lower: int, upper: int) -> None:
    """Each free person takes from the nearest station with too many to the nearest with too few.

    Where only one of the two exists, the other is the nearest that can give or take.
    """
    now = state.totals[0].now
    for member in range(len(state.staff)):
        if free_until(world, state, member) < now:
            continue
        here = state.staff[member].station
        source = _with_more(state, nearest[here], upper)
        sheds = source != NONE
        if not sheds:
            source = _with_more(state, nearest[here], lower)
        if source == NONE:
            return
        target = _with_fewer(state, nearest[source], lower)
        if target == NONE and sheds:
            target = _with_fewer(state, nearest[source], upper)
        if target == NONE:
            return
        relocate(world, state, member, fullest_at(state, source), target)


@helper
def _with_more(state: State, candidates: Ints, level: int) -> int:
    for station in candidates:
        if state.stations[station].stock > level and fullest_at(state, station) != NONE:
            return int(station)
    return NONE


@helper
def _with_fewer(state: State, candidates: Ints, level: int) -> int:
    for station in candidates:
        if state.stations[station].stock < level and state.stations[station].free_spots > 0:
            return int(station)
    return NONE
