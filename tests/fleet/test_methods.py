"""The three methods against brute force, each other and known optima."""

import json
from pathlib import Path

import pytest
from pytest import approx

import evlab
from evlab import fleet
from evlab.fleet.parameters import wear_model
from tests.fleet.oracle import best_profit, random_case, random_city
from tests.helpers import make_city, shared

CASES = Path(__file__).parent / "cases"


def linearisation_error(city, parameters):
    """Proposition 2, with the factor C."""
    return 3 * len(city.trips) * parameters.tolerance * wear_model(parameters).scale


@pytest.mark.parametrize("seed", range(80))
def test_auto_proves_the_brute_force_optimum(seed):
    trips, travel, parameters = random_case(seed, count=7)
    result = fleet.solve(make_city(trips, travel), parameters)
    assert result.status == "optimal"
    assert result.objective == approx(best_profit(trips, travel, parameters), abs=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_printed_models_agree_with_brute_force(seed):
    trips, travel, parameters = random_case(seed, count=4)
    city, best = make_city(trips, travel), best_profit(trips, travel, parameters)
    exact = fleet.solve(city, parameters, method="minlp")
    assert (exact.objective, exact.bound) == approx((best, best), abs=1e-2)

    linear = fleet.solve(city, parameters, method="milp")
    assert linear.objective - 1e-5 <= best <= linear.bound + 1e-5
    assert linear.bound - linear.objective <= linearisation_error(city, parameters)
    assert linear.objective == approx(best, abs=0.2)


@pytest.mark.parametrize("seed", range(100, 112))
def test_auto_and_minlp_agree_on_real_valued_data(seed):
    city, parameters = random_city(seed, count=4, whole=False)
    auto, minlp = (fleet.solve(city, parameters, method=each) for each in ("auto", "minlp"))
    assert auto.status == "optimal"
    assert (minlp.objective, minlp.bound) == approx((auto.objective,) * 2, abs=1e-2)


def solve_case(folder, **options):
    expected = json.loads((folder / "expected.json").read_text())
    city = evlab.read(folder / "trips.csv", travel=folder / "travel.csv")
    result = fleet.solve(city, fleet.Parameters(**expected["settings"]), **options)
    assert result.objective <= expected["upper_bound"] + 0.02
    assert result.bound >= expected["best_known"] - 0.02
    return result, expected["best_known"]


@pytest.mark.parametrize("name", ["fleet-10", "fleet-60-uneven", "fleet-125", "fleet-1000"])
def test_known_cases(name):
    result, best_known = solve_case(
        CASES / name if (CASES / name).exists() else shared(f"cases/{name}")
    )
    assert result.status == "optimal"
    assert result.objective >= best_known - 0.02


@pytest.mark.parametrize("method", ["milp", "minlp"])
def test_printed_models_reach_a_known_optimum(method):
    result, best_known = solve_case(CASES / "fleet-10", method=method)
    assert result.objective == approx(best_known, abs=0.02)


@pytest.mark.parametrize(("method", "name"), [("auto", "fleet-60-uneven"), ("milp", "fleet-10")])
def test_a_run_cut_short_keeps_a_true_bound(method, name):
    result, _ = solve_case(CASES / name, method=method, work_limit=1)
    assert (result.status, result.stop) == ("feasible", "work limit")
    assert result.gap == approx((result.bound - result.objective) / result.bound)


def test_milp_does_not_call_its_linearised_optimum_optimal():
    result, _ = solve_case(CASES / "fleet-10", method="milp", gap=0.05)
    assert result.status == "feasible"
    assert 0 < result.gap < 0.06


@pytest.mark.parametrize(("overnight_wear", "gap"), [(True, 0.01), (False, 0.03)])
def test_short_trips_and_long_chains(overnight_wear, gap):
    city = evlab.read(shared("data/bergen_trips_2024-12.csv")).day("2024-12-04")
    parameters = fleet.Parameters(overnight_wear=overnight_wear)
    result = fleet.solve(city, parameters, gap=gap, work_limit=2000, time_limit=600)
    assert result.stop == "gap"
    assert result.kpis["served"] > 10 * result.kpis["fleet_size"]
