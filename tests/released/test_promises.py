"""A program or a notebook written against a release keeps working. `record.py` says how the
promises were taken down.
"""

import json
import zipfile
from importlib.metadata import version

import pytest
from pytest import approx

import evlab
from evlab.experiments import notebooks
from tests.experiments.test_notebooks import TINY
from tests.released import record

RECORDED_ON = "6.3.0"
HARMLESS = {("progress", "None")}  # new defaults that change no result: a line in a notebook
NEEDS = {"evlab.operations.environment.Environment": pytest.mark.extra("gymnasium")}
RELEASES = {path.stem: json.loads(path.read_text()) for path in record.HERE.glob("*.json")}


def promised(section):
    return [
        pytest.param(name, value, id=f"{commit}-{name}", marks=NEEDS.get(name, ()))
        for commit, promises in RELEASES.items()
        for name, value in promises.get(section, {}).items()
    ]


def broken_calls(then, now):
    """Why a call that fitted the arguments `then` might not fit those `now`."""
    by_position = [each for each in then if each[1].startswith("POSITIONAL")]
    if [each[0] for each in now[: len(by_position)]] != [each[0] for each in by_position]:
        yield "the order has changed"
    current = {name: (kind, default) for name, kind, default in now}
    for name, kind, default in then:
        if name not in current or current[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is gone"
        elif default not in (None, current[name][1]) and (name, current[name][1]) not in HARMLESS:
            yield f"{name} has another default"
    for name in current.keys() - {each[0] for each in then}:
        if current[name][1] is None and not current[name][0].startswith("VAR"):
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (lambda city, gap=0.1, *, seed=0, more=None: None, True),
        (lambda gap, city, *, seed=0: None, False),
        (lambda city, gap=0.2, *, seed=0: None, False),
        (lambda city, *, gap=0.1, seed=0: None, False),
        (lambda city, gap=0.1: None, False),
        (lambda city, gap=0.1, *, seed=0, more: None, False),
    ],
)
def test_a_changed_signature_is_noticed(now, fits):
    then = record.arguments(lambda city, gap=0.1, *, seed=0: None)
    assert any(broken_calls(then, record.arguments(now))) != fits


@pytest.mark.parametrize(("name", "then"), promised("names"))
def test_a_name_takes_the_same_calls(name, then):
    now = record.shape(record.resolve(name))
    assert then.keys() <= now.keys()
    assert not [fault for member in then for fault in broken_calls(then[member], now[member])]


@pytest.mark.parametrize(("study", "defaults"), promised("parameters"))
def test_parameters_keep_their_names_and_defaults(study, defaults):
    parameters = getattr(evlab, study).Parameters
    assert parameters(**defaults).model_dump() == parameters().model_dump()


@pytest.mark.parametrize(("command", "flags"), promised("commands"))
def test_a_command_keeps_its_flags_and_their_defaults(command, flags):
    assert flags.items() <= record.commands()[command].items()


@pytest.mark.parametrize(("call", "tables"), promised("stand-ins"))
def test_a_stand_in_is_the_same_city(call, tables):
    now = record.city_facts(call)
    for name, columns in tables.items():
        assert now[name] == approx(columns, rel=1e-10)


@pytest.mark.parametrize(
    ("solve", "then"),
    [each for promises in RELEASES.values() for each in promises["solves"]],
    ids=lambda value: f"{value[0]}-{value[3].get('method', '')}" if isinstance(value, list) else "",
)
def test_a_solve_gives_the_same_answer(solve, then):
    now = record.result_facts(*solve)
    assert now["status"] == then["status"]
    # reactive follows the duals of degenerate programs, which differ between versions of SCIP.
    if solve[3].get("method") != "reactive" or version("pyscipopt") == RECORDED_ON:
        assert now["objective"] == approx(then["objective"])
    assert_has_the_same_tables(then, now)


@pytest.mark.parametrize(("policy", "then"), promised("simulations"))
def test_a_simulation_gives_the_same_answer(policy, then):
    now = record.simulation_facts(policy)
    assert (now["status"], now["objective"]) == (then["status"], approx(then["objective"]))
    assert_has_the_same_tables(then, now)


def assert_has_the_same_tables(then, now):
    assert set(then["kpis"]) <= set(now["kpis"])
    for name, columns in then["columns"].items():
        assert now["columns"][name][: len(columns)] == columns


@pytest.mark.parametrize(("key", "then"), promised("scenario"))
def test_a_scenario_keeps_its_keys_and_their_defaults(key, then):
    now = record.default_scenario().settings.model_dump(mode="json")
    assert holds(now[key], then)


def holds(now, then):
    """Whether every value of `then` is still in `now`, which may have further keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], then[key]) for key in then)
    return now == then


def copies():
    """Each released notebook. While its code is today's, the tests of today's cover it."""
    today = [record.code_of(path.read_bytes()) for path in notebooks.every()]
    for commit in RELEASES:
        with zipfile.ZipFile(record.HERE / f"{commit}-notebooks.zip") as archive:
            for name in archive.namelist():
                if record.code_of(archive.read(name)) not in today:
                    yield pytest.param(name, archive.read(name), id=f"{commit}-{name}")


@pytest.mark.parametrize(("name", "content"), list(copies()))
def test_a_user_s_copy_of_a_notebook_that_has_changed_still_runs(
    name, content, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (copy := tmp_path / name).write_bytes(content)
    small = TINY.get(copy.stem, {}) | {"jobs": 1, "time_limit": 2}
    known = notebooks.defaults(copy)
    given = {name: value for name, value in small.items() if name in known}
    notebooks.execute(copy, tmp_path / "done.ipynb", given)
    cells = json.loads((tmp_path / "done.ipynb").read_text())["cells"]
    assert any(cell.get("outputs") for cell in cells)


def test_a_scenario_and_its_assets_of_format_1_open_and_earn_what_they_did():
    folder = record.HERE.parent / "stored" / "scenario-format-1"
    scenario = evlab.Scenario.load(folder / "scenario.toml")
    result = evlab.simulate(scenario, folder / "assets.csv", policy="none")
    assert result.objective == approx(-122.009396)
