"""Trying assets on the days seen, under `auto`: once, and week after week."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from evlab.arrays import Floats
from evlab.budget import Stop
from evlab.engines.replay import orders
from evlab.engines.replay.world import NONE, RELOCATION, SERVED, TRIP, Opening, Records
from evlab.operations.choice.drift import drifting_revenue
from evlab.operations.policies.auto import Auto, Forecasts
from evlab.operations.run import Run, fixed_costs
from evlab.operations.schedule import lost_by_cause
from evlab.operations.stage import Stage, battery_shares, opening_of
from evlab.scenario.assets import Assets

FIRST_VERDICT_DAYS, STANDARD_ERRORS = 4, 2.0  # for giving a trial up
SETTLING_DAYS = 14  # at least, before assets are judged; and as many to judge them by
SETTLED_SOC = 0.9  # no battery begins those fuller, so that a policy has reason to charge
MOST_TRIPS_REMEMBERED = 150_000  # their forecasts take about 3 kB each

Outcome = dict[str, Any]  # as JSON holds it


def _never() -> bool:
    return False


class Lap(NamedTuple):
    """What one round through the days seen has brought."""

    takings: float
    used_kwh: float
    drives: Records  # the log's rows of trips and relocations, if it was kept
    closing: Opening


@dataclass
class Trials:
    """Every trial meets the same trips. Once `is_over`, a trial raises `Stop`."""

    stage: Stage
    is_over: Callable[[], bool] = _never
    _forecasts: Forecasts = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Trials, (self.stage,)  # another machine has its own clock and memory

    def once(self, assets: Assets, rival: list[float] | None) -> Outcome:
        """The profit of each day, as `simulate` counts it but for the day of each purchase.

        The trial ends early once it is clear that it falls short of a `rival`'s daily profits.
        """
        began = time.perf_counter()
        stage = self.stage
        run = Run(stage, assets, recorded=False)
        fixed, totals = fixed_costs(stage, assets).cumsum(), [0.0]
        for day in self._days(run):
            totals.append(run.takings() - fixed[day] - (day + 1) * run.peak_cost_a_day())
            if rival and _is_beaten(np.diff(totals) - rival[: day + 1], len(rival)):
                return {"daily": None}
        return {
            "daily": np.diff(totals).tolist(),
            "takings": run.takings() / stage.period.days,
            "revenue": float(run.state.totals["revenue"][0]) / stage.period.days,
            "served": int((run.state.outcome == SERVED).sum()),
            "lost": lost_by_cause(run),
            "seconds": time.perf_counter() - began,
            "stations": run.state.vehicles["station"].tolist(),
            "charges": orders.charges(run.state).tolist(),
        }

    def week_after_week(self, assets: Assets, first: Outcome) -> Outcome:
        """Return the `takings` a day that last, once the first morning's help is used up.

        That morning has full batteries, and vehicles where they are wanted. So the days are played
        again and again from where the `first` trial ended. Of the last rounds' takings, only the
        share counts whose energy the chargers put back, and whose vehicles came back.
        """
        days = self.stage.period.days
        rounds = math.ceil(SETTLING_DAYS / days)
        opening = opening_of(self.stage.scenario, assets)._replace(
            vehicle_station=np.array(first["stations"], np.int64),
            soc=np.minimum(first["charges"], max(SETTLED_SOC, self.stage.world.reserve)),
        )
        for _ in range(rounds - 1):
            opening = self._lap(assets, opening, recorded=False).closing
        laps = [self._lap(assets, opening, recorded=True)]
        while len(laps) < rounds:
            laps.append(self._lap(assets, laps[-1].closing, recorded=True))
        takings = sum(lap.takings for lap in laps) / (rounds * days)
        if takings > 0:
            takings *= self._share_recharged(opening, laps) * self._share_returned(laps)
        return {"takings": takings}

    def _lap(self, assets: Assets, opening: Opening, recorded: bool) -> Lap:
        world = self.stage.world
        run = Run(self.stage, assets, recorded=recorded, opening=opening)
        takings_before = run.takings()
        for _ in self._days(run):
            pass
        takings = run.takings() - takings_before
        closing = opening._replace(
            vehicle_station=run.state.vehicles["station"].copy(), soc=orders.charges(run.state)
        )
        served = world.requests[run.state.outcome == SERVED]
        kwh_by_type = battery_shares(served, world.types).sum(axis=0) * world.types["battery_kwh"]
        used_kwh = float(kwh_by_type[opening.vehicle_type].mean()) if len(served) else 0.0
        log = run.finish()
        return Lap(takings, used_kwh, log[np.isin(log["kind"], [TRIP, RELOCATION])], closing)

    def _share_recharged(self, opening: Opening, laps: list[Lap]) -> float:
        """Return the share of the trips' energy that did not come from running batteries down."""
        used_kwh = sum(lap.used_kwh for lap in laps)
        if used_kwh <= 0:
            return 1.0
        battery_kwh = self.stage.world.types["battery_kwh"][opening.vehicle_type]
        run_down_kwh = (opening.soc - laps[-1].closing.soc) @ battery_kwh
        return float(1 - np.clip(run_down_kwh / used_kwh, 0, 1))

    def _share_returned(self, laps: list[Lap]) -> float:
        """Return the share of the revenue that did not come from a fleet that drifts away."""
        world = self.stage.world
        drives = np.concatenate([lap.drives for lap in laps])
        fares = world.requests["revenue"][drives["request"]].clip(0)
        revenues = np.where(drives["request"] == NONE, 0.0, fares)
        if not revenues.any():
            return 1.0
        drifting = drifting_revenue(
            drives["origin"], drives["destination"], revenues, len(world.reach)
        )
        return float(1 - drifting / revenues.sum())

    def _days(self, run: Run) -> Iterator[int]:
        remembers = len(self.stage.row) * len(self.stage.world.types) <= MOST_TRIPS_REMEMBERED
        policy = Auto(self.stage, run.assets, forecasts=self._forecasts if remembers else None)
        for day in run.days(policy, self.stage.period.days):
            if self.is_over():
                raise Stop("time limit")
            yield day


def _is_beaten(gains: Floats, days: int) -> bool:
    """Whether the gains of the first days leave little hope for the mean of all."""
    if not FIRST_VERDICT_DAYS <= len(gains) < days:
        return False
    error = gains.std(ddof=1) * math.sqrt(1 / len(gains) - 1 / days)
    few_days = 1 + FIRST_VERDICT_DAYS / len(gains)  # which may hold no weekend, or no other day
    return bool(gains.mean() + STANDARD_ERRORS * few_days * error < 0)
