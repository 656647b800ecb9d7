"""Both methods against brute force, each other, and cases from an independent implementation."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import chargers
from evlab.chargers import Parameters
from tests.chargers.oracle import optimum, tiny
from tests.helpers import ROOT, quick_turn, shared


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_the_quick_turn_by_hand(method):
    """Two trips of 4 h and one of 0.5 h, two relocations of 5 km, and one charger at B."""
    result = chargers.solve(quick_turn(), method=method, time_limit=120)
    assert result.objective == approx(8.5 * 13 - 2 * (11.5 / 4 + 0.05) - 12.7)
    assert result.status == "optimal"
    assert result.sites.to_dict("list") == {
        "station": ["A", "B"],
        "spots": [1, 2],
        "vehicles": [1, 0],
        "regular": [1, 1],
        "fast": [0, 1],
        "new_fast": [0, 1],
    }


@pytest.mark.parametrize("seed", range(40))
def test_both_methods_find_the_brute_force_optimum(seed):
    city, parameters = tiny(seed, intervals=4)
    best = optimum(city, parameters)
    for method in ("auto", "milp"):
        result = chargers.solve(city, parameters, method=method)
        assert result.status == "optimal"
        assert result.objective == approx(best, abs=1e-6)
        assert result.bound >= best - 1e-6


@pytest.mark.parametrize("seed", range(40, 70))
def test_costs_by_station_and_by_hour_give_the_brute_force_optimum(seed):
    city, parameters = tiny(seed, intervals=4)
    rng, types = np.random.default_rng(seed), len(parameters.charger_cost)
    parameters = parameters.replace(
        station_charger_cost={
            name: rng.choice([0, 0.5, 12], types).tolist() for name in city.stations["station"][1:]
        },
        relocation_factors=rng.choice([0, 1, 6], 24).tolist(),
    )
    best = optimum(city, parameters)
    for method in ("auto", "milp"):
        result = chargers.solve(city, parameters, method=method)
        assert (result.status, result.objective) == ("optimal", approx(best, abs=1e-6))


@pytest.mark.parametrize("options", [{}, {"groups": 1}, {"vehicles": 0}])
def test_a_required_charger_goes_where_it_is_cheap(options):
    city = evlab.standin.nice(3, trips=2)
    city = replace(city, stations=city.stations.drop(columns="vehicles"))
    prices = {"charger_cost": 500, "station_charger_cost": {"S02": 1}, "total_chargers": 2}
    result = chargers.solve(city, Parameters(**prices, **options))
    assert result.sites["new_fast"].tolist() == [0, 2, 0]
    assert result.kpis["cost_of_chargers"] == 2


@pytest.mark.parametrize("seed", range(12))
def test_the_methods_agree_beyond_brute_force(seed):
    city, parameters = tiny(seed, stations=4, intervals=9, trips=20, vehicles=5)
    auto, milp = (chargers.solve(city, parameters, method=each) for each in ("auto", "milp"))
    assert (auto.status, milp.status) == ("optimal", "optimal")
    assert auto.objective == approx(milp.objective)
    for work_limit in (1, 15, 40):
        early = chargers.solve(city, parameters, work_limit=work_limit, seed=work_limit)
        assert early.objective - 1e-6 <= milp.objective <= early.bound + 1e-6


@pytest.mark.parametrize("stations", [3, 10, 20, 60])
def test_known_cases_lie_within_their_bounds(stations):
    name = f"cases/chargers-{stations}"
    folder = shared(name) if stations == 60 else ROOT / "tests" / "chargers" / name
    expected = json.loads((folder / "expected.json").read_text())
    city = evlab.read(*(folder / f"{name}.csv" for name in ("trips", "stations", "travel")))
    result = chargers.solve(city, Parameters(**expected["settings"]), work_limit=400)
    assert expected["best_known"] - 0.02 <= result.objective <= expected["upper_bound"] + 0.02
    assert result.bound >= expected["best_known"] - 0.02
    assert result.gap <= 0.01


def test_a_seed_and_a_work_limit_repeat():
    city = evlab.standin.nice(12, days=2)
    first, second = (
        chargers.solve(city, Parameters(scenarios=2), seed=3, work_limit=250) for _ in range(2)
    )
    assert (first.stop, first.bound) == ("work limit", second.bound)
    pd.testing.assert_frame_equal(first.plan, second.plan)


def test_a_start_that_is_still_a_plan_is_kept_from_the_first_step():
    city = evlab.standin.nice(12)
    before = chargers.solve(city, gap=0.02)
    count = before.kpis["new_chargers"]
    cheaper = chargers.solve(city, Parameters(charger_cost=10.7), start=before, work_limit=1)
    assert cheaper.objective == approx(before.objective + 2 * count)
    one_more = chargers.solve(
        city, Parameters(total_chargers=count + 1), start=before, work_limit=1
    )
    assert one_more.objective == approx(before.objective - 12.7)
    assert chargers.solve(city, work_limit=1).objective < 0.5 * before.objective


@pytest.mark.parametrize("seed", range(16))
def test_any_start_leads_to_the_same_optimum(seed):
    city, parameters = tiny(seed, stations=3, intervals=6, trips=8, vehicles=3)
    other_city, other = tiny(seed + 4, stations=3, intervals=6, trips=8, vehicles=3)
    looser = parameters.replace(staff=5, start_soc=0, fixed_chargers=None, total_chargers=None)
    best = chargers.solve(city, parameters).objective
    for start in (chargers.solve(city, looser), chargers.solve(other_city, other)):
        assert chargers.solve(city, parameters, start=start).objective == approx(best)
