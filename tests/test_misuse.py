"""What a user may pass by mistake works, or raises an `InputError` that names the cause."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError, chargers, fleet, plots, standin
from tests.helpers import FILES, audit_of, make_city, three_rentals

CITY = three_rentals()
every_study = pytest.mark.parametrize("name", evlab.STUDIES)


def with_trips(**columns):
    return replace(CITY, trips=CITY.trips.assign(**columns))


@every_study
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"city": CITY.trips}, "takes a City, not a DataFrame"),
        ({"city": replace(CITY, trips=CITY.trips[:0])}, "has no trips"),
        ({"city": with_trips(revenue=1e21)}, "Trip '1' has a revenue"),
        ({"city": with_trips(km=[1, -1, 1])}, "Trip '2' has a km"),
        ({"city": with_trips(end=CITY.trips["start"])}, "does not end after"),
        ({"city": with_trips(start="08:00")}, "must be datetimes"),
        ({"city": with_trips(trip="1")}, "twice on one day"),
        ({"city": with_trips(origin="Z")}, "'Z' is not in the city's travel"),
        ({"parameters": "cheap"}, "'cheap', not parameters"),
        ({"parameters": {"kost": 1}}, "Unknown parameter 'kost'"),
        ({"time_limit": None}, "time limit must be above 0"),
        ({"work_limit": 2.5}, "work limit must be a whole number"),
        ({"gap": "1%"}, "gap is a share"),
        ({"seed": None}, "seed must be a whole number"),
        ({"method": None}, "Unknown method"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_argument_is_named(name, given, message):
    with pytest.raises(InputError, match=message):
        getattr(evlab, name).solve(**{"city": CITY} | given)


@every_study
def test_another_study_s_parameters_are_refused(name):
    other = (evlab.staff if name == "relocation" else evlab.relocation).Parameters()
    with pytest.raises(InputError, match=rf"another study's.*evlab\.{name}\.Parameters"):
        getattr(evlab, name).solve(CITY, other)


def test_a_dict_holds_parameters_and_wear_has_a_price():
    assert fleet.solve(CITY, {"fleet_size": 2}).kpis["fleet_size"] == 2
    with pytest.raises(InputError, match="cycle_efficiency=1e-300"):
        fleet.Parameters(cycle_efficiency=1e-300)


def test_stations_in_another_order_keep_their_roads():
    city = standin.nice(3)
    turned = replace(city, stations=city.stations[::-1], trips=city.trips[::-1])
    assert chargers.solve(turned).objective == approx(chargers.solve(city).objective)


def test_an_almost_straight_wear_curve_is_linearised():
    city, parameters = evlab.read(FILES / "two_trips.csv"), fleet.Parameters(wear_b=0.99)
    result = fleet.solve(city, parameters, method="milp")
    assert result.objective == approx(fleet.solve(city, parameters).objective, abs=0.5)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_city_without_vehicles_pays_for_the_cheapest_charger_asked_for(method):
    city = evlab.read(FILES / "two_trips.csv", FILES / "no_vehicles.csv")
    result = chargers.solve(city, {"total_chargers": 1}, method=method)
    assert (result.status, result.objective) == ("optimal", approx(-12.7))
    types = {"total_chargers": 1, "fast_minutes": (30, 60), "charger_cost": (12.7, 7)}
    assert chargers.solve(city, types, method=method).objective == approx(-7)


@every_study
@pytest.mark.parametrize("ids", [("007", "8"), ("=A", "B")])
def test_tables_from_read_csv_pass_the_audit(name, ids, tmp_path):
    a, b = ids
    plain = make_city([(a, b, 480, 540), (a, b, 660, 750)], {(a, b): 5, (b, a): 5})
    city = evlab.read(plain.trips.assign(trip=["01", "02"]), timezone="Europe/Oslo")
    result = getattr(evlab, name).solve(city, time_limit=1)
    result.save(tmp_path)
    tables = {path.stem: pd.read_csv(path) for path in tmp_path.glob("*.csv")}
    assert audit_of(replace(result, **tables), city) == approx(audit_of(result, city))


@pytest.mark.parametrize("ids", [("007", "7"), ("NA", "B")])
def test_ids_that_read_csv_has_lost_are_no_fault_of_the_plan(ids, tmp_path):
    city = make_city([(*ids, 480, 540)])
    fleet.solve(city).save(tmp_path)
    with pytest.raises(InputError, match=r"Result\.load"):
        fleet.audit(city, fleet.Parameters(), pd.read_csv(tmp_path / "plan.csv"))


@pytest.mark.parametrize("text", ["$x_$", "_x"])
def test_any_text_labels_a_comparison(text, tmp_path):
    runs = pd.DataFrame({"x": [text, "b"] * 2, text: [1, 2, 3, 4], "hue": [text, text, "c", "c"]})
    for ax in plots.bars(runs, "x", text, "hue"), plots.sensitivity(runs, "x", text, hue="hue"):
        plots.save(ax, tmp_path / "plot.png")
        assert ax.get_legend().get_texts()[0].get_text().endswith(text)
