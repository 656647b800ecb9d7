"""Solving many cases on all cores, into one tidy table."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from evlab.data.city import City
from evlab.parameters import StudyParameters
from evlab.result import HEADLINE, Result

SOLVE_OPTIONS = ("method", "time_limit", "seed", "gap", "work_limit")
LABELS = ("label", "instance", "arrivals")


def sweep(
    solve: Callable[..., Result],
    cities: Sequence[City],
    parameters: StudyParameters,
    cases: Sequence[Mapping[str, Any]],
    jobs: int = -1,
) -> pd.DataFrame:
    """Solve every case on every city.

    A case changes some `parameters` and may set options of `solve`. Each row holds the case,
    the city's position (`instance`), its `trips`, and the result's headline and indicators.
    """
    pairs = [(city, {**case, "instance": at}) for case in cases for at, city in enumerate(cities)]
    return solve_each(solve, parameters, pairs, jobs)


def solve_each(
    solve: Callable[..., Result],
    parameters: StudyParameters,
    pairs: Iterable[tuple[City, Mapping[str, Any]]],
    jobs: int = -1,
) -> pd.DataFrame:
    """The same for cases that each have a city of their own. `LABELS` only mark their rows."""
    tasks = []
    for city, case in pairs:
        options = {name: value for name, value in case.items() if name in SOLVE_OPTIONS}
        changes = {name: case[name] for name in case if name not in (*options, *LABELS)}
        changed = parameters.replace(**changes)
        labels = {**case, "trips": len(city.trips)}
        tasks.append(delayed(_row)(solve, city, changed, options, labels))
    with warnings.catch_warnings():
        # joblib replaces a worker that has grown, as SCIP makes it; no task is lost
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        rows = Parallel(n_jobs=jobs, return_as="generator")(tasks)
        return pd.DataFrame(
            tqdm(rows, total=len(tasks), unit="solve", delay=10, mininterval=10, leave=False)
        )


def _row(
    solve: Callable[..., Result],
    city: City,
    parameters: StudyParameters,
    options: dict[str, Any],
    labels: dict[str, Any],
) -> dict[str, Any]:
    result = solve(city, parameters, **options)
    return labels | {name: getattr(result, name) for name in HEADLINE} | result.kpis
