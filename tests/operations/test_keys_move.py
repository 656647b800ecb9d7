"""Each key of a scenario moves a simulation the expected way, or a note says that it does not."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import Scenario
from evlab.scenario.adapting import study_inputs
from evlab.scenario.checking import TABLES
from evlab.scenario.template import template
from tests.helpers import said
from tests.operations.cases import assets_of, random_case, scenario_of

UP, DOWN = 1, -1
NIGHT_IS_CHEAP = [0.1] * 6 + [0.4] * 18
# By key: a lower and a higher value, an indicator, and which way that goes between them.
EXPECTED = {
    "service.price_per_minute": (0.2, 0.6, "revenue", UP),
    "service.lead_minutes": (1, 180, "revenue", UP),
    "service.walk_metres": (0, 3000, "served", UP),
    "service.reserve": (0.05, 0.6, "revenue", DOWN),
    "vehicles.car.battery_kwh": (10, 80, "profit", UP),
    "vehicles.car.kwh_per_km": (0.1, 0.5, "served", DOWN),
    "vehicles.car.ac_kw": (0.5, 7, "served", UP),
    "vehicles.car.dc_kw": (1, 45, "served", UP),
    "vehicles.car.cost_per_day": (10, 30, "profit", DOWN),
    "vehicles.car.battery_price": (1000, 20_000, "cost_of_wear", UP),
    "chargers.slow.kw": (0.5, 10, "served", UP),
    "chargers.slow.current": ("ac", "dc", "peak_kw", UP),
    "chargers.slow.efficiency": (0.5, 1, "cost_of_electricity", DOWN),
    "chargers.slow.cost_per_day": (1, 9, "profit", DOWN),
    "electricity.price_per_kwh": (0.1, 0.6, "profit", DOWN),
    "electricity.peak_price_per_kw_day": (0.1, 2, "profit", DOWN),
    "staff.wage_per_hour": (5, 30, "profit", DOWN),
    # A further shift that nobody works changes nothing. A longer one has its own test.
    "staff.shifts": (["08:00-16:00"], ["08:00-16:00", "16:00-20:00"], "profit", 0),
    "staff.speed_kmh": (0.3, 40, "relocations", UP),
    "staff.handling_minutes": (1, 120, "relocations", DOWN),
    "policy.lower_stock": (0, 1, "relocations", UP),
    "policy.upper_stock": (1, 20, "relocations", DOWN),
    "policy.smart_charging": (False, True, "cost_of_electricity", DOWN),
    "policy.epoch_minutes": (30, 720, "relocations", DOWN),
}
# What a key needs in order to matter.
CONTEXT = {
    "vehicles.car.dc_kw": {"chargers.slow.current": "dc", "chargers.slow.kw": 50},
    "chargers.slow.current": {"chargers.slow.kw": 40},
    "policy.lower_stock": {"policy.lower_stock": 0, "policy.upper_stock": 20},
    "policy.upper_stock": {"policy.lower_stock": 0, "policy.upper_stock": 20},
    "policy.smart_charging": {"electricity.price_per_kwh": NIGHT_IS_CHEAP},
}
# These choose what is read from files, and the readers' tests move each of them.
OF_THE_READERS = {"price_column", "price_unit"}


def fetch_at_each_step(moment):
    """Move a vehicle from the fullest station to the emptiest, but only at a policy's steps."""
    stock = moment.stations["stock"]
    there = moment.vehicles.query("is_free and station == @stock.idxmax()")
    if moment.time.minute % 30 == 0 and len(there):
        moment.relocate(there.index[0], stock.idxmin())


POLICY = {
    "policy.lower_stock": "threshold",
    "policy.upper_stock": "threshold",
    "policy.epoch_minutes": fetch_at_each_step,
}


def town(seed, days=6):
    """A stand-in whose trips go by distance, with a car and a charger at each station."""
    city = evlab.standin.nice(6, days=days, seed=seed)
    trips = city.trips.assign(km=150 * city.trips["energy"]).drop(columns="energy")
    city = replace(city, trips=trips, reference_vehicle=None)
    staff = {"shifts": ["08:00-16:00"]}
    scenario = Scenario.of(city, vehicles={"car": {}}, chargers={"slow": {}}, staff=staff)
    stations = list(city.stations["station"])
    return scenario, assets_of(stations, 2 * stations, 2, "08:00-16:00")


