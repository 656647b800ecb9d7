"""`evlab.sweep`: any parameters of any study, in one line."""

import inspect
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

import evlab
from evlab.data.city import City
from evlab.errors import InputError, unknown_name
from evlab.experiments.cache import Outcome
from evlab.experiments.indicators import indicator_names
from evlab.experiments.runner import SOLVE_OPTIONS, Runner
from evlab.parameters import StudyParameters
from evlab.scenario.adapting import translated
from evlab.scenario.scenario import Scenario
from evlab.solving import checked_parameters, interruptible, interruption

OWN_RULES = ("constraints", "costs")


@interruptible
def sweep(
    study: ModuleType | str,
    city: City | Sequence[City] | Scenario,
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
    A solve that ends with no plan has blank indicators. After Ctrl-C, `evlab.interrupted_result()`
    returns the rows that were finished.

    Args:
        study: such as `evlab.fleet` or `"fleet"`.
        city: one, or several to average over; or a scenario, which also gives parameters.
        parameters: the values of all that is not swept; by default the study's.
        jobs: processes; -1 is one a core. The results do not depend on it.
        scheduler: the address of a Dask scheduler, to run there.
        cache: a folder that keeps each finished solve, so that a sweep can be resumed.
        grid: parameters, or `method`, `time_limit`, `seed`, `gap`, `work_limit`, `constraints` and
            `costs`; each with a list of values, or with one. The last two also take a dict of
            functions, whose keys the rows then show. A solve with own rules is never cached.
    """
    name = str(getattr(study, "__name__", study)).removeprefix("evlab.")
    if name not in evlab.STUDIES:
        raise unknown_name("study", name, evlab.STUDIES)
    module = getattr(evlab, name)
    if isinstance(city, Scenario):
        translate = module.methods.from_scenario
        city, parameters = translated(city, parameters, module.Parameters, translate)
    cities = [city] if isinstance(city, City) else _listed(city)
    parameters = checked_parameters(parameters, module.Parameters)
    if not cities or not all(isinstance(each, City) for each in cities):
        raise InputError("A sweep needs a city, or a list of them, from evlab.read or a stand-in.")
    labels = {each: _labels(grid[each]) for each in OWN_RULES if each in grid}
    if labels and "costs" not in inspect.signature(module.solve).parameters:
        raise InputError("Only the fleet and charger studies take constraints and costs.")
    grid |= {each: list(grid[each].values()) for each in labels if isinstance(grid[each], Mapping)}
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
    cases = pd.DataFrame(case for _, case in pairs).drop(columns="method", errors="ignore")
    for each in labels:
        cases[each] = [shown for shown in _column(each, axes | labels) for _ in cities]

    def table_of(outcomes: Sequence[Outcome | None]) -> pd.DataFrame:
        finished = {at: outcome for at, outcome in enumerate(outcomes) if outcome is not None}
        rows = [_row(name, parameters, pairs[at][1], finished[at]) for at in finished]
        found = pd.DataFrame(rows, index=list(finished))
        runs = cases.merge(found, left_index=True, right_index=True, suffixes=("", "_result"))
        runs["notes"] = [" ".join(each.get("notes", ())) for each in finished.values()]
        runs.attrs["units"] = {each: units[each] for each in axes if each in units}
        return runs.reset_index(drop=True)

    runner = Runner(jobs, scheduler, cache)
    try:
        return table_of(runner.outcomes(module.solve, parameters, pairs))
    except KeyboardInterrupt:
        if any(runner.finished):
            raise interruption(table_of(runner.finished), "the rows that were finished") from None
        raise KeyboardInterrupt("No solve of the sweep was finished.") from None


def _row(
    study: str, parameters: StudyParameters, case: Mapping[str, Any], outcome: Outcome
) -> dict[str, Any]:
    """Return a solve's headline and indicators. Without a plan, the indicators are blank."""
    indicators = outcome["kpis"]
    if not indicators:
        changes = {name: case[name] for name in case if name in type(parameters).model_fields}
        names = indicator_names(study, parameters.replace(**changes), case)
        indicators = dict.fromkeys(names, math.nan)
    return {**outcome["headline"], **indicators}


def _listed(cities: Any) -> list[Any]:
    return list(cities) if isinstance(cities, Iterable) else []


def _values(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]


def _labels(functions: Any) -> list[Any]:
    """What a row shows for each: its key, its name, or else its position."""
    if isinstance(functions, Mapping):
        return list(functions)
    names = [
        "none" if each is None else getattr(each, "__name__", "") for each in _values(functions)
    ]
    are_telling = len(set(names)) == len(names) and all(name.isidentifier() for name in names)
    return list(names if are_telling else range(len(names)))


def _column(name: str, axes: dict[str, list[Any]]) -> list[Any]:
    return [values[list(axes).index(name)] for values in product(*axes.values())]
