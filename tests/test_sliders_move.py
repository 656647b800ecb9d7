"""Each slider of the notebook `explore` moves its result the way that a reader expects."""

from dataclasses import replace
from itertools import pairwise

import pytest
from pytest import approx

import evlab
from evlab import standin
from tests.helpers import ROOT, audit_of, said
from tests.released.record import code_of

UP, DOWN = 1, -1
# By study and slider: an indicator, and which way it goes from the slider's left end to its right.
EXPECTED = {
    "fleet": {
        "price": ("profit", UP),
        "vehicle_cost": ("fleet_size", DOWN),
        "relocation_cost": ("relocation_minutes", DOWN),
        "battery_price": ("profit", DOWN),
        "range_minutes": ("profit", UP),
        "charge_minutes": ("profit", DOWN),
        "trips": ("served", UP),
    },
    "chargers": {
        "price": ("profit", UP),
        "charger_cost": ("new_chargers", DOWN),
        "range_minutes": ("profit", UP),
        "trips": ("served", UP),
    },
    "relocation": {
        "price": ("profit", UP),
        "vehicles": ("served", UP),
        "range_minutes": ("profit", UP),
        "trips": ("served", UP),
    },
    "staff": {
        "price": ("profit", UP),
        "staff": ("served", UP),
        "range_minutes": ("profit", UP),
        "trips": ("served", UP),
    },
    "assignment": {
        "price": ("revenue", UP),
        "window_minutes": ("lost_user_quit", UP),
        "range_km": ("served", UP),
        "trips": ("served", UP),
    },
    "design": {
        "station_cost": ("stations_built", DOWN),
        "vehicle_cost": ("fleet_size", DOWN),
        "range_km": ("cost", DOWN),
        "demand_scale": ("cost", UP),
    },
    "scenario": {
        "service.price_per_minute": ("profit", UP),
        "service.walk_metres": ("served", UP),
        "vehicles.compact.battery_kwh": ("profit", UP),
        "electricity.price_per_kwh": ("profit", DOWN),
    },
}
# In place of the notebook's time limits, so that the machine's speed decides nothing.
REPEATABLE = {
    "fleet": {"gap": 0.01, "time_limit": 600},
    "chargers": {"gap": 0.03, "time_limit": 600},
    "relocation": {"time_limit": 600},
    "staff": {"time_limit": 600},
}


@pytest.fixture(scope="module")
def panels():
    """Return, by study, the notebook's ranges and a function that solves with one value changed."""
    found = {}

    def explorer(study, parameters, ranges, city, draw, shown, trips=None, **options):
        name = study.__name__.removeprefix("evlab.")
        if name in ("relocation", "staff"):
            parameters = parameters.replace(hindsight=False)

        def solve(slider, value):
            changes = {slider: value}
            own = city(changes.pop("trips", trips[0])) if callable(city) else city
            limits = options | REPEATABLE.get(name, {})
            return study.solve(own, parameters.replace(**changes), **limits)

        found[name] = ranges | ({"trips": trips[1]} if trips else {}), solve

    def of_scenario(scenario, assets, ranges):
        def simulate(slider, value):
            return evlab.simulate(scenario.replace({slider: value}), assets)

        found["scenario"] = ranges, simulate

    explorer.of_scenario = of_scenario
    names = {"Explorer": explorer}
    for code in code_of((ROOT / "notebooks" / "explore.ipynb").read_bytes()):
        if "Explorer" in code:
            exec(code.replace("from evlab.plots.explorer import Explorer", ""), names)
    return found


def test_every_slider_has_its_expectation(panels):
    sliders = {study: set(ranges) for study, (ranges, _) in panels.items()}
    assert sliders == {study: set(own) for study, own in EXPECTED.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "slider"), [(study, slider) for study in EXPECTED for slider in EXPECTED[study]]
)
def test_a_slider_moves_the_result_the_expected_way(panels, study, slider):
    ranges, solve = panels[study]
    indicator, direction = EXPECTED[study][slider]
    left, right = (solve(slider, value) for value in ranges[slider][:2])
    assert direction * (right.kpis[indicator] - left.kpis[indicator]) > 0
    assert f"{slider} has no effect" not in said(left) + said(right)


@pytest.mark.parametrize("study", ["fleet", "chargers", "relocation", "staff", "assignment"])
@pytest.mark.parametrize("through_a_scenario", [False, True])
def test_a_stand_in_s_trip_uses_half_the_share_of_twice_the_battery(study, through_a_scenario):
    city = standin.nice(3, 6) if study == "chargers" else standin.staff_day(3, 8, 0, 0)
    module = getattr(evlab, study)
    scenario = evlab.Scenario.of(city, service={"lead_minutes": 60})
    parameters = {"vehicles": 8} if study in ("relocation", "staff", "assignment") else {}
    ranges = {"fleet": 87.5, "chargers": 120, "assignment": 100}
    if through_a_scenario:
        given = scenario.replace({"vehicles.compact.battery_kwh": 80})
    else:
        given = city
        parameters["range_km"] = 2 * ranges.get(study, 200 * 40 / 60)
    result = module.solve(given, parameters)
    trips = result.plan[result.plan["kind"] == "trip"].set_index("trip")
    half = city.trips.set_index("trip")["energy"][trips.index] / 2
    level = 1 / result.parameters["levels"] if study == "chargers" else 0.0
    assert len(trips)
    assert list(trips["soc_start"] - trips["soc_end"]) == approx(list(half), abs=level + 1e-9)
    if not through_a_scenario:
        assert audit_of(result, city)["profit"] == approx(result.objective)


def test_a_sweep_of_the_range_gives_what_single_solves_do():
    city = standin.nice(3, 12)
    for given in (city, evlab.Scenario.of(city)):
        runs = evlab.sweep("fleet", given, range_km=[30, 300], jobs=1)
        single = [evlab.fleet.solve(given, {"range_km": km}).objective for km in (30, 300)]
        assert list(runs["objective"]) == approx(single)
        assert all(longer > shorter for shorter, longer in pairwise(single))


def test_a_user_s_own_energy_and_a_changed_price_get_their_notes():
    city = replace(standin.nice(3, 6), reference_vehicle=None)
    notes = said(evlab.fleet.solve(city, {"range_km": 300, "price": 5}))
    assert "On those, range_km can have no effect" in notes
    assert "Demand does not respond" in notes
    assert "respond" not in said(evlab.fleet.solve(city))