def test_every_key_has_its_expectation():
    keys = {key for name in TABLES.keys() - {"data"} for key in TABLES[name].model_fields}
    assert {key.rpartition(".")[2] for key in EXPECTED} == keys - OF_THE_READERS


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("key", EXPECTED)
def test_a_key_moves_the_result_the_expected_way(key, seed):
    low, high, indicator, direction = EXPECTED[key]
    scenario, assets = town(seed, days=2 if key == "policy.epoch_minutes" else 6)
    scenario = scenario.replace(CONTEXT.get(key, {}))
    policy = POLICY.get(key, "auto")
    lower, higher = (
        evlab.simulate(scenario.replace({key: value}), assets, policy=policy)
        for value in (low, high)
    )
    assert np.sign(higher.kpis[indicator] - lower.kpis[indicator]) == direction
    assert key not in said_to_be_unused(lower) | said_to_be_unused(higher)


def test_a_longer_shift_costs_more_and_relocates_more():
    scenario, assets = town(0)
    results = []
    for shift in ("08:00-10:00", "06:00-22:00"):
        crew = assets.replace({"08:00-16:00": shift})
        results.append(evlab.simulate(scenario.replace({"staff.shifts": [shift]}), crew).kpis)
    assert results[1]["cost_of_staff"] == approx(8 * results[0]["cost_of_staff"])
    assert results[1]["relocations"] > results[0]["relocations"]


def said_to_be_unused(result):
    subjects = (re.match(r"(.*) (has|have) no effect, as", note) for note in result.notes)
    return {key for match in subjects if match for key in match[1].split(", ")}


def with_trips(**columns):
    def change(scenario, assets):
        city = replace(scenario.city, trips=scenario.city.trips.assign(**columns))
        return replace(scenario, city=city), assets

    return change


def without(kind):
    return lambda scenario, assets: (scenario, assets[assets["kind"] != kind])


SITUATIONS = {
    "none": ("none", with_trips()),
    "threshold": ("threshold", with_trips()),
    "own fares and bookings": ("auto", with_trips(revenue=20.0, booked=lambda t: t["start"])),
    "own energy": ("none", with_trips(energy=0.3)),
    "no staff": ("auto", without("staff")),
    "no chargers": ("auto", without("chargers")),
}


@pytest.mark.slow
@pytest.mark.parametrize("situation", SITUATIONS)
def test_a_key_is_said_to_have_no_effect_exactly_where_it_has_none(situation):
    policy, change = SITUATIONS[situation]
    scenario, assets = change(*town(2, days=2))
    scenario = scenario.replace({"policy.lower_stock": 0, "policy.upper_stock": 2})
    before = evlab.simulate(scenario, assets, policy=policy)
    wrong = []
    for key, (low, high, _, direction) in EXPECTED.items():
        if direction:
            results = [
                evlab.simulate(scenario.replace({key: value}), assets, policy=policy)
                for value in (low, high)
            ]
            moves = any(each.kpis != before.kpis for each in results)
            if moves == any(key in said_to_be_unused(each) for each in results):
                wrong.append(key)
    assert not wrong


@pytest.mark.parametrize("study", evlab.STUDIES)
def test_a_study_takes_each_key_or_names_it(study):
    module = getattr(evlab, study)
    scenario, _ = town(0, days=1)
    scenario = scenario.replace({"chargers.fast": {"kw": 50, "current": "dc", "cost_per_day": 30}})
    for key, (low, high, *_) in EXPECTED.items():
        changed = [scenario.replace(CONTEXT.get(key, {}) | {key: value}) for value in (low, high)]
        inputs = [
            study_inputs(each, None, module.Parameters, module.methods.from_scenario)
            for each in changed
        ]
        is_named = any(key in city.notes[-1] for city, _ in inputs)
        assert is_named or inputs[0][1] != inputs[1][1], key


def test_a_stand_in_earns_more_with_a_larger_battery_and_draws_the_same_for_a_trip():
    city = evlab.standin.nice(6, days=5)
    stations = list(city.stations["station"])
    profits = []
    for kwh in (10, 40, 80):
        tables = {"vehicles": {"car": {"battery_kwh": kwh}}, "chargers": {"slow": {}}}
        result = evlab.simulate(Scenario.of(city, **tables), assets_of(stations, stations))
        trips = result.plan.query("kind == 'trip'").set_index("trip")
        used = kwh * (trips["soc_start"] - trips["soc_end"])
        assert list(used) == approx(list(40 * city.trips.set_index("trip")["energy"][used.index]))
        profits.append(result.objective)
    assert profits[0] < profits[1] < profits[2]


def test_a_price_by_the_minute_and_a_user_s_energy_get_their_notes():
    scenario, assets = with_trips(energy=0.2)(*town(0, days=1))
    notes = said(evlab.simulate(scenario, assets))
    assert "Demand does not respond" in notes
    assert "battery_kwh and kwh_per_km have no effect on their range" in notes


