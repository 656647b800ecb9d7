"""The simulation against its plain-Python oracle, and the searches against enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import AuditError, InputError, design
from evlab.design import Parameters, search
from evlab.design.instance import Demand, Design, build_instance, draw_demand
from evlab.design.reference import plain_day
from evlab.design.simulation import operating_costs, planning_cost, simulate
from tests.helpers import make_city

YANTAI = evlab.standin.yantai(2)
QUICK = Parameters(demand_scale=0.2, days=4, test_days=10, population=10, generations=10)


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_simulation_equals_the_plain_one(seed):
    rng = np.random.default_rng(seed)
    parameters = Parameters(
        charging=["linear", "cc-cv", "cp-cv"][seed % 3],
        range_km=rng.uniform(40, 150),
        road_capacity=[4, 1800][seed % 2],
        rebalancing_km_cost=seed // 2 % 2,
        demand_scale=rng.uniform(0.2, 2),
    )
    instance = build_instance(YANTAI, parameters, [])
    chosen, demand = (
        Design(rng.random(14) < 0.6, rng.integers(0, 12, 14)),
        draw_demand(instance, 2, rng),
    )
    compiled = simulate(instance.roads, *chosen, demand, np.arange(2), np.zeros((0, 5)))[:2]
    assert np.transpose(compiled) == approx(
        np.array([plain_day(instance.roads, chosen, demand, day) for day in (0, 1)])
    )


def two_places(trips=12):
    there_and_back = [
        ("AB"[at % 2], "BA"[at % 2], 480 + 45 * at, 500 + 45 * at) for at in range(trips)
    ]
    return make_city(there_and_back, {("A", "B"): 120, ("B", "A"): 120})  # 60 km


@pytest.mark.parametrize(("built", "waited"), [([0, 0], 80), ([1, 0], 5), ([0, 1], 80)])
def test_a_day_by_hand(built, waited):
    """Back at A in interval 16 with 30 km, the vehicle needs five intervals to reach 60."""
    instance = build_instance(two_places(), Parameters(), [])
    first = np.searchsorted([0, 8, 16], np.arange(97))[None]
    demand = Demand(first, *np.array([[0, 1, 0], [1, 0, 1]], np.int16))
    costs = operating_costs(
        instance, Design(np.array(built, bool), np.array([1, 0])), demand, np.arange(1)
    )
    assert costs[0] == approx([22.68 * waited / 4, 60 * (waited == 5)])


def test_demand_has_the_rates_of_the_log():
    instance = build_instance(YANTAI, Parameters(demand_scale=0.5), [])
    demand = draw_demand(instance, 400, np.random.default_rng(0))
    per_day = demand.first[:, -1] - demand.first[:, 0]
    assert (per_day.mean(), per_day.var()) == (
        approx(len(YANTAI.trips) / 4, rel=0.01),
        approx(per_day.mean(), rel=0.25),
    )
    shares = YANTAI.trips["origin"].value_counts(normalize=True).sort_index()
    assert np.bincount(demand.origin) / len(demand.origin) == approx(shares.to_numpy(), abs=0.003)
    at_seven = np.diff(demand.first)[:, 28:32].sum() / len(demand.origin)
    assert at_seven == approx((YANTAI.trips["start"].dt.hour == 7).mean(), abs=0.003)


def test_a_chromosome_decodes_as_equations_37_and_38_say():
    decoded = search.decode(np.array([1, 0, 1, 1, 0, 1, 0, 0, 1, 1, 1], bool), np.array([5, 0, 20]))
    assert (list(decoded.built), list(decoded.vehicles)) == ([True, False, True], [4, 0, 5])


def test_the_roulette_never_picks_the_worst_and_crossover_keeps_every_gene():
    parents = np.tile([[False], [True], [True]], (200, 9))
    parents[2::3, 0] = False
    children = search.breed(
        parents, np.tile([1.0, 1.0, 5.0], 200), 1.0, 0.0, np.random.default_rng(0)
    )
    totals = children[::2].astype(int) + children[1::2]
    assert (totals == totals[:, :1]).all()
    assert set(np.abs(np.diff(children.astype(int))).sum(axis=1)) == {0, 1, 2}


@pytest.mark.parametrize("method", ["auto", "genetic"])
def test_both_searches_find_the_enumerated_optimum(method):
    parameters = Parameters(
        most_vehicles=3, station_cost=60, vehicle_cost=250, days=400, generations=15, population=20
    )
    instance = build_instance(two_places(), parameters, [])
    demand, days = draw_demand(instance, 5000, np.random.default_rng(99)), np.arange(5000)
    every = [
        Design(np.array(each[:2], bool), np.array(each[2:]))
        for each in product([0, 1], [0, 1], range(4), range(4))
    ]
    costs = [
        planning_cost(instance, each)
        + operating_costs(instance, each, demand, days).sum(axis=1).mean()
        for each in every
    ]
    best = every[np.argmin(costs)]
    sites = design.solve(two_places(), parameters, method=method).sites
    assert (list(sites["built"]), list(sites["vehicles"])) == (
        list(best.built),
        list(best.vehicles),
    )
    assert 0 < best.vehicles.sum() < 6


@pytest.fixture(scope="module")
def result():
    return design.solve(YANTAI, QUICK.replace(station_cost=0))


def test_users_and_vehicles_are_conserved_and_a_seed_repeats(result, tmp_path):
    trips = result.plan.query("kind == 'trip'")
    assert sorted(map(int, [*trips["trip"], *result.unserved["trip"]])) == list(
        range(1, len(trips) + len(result.unserved) + 1)
    )
    assert result.plan["vehicle"].max() <= result.kpis["fleet_size"]
    assert result.plan["soc_end"].between(-1e-9, 1).all()
    assert result.kpis["cost_low"] < result.objective < result.kpis["cost_high"]
    design.solve(YANTAI, QUICK.replace(station_cost=0)).save(tmp_path)
    for name in ("plan", "unserved", "sites"):
        pd.testing.assert_frame_equal(
            getattr(evlab.Result.load(tmp_path), name), getattr(result, name)
        )


@pytest.mark.parametrize("common", [True, False])
def test_the_genetic_algorithm_can_cost_all_designs_on_the_same_days(common, monkeypatch):
    samples, costs = set(), search.Simulator.costs

    def watched(simulator, chosen, days):
        samples.add(frozenset(days.tolist()))
        return costs(simulator, chosen, days)

    monkeypatch.setattr(search.Simulator, "costs", watched)
    design.solve(YANTAI, QUICK.replace(common_days=common), method="genetic")
    assert (len(samples) == 1) == common


def test_auto_simulates_at_most_a_fifth_as_many_days(result):
    assert design.solve(YANTAI, QUICK, method="genetic").kpis["simulated_days"] == 400
    assert result.kpis["simulated_days"] <= 80


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: {"sites": r.sites.assign(built=0)}, "where no station is built"),
        (lambda r: {"sites": r.sites.assign(vehicles=0)}, "more vehicles from a location"),
        (lambda r: {"sites": r.sites.assign(vehicles=32)}, "than it may"),
        (lambda r: {"parameters": QUICK.replace(road_capacity=4)}, "road's capacity"),
        (lambda r: {"parameters": QUICK.replace(charge_kmh=20)}, "in time for"),
        (lambda r: {"parameters": QUICK.replace(range_km=140)}, "the drive takes"),
        (lambda r: {"plan": r.plan[1:]}, "not full"),
        (lambda r: {"plan": r.plan.assign(waited_minutes=-1)}, "negative or blank"),
        (
            lambda r: {
                "city": replace(
                    YANTAI, travel=replace(YANTAI.travel, minutes=2 * YANTAI.travel.minutes)
                )
            },
            "faster than",
        ),
        (lambda r: {"cost": 1.0}, "claimed"),
    ],
)
def test_a_spoiled_day_fails_the_audit(result, change, message):
    given = {
        "city": YANTAI,
        "parameters": QUICK,
        "plan": result.plan,
        "sites": result.sites,
        "unserved": result.unserved,
    }
    assert design.audit(**given)["served"] > 100
    with pytest.raises(AuditError, match=message):
        design.audit(**given | change(result))


def test_a_design_without_vehicles_has_an_empty_plan():
    result = design.solve(two_places(), QUICK.replace(waiting_cost=0, generations=100))
    assert (result.objective, len(result.plan)) == (0, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand_scale": -1}, "demand_scale = -1"),
        ({"hourly_shares": [-1] + [1] * 23}, "hourly_shares = -1"),
        ({"hourly_shares": [1, 2]}, "needs 24 values"),
        ({"most_vehicles": 0}, "most_vehicles = 0"),
        ({"charge_kmh": -25}, "charge_kmh = -25"),
        ({"road_capacity": 1}, "lets no vehicle pass"),
        ({"demand_scale": 1e6}, "up to 125,000 trips"),
    ],
)
def test_bad_parameters_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        design.solve(YANTAI, Parameters(**changes))


def test_stations_without_room_and_a_log_of_round_trips_are_refused():
    with pytest.raises(InputError, match="not all 0"):
        design.solve(replace(YANTAI, stations=YANTAI.stations.assign(spots=0)))
    with pytest.raises(InputError, match="0 one-way trips"):
        design.solve(make_city([("A", "A", 0, 10)]))
