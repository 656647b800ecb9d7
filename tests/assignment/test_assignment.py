"""The matching against the printed 0-1 program, and whole days by hand and by their properties."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linear_sum_assignment

import evlab
from evlab import AuditError, InputError, assignment
from evlab.assignment import Parameters
from evlab.assignment.methods import METHODS
from evlab.assignment.simulation import match
from evlab.budget import Budget
from evlab.engines.matching import cheapest_matching
from evlab.engines.solver import maximise_cvxpy
from tests.helpers import make_city


def test_the_hungarian_method_agrees_with_scipy():
    rng = np.random.default_rng(0)
    for shape in rng.integers(0, 9, (200, 2)):
        cost = rng.integers(-5, 6, shape).astype(float)
        matched = cheapest_matching(cost)
        rows = np.flatnonzero(matched >= 0)
        assert len(set(matched[rows])) == len(rows) == min(shape)
        assert cost[rows, matched[rows]].sum() == cost[linear_sum_assignment(cost)].sum()


@pytest.mark.parametrize("seed", range(15))
def test_a_matching_equals_the_printed_program_on_scip(seed):
    rng = np.random.default_rng(seed)
    km, endurance = rng.uniform(1, 80, rng.integers(1, 8)), rng.uniform(10, 100, rng.integers(1, 8))
    worth = km * (rng.random(len(km)) if seed % 2 else 1)  # (18) or (13)
    x = cp.Variable((len(km), len(endurance)), boolean=True)
    rules = [
        cp.sum(x, axis=0) <= 1,
        cp.sum(x, axis=1) <= 1,
        cp.multiply(endurance - km[:, None] - 10.2, x) >= 0,
    ]
    printed = cp.Problem(cp.Maximize(cp.sum(cp.multiply(np.outer(worth, endurance), x))), rules)
    matched = match(worth, km + 10.2, endurance)
    users = np.flatnonzero(matched >= 0)
    assert worth[users] @ endurance[matched[users]] == approx(
        maximise_cvxpy(printed, Budget(10), 0).bound
    )
    assert (endurance[matched[users]] >= km[users] + 10.2).all()


def at_a(trips, km, vehicles):
    city = make_city(trips, km=km)
    return replace(
        city, stations=city.stations.assign(vehicles=[vehicles] + [0] * (len(city.stations) - 1))
    )


@pytest.mark.parametrize(
    ("method", "lost"), [("instant", ["too little charge"]), ("bum", []), ("best_fit", [])]
)
def test_a_short_trip_that_takes_the_full_vehicle_blocks_a_long_one(method, lost):
    city = at_a([("A", "A", 0, 10), ("A", "B", 16, 30), ("A", "B", 20, 80)], [60, 5, 80], 2)
    result = assignment.solve(city, Parameters(highest_share=1, quit_share=0), method=method)
    assert list(result.unserved["reason"]) == lost
    assert (result.objective, result.bound) == approx(
        (0.6 * (24 if lost else 84), 0.6 * 84), rel=1e-3
    )


@pytest.mark.parametrize(("km", "served"), [(49.8, 2), (49.9, 1)])
def test_charging_counts_once_however_often_a_vehicle_is_looked_at(km, served):
    """It returns with 20 km, and two hours add 40, of which 10.2 are the reserve."""
    looks = [("A", "A", minute, minute + 5) for minute in range(70, 170, 10)]
    city = at_a([("A", "A", 0, 60), *looks, ("A", "A", 180, 200)], [80, *[89] * 10, km], 1)
    for method in METHODS:
        assert (
            assignment.solve(city, Parameters(quit_share=0), method=method).kpis["served"] == served
        )


def test_a_reservation_is_matched_only_with_vehicles_there_at_its_window_s_start():
    city = at_a([("A", "A", 0, 16), ("A", "A", 20, 25), ("A", "A", 30, 40)], 1, 1)
    reserved = assignment.solve(city, Parameters(quit_share=0), method="bum")
    assert reserved.unserved.to_numpy().tolist() == [["2", "no vehicle"]]
    assert assignment.solve(city, method="instant").kpis["served"] == 3


def test_busom_prefers_the_station_that_history_shows_to_be_busy():
    today = [("A", "B", 1, 30), ("A", "C", 2, 30), ("A", "C", 3, 30)]
    city = at_a([*today, ("B", "A", 1500, 1510)], [10, 20, 20, 1], 1)
    for method, chosen in (("bum", "C"), ("busom", "B")):
        result = assignment.solve(city, Parameters(quit_share=0), method=method)
        assert list(result.plan.query("kind == 'trip'")["destination"]) == [chosen]
    assert "this very day" in assignment.solve(city.day(), method="busom").notes[-1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("charging", ["linear", "cc-cv"])
def test_users_and_vehicles_are_conserved_and_a_seed_repeats(method, charging):
    city, parameters = evlab.standin.shanghai(300, 1), Parameters(vehicles=30, charging=charging)
    result, again = (assignment.solve(city, parameters, method=method, seed=2) for _ in range(2))
    lost = {name: count for name, count in result.kpis.items() if name.startswith("lost_")}
    assert (
        result.kpis["served"] + sum(lost.values())
        == 300
        == result.kpis["served"] + len(result.unserved)
    )
    assert lost["lost_no_vehicle"] > 0
    assert (lost["lost_user_quit"] > 0) == (method in ("bum", "busom"))
    assert result.plan["vehicle"].max() <= 30
    assert result.plan["soc_end"].between(0.102 - 1e-9, 1).all()
    assert result.objective < result.bound
    pd.testing.assert_frame_equal(result.plan, again.plan)


def test_those_who_quit_a_short_window_quit_a_longer_one_too():
    city, quitters = evlab.standin.shanghai(5000), []
    for window, share in {5: 0.061, 15: 0.133, 60: 0.427}.items():
        lost = assignment.solve(
            city, Parameters(window_minutes=window, hindsight=False), method="bum"
        ).unserved
        quitters.append(set(lost.loc[lost["reason"] == "user quit", "trip"]))
        assert len(quitters[-1]) / 5000 == approx(share, abs=0.02)
    assert quitters[0] < quitters[1] < quitters[2]


@pytest.mark.parametrize(("method", "choose"), [("best_fit", min), ("instant", max)])
def test_a_policy_of_ones_own_can_rebuild_a_named_one(method, choose):
    def policy(epoch):
        for trip in epoch.trips.index:
            if offers := epoch.offers(trip):
                epoch.accept(choose(offers, key=lambda offer: offer.soc_end))

    city, parameters = evlab.standin.shanghai(150), Parameters(vehicles=25, highest_share=1)
    own, named = (assignment.solve(city, parameters, method=each) for each in (policy, method))
    pd.testing.assert_frame_equal(own.unserved, named.unserved)
    assert own.objective == approx(named.objective)


def test_the_audit_holds_a_day_to_the_reserve_and_forbids_relocation():
    city = evlab.standin.shanghai(200)
    plan = assignment.solve(city, Parameters(hindsight=False)).plan
    with pytest.raises(AuditError, match=r"outside 0\.5 to 1"):
        assignment.audit(city, Parameters(min_soc=0.5), plan)
    moving = evlab.relocation.Parameters(
        **Parameters(hindsight=False).model_dump(
            include=set(evlab.relocation.Parameters.model_fields)
        )
    )
    with pytest.raises(AuditError, match="relocates a vehicle"):
        assignment.audit(city, Parameters(), evlab.relocation.solve(city, moving).plan)


def test_the_stand_in_has_the_statistics_of_section_4_1():
    days = [evlab.standin.shanghai(569, seed).trips.query("origin == 'S01'") for seed in range(20)]
    assert np.mean([len(day) for day in days]) == approx(49, rel=0.1)
    assert np.mean([day["start"].dt.hour.value_counts().max() for day in days]) == approx(
        10, rel=0.25
    )


def test_bad_input_is_refused():
    for changes in ({"vehicles": 0}, {"charge_rate": -1}, {"quit_share": -0.1}):
        with pytest.raises(InputError, match=f"Parameter {next(iter(changes))} ="):
            Parameters(**changes)
    with pytest.raises(InputError, match="no vehicles"):
        assignment.solve(at_a([("A", "A", 0, 10)], 1, 0))
