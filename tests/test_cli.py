import json
import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab.data.travel import trip_minutes
from evlab.experiments import reproduce
from tests.helpers import FILES, ROOT, shared

CASE = ROOT / "tests" / "fleet" / "cases" / "fleet-10"
FLEET = ["fleet", CASE / "trips.csv", "--travel", CASE / "travel.csv"]


@pytest.mark.parametrize("method", ["auto", "minlp"])
def test_standard_output_is_one_json_object(method):
    options = [
        "--set",
        "overnight_wear=false",
        "--set",
        "fleet_size=None",
        "--method",
        method,
        "--json",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "evlab", *FLEET, *options], capture_output=True, check=True
    )
    summary = json.loads(done.stdout)
    assert {"status", "objective", "bound", "gap", "seconds", "method", "kpis"} <= summary.keys()
    assert summary["objective"] == approx(388.483, abs=0.001)
    assert b"Solving" in done.stderr


CHARGERS = ROOT / "tests" / "chargers" / "cases" / "chargers-3"


def test_chargers_prints_json_and_writes_its_sites(run, tmp_path):
    files = [
        CHARGERS / "trips.csv",
        "--stations",
        CHARGERS / "stations.csv",
        "--travel",
        CHARGERS / "travel.csv",
    ]
    settings = [
        "--set",
        "fast_minutes=60,30",
        "--set",
        "charger_cost=99,12.7",
        "--set",
        'installed={"S01": [0, 0]}',
    ]
    code, out, _ = run("chargers", *files, *settings, "--json", "--out", tmp_path)
    assert (code, json.loads(out)["objective"]) == (0, approx(218.718, abs=0.001))
    assert evlab.Result.load(tmp_path).sites[["new_fast", "new_fast2"]].sum().tolist() == [0, 1]
    assert (tmp_path / "timeline.png").exists()


def test_chargers_takes_its_scenarios_from_the_days_of_a_log(run, tmp_path):
    city = evlab.standin.nice(3, trips=5, days=3)
    city.trips.to_csv(tmp_path / "trips.csv", index=False)
    city.stations.to_csv(tmp_path / "sites.csv", index=False)
    command = [
        "chargers",
        tmp_path / "trips.csv",
        "--stations",
        tmp_path / "sites.csv",
        "--gap",
        0.05,
    ]
    assert "all 3 days" in run(*command, "--set", "scenarios=none", "--out", tmp_path / "out")[2]
    assert (tmp_path / "out" / "charger_map.png").exists()
    assert "Using 2026-01-06" in run(*command, "--day", "2026-01-06")[2]
    code, _, err = run(*command, "--set", "probabilities=0.5,0.6")
    assert (code, err) == (2, "Error: The probabilities 0.5, 0.6 sum to 1.1, not 1.\n")
    assert "would overwrite" in run(*command, "--out", tmp_path)[2]


def test_chargers_runs_on_bergen_and_states_its_defaults(run):
    code, out, err = run(
        "chargers", shared("data/bergen_trips_2024-12.csv"), "--gap", 0.01, "--json"
    )
    assert (code, json.loads(out)["stop"]) == (0, "gap")
    assert "Assuming spots=3 at each of the 105 stations" in err
    assert "Assuming vehicles=1" in err


@pytest.mark.parametrize("study", ["relocation", "staff"])
def test_a_real_time_study_stores_a_day_that_passes_the_audit(run, tmp_path, study):
    evlab.standin.staff_day(4, 20, 12, 2).trips.to_csv(tmp_path / "trips.csv", index=False)
    code, out, _ = run(
        study, tmp_path / "trips.csv", "--set", "vehicles=4", "--json", "--out", tmp_path
    )
    module, stored = getattr(evlab, study), evlab.Result.load(tmp_path)
    own = {"staff": stored.staff} if study == "staff" else {}
    city, parameters = evlab.read(tmp_path / "trips.csv"), module.Parameters(**stored.parameters)
    kpis = module.audit(city, parameters, stored.plan, json.loads(out)["objective"], **own)
    assert (code, kpis["cancelled"]) == (0, 2)
    assert (tmp_path / "staff_timeline.png").exists() == (study == "staff")


