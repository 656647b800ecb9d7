"""The report on a result of `optimise`."""

from dataclasses import replace

import pandas as pd
import pytest

import evlab
from evlab.experiments import advice
from evlab.experiments.assumptions import assumed_prices, scenario_table
from evlab.plots.results import pictures_of
from evlab.scenario.template import template

pytestmark = pytest.mark.slow
STATIONS = 24


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    """As `evlab init` writes it, for a log without fares."""
    folder = tmp_path_factory.mktemp("city")
    trips = evlab.standin.nice(STATIONS, trips=60, days=4).trips
    trips[["origin", "destination", "start", "end"]].to_csv(folder / "trips.csv", index=False)
    (folder / "scenario.toml").write_text(template({"trips": "trips.csv"}))
    return evlab.Scenario.load(folder / "scenario.toml")


@pytest.fixture(scope="module")
def result(scenario):
    """Every station has a charger, and the clock left no time for other sizes."""
    rows = [("chargers", "regular", station, 1) for station in scenario.city.stations["station"]]
    kept = pd.DataFrame(rows, columns=["kind", "type", "station", "count"])
    found = evlab.optimise(scenario, kept, work_limit=2, jobs=1)
    alternatives = found.alternatives.query("question != 'size'")
    return replace(found, alternatives=alternatives, stop="time limit")


@pytest.fixture(scope="module")
def page(scenario, result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    advice.write_advice(folder, "Plan", scenario, result, None, [])
    return (folder / "report.html").read_text(encoding="utf-8")


def test_every_station_that_gets_something_is_listed(scenario, page):
    section = page.partition("Where things go")[2].partition("</table>")[0]
    assert len(scenario.city.stations) == STATIONS
    for station in scenario.city.stations["station"]:
        assert f">{station}</td>" in section


def test_assumed_prices_follow_the_headline(page):
    headline, caveat = page.split("<li>")[2:4]
    assert headline.startswith("Profit:")
    assert "assumed prices" in caveat
    assert "0.4 EUR a minute" in caveat


def test_only_usual_prices_that_weigh_are_called_assumed(scenario, result):
    unstaffed = replace(result, kpis=result.kpis | {"staff": 0})
    assert "staff" not in assumed_prices(scenario, unstaffed)
    assert "18 EUR an hour" in assumed_prices(
        scenario, replace(result, kpis=result.kpis | {"staff": 1})
    )

    city = replace(scenario.city, trips=scenario.city.trips.assign(revenue=9.0))
    own = replace(scenario, city=city).replace({"vehicles.compact.cost_per_day": 25})
    text = assumed_prices(own, unstaffed)
    assert "a minute" not in text
    assert "a vehicle" not in text
    assert "0.25 EUR a kWh" in text

    rest = {
        "vehicles.compact.battery_price": 5000,
        "chargers.regular.cost_per_day": 3,
        "electricity.price_per_kwh": [0.25] * 12 + [0.3] * 12,
    }
    assert assumed_prices(own.replace(rest), unstaffed) == ""


def test_a_search_cut_short_has_no_chart_of_one_point(scenario, result, page):
    assert "<img" not in page.partition("<h2>Trade-offs")[2].partition("<h2>")[0]
    assert "set work_limit" in page.partition("<h2>")[0]
    assert "trade_off.png" not in pictures_of(scenario.city, result)


def test_the_scenario_is_in_plain_words(scenario):
    curved = scenario.replace({"vehicles.compact.dc_kw": [[0, 40], [0.8, 10]]})
    table = scenario_table(curved).set_index("key")
    assert list(table.loc["staff.shifts"]) == ["06:00-14:00, 14:00-22:00", "assumed"]
    assert list(table.loc["vehicles.compact.dc_kw"]) == ["40 kW at 0%, 10 kW at 80%", "yours"]


def test_a_report_that_is_stopped_leaves_the_earlier_files(scenario, result, tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    earlier = dict.fromkeys(["assets.csv", "report.html", "report.xlsx"], "earlier")
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(advice.Document, "bullets", stop)  # the report's last section
    with pytest.raises(KeyboardInterrupt):
        advice.write_advice(tmp_path, "Plan", scenario, result, None, [])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier
