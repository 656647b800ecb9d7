"""The scenario's file, its errors, and what the commands and the six studies make of it."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError, Scenario
from evlab.scenario.assets import read_assets
from evlab.scenario.template import template
from tests.helpers import shared
from tests.operations.cases import assets_of, random_case, scenario_of

ONE_TRIP = [("A", "B", 8, 9, 50)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    city = evlab.standin.nice(4, days=2)
    city.trips.to_csv("trips.csv", index=False)
    city.stations[["station", "lat", "lon"]].assign(spots=3, grid_kw=20).to_csv(
        "stations.csv", index=False
    )
    rows = "vehicles,compact,S01,2\nchargers,regular,S01,1\nstaff,06:00-14:00,,1\n"
    (tmp_path / "assets.csv").write_text("kind,type,station,count\n" + rows)
    (tmp_path / "scenario.toml").write_text(
        template({"trips": "trips.csv", "stations": "stations.csv"})
    )
    return tmp_path


def test_init_and_simulate_give_an_audited_ledger_and_plots(run, folder):
    assert run("init", "trips.csv", "--stations", "stations.csv", "--out", "new/own.toml")[0] == 0
    assert (folder / "new" / "own.toml").read_text().count("# assumed") == 21
    assert run("init", "trips.csv", "--out", "new/own.toml")[0] == 2
    before = (folder / "assets.csv").read_bytes()
    options = ["--assets", "assets.csv", "--json", "--set", "service.lead_minutes=15"]
    status, out, _ = run("simulate", "new/own.toml", *options, "--out", ".")
    summary = json.loads(out)
    assert (status, summary["parameters"]["service"]["lead_minutes"]) == (0, 15)
    assert pd.read_csv("ledger.csv")["profit"].mean() == approx(summary["objective"])
    assert list(pd.read_csv("load.csv")) == ["station", "start", "end", "kw"]
    assert {"ledger.png", "load.png", "lost.png"} <= {path.name for path in folder.iterdir()}
    assert (folder / "assets.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "battery_kwh",
            "batery_kwh",
            r"line \d+ in \[vehicles.compact\].*Did you mean 'battery_kwh'",
        ),
        ("[staff]", "[staf]", "Did you mean 'staff'"),
        ("reserve = 0.1", "reserve = 10", r"line \d+: service.reserve = 10: input should be less"),
        ("kw = 7.4", "kw = 7,4", r"not TOML.*line \d+"),
        ("dc_kw = 50", "dc_kw = [[0, 50], [80, 20]]", "share from 0 to 1"),
        ('"14:00-22:00"', '"2pm"', "write it like '06:00-14:00'"),
        ("price_per_kwh = 0.25", "price_per_kwh = [1, 2]", "24 prices"),
        ("price_per_kwh = 0.25", 'price_per_kwh = "gone.csv"', "Cannot read gone.csv"),
        ("[vehicles.compact]", "[vehicles]", r"needs a table, like \[vehicles.compact\]"),
        ("format_version = 1", "format_version = 2", "Upgrade evlab"),
    ],
)
def test_a_wrong_scenario_gets_the_place_and_the_remedy(folder, old, new, message):
    path = folder / "scenario.toml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        Scenario.load("scenario.toml")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("vehicles,compact,S1,1", "line 5: Unknown station 'S1'. Did you mean 'S01'"),
        ("vehicles,compact,S01,2", "'S01' has 4 vehicles for 3 spots"),
        ("chargers,fast,S01,1", "line 5: Unknown type of chargers 'fast'"),
        ("staff,07:00-15:00,,1", "line 5: Unknown shift"),
        ("staff,06:00-14:00,,-1", "line 5: The count '-1'"),
        ("staff,06:00-14:00,,99999", "the limit is 10,000"),
        ("cars,compact,S01,1", "line 5: Unknown kind 'cars'"),
    ],
)
def test_wrong_assets_get_their_line(folder, row, message):
    with (folder / "assets.csv").open("a") as file:
        file.write(row)
    with pytest.raises(InputError, match=message):
        evlab.simulate(Scenario.load("scenario.toml"), "assets.csv")


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n"
        + "".join(f"2026-01-05T{hour:02}:00+01:00,{hour / 10 - 1}\n" for hour in range(24)),
        "sep=;\nDay-ahead prices\n\ntime;price\n"
        + "".join(f"2026-01-05T{hour:02}:00+01:00;{hour / 10 - 1}\n" for hour in range(24)).replace(
            ";-", ";\N{MINUS SIGN}"
        ),
        "Zeit;Preis (ct/kWh)\n"
        + "".join(f"05.01.2026 {hour}:00;{10 * hour - 100},0\n" for hour in range(24)),
        "Area,Time (UTC),EUR/MWh\nNO,01/04/2026 23:00,-1000\n"
        + "".join(f"NO,01/05/2026 {hour:02}:00,{100 * hour - 900}\n" for hour in range(23)),
    ],
)
def test_a_market_s_file_is_read_in_its_own_units_and_times(tmp_path, text):
    (tmp_path / "prices.csv").write_text(
        text + ("" if "Zeit" not in text else "06.01.2026 0:00;0\n")
    )
    tariff = {"electricity.price_per_kwh": str(tmp_path / "prices.csv")}
    scenario = scenario_of(ONE_TRIP, tariff, timezone="Europe/Oslo")
    result = evlab.simulate(scenario, assets_of("A", "B"), policy="none")
    assert result.kpis["cost_of_electricity"] == approx(-1)
    with pytest.raises(InputError, match=r"no price for 2026-01-06 0.*choose other days"):
        evlab.simulate(scenario, assets_of("A", "B"), last_day="2026-01-06")


def test_the_dutch_prices_cover_bergen_s_days_and_not_the_summer():
    tariff = {"price_per_kwh": str(shared("data/netherlands_prices_2024.csv"))}
    city = evlab.read(shared("data/bergen_trips_2024-12.csv"))
    scenario, nothing = Scenario.of(city, electricity=tariff), assets_of("")
    assert scenario.market["price"].iloc[0] == approx(0.0811)
    assert evlab.simulate(scenario, nothing).kpis["days"] == 8
    with pytest.raises(InputError, match="no price for 2024-07-01"):
        evlab.simulate(scenario, nothing, first_day="2024-07-01")


def test_stray_days_are_left_out_and_too_many_refused():
    scenario = scenario_of([("A", "B", -9000, -8999, 5), *ONE_TRIP, ("B", "A", 30, 31, 5)])
    result = evlab.simulate(scenario, assets_of("A"))
    assert result.kpis["days"] == 2
    assert any("hence left out: 1." in note for note in result.notes)
    for days, message in (
        ({"first_day": "2020-01-01"}, "limit is 1,100"),
        ({"first_day": "2027-01-01"}, "No trip starts"),
    ):
        with pytest.raises(InputError, match=message):
            evlab.simulate(scenario, assets_of("A"), **days)


@pytest.mark.parametrize("name", evlab.STUDIES)
def test_every_study_takes_a_scenario_and_says_what_it_cannot_honour(name):
    scenario, study = random_case(1, days=1, stations=3, trips=12)[0], getattr(evlab, name)
    few = {"design": {"days": 2, "test_days": 2}, "chargers": {"interval_minutes": 30}}.get(
        name, {}
    )
    result = study.solve(scenario, few, time_limit=2)
    note = next(note for note in result.notes if "cannot honour:" in note)
    assert {"vehicles.large.battery_kwh", "staff.shifts"} <= set(re.findall(r"[\w.]+\w", note))
    assert "vehicles.small.battery_kwh" not in note
    assert ("grid_kw" in note) == (
        name != "chargers" and scenario.city.stations["grid_kw"].notna().any()
    )
    assert result.parameters["range_km"] == approx(
        125 * (1 - (name == "chargers") * scenario.settings.service.reserve)
    )


def test_a_study_s_command_takes_a_scenario_with_changes_to_both(run, folder):
    changes = ["--set", "vehicles.compact.cost_per_day=7", "--set", "min_soc=0.3"]
    status, out, err = run(
        "fleet", "--scenario", "scenario.toml", *changes, "--json", "--gap", 0.01
    )
    parameters = json.loads(out)["parameters"]
    assert (status, parameters["vehicle_cost"], parameters["min_soc"]) == (0, 7, 0.3)
    assert "cannot honour" in err
    assert run("fleet", "trips.csv", "--scenario", "scenario.toml")[0] == run("fleet")[0] == 2


def test_a_sweep_takes_a_scenario():
    scenario = scenario_of(ONE_TRIP)
    runs = evlab.sweep("fleet", scenario, vehicle_cost=[20, 25], jobs=1)
    assert list(runs["objective"]) == approx(
        evlab.fleet.solve(scenario).objective - np.array([0, 5])
    )


@pytest.mark.parametrize("path", [r"C:\Users\me\trips.csv", r"data\trips.csv", r"data\log.csv"])
def test_backslashes_between_double_quotes_get_their_remedy(folder, path):
    file = folder / "scenario.toml"
    file.write_text(file.read_text().replace('"trips.csv"', f'"{path}"'))
    with pytest.raises(InputError, match=r"line 6.*with /.*single quotes"):
        Scenario.load(file)


def test_backslashes_between_single_quotes_part_folders_on_any_system(folder):
    (folder / "data").mkdir()
    (folder / "trips.csv").rename(folder / "data" / "trips.csv")
    file = folder / "scenario.toml"
    file.write_text(file.read_text().replace('"trips.csv"', r"'data\trips.csv'"))
    assert Scenario.load(file).files[0] == folder / "data" / "trips.csv"


@pytest.mark.parametrize(
    "text",
    ["a = " + 600 * "[" + 600 * "]", "a = " + 300 * "{a=" + "1" + 300 * "}", f"[{'a.' * 600}a]"],
    ids=["lists", "tables", "header"],
)
def test_deep_nesting_is_refused(tmp_path, text):
    (tmp_path / "deep.toml").write_text(text)
    with pytest.raises(InputError, match="nested too deeply"):
        Scenario.load(tmp_path / "deep.toml")


@pytest.mark.parametrize(("own", "other"), [("Nygård", "Nyga\u030ard"), ("Nyga\u030ard", "Nygård")])
def test_a_name_is_the_same_however_its_accents_are_composed(own, other):
    trips = pd.DataFrame({"origin": [own], "destination": "B", "start": "2026-01-05 08:00"})
    matrix = pd.DataFrame([[own, 0, 9], ["B", 9, 0]], columns=["minutes", other, "B"])
    city = evlab.read(trips, pd.DataFrame({"station": [other, "B"]}), matrix)
    scenario = Scenario.of(city, vehicles={own: {}}).replace({f"vehicles.{other}.cost_per_day": 7})
    assets = pd.DataFrame([["vehicles", other, other, 1]], columns=assets_of().columns)
    assert evlab.simulate(scenario, assets).kpis["cost_of_vehicles"] == 7
    result = evlab.fleet.solve(city, constraints=lambda d: [d.relocations_between(other) == 0])
    assert result.kpis["relocations"] == 0


def test_assets_are_read_like_any_table_and_may_be_empty(folder):
    scenario = Scenario.load("scenario.toml")
    expected = read_assets(scenario, "assets.csv").table(scenario)
    expected.to_excel("assets.xlsx", index=False, startrow=2, engine="openpyxl")
    text = "Fleet, 2026\n\n" + expected.iloc[:, ::-1].rename(columns=str.title).to_csv(sep=";")
    (folder / "other.csv").write_text(text, encoding="utf-16")
    for name in ("assets.xlsx", "other.csv"):
        assert read_assets(scenario, name).table(scenario).equals(expected)
    (folder / "none.csv").write_text("kind,type,station,count\n")
    for nothing in ("none.csv", expected[:0]):
        assert read_assets(scenario, nothing).table(scenario).empty
    with pytest.raises(InputError, match=r"lacks count.*Its header must be"):
        read_assets(scenario, expected.drop(columns="count"))
