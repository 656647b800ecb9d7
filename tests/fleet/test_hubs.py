"""Few chargers, homes, and serving every trip."""

import json
import os

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import AuditError, InputError, fleet
from evlab.experiments.scheduling import scheduling_instance
from tests.fleet.oracle import random_case, random_rules
from tests.fleet.oracle_of_hubs import best_profit_with_hubs, with_hubs
from tests.helpers import MIDNIGHT, shared

SEEDS = range(*map(int, os.environ.get("EVLAB_SEEDS", "0:60").split(":")))
ROADS = {(a, b): 10 for a in "ABHD" for b in "ABHD" if a != b}
TWO = [("A", "B", 100, 200), ("A", "B", 400, 500)]  # each takes two thirds of the battery
PLAIN = fleet.Parameters(wear=False, vehicle_cost=50, price=2)


def make_city(trips, travel, **columns):
    """With every station that has a road."""
    table = pd.DataFrame(trips, columns=["origin", "destination", "start", "end"]).assign(**columns)
    times = {end: MIDNIGHT + pd.to_timedelta(table[end], "min") for end in ("start", "end")}
    roads = pd.DataFrame([(*road, minutes) for road, minutes in travel.items()])
    roads.columns = ["origin", "destination", "minutes"]
    stations = pd.DataFrame({"station": sorted({*roads["origin"], *roads["destination"]})})
    return evlab.read(table.assign(**times), stations, roads)


def assert_is_the_best(result, best):
    if best is None:
        assert (result.status, result.objective) == ("infeasible", None)
    else:
        assert (result.status, result.objective) == ("optimal", approx(best, abs=1e-3))


@pytest.mark.parametrize("seed", SEEDS)
def test_auto_equals_brute_force(seed):
    trips, travel, parameters = random_case(seed, count=5)
    parameters = with_hubs(parameters, seed)
    result = fleet.solve(make_city(trips, travel), parameters, time_limit=20)
    assert_is_the_best(result, best_profit_with_hubs(trips, travel, parameters))


@pytest.mark.parametrize("seed", SEEDS)
def test_it_does_under_own_rules_too(seed):
    trips, travel, parameters = random_case(seed, count=4)
    parameters, rules = with_hubs(parameters, seed), random_rules(seed, 4)
    own = {"constraints": rules.constraints, "costs": rules.costs}
    result = fleet.solve(make_city(trips, travel), parameters, time_limit=20, **own)
    assert_is_the_best(result, best_profit_with_hubs(trips, travel, parameters, rules))


def test_a_stop_is_two_relocations_around_a_charge():
    result = fleet.solve(
        make_city(TWO, ROADS), PLAIN.replace(charging_stations="H", home_stations="D")
    )
    steps = [f"{row.kind} {row.origin}{row.destination}" for row in result.plan.itertuples()]
    assert steps == [
        *("relocation DA", "trip AB", "relocation BH", "charge HH"),
        *("relocation HA", "trip AB", "relocation BD"),
    ]
    assert result.objective == approx(400 - 50 - 0.3 * 40)
    for draw in (evlab.plots.timeline, evlab.plots.charge, evlab.plots.activity):
        assert draw(result.plan).has_data()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"charging_stations": "A"}, "charges at 'H', which is no charging station"),
        ({"home_stations": "D"}, "begins at 'A', which is no home station"),
        ({"home_stations": "A"}, "ends at 'B', not at its home 'A'"),
    ],
)
def test_the_audit_knows_the_places(change, words):
    city, parameters = make_city(TWO, ROADS), PLAIN.replace(charging_stations="H")
    with pytest.raises(AuditError, match=words):
        fleet.audit(city, parameters.replace(**change), fleet.solve(city, parameters).plan)


def test_serve_all_serves_at_a_loss_and_the_audit_insists():
    city, parameters = make_city(TWO, ROADS), PLAIN.replace(price=0, penalty=0)
    assert fleet.solve(city, parameters.replace(serve_all=True)).objective == approx(-53)
    with pytest.raises(AuditError, match="trip '1' is not served"):
        fleet.audit(city, parameters.replace(serve_all=True), fleet.solve(city, parameters).plan)


@pytest.mark.parametrize(
    ("trip", "change"),
    [
        (("A", "B", 600, 800), {}),
        (("A", "B", 600, 745), {"home_stations": "D", "charging_stations": "H"}),
        (("A", "B", 150, 450), {"fleet_size": 1, "range_minutes": 900}),
    ],
)
def test_the_trips_that_cannot_be_served_are_named(trip, change):
    city = make_city([*TWO, trip], ROADS, trip=["a", "b", "odd"])
    result = fleet.solve(city, PLAIN.replace(serve_all=True, **change))
    assert (result.status, list(result.unserved["trip"])) == ("infeasible", ["odd"])
    assert "fullest plan found: 'odd'." in result.notes[-1]


def test_ids_stay_text_and_bad_options_name_their_cause(run, tmp_path):
    assert fleet.Parameters(home_stations=[70, "007"]).home_stations == ("70", "007")
    city = make_city(TWO, ROADS)
    with pytest.raises(InputError, match=r"charging_stations.*'X'"):
        fleet.solve(city, {"charging_stations": "H,X"})
    with pytest.raises(InputError, match="no serve_all"):
        fleet.solve(city, {"serve_all": True}, method="milp")
    with pytest.raises(InputError, match="home_stations is empty"):
        fleet.Parameters(home_stations=[])
    city.trips.replace({"A": "007"}).to_csv(tmp_path / "trips.csv", index=False)
    _, out, _ = run("fleet", tmp_path / "trips.csv", "--set", "charging_stations=007,B", "--json")
    assert json.loads(out)["parameters"]["charging_stations"] == ["007", "B"]


@pytest.mark.parametrize("name", ["D2_S4_C100_03", "D4_S8_C100_06"])
def test_a_published_optimum_of_vehicle_scheduling_is_proven(name):
    published = pd.read_csv(shared("benchmarks/evsp/published.csv"), index_col=0)["optimum"]
    result = fleet.solve(*scheduling_instance(shared(f"benchmarks/evsp/{name}.txt.gz")))
    assert (result.status, -result.objective) == ("optimal", approx(published[name], abs=0.01))
