"""A pattern search over the assets: large steps in the totals, then small ones, then places."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evlab.budget import Budget, Stop
from evlab.operations.choice import moves
from evlab.operations.choice.layout import Layout
from evlab.operations.choice.trials import Outcome, Trials
from evlab.scenario.assets import Assets

STEPS = (0.5, 0.25, 0.1, 0.04)
LAST_LOOK = (0.25, 0.0)  # the search ends where no such step gains, nor a move at one station
LEAST_GAIN = 1e-4  # of the revenue
# Fixed, so that the answer does not depend on the cores.
TRIED_AT_ONCE, JUDGED_AT_ONCE = 12, 2
CURVE_SCALES = (0.25, 0.5, 0.75, 1.3, 1.7, 2.2)

# Takes calls, each with all that decides its outcome, and makes them in parallel.
CallAll = Callable[[Sequence[tuple[Any, Callable[[], Outcome]]]], list[Outcome]]


class Wishes(NamedTuple):
    budget: float  # a day, for vehicles, chargers and staff
    min_share: float  # of the trips, served


class Tried(NamedTuple):
    """Assets that have played all the days seen. `fall` is None until it has been measured."""

    assets: Assets
    outcome: Outcome
    share: float
    fall: float | None

    @property
    def profit(self) -> float:
        """A day, less what would not last."""
        return float(np.mean(self.outcome["daily"])) - (self.fall or 0.0)

    @property
    def lasting_share(self) -> float:
        return self.share * (1 - self.fall / self.outcome["revenue"]) if self.fall else self.share


class Search:
    """`best` is valid at every moment. A unit of work is one set of assets tried."""

    def __init__(
        self, trials: Trials, layout: Layout, wishes: Wishes, budget: Budget, call_all: CallAll
    ) -> None:
        self._trials, self._layout, self._wishes = trials, layout, wishes
        self._budget, self._call_all = budget, call_all
        self.tried: dict[bytes, Tried | None] = {}  # None if it was given up
        self.best: Tried | None = None
        self.simulations = 0
        trials.is_over = lambda: not budget.seconds_left

    def run(self) -> str:
        """Returns why it ended."""
        layout = self._layout
        try:
            self._improves(layout.first_guesses(self._wishes.budget))
            for step in STEPS:
                while self._improves_by(
                    partial(moves.more_or_fewer, step=step), partial(moves.exchanges, step=step)
                ):
                    pass
            self._improves([layout.kept])
            last_looks = [partial(moves.more_or_fewer, step=step) for step in LAST_LOOK]
            while self._improves_by(
                *last_looks,
                moves.at_single_stations,
                partial(moves.exchanges, step=0.0),
                moves.two_at_once,
            ):
                pass
        except Stop as stop:
            return str(stop)
        return "solved"

    def frontier(self, budget: Budget) -> list[Assets]:
        """For smaller and larger systems than the best, the staff that earns most with each."""
        assert self.best is not None
        self._budget, found = budget, []
        self._trials.is_over = lambda: not budget.seconds_left
        for scale in CURVE_SCALES:
            options = [
                moves.scaled(self._layout, self.best.assets, scale, staff)
                for staff in (0, 1, scale)
            ]
            self._play([each for each in options if self.tried.get(_key(each)) is None], None)
            played = (self.tried[_key(each)] for each in options)
            found.append(max(filter(None, played), key=lambda each: each.profit).assets)
        return found

    def _improves_by(self, *neighbourhoods: Callable[[Layout, Assets], list[Assets]]) -> bool:
        assert self.best is not None
        assets = self.best.assets
        for neighbourhood in neighbourhoods:
            new = [
                each for each in neighbourhood(self._layout, assets) if _key(each) not in self.tried
            ]
            for first in range(0, len(new), TRIED_AT_ONCE):
                if self._improves(new[first : first + TRIED_AT_ONCE]):
                    return True
        return False

    def _improves(self, candidates: list[Assets]) -> bool:
        before, limit = self.best, self._wishes.budget * (1 + 1e-12)
        candidates = [each for each in candidates if self._layout.cost(each) <= limit]
        rival = None
        if before is not None and before.lasting_share >= self._wishes.min_share:
            rival = [each - (before.fall or 0.0) for each in before.outcome["daily"]]
        are_all = self._play([each for each in candidates if _key(each) not in self.tried], rival)
        keys = [key for key in dict.fromkeys(map(_key, candidates)) if key in self.tried]
        while hopeful := [each for key in keys if (each := self.tried[key]) and self._beats(each)]:
            hopeful.sort(key=self._rank, reverse=True)
            if hopeful[0].fall is not None:
                self.best = hopeful[0]
                self._budget.show(self.best.profit, math.inf)
            else:
                self._judge([each for each in hopeful if each.fall is None][:JUDGED_AT_ONCE])
        if not are_all:
            raise Stop("work limit")
        return self.best is not before

    def _rank(self, tried: Tried) -> tuple[float, float]:
        return min(tried.lasting_share, self._wishes.min_share), tried.profit

    def _beats(self, tried: Tried) -> bool:
        if self.best is None:
            return True
        share, profit = self._rank(self.best)
        return self._rank(tried) > (share, profit + LEAST_GAIN * abs(self.best.outcome["revenue"]))

    def _play(self, candidates: list[Assets], rival: list[float] | None) -> bool:
        """Returns whether the work limit allowed all of them."""
        distinct = {_key(each): each for each in candidates}
        work_left = (self._budget.work_limit or math.inf) - len(self.tried)
        chosen = [each for at, each in enumerate(distinct.values()) if at < work_left]
        if not self._budget.seconds_left:
            raise Stop("time limit")
        outcomes = self._call_all(
            [(["once", each, rival], partial(self._trials.once, each, rival)) for each in chosen]
        )
        self.simulations += len(chosen)
        for assets, outcome in zip(chosen, outcomes, strict=True):
            share = outcome.get("served", 0) / max(1, len(self._layout.requests))
            fall = None if share else 0.0
            tried = Tried(assets, outcome, share, fall)
            self.tried[_key(assets)] = tried if outcome["daily"] else None
        return len(chosen) == len(distinct)

    def _judge(self, some: list[Tried]) -> None:
        judge = self._trials.week_after_week
        outcomes = self._call_all(
            [(["weeks", each.assets], partial(judge, each.assets, each.outcome)) for each in some]
        )
        self.simulations += len(some)
        for each, outcome in zip(some, outcomes, strict=True):
            self.tried[_key(each.assets)] = each._replace(fall=outcome["fall"])


def _key(assets: Assets) -> bytes:
    return b"".join(counts.tobytes() for counts in assets)