@pytest.mark.parametrize(("study", "method"), [("relocation", "auto"), ("staff", "concurrent")])
def test_a_real_time_study_runs_on_bergen_and_states_its_lead_time(run, study, method):
    bergen = shared("data/bergen_trips_2024-12.csv")
    code, out, err = run(study, bergen, "--method", method, "--set", "hindsight=false", "--json")
    assert (code, json.loads(out)["stop"]) == (0, "solved")
    assert "lead time of 60 minutes (lead_minutes) for the 944 trips" in err


@pytest.mark.parametrize(
    ("study", "options", "picture"),
    [
        ("assignment", ["--method", "busom"], "timeline"),
        ("design", ["--work-limit", 400], "design_map"),
    ],
)
def test_a_simulation_study_runs_on_bergen(run, tmp_path, study, options, picture):
    bergen = shared("data/bergen_trips_2024-12.csv")
    code, out, _ = run(study, bergen, *options, "--time-limit", 3, "--json", "--out", tmp_path)
    assert (code, json.loads(out)["objective"]) == (0, evlab.Result.load(tmp_path).objective)
    assert (tmp_path / f"{picture}.png").exists()


def test_out_holds_a_plan_that_passes_the_audit(run, tmp_path):
    code, out, _ = run(*FLEET, "--set", "vehicle_cost=25", "--seed", 4, "--out", tmp_path / "new")
    stored = evlab.Result.load(tmp_path / "new")
    city = evlab.read(CASE / "trips.csv", travel=CASE / "travel.csv")
    evlab.fleet.audit(city, evlab.fleet.Parameters(vehicle_cost=25), stored.plan, stored.objective)
    assert (code, stored.seed) == (0, 4)
    assert "optimal" in out
    assert {path.stem for path in (tmp_path / "new").glob("*.png")} == {
        "timeline",
        "charge",
        "activity",
    }


def test_a_real_file_is_read_as_it_is(run, tmp_path):
    code, _, err = run(
        "fleet", shared("data/bergen_trips_2024-12.csv"), "--work-limit", 5, "--out", tmp_path
    )
    assert code == 0
    assert "busiest of 8 days, 2024-12-04: 944 trips" in err
    assert "estimated from coordinates" in err
    assert pd.read_csv(tmp_path / "plan.csv")["start"].str.startswith("2024-12-04").all()


def test_check(run):
    assert json.loads(run("check", CASE / "trips.csv", "--json")[1]).keys() == {
        "trips", "stations", "total_minutes", "first_start", "dropped",
    }  # fmt: skip


