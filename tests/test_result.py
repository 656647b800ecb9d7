import json
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError, Result, chargers, fleet
from tests.helpers import ROOT, audit_of, make_city, quick_turn, three_rentals
from tests.operations.cases import scenario_of

AWKWARD = ["=1+1", "'=1+1", "@x", "-x", "-5", "007", "NA", "<b>x</b>", 'a,"b"', "Møhlenpris"]


def assert_reopens(result, folder):
    result.save(folder)
    loaded = Result.load(folder)
    assert loaded.summary() == result.summary()
    for name in ("plan", "unserved", "sites", "staff", "ledger", "load_curve", "assets"):
        if getattr(result, name) is None:
            assert getattr(loaded, name) is None
        else:
            pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))


def test_any_station_name_survives_and_none_is_a_formula(tmp_path):
    trips = [(name, name, 0, 100) for name in AWKWARD]
    assert_reopens(fleet.solve(make_city(trips, trip=AWKWARD)), tmp_path)
    written = pd.read_csv(tmp_path / "plan.csv", dtype=str, keep_default_na=False)
    assert list(written["origin"]) == ["'=1+1", "''=1+1", "'@x", "'-x", *AWKWARD[4:]]


@pytest.mark.parametrize(
    ("offset", "timezone"), [("+01:00", None), ("Z", None), ("", "Europe/Oslo")]
)
def test_time_zones_survive(tmp_path, offset, timezone):
    times = {"start": [f"2024-10-27 01:30{offset}"], "end": [f"2024-10-27 03:00{offset}"]}
    city = evlab.read(pd.DataFrame({"origin": "A", "destination": "B"} | times), timezone=timezone)
    assert_reopens(fleet.solve(city), tmp_path)


def test_an_empty_plan_survives(tmp_path):
    assert_reopens(fleet.solve(three_rentals(), fleet.Parameters(fleet_size=0)), tmp_path)


def test_format_1_opens_whole():
    """The stored files stand for users' results: never regenerate them."""
    result = Result.load(ROOT / "tests" / "stored" / "format-1")
    kpis = fleet.audit(three_rentals(), fleet.Parameters(**result.parameters), result.plan)
    assert (result.status, result.seed, len(result.plan)) == ("optimal", 0, 7)
    assert result.objective == approx(kpis["profit"])


def test_format_2_opens_whole():
    result = Result.load(ROOT / "tests" / "stored" / "format-2")
    parameters = chargers.Parameters(**result.parameters)
    kpis = chargers.audit(quick_turn(), parameters, result.plan, sites=result.sites)
    assert (result.status, list(result.sites["new_fast"])) == ("optimal", [0, 1])
    assert result.objective == approx(kpis["profit"])


def test_format_2_keeps_the_staff_s_journeys(tmp_path):
    result = Result.load(ROOT / "tests" / "stored" / "format-2-staff")
    assert list(result.staff["kind"]) == ["rebalancing", "relocation"]
    assert (result.staff["end"][1], result.staff["staff"][1]) == (result.plan["start"][2], "1")
    assert_reopens(result, tmp_path)


def test_sites_survive_with_any_station_name(tmp_path):
    city = make_city([(name, name, 480, 580) for name in AWKWARD], trip=AWKWARD)
    parameters = chargers.Parameters(fixed_chargers={"=1+1": 1, "007": 2})
    assert_reopens(chargers.solve(city, parameters), tmp_path)


def test_format_3_opens_whole():
    result = Result.load(ROOT / "tests" / "stored" / "format-3")
    assert result.objective == approx(audit_of(result, quick_turn())["profit"])


def test_format_4_keeps_a_simulation_s_books(tmp_path):
    result = Result.load(ROOT / "tests" / "stored" / "format-4")
    scenario = scenario_of([("A", "B", 8, 9, 50), ("A", "C", 33, 34, 20)])
    assert evlab.operations.audit(scenario, result)["profit"] == approx(result.objective)
    assert (len(result.ledger), len(result.assets)) == (2, 3)
    assert result.load_curve["kw"].max() == 10
    assert_reopens(result, tmp_path)


def test_a_newer_format_and_a_wrong_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot open"):
        Result.load(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="format 99; upgrade evlab"):
        Result.load(tmp_path)


def test_a_result_shows_itself_as_an_escaped_table():
    html = replace(fleet.solve(three_rentals()), method="<b>")._repr_html_()
    assert "<td>optimal</td>" in html
    assert "&lt;b&gt;" in html
