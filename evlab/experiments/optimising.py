"""`evlab.optimise`: its arguments, and its trials on the runner's cores, cache or cluster."""

import math
from contextlib import closing
from dataclasses import replace
from numbers import Real
from pathlib import Path

from evlab.budget import Budget
from evlab.errors import InputError
from evlab.experiments.cache import city_digest, digest
from evlab.experiments.trial_runner import TrialRunner
from evlab.operations.choice.choosing import check_budget, choose, split, stage_until
from evlab.operations.choice.layout import Layout
from evlab.operations.choice.search import Wishes
from evlab.operations.simulation import load_kernels
from evlab.operations.stage import build_stage
from evlab.operations.unused import unused_in_choice
from evlab.result import Result
from evlab.scenario.assets import Source, no_assets, read_assets
from evlab.scenario.period import Day, period_of
from evlab.scenario.scenario import Scenario, checked_scenario
from evlab.solving import checked_seed, interruptible, within

TIME_LIMIT = 270.0


@interruptible
def optimise(
    scenario: Scenario,
    assets: Source | None = None,
    *,
    budget: float | None = None,
    min_share: float = 0.0,
    first_day: Day = None,
    last_day: Day = None,
    test_from: Day = None,
    time_limit: float = TIME_LIMIT,
    work_limit: int | None = None,
    seed: int = 0,
    jobs: int = -1,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    progress: bool | None = None,
) -> Result:
    """Choose vehicles, chargers and staff together, for the most profit a day under `auto`.

    The chosen assets are simulated from the first day to the last. The result's profit and ledger
    are those of the last of these days, which the choice never saw. Its `assets` are the
    recommendation, and its `alternatives` say what a change would bring.

    Args:
        scenario: from `Scenario.load`.
        assets: to keep where they are, as in `simulate`. They are paid for like new ones.
        budget: the most that all vehicles, chargers and staff may cost a day.
        min_share: of the trips to serve on the days seen, from 0 to 1.
        first_day, last_day: YYYY-MM-DD, inclusive; by default the log's.
        test_from: the first day that is not seen; by default that of the last quarter.
        time_limit: in seconds. At its end, or on Ctrl-C, the best assets so far are returned.
        work_limit: the most sets of assets to try, besides those that are kept. With the same one
            the answer is the same.
        seed: draws the trips of the alternatives with more or less demand.
        jobs: trials at once; -1 is one a core. The answer does not depend on it.
        scheduler: the address of a Dask scheduler, to run the trials there.
        cache: a folder that keeps each trial, so that a second call goes on where the first ended.
        progress: show the best profit so far on standard error. None: in a notebook.
    """
    scenario, seed, notes = checked_scenario(scenario), checked_seed(seed), list[str]()
    limits, wishes = Budget(time_limit, work_limit, progress=progress), _wishes(budget, min_share)
    if not isinstance(jobs, int) or not jobs:
        raise InputError("jobs must be a number of trials at once, or -1 for one a core.")
    kept = no_assets(scenario) if assets is None else read_assets(scenario, assets)
    period = period_of(scenario, first_day, last_day, notes)
    seen, unseen = split(period, test_from)
    layout = Layout(stage_until(scenario, seen), kept)
    whole = build_stage(scenario, period)
    check_budget(layout, wishes)
    notes += unused_in_choice(scenario)
    subject = [
        city_digest(scenario.city),
        scenario.settings.model_dump(mode="json"),
        [str(each) for each in (*seen, *unseen)],
        [layout.stage.prices, whole.prices],
    ]
    load_kernels(whole, kept, "auto")
    runner = TrialRunner(digest(subject), jobs, scheduler, cache, limits.time_limit)

    def solve() -> Result:
        limits.open_line()
        result = choose(layout, whole, unseen, wishes, limits, seed, runner.call_all)
        return replace(result, notes=(*runner.notes(), *result.notes, *notes))

    with closing(runner):
        return within(limits, solve)


def _wishes(budget: object, min_share: object) -> Wishes:
    budget = math.inf if budget is None else budget
    if not (isinstance(budget, Real) and float(budget) >= 0):
        raise InputError(f"The budget is money a day, 0 or more, not {budget!r}.")
    if not (isinstance(min_share, Real) and 0 <= float(min_share) <= 1):
        raise InputError(f"The least share served is from 0 to 1 (0.8 is 80%), not {min_share!r}.")
    return Wishes(float(budget), float(min_share))