def test_check_selects_stations_and_writes_what_it_set_aside(run, tmp_path):
    rows = ["origin,destination,start,end", "A,B,08:00,08:10", "=1+1,,09:00,09:10"]
    (tmp_path / "one.csv").write_text("\n".join(rows))
    (tmp_path / "two.csv").write_text("\n".join([rows[0], "B,A,10:00,10:30", "C,A,11:00,11:05"]))
    logs = [tmp_path / "one.csv", tmp_path / "two.csv"]
    out = run("check", *logs, "--busiest", 2, "--json", "--dropped", tmp_path / "aside.csv")[1]
    assert [json.loads(out)[name] for name in ("trips", "stations", "total_minutes")] == [2, 2, 40]
    assert sum(json.loads(out)["dropped"].values()) == 2
    assert ",'=1+1," in (tmp_path / "aside.csv").read_text()
    assert "would overwrite" in run("check", *logs, "--dropped", logs[1])[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fleet", "absent.csv"], "Cannot read absent.csv"),
        (["fleet", CASE / "travel.csv"], "no column for 'start'."),
        ([*FLEET, "--set", "vehicle_kost=1"], "Did you mean 'vehicle_cost'"),
        ([*FLEET, "--set", "min_soc=2"], "min_soc = '2'"),
        ([*FLEET, "--set", "min_soc"], "--set min_soc: write a name"),
        ([*FLEET, "--day", "2020-01-01"], "No trip starts on 2020-01-01"),
        ([*FLEET, "--method", "best"], "Choose from: auto, milp, minlp"),
        ([*FLEET, "--out", CASE / "trips.csv"], "Cannot write to the folder"),
        ([*FLEET, "--area", "north"], "write south, west, north and east"),
        (["reproduce", "flet"], "Did you mean 'fleet'"),
        (["reproduce", "fleet", "--set", "instance=1"], "Did you mean 'instances'"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(run, arguments, message):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_second_study_leaves_only_its_own_result_and_the_user_s_files(run, tmp_path):
    (tmp_path / "mine.csv").write_text("kept")
    trips = FILES / "two_trips.csv"
    assert run("staff", trips, "--out", tmp_path)[0] == run("fleet", trips, "--out", tmp_path)[0]
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "activity.png", "charge.png", "mine.csv", "plan.csv", "summary.json", "timeline.png",
        "unserved.csv",
    ]  # fmt: skip


def test_an_earlier_result_s_table_stays_if_it_is_an_input(run, tmp_path):
    trips = FILES / "two_trips.csv"
    run("chargers", trips, "--out", tmp_path)
    assert run("fleet", trips, "--stations", tmp_path / "sites.csv", "--out", tmp_path)[0] == 0
    assert (tmp_path / "sites.csv").exists()


def test_the_result_is_printed_even_if_it_cannot_be_saved(run, tmp_path):
    (tmp_path / "unserved.csv").mkdir()
    code, out, err = run("fleet", FILES / "two_trips.csv", "--json", "--out", tmp_path)
    assert (code, json.loads(out)["status"]) == (2, "optimal")
    assert "it is a folder" in err


def test_none_reaches_a_notebook_as_none(run, monkeypatch):
    calls = []
    monkeypatch.setattr(reproduce, "reproduce", lambda *arguments: calls.append(arguments[-1]))
    run("reproduce", "your-city", "--set", "timezone=None", "--set", "trips=none.csv")
    assert calls == [{"timezone": None, "trips": "none.csv"}]


def test_no_taxi_is_relocated_in_under_half_its_pair_s_median(run, tmp_path):
    taxis = shared("data/nyc_green_taxis_2023-01.parquet")
    assert run("fleet", taxis, "--work-limit", 1, "--out", tmp_path)[0] == 0
    trips, plan = evlab.read(taxis).trips, evlab.Result.load(tmp_path).plan
    pairs = trip_minutes(trips).groupby([trips["origin"], trips["destination"]])
    medians = pairs.median()[pairs.size() >= 10].reset_index(name="median")
    moves = plan[plan["kind"] == "relocation"].merge(medians)
    assert len(moves) > 100
    assert (trip_minutes(moves) >= moves["median"] / 2).all()


def test_an_input_is_never_overwritten(run, tmp_path):
    trips = tmp_path / "plan.csv"
    trips.write_bytes((CASE / "trips.csv").read_bytes())
    assert run("fleet", trips, "--out", tmp_path)[0] == 2
    assert trips.read_bytes() == (CASE / "trips.csv").read_bytes()


def test_help_and_the_version_load_no_heavy_library():
    code = "import sys; from evlab import cli; cli.app(['-h'], standalone_mode=False)"
    code += "; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Usage" in done.stdout
    assert not {"numpy", "pandas", "numba"} & set(done.stdout.split())


def test_the_version_and_a_study_s_parameters_are_listed(run):
    assert run("--version")[:2] == (0, f"evlab {evlab.__version__}\n")
    assert "vehicle_cost = 20.0  [money/day]" in run("parameters", "fleet")[1]
    assert json.loads(run("parameters", "chargers", "--json")[1])["levels"]["value"] == 32
    assert "Did you mean 'fleet'" in run("parameters", "feet")[2]
