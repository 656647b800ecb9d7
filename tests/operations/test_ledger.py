"""Each line of the ledger and each rule of the simulation, on a case worked on paper."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from tests.operations.cases import assets_of, scenario_of

ONE_TRIP = [("A", "B", 8, 9, 50)]  # earns 60, and uses 10 kWh
TWO_AT_ONCE = [("A", "B", 8, 9, 50), ("A", "B", 8, 9, 50)]


def run(trips, assets, changes=None, policy="none", **city):
    return evlab.simulate(scenario_of(trips, changes, **city), assets, policy=policy)


def test_the_profit_is_the_revenue_less_the_six_costs():
    changes = {"electricity.peak_price_per_kw_day": 0.2, "vehicles.car.battery_price": 6000}
    result = run(ONE_TRIP, assets_of("AA", "B", staff=2), changes)
    wear = 6000 / (694 * 0.95**2) * 0.25**0.795
    lines = {"revenue": 60, "cost_of_vehicles": 40, "cost_of_chargers": 3, "cost_of_staff": 160}
    lines |= {"cost_of_electricity": 5, "cost_of_peak": 2, "cost_of_wear": wear, "grid_kwh": 10}
    assert {name: result.kpis[name] for name in lines} == approx(lines)
    assert result.objective == approx(60 - 210 - wear) == result.ledger["profit"].item()
    assert result.load_curve.to_dict("records") == [
        {
            "station": "B",
            "start": pd.Timestamp("2026-01-05 09:00"),
            "end": pd.Timestamp("2026-01-05 10:00"),
            "kw": 10,
        }
    ]


def test_electricity_is_paid_at_the_hour_and_with_the_losses():
    prices = [9.0] * 9 + [1, -2] + [9.0] * 13
    kpis = run(
        ONE_TRIP,
        assets_of("A", "B"),
        {"electricity.price_per_kwh": prices, "chargers.slow.efficiency": 0.8},
    ).kpis
    assert (kpis["grid_kwh"], kpis["cost_of_electricity"]) == approx((12.5, 10 - 2 * 2.5))


def test_what_the_batteries_lack_is_bought_at_the_mean_price():
    changes = {
        "electricity.price_per_kwh": [0.1] * 12 + [0.3] * 12,
        "chargers.slow.efficiency": 0.8,
    }
    result = run(ONE_TRIP, assets_of("A"), changes)
    assert (result.kpis["cost_of_electricity"], len(result.load_curve)) == (approx(2.5), 0)


@pytest.mark.parametrize(("km", "trip", "kwh"), [(None, ("A", "B"), 1.0), (None, ("A", "A"), 5.0)])
def test_a_trip_without_a_distance_takes_its_road_or_goes_by_its_duration(km, trip, kwh):
    assert run([(*trip, 8, 9, km)], assets_of("A")).kpis["grid_kwh"] == approx(kwh)


def test_a_curve_that_rises_and_falls_is_followed():
    curve = {
        "chargers.slow.current": "dc",
        "chargers.slow.kw": 100,
        "vehicles.car.dc_kw": [[0, 20], [0.5, 40], [1, 10]],
    }
    load = run([("A", "B", 8, 9, 200)], assets_of("A", "B"), curve).load_curve
    hours = 40 * (0.5 / 20 * np.log(2) + 0.5 / 30 * np.log(4))
    took = (load["end"].max() - load["start"].min()) / pd.Timedelta(hours=1)
    assert hours <= took <= 1.01 * hours
    assert load["kw"].iloc[[0, -1]].tolist() == approx([20, 10])
    assert 39 < load["kw"].max() <= 40


def test_a_station_s_limit_is_shared():
    result = run(TWO_AT_ONCE, assets_of("AA", "BB"), grid_kw=[None, 15, None])
    assert result.kpis["peak_kw"] == 15
    assert result.load_curve["end"].max() == pd.Timestamp("2026-01-05 10:30")


def test_a_full_vehicle_keeps_its_charger_until_it_is_driven_away():
    plan = run([*TWO_AT_ONCE, ("B", "C", 15, 16, 5)], assets_of("AA", "B")).plan
    assert sorted(plan.loc[plan["kind"] == "charge", "start"].dt.hour) == [9, 15]


@pytest.mark.parametrize(
    ("trips", "spots", "reserve", "reasons"),
    [
        ([("B", "A", 8, 9, 5)], 9, 0, ["no vehicle"]),
        ([("A", "B", 8, 9, 100), ("B", "A", 9, 10, 90)], 9, 0.1, ["too little charge"]),
        ([("A", "B", 8, 9, 100), ("B", "A", 9, 10, 80)], 9, 0.1, []),
        ([("A", "B", 8, 12, 5), ("A", "B", 9, 10, 5)], 1, 0, ["no spot"]),
        ([("A", "A", 8, 9, 5)], 1, 0, []),
        ([("A", "B", 8, 9, 201)], 9, 0, ["unservable"]),
    ],
)
def test_a_lost_trip_has_its_cause(trips, spots, reserve, reasons):
    result = run(trips, assets_of("AA"), {"service.reserve": reserve}, spots=[2, spots, 9])
    assert list(result.unserved["reason"]) == reasons


@pytest.mark.parametrize(("metres", "served"), [(220, 0), (225, 1)])
def test_a_user_walks_to_a_vehicle_within_reach(metres, served):
    places = {"lat": [60, 60.002, 61], "lon": 5.0}  # 222 m
    result = run([("B", "C", 8, 9, 5)], assets_of("A"), {"service.walk_metres": metres}, **places)
    assert list(result.plan["origin"]) == ["A"] * served


@pytest.mark.parametrize(("hour", "served"), [(8, 1), (6.2, 0), (15, 0)])
def test_auto_brings_a_vehicle_to_a_booking_only_within_the_shift(hour, served):
    lead = {"service.lead_minutes": 60}
    result = run([("B", "C", hour, hour + 1, 5)], assets_of("A", "A", staff=1), lead, "auto")
    assert result.kpis["served"] == served


def test_nobody_is_relocated_for_a_user_who_is_not_known_yet():
    assert run([("B", "C", 8, 9, 5)], assets_of("A", staff=1), policy="auto").kpis["served"] == 0


def test_auto_learns_from_the_days_before_those_that_are_played():
    trips = [("B", "A", 24 * day + 9, 24 * day + 10, 5) for day in range(4)]
    result = evlab.simulate(
        scenario_of(trips), assets_of("A", "A", staff=1), first_day="2026-01-08"
    )
    assert (result.kpis["days"], result.kpis["served"]) == (1, 1)


def test_auto_charges_at_night_when_that_is_cheaper():
    trips, tariff = [("A", "A", 8, 9, 50), ("A", "A", 47, 47.5, 0.001)], [0.25] * 6 + [0.5] * 18
    costs = [
        run(trips, assets_of("A", "A"), {"electricity.price_per_kwh": tariff}, policy)
        .ledger["cost_of_electricity"]
        .sum()
        for policy in ("none", "auto")
    ]
    assert costs == approx([5, 2.5], abs=1e-3)


def test_auto_has_an_empty_vehicle_driven_to_a_charger():
    trips = [("A", "B", 7, 8, 185), ("A", "C", 20, 21, 150)]
    result = run(trips, assets_of("A", "A", staff=1), policy="auto")
    assert (result.kpis["served"], result.kpis["relocations"]) == (2, 1)


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
def test_a_day_may_have_23_or_25_hours(day, hours):
    changes = {
        "staff.shifts": ["00:00-24:00"],
        "chargers.slow.kw": 1,
        "electricity.price_per_kwh": list(range(24)),
    }
    assets = assets_of("A", "A", staff=1, shift="00:00-24:00")
    result = run(
        [("A", "A", 0.5, 1, 200)], assets, changes, day=pd.Timestamp(day), timezone="Europe/Oslo"
    )
    paid = sum(range(24)) + 2 * (hours - 24)  # the hour from 2 is skipped, or repeated
    assert result.kpis["cost_of_staff"] == 10 * hours
    assert result.kpis["cost_of_electricity"] == approx(paid + (41 - hours) * paid / hours)


def test_the_interval_is_student_s_over_the_days():
    kpis = run([("A", "A", 8, 9, 0.001), ("A", "A", 56, 58, 0.001)], assets_of("A")).kpis
    assert (kpis["days"], kpis["profit"]) == (3, approx(40, abs=1e-3))
    assert kpis["profit_high"] - kpis["profit"] == approx(4.3027 * 60 / 3**0.5, rel=1e-4)


def test_no_assets_earn_nothing():
    for policy in ("none", "threshold", "auto"):
        assert run(ONE_TRIP, assets_of(""), policy=policy).objective == 0
