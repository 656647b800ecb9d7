"""A rounding, default, column or option that can move a result is named, with its remedy."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import assignment, chargers, design, fleet, relocation, staff, standin
from evlab.data.stations import by_demand
from tests.helpers import FILES, audit_of, make_city, said, shared, three_rentals

QUICK = {"time_limit": 0.2}


@pytest.fixture(scope="module")
def bergen():
    return evlab.read(shared("data/bergen_trips_2024-12.csv"))


def test_a_floored_charging_rate_is_told_and_the_suggested_levels_cure_it():
    city, parameters = standin.nice(3), chargers.Parameters(regular_minutes=250)
    notes = said(chargers.solve(city, parameters, **QUICK))
    assert "regular charger of 250 minutes is planned as one of 480" in notes
    levels = int(re.search(r"levels=(\d+) fits", notes)[1])
    assert levels * 15 / (levels * 15 // 250) == approx(250, rel=0.02)
    assert "is planned as" not in said(
        chargers.solve(city, parameters.replace(levels=levels), **QUICK)
    )
    assert "of 5 minutes is planned as one of 15" in said(
        chargers.solve(city, {"fast_minutes": 5}, **QUICK)
    )


def test_a_sweep_and_a_notebook_show_the_notes():
    city = standin.nice(2)
    runs = evlab.sweep("chargers", city, regular_minutes=[250, 480], gap=0.1, jobs=1)
    assert list(runs["notes"].str.contains("planned as one of 480")) == [True, False]
    shown = replace(chargers.solve(city, gap=0.1), notes=("<b>",))._repr_html_()
    assert "<li>&lt;b&gt;</li>" in shown


def test_trips_far_shorter_than_an_interval_or_a_level_are_told():
    city = make_city([("A", "B", 482, 485), ("B", "A", 598, 601)], {("A", "B"): 5})
    notes = said(chargers.solve(city))
    assert "Trips take 3.0 minutes on average but, rounded to intervals of 15" in notes
    assert "hold a vehicle for 22.5" in notes
    assert "use 150% more energy" in notes
    assert "ounded" not in said(chargers.solve(city, {"interval_minutes": 1, "levels": 480}))
    assert "lasts 3.0 minutes in the log, but 15 here" in said(design.solve(city, **QUICK))


def test_two_rates_of_energy_are_told_and_either_remedy_makes_them_one():
    roads = pd.DataFrame({"origin": ["A"], "destination": "B", "minutes": 6, "km": 4})
    city = evlab.read(make_city([("A", "B", 480, 504)]).trips, travel=roads)
    notes = said(staff.solve(city))
    assert "by duration (0.9 kWh/km), relocations by distance (0.225 kWh/km)" in notes
    for remedy in notes.partition("; or set")[2].split(", or"):
        ranges = dict(re.findall(r"(range_\w+)=([\d.]+)", remedy))
        assert "by duration" not in said(staff.solve(city, ranges))


def test_a_trip_booked_too_late_is_not_called_rejected():
    city = evlab.read(FILES / "walkup.csv", FILES / "walkup_stations.csv")
    result = relocation.solve(city, {"lead_minutes": 4})
    assert list(result.unserved["reason"]) == ["booked too late"]
    assert "booked too late for any decision" in said(result)
    assert relocation.solve(city, {"lead_minutes": 6}).unserved.empty
    assert staff.solve(city, {"lead_minutes": 0}).unserved.empty


def test_a_design_shows_who_is_served_and_how_long_they_wait():
    result = design.solve(standin.yantai(2), {"waiting_cost": 2}, work_limit=2000)
    kpis, waiting = result.kpis, len(result.unserved)
    requests = waiting + (result.plan["kind"] == "trip").sum()
    assert kpis["served_share"] == approx(kpis["served"] / kpis["trips"])
    assert kpis["served_share"] == approx(1 - waiting / requests, abs=0.05)
    assert kpis["mean_wait_minutes"] * kpis["trips"] / 60 * 2 == approx(kpis["cost_of_waiting"])
    assert kpis["plan_longest_wait_minutes"] >= result.unserved["waited_minutes"].max()
    assert f"{1 - kpis['served_share']:.0%} of the users are never served" in said(result)


def test_stray_days_and_a_binding_limit_on_vehicles_are_told():
    city = standin.yantai(3)
    trips = city.trips.copy()
    trips.loc[0, ["start", "end"]] -= pd.Timedelta(days=900)
    notes = said(design.solve(replace(city, trips=trips), {"most_vehicles": 2}, work_limit=400))
    assert "set demand_scale=1.33" in notes
    assert "at most_vehicles=2" in notes
    assert "7 is rounded down to 4" in said(design.solve(city, {"road_capacity": 7}, work_limit=50))


@pytest.mark.parametrize(
    ("study", "columns"),
    [
        (fleet, {"spots", "vehicles", "booked", "cancelled"}),
        (chargers, {"booked", "cancelled"}),
        (relocation, {"spots"}),
        (staff, {"spots"}),
        (assignment, {"spots", "booked", "cancelled"}),
        (design, {"vehicles", "revenue", "km", "energy", "booked", "cancelled"}),
    ],
)
def test_a_study_names_the_columns_that_it_does_not_use(study, columns):
    city = three_rentals()
    early = city.trips["start"] - pd.Timedelta(hours=1)
    trips = city.trips.assign(revenue=9, km=9, energy=0.1, booked=early, cancelled=early[:1])
    full = replace(city, trips=trips, stations=city.stations.assign(spots=2, vehicles=1))
    assert (
        set(re.findall(r"The column (\w+) is not used", said(study.solve(full, **QUICK))))
        == columns
    )
    assert "is not used" not in said(study.solve(city, **QUICK))


@pytest.mark.parametrize(
    ("study", "name", "value"),
    [
        (fleet, "price", 9),
        (fleet, "range_km", 1),
        (fleet, "tolerance", 0.5),
        (chargers, "vehicles", 2),
        (relocation, "iterations", 1),
        (staff, "price", 9),
        (assignment, "window_minutes", 60),
        (assignment, "taper_soc", 0.5),
        (design, "most_vehicles", 1),
    ],
)
def test_an_option_said_to_have_no_effect_has_none(study, name, value):
    city = three_rentals()
    stations = city.stations.assign(spots=2, vehicles=1)
    city = replace(city, trips=city.trips.assign(revenue=50), stations=stations)
    plain, changed = (study.solve(city, given) for given in ({}, {name: value}))
    assert f"The parameter {name} has no effect" in said(changed)
    assert "no effect" not in said(plain)
    assert changed.objective == plain.objective


@pytest.mark.parametrize("name", evlab.STUDIES)
def test_the_paper_s_defaults_are_named_on_a_log_until_they_are_set(name):
    study, money = getattr(evlab, name), "vehicle_cost" if name == "design" else "price"
    given = study.Parameters(**{money: getattr(study.Parameters(), money)}).replace()
    assert f" {money}=" in said(study.solve(three_rentals(), **QUICK))
    assert f" {money}=" not in said(study.solve(three_rentals(), given, **QUICK))
    assert "These defaults" not in said(study.solve(standin.nice(2), **QUICK))


def test_vehicles_go_where_the_other_days_ran_short():
    day, pair = 1440, [("A", "B", 0, 10), ("B", "A", 20, 30)]
    trips = [*pair, ("A", "C", 40, 50), ("A", "C", 45, 55), *[("C", "B", day, day + 9)] * 5]
    city, room = make_city(trips), np.full(3, 9)
    assert list(by_demand(city.day(), 2, room)) == [2, 0, 0]
    assert list(by_demand(city, 7, room)) == [2, 0, 5]
    assert list(by_demand(city, 7, np.array([9, 9, 3]))) == [4, 0, 3]


def test_placing_by_demand_is_offered_and_serves_more(bergen):
    plain, placed = (
        assignment.solve(bergen, {"hindsight": False, "place_by_demand": each}) for each in (0, 1)
    )
    assert "place_by_demand=true" in said(plain)
    assert audit_of(placed, bergen)["served"] > 1.15 * plain.kpis["served"]
    assert "this very day" not in said(placed)


def test_the_charger_study_places_the_same_fleet_by_demand():
    city = make_city([("A", "B", 480, 540)] * 2 + [("B", "A", 600, 660)] * 2, {("A", "B"): 999})
    plain, placed = (chargers.solve(city, {"place_by_demand": each}) for each in (False, True))
    assert "The fleet decides which chargers pay" in said(plain)
    assert list(placed.sites["vehicles"]) == [2, 0]
    assert (plain.kpis["served"], audit_of(placed, city)["served"]) == (2, 4)
