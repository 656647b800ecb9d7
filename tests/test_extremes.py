"""Extreme but accepted parameters, and degenerate cities: an audited result or an `InputError`.

EVLAB_SEEDS=0:2000 runs more seeds than the usual few.
"""

import os
import random
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import evlab
from evlab import InputError
from tests.helpers import MIDNIGHT, audit_of

SEEDS = range(*map(int, os.environ.get("EVLAB_SEEDS", "0:40").split(":")))
METHODS = {
    "fleet": ["auto", "auto", "milp", "minlp"],
    "chargers": ["auto", "auto", "auto", "milp"],
    "relocation": ["auto", "optimal", "reactive", "insertion"],
    "staff": ["auto", "concurrent", "decomposition"],
    "assignment": ["instant", "bum", "busom", "best_fit"],
    "design": ["auto", "genetic"],
}
NUMBERS = [0, 5e-324, 1e-300, 1e-12, 1e-6, 0.01, 0.5, 0.99, 1 - 1e-12, 1, 2, 23.99, 24, 60, 1000]
NUMBERS += [1440, 1e6, 1e9, 1e18, 1e300, -1e-9, -1e300, 10**30]
OTHERS = [None, True, False, "linear", "cp-cv", "relres1", "relres2", (1e-9, 1 - 1e-9), {"A": 1}]
OTHERS += [[(0, 0), (minutes, 1)] for minutes in (1e-9, 1e-3, 1e15, 1e300)]
OTHERS += [[(-5, 0), (5, 0.2)], [(1e15, 0), (1e15 + 9, 1)], [1e308] * 24, [5e-324] + [0] * 23]


def extreme_parameters(rng, study):
    """Up to eight changes, of those that `Parameters` accepts."""
    parameters = study.Parameters()
    for name in rng.sample(list(study.Parameters.model_fields), rng.choice([0, 1, 2, 4, 8])):
        for value in rng.sample(NUMBERS + OTHERS, len(NUMBERS + OTHERS)):
            with suppress(InputError):
                parameters = parameters.replace(**{name: value})
                break
    return parameters


def degenerate_city(rng):
    names, count = list("ABCD"[: rng.choice([1, 2, 2, 3, 4])]), rng.choice([1, 2, 3, 6])

    def some(*values):
        """One value for all, or a mixture."""
        chosen = rng.sample(values, rng.choice([1, 1, 2, 3]))
        return lambda count: rng.choices(chosen, k=count)

    def after_midnight(minutes):
        return MIDNIGHT + pd.to_timedelta(minutes, unit="min").round("us")

    start = np.array(some(0, 360, 480, 480.001, 600, 900, 1319, 1439.9999, 3000)(count), float)
    minutes = np.array(some(1e-6, 0.5, 15, 30, 60, 150, 1440, 1e6)(count))
    trips = pd.DataFrame({"start": after_midnight(start), "end": after_midnight(start + minutes)})
    trips = trips.assign(
        origin=rng.choices(names, k=count), destination=rng.choices(names, k=count)
    )
    columns = {
        "km": some(0, 1e-300, 5, 1e300, np.nan)(count),
        "energy": some(0, 1e-300, 0.3, 0.9, 1, 1e300, np.nan)(count),
        "revenue": some(0, 1e-300, 10, 1e9, 1e12, 1e21, np.nan)(count),
        "booked": after_midnight(start - some(0, 1e-6, 30, 1e6)(count)),
        "cancelled": after_midnight(start + some(0, 5, np.nan)(count)),
    }
    trips = trips.assign(**{name: columns[name] for name in columns if rng.random() < 0.25})

    stations = pd.DataFrame({"station": names})
    for name in ("spots", "vehicles"):
        if rng.random() < 0.3:
            stations[name] = some(0, 1, 3, 2.5, 1e300, np.nan)(len(names))
    travel = None
    if rng.random() < 0.3:
        stations = stations.assign(lat=some(60, 60.001, -90, np.nan)(len(names)), lon=5)
    elif rng.random() < 0.6:
        travel = pd.DataFrame(product(names, names), columns=["origin", "destination"])
        travel["minutes"] = some(0, 1e-300, 10, 1e9, 1e300, np.inf)(len(travel))
        for name in ("km", "energy"):
            if rng.random() < 0.3:
                travel[name] = some(0, 1e-300, 0.5, 1e300, np.nan)(len(travel))
    city = evlab.read(trips, stations, travel, timezone=rng.choice([None, None, "Asia/Kolkata"]))
    if rng.random() < 0.15:  # as filtered in a notebook
        trips = city.trips.sample(rng.randrange(count + 1), random_state=0)
        city = replace(city, trips=trips, stations=city.stations[::-1])
    return city


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", evlab.STUDIES)
def test_the_outcome_is_an_audited_result_or_an_input_error(name, seed, tmp_path):
    rng, study = random.Random(f"{name} {seed}"), getattr(evlab, name)
    parameters, method = extreme_parameters(rng, study), rng.choice(METHODS[name])
    limits = {"time_limit": 0.3} | ({} if name == "assignment" else {"work_limit": 50})
    try:
        city = evlab.standin.nice(2, 5) if seed % 3 == 0 else degenerate_city(rng)
        print(repr(parameters), method, city.trips, city.stations, city.travel, sep="\n")
        result = study.solve(city, parameters, method=method, **limits)
    except InputError as error:
        assert len(str(error).split()) > 3  # noqa: PT017
        return
    result.save(tmp_path)
    stored = evlab.Result.load(tmp_path)
    if stored.status == "no_plan":
        assert method in ("milp", "minlp")
    else:
        audit_of(stored, city, parameters)