def test_the_charger_study_keeps_the_reserve_out_of_a_trip_s_own_energy():
    for is_own in (True, False):
        city = evlab.standin.nice(3, 6)
        city = replace(city, reference_vehicle=None) if is_own else city
        shares = []
        for reserve in (0.1, 0.55):
            scenario = Scenario.of(city, service={"reserve": reserve})
            translate = evlab.chargers.methods.from_scenario
            taken, _ = study_inputs(scenario, None, evlab.chargers.Parameters, translate)
            shares.append(taken.trips["energy"].sum() / city.trips["energy"].sum())
        assert shares == approx([1 / 0.9, 1 / 0.45] if is_own else [1, 2])


@pytest.mark.parametrize("seed", range(6))
def test_types_and_shifts_of_which_none_is_owned_change_nothing(seed):
    scenario, assets = random_case(seed)
    assets = assets[assets["type"] != "large"]
    tables = scenario.settings.model_dump(exclude_unset=True)
    del tables["vehicles"]["large"]
    plain = Scenario.of(scenario.city, **tables)
    tables["vehicles"] = {"far": {"battery_kwh": 500}} | tables["vehicles"]
    tables["chargers"] = {"lossy": {"efficiency": 0.3}} | tables["chargers"]
    tables["staff"]["shifts"] = ["09:00-10:00", *tables["staff"]["shifts"]]
    staff = pd.DataFrame([{"kind": "staff", "type": "00:00-24:00", "count": 1}])
    assets = pd.concat([assets, staff])
    wider = evlab.simulate(Scenario.of(scenario.city, **tables), assets)
    assert wider.kpis == approx(evlab.simulate(plain, assets).kpis)


@pytest.mark.parametrize("cheap", [0.05, -0.05])
@pytest.mark.parametrize("hours", [1, 2, 4, 6])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_auto_charges_in_a_cheap_window_however_short(hours, cheap, noise):
    """The car uses 8 kWh a day, which its charger gives in 48 minutes."""
    day = [("A", "B", 8, 9), ("B", "A", 18, 19)]
    trips = [(a, b, 24 * at + s, 24 * at + e, 20) for at in range(10) for a, b, s, e in day]
    dear = 0.35 + np.random.default_rng(hours).uniform(-noise, noise, 24 - hours)
    prices = [cheap] * hours + dear.tolist()
    scenario = scenario_of(trips, {"electricity.price_per_kwh": prices})
    ledger = evlab.simulate(scenario, assets_of("A", "A")).ledger
    assert list(ledger["cost_of_electricity"][1:-1]) == approx([8 * cheap] * 8)
    assert (ledger["served"] == 2).all()


def test_people_beyond_one_for_each_vehicle_make_no_journeys():
    scenario, assets = town(0, days=2)
    few, many = (
        evlab.simulate(scenario, assets.assign(count=assets["count"].mask(is_staff, people)))
        for is_staff in [assets["kind"] == "staff"]
        for people in (10, 10_000)
    )
    pd.testing.assert_frame_equal(many.staff, few.staff)
    assert "more people than there are vehicles: 9,990" in said(many)


@pytest.mark.parametrize(
    ("key", "low", "high", "indicator", "direction"),
    [
        ("detour", 1.1, 2, "grid_kwh", UP),
        ("speed", 5, 50, "relocations", UP),
        ("busiest", 3, 6, "trips", UP),
        ("merge", 1, 3000, "lost_no_vehicle", DOWN),
    ],
)
def test_a_key_of_the_data_moves_the_result(key, low, high, indicator, direction, tmp_path):
    city = evlab.standin.nice(6, days=3)
    trips = city.trips.drop(columns="energy").query("origin != destination")
    trips.to_csv(tmp_path / "trips.csv", index=False)
    city.stations.drop(columns="vehicles").to_csv(tmp_path / "stations.csv", index=False)
    files = {"trips": "trips.csv", "stations": "stations.csv"}
    (tmp_path / "scenario.toml").write_text(template(files))
    values = []
    for value in (low, high):
        scenario = Scenario.load(tmp_path / "scenario.toml", {f"data.{key}": value})
        busiest = scenario.city.trips["origin"].mode()[0]
        assets = assets_of([busiest] * 3, [busiest], 1).replace(
            {"car": "compact", "slow": "regular"}
        )
        values.append(evlab.simulate(scenario, assets).kpis[indicator])
    assert np.sign(values[1] - values[0]) == direction
