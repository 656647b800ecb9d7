"""Whole days in both studies: what a policy may know, the bound, and the published tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError, relocation, staff
from evlab.experiments.report import published
from evlab.realtime.epoch import first_offers
from tests.helpers import MIDNIGHT, make_city
from tests.realtime.oracle import OPENING, best_packing, opening_state, rough_day

EVERY = [
    (study, method)
    for study in (relocation, staff)
    for method in (*study.methods.METHODS, first_offers)
]
every_policy = pytest.mark.parametrize(
    ("study", "method"), EVERY, ids=lambda each: getattr(each, "__name__", each)
)


def at_home(city, **vehicles):
    return replace(
        city, stations=city.stations.assign(vehicles=city.stations["station"].map(vehicles))
    )


@every_policy
def test_rough_days_pass_the_audit_and_stay_below_hindsight(study, method):
    served = 0
    for seed in range(12):
        city, settings = rough_day(seed, 16)
        own = (
            {"staff": [2, 1, None, 0][seed % 4], "electricity_cost": 0.1} if study is staff else {}
        )
        result = study.solve(city, study.Parameters(**settings, **own), method=method)
        assert result.objective <= result.bound
        assert result.kpis["served"] + len(result.unserved) == 16
        served += result.kpis["served"]
    assert served > 30


@every_policy
def test_later_bookings_leave_earlier_decisions_unchanged(study, method):
    city, noon = evlab.standin.staff_day(8, 50, 40, 6), OPENING + pd.Timedelta(hours=4)
    trips = city.trips
    later = trips["booked"] >= noon
    changed = trips.assign(
        origin=trips["origin"].mask(later, "S01"),
        energy=trips["energy"].mask(later, 0.01),
        cancelled=trips["cancelled"].where(
            trips["cancelled"] < noon,
            trips["start"].where(trips["start"] > noon + pd.Timedelta(hours=5)),
        ),
    )[~later | (trips.index % 3 > 0)]
    parameters = study.Parameters(vehicles=8, opening=8, hindsight=False)
    first, second = (
        study.solve(each, parameters, method=method)
        for each in (city, replace(city, trips=changed))
    )

    def morning(rows):
        return rows[(rows["start"] < noon) & (rows["kind"] != "charge")].reset_index(drop=True)

    assert len(morning(first.plan)) > 10
    pd.testing.assert_frame_equal(morning(first.plan), morning(second.plan))
    if study is staff:
        pd.testing.assert_frame_equal(morning(first.staff), morning(second.staff))
    assert first.objective != second.objective


@pytest.mark.parametrize("seed", range(10))
def test_with_all_known_the_day_is_optimal_and_hindsight_is_no_lower(seed):
    city, settings = rough_day(seed, 10, known=True)
    parameters = relocation.Parameters(**settings, epoch_minutes=1000)
    state = opening_state(city, parameters, relocation.parameters.costs(parameters))
    optimum = best_packing(state) - state.orders.penalty.sum()
    for method in ("optimal", "auto"):
        result = relocation.solve(city, parameters, method=method)
        assert result.objective == approx(optimum, rel=1e-3)
        assert result.bound >= optimum - 1e-6


def test_hindsight_is_tight_on_the_thesis_s_roads():
    city, parameters = (
        evlab.standin.relocation_day(10, 60, 0, 0),
        relocation.Parameters(vehicles=12),
    )
    assert relocation.solve(city, parameters.replace(epoch_minutes=1000)).gap < 0.01


def test_the_thesis_s_method_falls_between_its_benchmarks():
    profits = pd.DataFrame(
        {
            method: relocation.solve(
                evlab.standin.relocation_day(15, 70, 45, 3, seed),
                relocation.Parameters(vehicles=12, draw=seed, hindsight=False),
                method=method,
            ).objective
            for method in relocation.methods.METHODS
        }
        for seed in range(3)
    ).mean()
    assert 1.1 * profits["insertion"] < profits["reactive"] < 1.02 * profits["optimal"]
    assert profits["auto"] > profits["reactive"]


@pytest.mark.parametrize("row", [(20, 40, 10), (60, 60, 30)])
def test_rows_of_table_5_1_that_were_not_calibrated_on(row):
    paper = published("staff", "5.1").set_index(["stations", "vehicles", "staff"]).loc[row]
    days = [
        (
            evlab.standin.staff_day(row[0], seed=seed),
            staff.Parameters(vehicles=row[1], staff=row[2], draw=seed, hindsight=False),
        )
        for seed in range(10)
    ]
    for name, method in (("cp", "concurrent"), ("dp", "decomposition")):
        served = np.mean([staff.solve(*day, method=method).kpis["served"] for day in days])
        assert served == approx(paper[f"{name}_served"], rel=0.04)
    auto, greedy = (staff.solve(*days[0], method=each) for each in ("auto", "concurrent"))
    assert auto.objective > 1.1 * greedy.objective


def booked_city(trips, booked, cancelled=np.nan):
    times = {"booked": booked, "cancelled": cancelled}
    columns = {
        name: MIDNIGHT
        + pd.to_timedelta(pd.Series(times[name], range(len(trips)), float), unit="min")
        for name in times
    }
    return at_home(make_city(trips, {("A", "B"): 20, ("B", "A"): 20}, **columns), A=1)


@pytest.mark.parametrize(
    ("booked", "start", "served"), [(14, 17, 1), (15, 17, 0), (14, 16, 0), (15, 32, 1)]
)
def test_a_booking_counts_from_the_next_epoch_plus_its_delay(booked, start, served):
    city = booked_city([("A", "A", start, 60)], booked)
    assert relocation.solve(city).kpis["served"] == served
    assert staff.solve(city).kpis["served"] == 1


@pytest.mark.parametrize(("method", "profit"), [("optimal", -6), ("auto", 0)])
def test_waiting_saves_a_relocation_for_a_rental_that_is_cancelled(method, profit):
    result = relocation.solve(
        booked_city([("B", "A", 200, 260)], -1, 100),
        relocation.Parameters(opening=0),
        method=method,
    )
    assert (result.objective, result.bound) == approx((profit, 0))
    assert list(result.unserved["reason"]) == ["cancelled"]


def test_a_rental_cancelled_unseen_leaves_its_vehicle_where_it_is():
    city = booked_city(
        [("A", "B", 5, 10), ("B", "B", 12, 40), ("A", "A", 100, 160)], -1, [4, np.nan, np.nan]
    )
    result = relocation.solve(city)
    assert list(result.unserved["reason"]) == ["cancelled", "rejected"]
    assert result.objective == approx(0.3 * 60 - 0.15 * 28)


def test_a_staff_member_s_day_by_hand():
    """The one staff member opens at B, takes 30 minutes to the vehicle at A, and drives it."""
    city = booked_city([("B", "B", 50, 110), ("A", "A", 20, 30)], -2, [np.nan, -1])
    parameters = staff.Parameters(staff=1, rebalancing_factor=1.5)
    for method in staff.methods.METHODS:
        result = staff.solve(city, parameters, method=method)
        assert list(result.staff["kind"]) == ["rebalancing", "relocation"]
        assert result.objective == approx(0.3 * 60 - 21 * 0.005 * (20 + 60) - 0.1 * 30)
    assert staff.solve(city, parameters.replace(rebalancing_factor=1.51)).kpis["served"] == 0
    assert staff.solve(city, parameters.replace(staff=None)).staff is None


def test_offers_alone_can_rebuild_the_concurrent_scheduler():
    def greedy(epoch):
        assert (epoch.trips["booked"] <= epoch.time).all()
        assert (epoch.vehicles["free_at"] >= epoch.time).all()
        assert (len(epoch.staff), "cancelled" in epoch.trips) == (3, False)
        for trip in epoch.trips.index:
            if offers := [offer for offer in epoch.offers(trip) if offer.gain > 0]:
                epoch.accept(max(offers, key=lambda offer: offer.gain))
                assert epoch.offers(trip) == []

    city, parameters = evlab.standin.staff_day(6, 30, 20, 3), staff.Parameters(vehicles=6, staff=3)
    own, theirs = (staff.solve(city, parameters, method=each) for each in (greedy, "concurrent"))
    pd.testing.assert_frame_equal(own.plan, theirs.plan)
    assert own.method == "greedy"


def test_a_policy_cannot_use_a_stale_offer_or_an_unknown_trip():
    def twice(epoch):
        offers = [epoch.offers(trip)[0] for trip in epoch.trips.index]
        for offer in offers:
            epoch.accept(offer)

    city = booked_city(
        [("A", "A", 10, 60), ("A", "A", 20, 60), ("A", "A", 200, 260)], [-1, -1, 100]
    )
    with pytest.raises(InputError, match="no longer stands"):
        staff.solve(city, method=twice)
    with pytest.raises(InputError, match="trip '3', not known"):
        staff.solve(city, method=lambda epoch: epoch.offers("3"))


def test_a_seed_repeats():
    city, parameters = evlab.standin.staff_day(8, 60, 40, 3), staff.Parameters(vehicles=10, staff=3)
    first, second = (staff.solve(city, parameters, seed=5) for _ in range(2))
    pd.testing.assert_frame_equal(first.plan, second.plan)
    assert first.bound == second.bound


@pytest.mark.parametrize("study", [relocation, staff])
def test_past_the_time_limit_the_day_still_ends(study):
    result = study.solve(evlab.standin.staff_day(8, 60, 40, 3), time_limit=1e-6)
    assert (result.stop, result.status) == ("time limit", "feasible")
    assert result.kpis["served"] > 40
    assert "a greedy rule" in result.notes[-1]


@every_policy
def test_no_vehicles_and_no_servable_trip(study, method):
    city = make_city([("A", "A", 400, 410), ("A", "A", 500, 800)])
    for changes in ({"vehicles": 0}, {"opening": 7}, {"opening": 23}):
        result = study.solve(city, study.Parameters(**changes), method=method)
        assert (result.status, result.objective) == ("optimal", approx(-0.15 * 310))
    assert "lead time of 60 minutes" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        (relocation, {"delay_minutes": 20}, "exceeds epoch_minutes=15"),
        (relocation, {"least_increase": 1}, "least_increase = 1"),
        (
            staff,
            {"charging_table": "[[0, 0.2], [60, 1]]"},
            "min_soc=0.1 must lie on the charging curve",
        ),
        (staff, {"charging_table": [(0, 0), (60, 0.1), (70, 1)]}, "speeds up"),
        (staff, {"staff": -1}, "staff = -1"),
    ],
)
def test_bad_parameters_are_refused(study, changes, message):
    with pytest.raises(InputError, match=message):
        study.Parameters(**changes)


def test_a_table_of_ones_own_sets_the_charging():
    city = make_city([("A", "A", 0, 100), ("A", "A", 130, 230)])
    slow = relocation.Parameters(vehicles=1, first_soc=1)
    assert relocation.solve(city, slow).kpis["served"] == 1
    assert (
        relocation.solve(city, slow.replace(charging_table=[(0, 0), (60, 1)])).kpis["served"] == 2
    )
