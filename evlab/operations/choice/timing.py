"""How long the final, audited run of `optimise` will take, so that the search leaves it time."""

import time
from typing import NamedTuple

from evlab.budget import Budget, Stop
from evlab.operations.policies.auto import Auto
from evlab.operations.run import Run
from evlab.operations.stage import Stage
from evlab.scenario.assets import Assets

AUDIT_SECONDS_A_TRIP = 2e-5  # for making its rows into tables and checking them, roughly
SPARE_SHARE, SPARE_SECONDS = 0.1, 2.0  # by which any solve may overrun its limit


class Timing(NamedTuple):
    """The days that a trial plays, those that the final run plays, and the limit on both."""

    seen: Stage
    whole: Stage
    budget: Budget

    def final_seconds(self, trial_seconds: float) -> float:
        """Return the time of the final run, for assets whose trial took `trial_seconds`."""
        days = self.whole.period.days
        trips = len(self.whole.row[self.whole.requests_of(0, days)])
        return trial_seconds * days / self.seen.period.days + AUDIT_SECONDS_A_TRIP * trips

    def keep_time_for(self, trial_seconds: float, search: Budget) -> None:
        """Bring the end of the `search` forward, so that the final run of such assets fits.

        Raises:
            Stop: if it is too late for that.
        """
        latest_start = self.budget.time_limit - self.final_seconds(trial_seconds)
        if self.budget.seconds > latest_start + SPARE_SECONDS / 2:
            raise Stop("time limit")
        search.time_limit = min(search.time_limit, latest_start)

    def least_seconds(self, assets: Assets) -> float:
        """Return the time of a trial and a final run of these assets, judging by the first day."""
        run = Run(self.seen, assets, recorded=False)
        policy = Auto(self.seen, assets)
        began = time.perf_counter()
        for _ in run.days(policy, until_day=1):
            pass
        trial_seconds = (time.perf_counter() - began) * self.seen.period.days
        return trial_seconds + self.final_seconds(trial_seconds)

    def overruns(self, seconds: float) -> bool:
        """Return whether so many seconds are more than the time limit promises."""
        return seconds > (1 + SPARE_SHARE) * self.budget.time_limit + SPARE_SECONDS
