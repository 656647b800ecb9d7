"""Solving many cases into one tidy table: in parallel, resumably, and with a record of each."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from evlab.budget import Budget
from evlab.data.city import City
from evlab.experiments.cache import Cache, Outcome, as_json, city_digest, code_digest, digest
from evlab.experiments.trial_runner import TrialRunner
from evlab.experiments.workers import Call, in_any_order, make_call
from evlab.parameters import StudyParameters
from evlab.progress import hushed
from evlab.result import HEADLINE, Result

SOLVE_OPTIONS = ("method", "time_limit", "seed", "gap", "work_limit", "constraints", "costs")
LABELS = ("label", "instance", "arrivals")

Solve = Callable[..., Result]
Case = Mapping[str, Any]


class Task(NamedTuple):
    key: str
    solve: Solve
    city: City
    parameters: StudyParameters
    options: dict[str, Any]


@dataclass
class Runner:
    """A case changes some parameters and may set options of `solve`; `LABELS` only mark its row.

    Attributes:
        jobs: processes; -1 is one a core.
        scheduler: the address of a Dask scheduler, whose workers then replace the processes.
        cache: a folder that keeps each finished solve.
        log: a row for each solve so far, with its data, parameters and seed.
        finished: the outcomes of the latest call, also if Ctrl-C cut it short. Those that it did
            not reach are None.
    """

    jobs: int = -1
    scheduler: str | None = None
    cache: str | Path | None = None
    log: list[dict[str, Any]] = field(default_factory=list)
    finished: list[Outcome | None] = field(default_factory=list)

    def sweep(
        self,
        solve: Solve,
        cities: Sequence[City],
        parameters: StudyParameters,
        cases: Sequence[Case],
    ) -> pd.DataFrame:
        """Every case on every city, whose position is the row's `instance`."""
        pairs = [
            (city, {**case, "instance": at}) for case in cases for at, city in enumerate(cities)
        ]
        return self.each(solve, parameters, pairs)

    def each(
        self, solve: Solve, parameters: StudyParameters, pairs: Sequence[tuple[City, Case]]
    ) -> pd.DataFrame:
        """A row for each city and case: the case, `trips`, the result's headline and indicators."""
        outcomes = self.outcomes(solve, parameters, pairs)
        return pd.DataFrame(
            {**case, "trips": len(city.trips)} | outcome["headline"] | outcome["kpis"]
            for (city, case), outcome in zip(pairs, outcomes, strict=True)
        )

    def outcomes(
        self, solve: Solve, parameters: StudyParameters, pairs: Sequence[tuple[City, Case]]
    ) -> list[Outcome]:
        """For each pair its `headline`, `kpis`, `sites` and own `notes`, as JSON holds them."""
        digests = {city: city_digest(city) for city in {city for city, _ in pairs}}
        tasks = [_task(solve, city, digests[city], parameters, case) for city, case in pairs]
        kept = {task.key for task in tasks if _is_evlab_s_own(task)}
        done: dict[str, Outcome] = {}
        try:
            self._finish({task.key: partial(_solve, task) for task in tasks}, kept, done)
        finally:
            self.finished = [done.get(task.key) for task in tasks]
        self.log += [_record(task, digests[task.city], done[task.key]) for task in tasks]
        return [done[task.key] for task in tasks]

    def call_all(self, subject: str, calls: Sequence[tuple[Any, Call]]) -> list[Outcome]:
        """Return the outcomes of short calls, as a `TrialRunner` with no time limit makes them."""
        runner = TrialRunner(subject, self.jobs, self.scheduler, self.cache, math.inf)
        with closing(runner):
            return runner.call_all(calls, Budget(math.inf))

    def _finish(self, calls: Mapping[str, Call], kept: set[str], done: dict[str, Outcome]) -> None:
        """Put each call's outcome into `done`, from the cache where it is there."""
        cache = None if self.cache is None else Cache(self.cache)
        done |= {key: outcome for key in kept if cache and (outcome := cache.get(key))}
        left = [(key, code_digest(), call) for key, call in calls.items() if key not in done]
        if not left:
            return
        with (
            tqdm(
                total=len(calls),
                initial=len(done),
                unit="solve",
                delay=2,
                mininterval=1,
                smoothing=0,
                leave=False,
            ) as bar,
            closing(in_any_order(make_call, left, self.jobs, self.scheduler)) as answers,
        ):
            for key, outcome in answers:
                done[key] = outcome
                if cache and key in kept:
                    cache.put(key, outcome)
                bar.update()
        if cache and cache.fault:
            warnings.warn(cache.fault, stacklevel=1)


def _task(solve: Solve, city: City, data: str, parameters: StudyParameters, case: Case) -> Task:
    options = {name: value for name, value in case.items() if name in SOLVE_OPTIONS}
    changed = parameters.replace(
        **{name: case[name] for name in case if name not in (*options, *LABELS)}
    )
    named = {name: id(each) if callable(each) else each for name, each in sorted(options.items())}
    function = f"{solve.__module__}.{solve.__qualname__}"
    key = digest([code_digest(), function, data, changed.model_dump(mode="json"), named])
    return Task(key, solve, city, changed, options)


def _is_evlab_s_own(task: Task) -> bool:
    """The key cannot tell when a user's function has changed."""
    return task.solve.__module__.startswith("evlab.") and not any(
        map(callable, task.options.values())
    )


def _solve(task: Task) -> Outcome:
    with hushed():
        result = task.solve(task.city, task.parameters, **task.options)
    return {
        "headline": {name: getattr(result, name) for name in HEADLINE},
        "kpis": result.kpis,
        "sites": None if result.sites is None else result.sites.to_dict("list"),
        "notes": [note for note in result.notes if note not in task.city.notes],
    }


def _record(task: Task, data: str, outcome: Outcome) -> dict[str, Any]:
    changed = task.parameters.model_dump(mode="json", exclude_defaults=True)
    limits = {
        name: getattr(value, "__name__", "own") if callable(value) else value
        for name, value in task.options.items()
        if name not in ("method", "seed")
    }
    return {
        "data": next(iter(task.city.notes), ""),
        "data_digest": data,
        "parameters": as_json(changed | limits),
        "seed": task.options.get("seed", 0),
    } | dict(outcome["headline"])
