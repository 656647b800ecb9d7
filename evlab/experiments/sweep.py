"""`evlab.sweep`: any parameters of any study, in one line."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

import evlab
from evlab.data.city import City
from evlab.errors import InputError, unknown_name
from evlab.experiments.runner import SOLVE_OPTIONS, Runner
from evlab.parameters import StudyParameters
from evlab.solving import checked_parameters


def sweep(
    study: ModuleType | str,
    city: City | Sequence[City],
    parameters: StudyParameters | None = None,
    *,
    jobs: int = -1,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    **grid: Any,
) -> pd.DataFrame:
    """Solve every combination of the values in `grid`, and return a row for each solve.

        runs = evlab.sweep(evlab.fleet, city, vehicle_cost=[10, 20, 30])
        evlab.plots.sensitivity(runs, "vehicle_cost", "fleet_size")

    A row has the values, the city's position (`instance`), and the result's headline, indicators
    and `notes`. An indicator that has the name of a swept parameter gets the ending `_result`.

    Args:
        study: such as `evlab.fleet` or `"fleet"`.
        city: one, or several to average over.
        parameters: the values of all that is not swept; by default the study's.
        jobs: processes; -1 is one a core. The results do not depend on it.
        scheduler: the address of a Dask scheduler, to run there.
        cache: a folder that keeps each finished solve, so that a sweep can be resumed.
        grid: parameters, or `method`, `time_limit`, `seed`, `gap` and `work_limit`; each with a
            list of values, or with one.
    """
    name = str(getattr(study, "__name__", study)).removeprefix("evlab.")
    if name not in evlab.STUDIES:
        raise unknown_name("study", name, evlab.STUDIES)
    module, cities = getattr(evlab, name), [city] if isinstance(city, City) else list(city)
    parameters = checked_parameters(parameters, module.Parameters)
    if not cities or not all(isinstance(each, City) for each in cities):
        raise InputError("A sweep needs a city, or a list of them, from evlab.read or a stand-in.")
    units, axes = parameters.table()["unit"], {each: _values(grid[each]) for each in grid}
    for each, values in axes.items():
        if each not in (*units.index, *SOLVE_OPTIONS):
            raise unknown_name("parameter", each, [*units.index, *SOLVE_OPTIONS])
        if not values:
            raise InputError(f"The sweep has no values for {each}.")
    if not jobs:
        raise InputError("jobs must be a number of processes, or -1 for one a core.")

    pairs = [
        (own, dict(zip(axes, values, strict=True)) | {"instance": at})
        for values in product(*axes.values())
        for at, own in enumerate(cities)
    ]
    outcomes = Runner(jobs, scheduler, cache).outcomes(module.solve, parameters, pairs)
    found = pd.DataFrame(each["headline"] | each["kpis"] for each in outcomes)
    cases = pd.DataFrame(case for _, case in pairs).drop(columns="method", errors="ignore")
    runs = cases.merge(found, left_index=True, right_index=True, suffixes=("", "_result"))
    runs["notes"] = [" ".join(each.get("notes", ())) for each in outcomes]
    runs.attrs["units"] = {each: units[each] for each in axes if each in units}
    return runs


def _values(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]
