"""A pattern search over the assets: large steps in the totals, then small ones, then places."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evlab.budget import Budget, Stop
from evlab.operations.choice import moves
from evlab.operations.choice.layout import Layout
from evlab.operations.choice.timing import Timing
from evlab.operations.choice.trials import Outcome, Trials
from evlab.scenario.assets import Assets

STEPS = (0.5, 0.25, 0.1, 0.04)
LAST_LOOK = (0.25, 0.0)  # the search ends where no such step gains, nor a move at one station
LEAST_GAIN = 1e-4  # of the revenue
TOLERATED_FALL = 0.02  # of the revenue: two runs of sound assets can differ by that
# Fixed, so that the answer does not depend on the cores.
TRIED_AT_ONCE, JUDGED_AT_ONCE = 12, 2
CURVE_SCALES = (0.25, 0.5, 0.75, 1.3, 1.7, 2.2)

# It makes calls in parallel, each given with all that decides its outcome. It raises `Stop` once
# the budget's time is up.
CallAll = Callable[[Sequence[tuple[Any, Callable[[], Outcome]]], Budget], list[Outcome]]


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
    def first_profit(self) -> float:
        """The profit a day on the days seen, from the first morning's places and charge."""
        return float(np.mean(self.outcome["daily"]))

    @property
    def profit(self) -> float:
        """The profit a day, less what would not last."""
        return self.first_profit - (self.fall or 0.0)

    @property
    def lasting_share(self) -> float:
        if not self.fall or self.outcome["revenue"] <= 0:
            return self.share
        return float(self.share * max(0.0, 1 - self.fall / self.outcome["revenue"]))

    def judged(self, lasting_takings: float) -> "Tried":
        """Return a copy with its `fall`. A small one is forgiven, unless it would hide a loss."""
        fall = self.outcome["takings"] - lasting_takings
        lasting_profit = max(0.0, self.first_profit - fall)
        forgiven = min(TOLERATED_FALL * abs(self.outcome["revenue"]), lasting_profit)
        return self._replace(fall=max(0.0, fall - forgiven))


def tried_from(layout: Layout, assets: Assets, outcome: Outcome) -> Tried:
    """Return the record of a finished trial. Assets that serve nobody have nothing to lose."""
    share = outcome["served"] / max(1, len(layout.requests))
    return Tried(assets, outcome, share, None if share else 0.0)


class Search:
    """Finds the assets with the most profit that lasts. A unit of work is one set of them tried."""

    def __init__(self, layout: Layout, wishes: Wishes, call_all: CallAll, timing: Timing) -> None:
        self._layout = layout
        self._wishes = wishes
        self._call_all = call_all
        self._timing = timing
        self._trials = Trials(layout.stage)
        self.tried: dict[bytes, Tried | None] = {}  # None if it was given up
        self.best: Tried | None = None
        self.simulations = 0

    def run(self, guesses: list[Assets], budget: Budget) -> str:
        """Search from the `guesses` until no move gains or the budget is spent. Return the reason.

        However it ends, `best` is then no worse than buying nothing more. That choice is compared
        last, as no small step leads away from it.
        """
        self._keep_to(budget)
        as_kept = None
        stop = "solved"
        try:
            as_kept = self._as_kept()
            self._climb(guesses)
        except Stop as reason:
            stop = str(reason)
        if self.best is not None and as_kept is not None and self._beats(as_kept):
            self.best = as_kept
        return stop

    def frontier(self, budget: Budget) -> Iterator[Assets]:
        """Yield smaller and larger systems than the best, each with the staff that earns most."""
        assert self.best is not None
        self._keep_to(budget)
        for scale in CURVE_SCALES:
            options = [
                moves.scaled(self._layout, self.best.assets, scale, staff)
                for staff in (0, 1, scale)
            ]
            self._play([each for each in options if self.tried.get(_key(each)) is None], None)
            while (leader := self._most_profitable(options)).fall is None:
                self._judge([leader])
            yield leader.assets

    def _keep_to(self, budget: Budget) -> None:
        self._budget = budget
        self._trials = replace(self._trials, is_over=lambda: not budget.seconds_left)

    def _most_profitable(self, played: list[Assets]) -> Tried:
        records = filter(None, (self.tried[_key(each)] for each in played))
        return max(records, key=lambda each: each.profit)

    def _as_kept(self) -> Tried:
        """Return the judged trial of the assets that are kept. It is no unit of work."""
        kept = self._layout.kept
        (outcome,) = self._first_trials([kept], None)
        tried = tried_from(self._layout, kept, outcome)
        return self._judged([tried])[0] if tried.fall is None else tried

    def _climb(self, guesses: list[Assets]) -> None:
        quickest, *other_guesses = guesses
        self._improves([quickest])
        # More people take longer to simulate, so a short time limit still sees the smaller crews.
        for people in sorted({each.staff.sum() for each in other_guesses}):
            self._improves([each for each in other_guesses if each.staff.sum() == people])
        for step in STEPS:
            while self._improves_by(
                partial(moves.more_or_fewer, step=step), partial(moves.exchanges, step=step)
            ):
                pass
        self._improves([self._layout.kept])
        last_looks = [partial(moves.more_or_fewer, step=step) for step in LAST_LOOK]
        while self._improves_by(
            *last_looks,
            moves.at_single_stations,
            partial(moves.exchanges, step=0.0),
            moves.two_at_once,
        ):
            pass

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
                self._adopt(hopeful[0])
            else:
                self._judge([each for each in hopeful if each.fall is None][:JUDGED_AT_ONCE])
        if not are_all:
            raise Stop("work limit")
        return self.best is not before

    def _adopt(self, tried: Tried) -> None:
        """Make these assets the best, and keep back the time that reporting on them will take."""
        self._timing.keep_time_for(tried.outcome["seconds"], self._budget)
        self.best = tried
        self._budget.show(tried.profit, math.inf)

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
        for assets, outcome in zip(chosen, self._first_trials(chosen, rival), strict=True):
            is_whole = bool(outcome["daily"])
            self.tried[_key(assets)] = (
                tried_from(self._layout, assets, outcome) if is_whole else None
            )
        return len(chosen) == len(distinct)

    def _first_trials(self, some: list[Assets], rival: list[float] | None) -> list[Outcome]:
        once = self._trials.once
        return self._simulate(
            [(["once", each, rival], partial(once, each, rival)) for each in some]
        )

    def _judge(self, some: list[Tried]) -> None:
        for each in self._judged(some):
            self.tried[_key(each.assets)] = each

    def _judged(self, some: list[Tried]) -> list[Tried]:
        judge = self._trials.week_after_week
        outcomes = self._simulate(
            [(["weeks", each.assets], partial(judge, each.assets, each.outcome)) for each in some]
        )
        pairs = zip(some, outcomes, strict=True)
        return [each.judged(outcome["takings"]) for each, outcome in pairs]

    def _simulate(self, calls: list[tuple[Any, Callable[[], Outcome]]]) -> list[Outcome]:
        if not self._budget.seconds_left:
            raise Stop("time limit")
        outcomes = self._call_all(calls, self._budget)
        self.simulations += len(calls)
        return outcomes


def _key(assets: Assets) -> bytes:
    return b"".join(counts.tobytes() for counts in assets)
