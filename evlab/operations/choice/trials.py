"""Trying assets on the days seen, under `auto`: once, and week after week. Keeps no rows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evlab.arrays import Floats
from evlab.budget import Stop
from evlab.engines.replay import orders
from evlab.engines.replay.world import SERVED, Opening
from evlab.operations.policies.auto import Auto
from evlab.operations.policies.forecast import Forecast
from evlab.operations.run import Run, fixed_costs
from evlab.operations.stage import Stage, opening_of
from evlab.scenario.assets import Assets

FIRST_VERDICT_DAYS, STANDARD_ERRORS = 4, 2.0  # for giving a trial up
SETTLING_DAYS = 14  # at least, before batteries are judged; and as many to judge them by
SETTLED_SOC = 0.9  # no battery begins those fuller, so that a policy has reason to charge
TOLERATED_FALL = 0.02  # of the revenue: two runs of sound assets can differ by that
MOST_TRIPS_REMEMBERED = 150_000  # their forecasts take about 3 kB each

Outcome = dict[str, Any]  # as JSON holds it


def _never() -> bool:
    return False


@dataclass
class Trials:
    """Every trial meets the same trips. Once `is_over`, a trial raises `Stop`."""

    stage: Stage
    is_over: Callable[[], bool] = _never
    _forecasts: dict[int, Forecast] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Trials, (self.stage,)  # another machine has its own clock and memory

    def once(self, assets: Assets, rival: list[float] | None) -> Outcome:
        """The profit of each day, as `simulate` counts it but for the day of each purchase.

        The trial ends early once it is clear that it falls short of a `rival`'s daily profits.
        """
        stage, run = self.stage, Run(self.stage, assets, recorded=False)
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
            "stations": run.state.vehicles["station"].tolist(),
            "charges": orders.charges(run.state).tolist(),
        }

    def week_after_week(self, assets: Assets, first: Outcome) -> Outcome:
        """The `fall` of the takings a day once the first morning's charge is used up.

        The days are played again and again from where the `first` trial ended. If that earns less,
        a run with batteries refilled for each round tells their part from that of the places.
        """
        laps = math.ceil(SETTLING_DAYS / self.stage.period.days)
        opening = opening_of(self.stage.scenario, assets)._replace(
            vehicle_station=np.array(first["stations"], np.int64),
            soc=np.minimum(first["charges"], max(SETTLED_SOC, self.stage.world.reserve)),
        )
        _, opening = self._laps(assets, opening, laps - 1, refills=False)
        lasting, _ = self._laps(assets, opening, laps, refills=False)
        lasting += TOLERATED_FALL * abs(first["revenue"])
        if lasting >= first["takings"]:
            return {"fall": 0.0}
        refilled, _ = self._laps(assets, opening, laps, refills=True)
        return {"fall": max(0.0, refilled - lasting)}

    def _laps(
        self, assets: Assets, opening: Opening, laps: int, refills: bool
    ) -> tuple[float, Opening]:
        """The takings a day, and the closing state. Unless the batteries are refilled, only the
        share of the takings counts whose energy the chargers have put back.
        """
        world, takings, used_kwh, opened = self.stage.world, 0.0, 0.0, opening.soc
        types = world.types[opening.vehicle_type]
        for _ in range(laps):
            if refills:
                opening = opening._replace(soc=np.ones(len(opened)))
            run = Run(self.stage, assets, recorded=False, opening=opening)
            takings -= run.takings()
            for _ in self._days(run):
                pass
            takings += run.takings()
            trips = world.requests[run.state.outcome == SERVED]
            shares = trips["share"].sum() + trips["km"].sum() * types["share_per_km"]
            used_kwh += float(shares @ types["battery_kwh"]) / max(1, len(types))
            opening = opening._replace(
                vehicle_station=run.state.vehicles["station"].copy(), soc=orders.charges(run.state)
            )
        if not refills and used_kwh > 0 and takings > 0:
            takings *= 1 - np.clip((opened - opening.soc) @ types["battery_kwh"] / used_kwh, 0, 1)
        return float(takings) / max(1, laps * self.stage.period.days), opening

    def _days(self, run: Run) -> Iterator[int]:
        remembers = len(self.stage.row) <= MOST_TRIPS_REMEMBERED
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
