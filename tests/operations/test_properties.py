"""What holds in any simulation, and the studies' own days played again."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import operations
from evlab.plan import COLUMNS
from tests.operations.cases import assets_of, random_case, scenario_of

POLICIES = ["none", "threshold", "auto"]


def restless(moment):
    """Gives orders of every kind, many of them impossible."""
    rng = np.random.default_rng(moment.time.value // 10**9)
    vehicle, station = rng.choice(moment.vehicles.index), rng.choice(moment.stations.index)
    moment.charge(vehicle, kw=rng.choice([0, 2, 99]), up_to=rng.choice([0.6, 1]))
    moment.relocate(vehicle, station)
    for person in moment.staff.index[:1]:
        moment.send(person, station)
    for trip in moment.trips.index[:1]:
        moment.reject(trip) if rng.random() < 0.2 else moment.accept(trip, vehicle)


@pytest.mark.parametrize("seed", range(40))
def test_energy_and_vehicles_are_conserved(seed):
    scenario, assets = random_case(seed, days=2 if seed % 8 == 7 else 4)
    result = evlab.simulate(
        scenario, assets, policy=restless if seed % 8 == 7 else POLICIES[seed % 3]
    )
    plan, kpis, load = result.plan, result.kpis, result.load_curve
    kwh = (plan["soc_end"] - plan["soc_start"]) * plan["type"].map({"small": 20, "large": 50})
    drawn = (kwh / plan["charger"].map({"regular": 0.9, "fast": 0.94})).sum()
    assert (load["kw"] * (load["end"] - load["start"]) / pd.Timedelta(hours=1)).sum() == approx(
        drawn
    )
    owned = set(result.assets.query("kind == 'chargers'")["type"])
    closing_efficiency = 0.94 if owned == {"fast"} else 0.9
    assert kpis["grid_kwh"] * kpis["days"] == approx(drawn - kwh.sum() / closing_efficiency)
    moved = plan["destination"].value_counts().sub(plan["origin"].value_counts(), fill_value=0)
    stock = (
        assets[assets["kind"] == "vehicles"]
        .groupby("station")["count"]
        .sum()
        .add(moved, fill_value=0)
    )
    assert stock.between(0, scenario.city.stations.set_index("station")["spots"]).all()
    assert stock.sum() == kpis["fleet_size"]
    assert (plan["kind"] == "trip").sum() + len(result.unserved) == len(scenario.city.trips)
    assert kpis["served"] + sum(kpis[name] for name in kpis if "lost" in name) == approx(
        kpis["trips"]
    )


@pytest.mark.parametrize("seed", range(12))
def test_changing_the_future_changes_no_earlier_decision(seed):
    (scenario, assets), policy = random_case(seed, trips=300), POLICIES[1 + seed % 2]
    trips = scenario.city.trips
    cut = trips["start"].iloc[120 + 10 * seed]
    unknown = trips["booked"].fillna(trips["start"]) > cut
    other = trips.assign(
        origin=trips["origin"].mask(unknown, "S0"),
        revenue=np.where(unknown, 500, np.nan),
        cancelled=trips["cancelled"].mask(trips["cancelled"] > cut),
    )
    shorter = other[other["start"] < other["start"].max() - pd.Timedelta(hours=seed * 2)]
    changed = replace(
        scenario,
        city=replace(
            scenario.city, trips=pd.concat([shorter, other[~unknown]]).drop_duplicates("trip")
        ),
    )
    results = [evlab.simulate(each, assets, policy=policy) for each in (scenario, changed)]
    for table, columns in (("plan", [*COLUMNS[:6], "soc_start", "kw"]), ("staff", slice(None))):
        first, second = (
            getattr(each, table).query("start <= @cut", local_dict={"cut": cut}) for each in results
        )
        pd.testing.assert_frame_equal(
            *(each.loc[:, columns].reset_index(drop=True) for each in (first, second))
        )
    assert not results[0].plan.equals(results[1].plan)


def as_in_the_studies(city):
    """Chargers everywhere, staff who cost no time, one day, and energy as a user's own shares."""
    stations = city.stations.drop(columns="spots", errors="ignore").assign(vehicles=1)
    city = replace(
        city,
        reference_vehicle=None,
        stations=stations,
        trips=city.trips.drop(
            columns=["booked", "cancelled", "revenue", "penalty"], errors="ignore"
        ),
    )
    scenario = evlab.Scenario.of(
        city,
        service={"walk_metres": 0, "lead_minutes": 60},
        vehicles={"car": {"battery_kwh": 12, "cost_per_day": 0, "battery_price": 0}},
        chargers={"slow": {"kw": 3, "cost_per_day": 0}},
        staff={
            "shifts": ["00:00-24:00"],
            "wage_per_hour": 0,
            "speed_kmh": 1e6,
            "handling_minutes": 0,
        },
    )
    assets = assets_of(stations["station"], list(stations["station"]) * 12, 30, "00:00-24:00")
    return scenario, assets


@pytest.mark.parametrize("seed", range(3))
def test_the_policy_none_earns_what_instant_access_does(seed):
    scenario, assets = as_in_the_studies(evlab.standin.staff_day(10, 200, seed=seed))
    study = evlab.assignment.solve(scenario, {"highest_share": 1, "hindsight": False})
    free = scenario.replace({"electricity.price_per_kwh": 0})
    assert evlab.simulate(free, assets, policy="none").objective == approx(study.objective)
    assert study.kpis["lost_too_little_charge"] > 0


