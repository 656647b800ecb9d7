"""The restricted networks and the three steps of the grouping heuristic."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import evlab
from evlab import chargers
from evlab.budget import Budget
from evlab.chargers import Parameters, grouping, views
from evlab.chargers.heuristic import merge, three_steps
from evlab.chargers.instance import build_instance
from evlab.chargers.networks import restrict
from evlab.chargers.setting import build_setting
from evlab.chargers.within import place_chargers, traffic
from tests.chargers.oracle import tiny
from tests.helpers import make_city


def instance_of(city, parameters):
    return build_instance(city, parameters, build_setting(city, parameters))


def with_all_roads(seed):
    city, parameters = tiny(seed, stations=4, intervals=7, trips=12, vehicles=4)
    minutes = city.travel.minutes
    minutes[np.isinf(minutes)] = 60.0
    return city, parameters


@pytest.mark.parametrize("window", [1, 2, 3])
def test_the_restricted_networks_hold_the_arcs_that_section_4_1_describes(window):
    instance = instance_of(evlab.standin.nice(5, trips=12, days=2), Parameters(scenarios=2))
    first, second = (
        restrict(instance, name, window).relocations for name in ("relres1", "relres2")
    )
    trips = instance.trips
    for arc in map(tuple, np.argwhere(instance.relocations)):
        day, leaves, origin, to = arc
        starts = trips.start[(trips.scenario == day) & (trips.origin == to)]
        ends = trips.end[(trips.scenario == day) & (trips.destination == origin)]
        brings = any(
            0 <= each - leaves - instance.roads.intervals[origin, to] < window for each in starts
        )
        clears = any(0 <= each - leaves < window for each in ends)
        follows = any(0 <= leaves - each < window for each in ends)
        assert first[arc] == (brings or clears)
        assert second[arc] == (brings and (clears or follows or all(ends > leaves)))
    assert 0 < second.sum() < first.sum() < instance.relocations.sum()


@pytest.mark.parametrize(("seed", "network"), list(product(range(4), ["relres1", "relres2"])))
def test_a_restricted_network_runs_on_both_engines_and_proves_no_bound(seed, network):
    city, parameters = with_all_roads(seed)
    restricted = parameters.replace(network=network, relocation_window=1, staff=2)
    auto, milp = (chargers.solve(city, restricted, method=each) for each in ("auto", "milp"))
    assert auto.kpis["restricted_bound"] == approx(auto.objective, rel=1e-5)
    assert auto.objective == approx(milp.objective)
    assert auto.objective <= chargers.solve(city, parameters.replace(staff=2)).objective + 1e-6
    for result in (auto, milp):
        assert (result.status, result.bound, result.gap) == ("feasible", None, None)


@pytest.mark.parametrize("seed", range(4))
def test_both_groupings_are_as_narrow_as_brute_force(seed):
    rng = np.random.default_rng(seed)
    km = rng.integers(1, 12, (7, 7)).astype(float)  # with ties, and no triangle inequality
    km = np.maximum(km, km.T) * (1 - np.eye(7))
    for count in (1, 2, 3):
        every = (np.array(group) for group in product(range(count), repeat=7))
        narrowest = min(km[group[:, None] == group].max() for group in every)
        for find in (grouping.group_by_covering, grouping.group_by_milp):
            group = find(km, count, Budget(60))
            assert (grouping.diameter(km, group), len(set(group))) == (narrowest, count)


def test_the_elbow_of_four_stations_on_a_line():
    places = {"A": 0, "B": 2, "C": 20, "D": 26}
    roads = {(a, b): abs(places[a] - places[b]) for a, b in product(places, places)}
    curve = chargers.elbow(make_city([("A", "B", 0, 9), ("C", "D", 0, 9)], roads))
    assert curve.to_dict("list") == {"groups": [1, 2, 3, 4], "diameter_km": [13, 3, 1, 0]}


def test_more_groups_than_the_diameter_needs_are_still_formed():
    assert sorted(grouping.group_by_covering(np.zeros((4, 4)), 3, Budget(60))) == [0, 0, 1, 2]


def test_groups_are_as_far_apart_as_their_farthest_stations():
    instance = instance_of(evlab.standin.nice(5), Parameters())
    merged = merge(instance, np.array([1, 0, 1, 2, 0]))
    assert merged.roads.cost[1, 0] == instance.roads.cost[np.ix_([0, 2], [1, 4])].max()
    assert (list(merged.vehicles), list(merged.chargers[:, 0])) == ([2, 2, 1], [6, 6, 3])
    assert not merged.relocations[:, :, 1, 1].any()


@pytest.mark.parametrize("seed", range(8))
def test_grouping_runs_on_both_engines_and_is_judged_at_station_level(seed):
    city, parameters = with_all_roads(seed)
    best = chargers.solve(city, parameters).objective
    grouped = parameters.replace(groups=2, network=["full", "relres1", "relres2"][seed % 3])
    for method in ("auto", "milp"):
        result = chargers.solve(city, grouped, method=method)
        new = result.sites.set_index("station").filter(like="new_").T.to_dict("list")
        judged = chargers.solve(city, parameters.replace(fixed_chargers=new))
        assert result.objective == approx(judged.objective)
        assert result.objective <= best + 1e-6
        assert (result.status, result.bound, set(result.sites["group"])) == (
            "feasible",
            None,
            {1, 2},
        )
    alone = chargers.solve(city, parameters.replace(groups=4))
    assert (alone.objective, alone.kpis["heuristic_profit"]) == approx((best, best))


@pytest.mark.parametrize("seed", range(6))
def test_the_reduced_within_group_model_costs_no_less_than_the_printed(seed):
    city, parameters = with_all_roads(seed)
    instance, km = instance_of(city, parameters), grouping.walking_km(city)
    steps = three_steps(instance, km, parameters.replace(groups=1), "auto", Budget(60), 0)
    decided = traffic(
        instance, steps.grouped, steps.arcs, 0, np.arange(4), steps.design.upgrades[0]
    )
    printed = place_chargers(instance, decided, False, Budget(60), 0)
    assert printed.cost <= steps.placements[0].cost + 1e-9
    assert (printed.upgrades.sum(axis=0) == steps.design.upgrades[0]).all()


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_the_within_group_model_by_hand(method):
    """The charger goes where the vehicle waits. One move brings it home to A at closing."""
    city = make_city([("A", "B", 360, 600), ("B", "B", 630, 870)], {("A", "B"): 10, ("B", "A"): 10})
    city.stations["vehicles"] = [1, 0]
    result = chargers.solve(city, Parameters(groups=1, closing=15), method=method)
    assert list(result.sites["new_fast"]) == [0, 1]
    assert result.kpis["group_profit"] == approx(8 * 13 - 12.7)
    assert result.kpis["within_group_cost"] == approx(11.5 / 4 + 0.05)


def test_the_flows_of_step_3_keep_every_station_in_balance():
    city = evlab.standin.nice(8)
    between, within, sites = views.grouping_flows(city, Parameters(groups=4), gap=0.05)
    group = sites.set_index("station")["group"]
    drives = within[within["kind"] != "move"]
    assert list(drives["origin"].map(group)) == list(between["origin"])
    assert list(drives["destination"].map(group)) == list(between["destination"])
    assert sorted(within["origin"]) == sorted(within["destination"])
