"""What `solve` promises beyond optimality: options, edge cases and errors."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError, fleet
from evlab.fleet import Parameters
from tests.helpers import make_city, three_rentals

SCALE = 20_000 / (0.95**2 * 694)


def wear_from_empty(*shares):
    return sum(SCALE * (1 - (1 - share) ** 0.795) for share in shares)


@pytest.mark.parametrize("method", ["auto", "milp", "minlp"])
def test_three_rentals_by_hand(method):
    result = fleet.solve(three_rentals(), method=method)
    assert result.objective == approx(
        0.5 * 180 - 20 - 0.3 * 15 - wear_from_empty(0.4, 0.1, 0.6, 0.2)
    )
    assert list(result.plan["kind"]) == [
        "trip",
        "charge",
        "relocation",
        "charge",
        "trip",
        "charge",
        "trip",
    ]
    assert result.kpis["fleet_size"] == 1


def test_the_first_charge_is_free_only_without_overnight_wear():
    city = make_city([("A", "B", 0, 120)])
    assert fleet.solve(city, Parameters(overnight_wear=False)).objective == approx(60 - 20)
    assert fleet.solve(city).objective == approx(60 - 20 - wear_from_empty(0.8))


def test_comfort_binds_rentals_but_not_relocations():
    plan = fleet.solve(three_rentals(), Parameters(min_soc=0.15, comfort_soc=0.2)).plan
    assert list(plan.loc[plan["kind"] == "trip", "soc_end"]) == approx([0.2] * 3)
    assert list(plan.loc[plan["kind"] == "relocation", "soc_end"]) == approx([0.15])


def test_a_fixed_fleet_is_paid_for_even_when_idle():
    result = fleet.solve(three_rentals(), Parameters(fleet_size=5))
    assert result.kpis["cost_of_vehicles"] == 100
    assert result.kpis["vehicles_used"] < 5


def test_energy_comes_from_energy_then_km_then_duration():
    trips = [("A", "A", 0, 30)] * 3
    city = make_city(trips, energy=[0.5, None, None], km=[70, 35, None], revenue=[90, 80, None])
    result = fleet.solve(city, Parameters(vehicle_cost=0))
    assert list(result.plan.sort_values("trip")["soc_start"]) == approx([0.5, 0.4, 0.2])
    assert result.kpis["revenue"] == approx(90 + 80 + 15)


@pytest.mark.parametrize("method", ["auto", "milp", "minlp"])
def test_a_trip_beyond_the_range_is_reported_and_pays_the_penalty(method):
    city = make_city([("A", "B", 0, 151), ("A", "B", 0, 150), ("A", "B", 0, 1)])
    result = fleet.solve(city, method=method)
    assert result.unserved.to_numpy().tolist() == [["1", "unservable"], ["3", "rejected"]]
    assert result.objective == approx(75 - 20 - SCALE - 0.25 * 152)
    assert "unservable: 1" in result.notes[-1]


@pytest.mark.parametrize("change", [{"range_minutes": 5}, {"fleet_size": 0}, {"vehicle_cost": 1e6}])
def test_serving_nobody_can_be_optimal(change):
    result = fleet.solve(three_rentals(), Parameters(**change))
    assert (result.status, result.objective, len(result.plan)) == ("optimal", -45, 0)


def test_the_same_seed_and_work_give_the_same_plan():
    city = evlab.standin.suzhou(600)
    first, second = (fleet.solve(city, seed=3, work_limit=50) for _ in range(2))
    assert first.stop == "work limit"
    assert first.bound == second.bound
    pd.testing.assert_frame_equal(first.plan, second.plan)


def test_at_its_time_limit_auto_still_has_a_plan_and_a_bound():
    city = evlab.standin.suzhou(300)
    hurried, best = fleet.solve(city, time_limit=1e-6), fleet.solve(city, gap=1e-4)
    assert (hurried.status, hurried.stop) == ("feasible", "time limit")
    assert 0 < hurried.objective < best.objective < hurried.bound


@pytest.mark.parametrize("method", ["milp", "minlp"])
def test_a_printed_model_says_when_it_has_no_plan(method):
    result = fleet.solve(evlab.standin.suzhou(20), method=method, time_limit=1e-6)
    assert (result.status, result.stop) == ("no_plan", "time limit")
    assert (result.objective, result.bound, result.gap) == (None, None, None)


def test_the_currency_does_not_matter():
    city, usual = evlab.standin.suzhou(60), Parameters()
    money = ["vehicle_cost", "price", "penalty", "relocation_cost", "battery_price"]
    scaled = usual.replace(**{name: 1000 * getattr(usual, name) for name in money})
    assert fleet.solve(city, scaled).objective == approx(
        1000 * fleet.solve(city).objective, rel=2e-6
    )


def test_profit_never_rises_with_the_cost_of_relocation():
    city = evlab.standin.suzhou(50)
    profits = [
        fleet.solve(city, Parameters(relocation_cost=cost)).objective for cost in (0, 0.3, 0.9, 2)
    ]
    assert (np.diff(profits) < 0).all()


def test_of_several_days_the_busiest_is_solved():
    result = fleet.solve(
        make_city([("A", "B", 0, 90), ("A", "B", 1500, 1590), ("A", "B", 1600, 1690)])
    )
    assert result.kpis["trips"] == 2
    assert "busiest of 2 days, 2026-01-06" in result.notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mlip"}, "Unknown method 'mlip'. Did you mean 'milp'"),
        ({"method": "milp"}, "has 501 trips.*at most 500"),
        ({"time_limit": 0}, "time limit must be above 0"),
        ({"time_limit": float("nan")}, "time limit must be above 0"),
        ({"gap": 5}, "0.01 is 1%"),
        ({"work_limit": 0}, "work limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(InputError, match=message):
        fleet.solve(evlab.standin.suzhou(501), **options)