@pytest.mark.parametrize("name", ["relocation", "staff"])
def test_a_real_time_study_s_decisions_earn_its_profit(name):
    scenario, assets = as_in_the_studies(evlab.standin.staff_day(8, 60, 0, 0, seed=1))
    if name == "relocation":
        scenario = scenario.replace({"electricity.price_per_kwh": 0})
    own = {"staff": 3, "rebalancing_factor": 1} if name == "staff" else {}
    study = getattr(evlab, name).solve(scenario, {"hindsight": False} | own)
    trips = study.plan[study.plan["kind"] == "trip"].set_index("trip")["vehicle"]
    moves = study.plan[study.plan["kind"] == "relocation"]
    waiting = dict(enumerate(moves.itertuples(), start=1))  # each has its own person

    def as_decided(moment):
        for trip in moment.trips.index:
            moment.accept(trip, trips[trip]) if trip in trips else moment.reject(trip)
        for person, move in list(waiting.items()):
            early = move.start - pd.Timedelta(microseconds=1)  # the plan's times are rounded
            moment.wake_at(early if moment.time < early else move.start)
            if early <= moment.time and moment.relocate(move.vehicle, move.destination, person):
                del waiting[person]
            elif moment.staff["station"][person] != move.origin:
                moment.send(person, move.origin)

    result = evlab.simulate(scenario, assets, policy=as_decided)
    assert (result.objective, result.kpis["relocations"]) == (approx(study.objective), len(moves))
    assert len(moves) > 5


@pytest.fixture(scope="module")
def played():
    scenario, assets = random_case(4)
    return scenario, evlab.simulate(scenario, assets)


def test_a_saved_result_opens_whole_and_passes_the_audit(played, tmp_path):
    scenario, result = played
    result.save(tmp_path)
    stored = evlab.Result.load(tmp_path)
    for table in ("plan", "unserved", "staff", "ledger", "load_curve", "assets"):
        pd.testing.assert_frame_equal(getattr(stored, table), getattr(result, table))
    assert operations.audit(scenario, stored)["profit"] == approx(result.objective)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"service.reserve": 0.9}, "outside 0.9 to 1"),
        ({"chargers.regular.kw": 1}, "more than its charger or curve"),
        ({"vehicles.large.dc_kw": [[0, 90], [0.7, 90], [0.71, 1], [0.72, 90]]}, "charger or curve"),
        ({"chargers.regular.efficiency": 0.8}, "does not gain"),
        ({"vehicles.large.kwh_per_km": 0.3}, "does not use the energy"),
        ({"staff.handling_minutes": 30}, "too soon"),
        ({"staff.speed_kmh": 5}, "staff's speed"),
        ({"staff.wage_per_hour": 1}, "claimed"),
    ],
)
def test_the_audit_refuses_a_plan_made_for_another_scenario(played, changes, fault):
    with pytest.raises(evlab.AuditError, match=fault):
        operations.audit(played[0].replace(changes), played[1])


def test_the_audit_counts_chargers_spots_power_reach_and_shifts():
    trips = [("A", "B", 8, 9, 50), ("C", "B", 8, 9, 50), ("A", "C", 13, 14, 5)]
    changes, places = (
        {"service.walk_metres": 300, "service.lead_minutes": 99},
        {"lat": [60, 61, 60.001], "lon": 5.0},
    )
    scenario = scenario_of(trips, changes, **places)
    result = evlab.simulate(scenario, assets_of("AA", "BB", staff=1))
    for other, assets, fault in [
        (scenario, assets_of("AA", "B", 1), "too few chargers"),
        (scenario, assets_of("AB", "BB", 1), "does not begin full"),
        (scenario_of(trips, changes, spots=[2, 2, 0], **places), result.assets, "too few spots"),
        (scenario_of(trips, changes, grid_kw=[9, 19, 9], **places), result.assets, "draws 20 kW"),
        (scenario.replace({"service.walk_metres": 50}), result.assets, "out of the user's reach"),
        (
            scenario.replace({"staff.shifts": ["18:00-20:00"]}),
            assets_of("AA", "BB", 1, "18:00-20:00"),
            "shift",
        ),
    ]:
        with pytest.raises(evlab.AuditError, match=fault):
            operations.audit(other, replace(result, assets=assets))


def test_orders_that_fail_are_counted_and_wrong_ones_refused():
    scenario, assets = scenario_of([("A", "B", 8, 9, 5)]), assets_of("A")
    notes = evlab.simulate(scenario, assets, policy=lambda now: now.relocate(1, "B")).notes
    assert any("as the person is busy or off shift: 96." in note for note in notes)
    for order, message in [
        (lambda now: now.reject("1"), "not known at 2026-01-05 00:00"),
        (lambda now: now.relocate(2, "B"), "numbered 1 to 1"),
        (lambda now: now.relocate(1, "Z"), "Unknown station"),
        (lambda now: now.charge(1, up_to=80), "a share"),
    ]:
        with pytest.raises(evlab.InputError, match=message):
            evlab.simulate(scenario, assets, policy=order)


@pytest.mark.extra("gymnasium")
def test_the_environment_passes_gymnasium_s_checker_and_its_rewards_are_the_profit():
    import gymnasium
    from gymnasium.utils.env_checker import check_env

    import evlab.operations.environment

    scenario, assets = random_case(4, days=2)
    env = gymnasium.make("evlab/Operations-v0", scenario=scenario, assets=assets).unwrapped
    check_env(env)
    env.action_space.seed(0)
    for act in (env.action_space.sample, dict):
        env.reset()
        total, ended = 0.0, False
        while not ended:
            seen, reward, ended, _, _ = env.step(act())
            total += reward
            assert seen in env.observation_space
        assert total == approx(env.result().ledger["profit"].sum())
    assert env.result().objective == approx(
        evlab.simulate(scenario, assets, policy="none").objective
    )
