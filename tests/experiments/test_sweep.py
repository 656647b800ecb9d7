import json
import os
import shutil
import signal
import time
from itertools import count

import pandas as pd
import pytest

import evlab
from evlab import fleet
from evlab.budget import Budget
from evlab.experiments import cache, runner, workers
from evlab.experiments.cache import Cache
from evlab.experiments.indicators import indicator_names
from evlab.solving import interruption
from tests.helpers import ROOT, three_rentals

CITIES = [evlab.standin.suzhou(15, seed) for seed in range(2)]


@pytest.fixture
def solved(monkeypatch):
    """The vehicle cost of each solve that is really made."""
    costs, solve = [], runner._solve
    monkeypatch.setattr(
        runner, "_solve", lambda task: costs.append(task.parameters.vehicle_cost) or solve(task)
    )
    return costs


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.drop(columns="seconds"), other.drop(columns="seconds"))


def test_a_sweep_is_tidy_and_does_not_depend_on_the_number_of_jobs():
    one, two = (evlab.sweep(fleet, CITIES, vehicle_cost=[5, 40], jobs=jobs) for jobs in (1, 2))
    assert_same(one, two)
    assert list(zip(one["vehicle_cost"], one["instance"], strict=True)) == [
        (5, 0), (5, 1), (40, 0), (40, 1),
    ]  # fmt: skip
    direct = fleet.solve(CITIES[0], fleet.Parameters(vehicle_cost=40))
    assert one["objective"][2] == direct.objective
    ax = evlab.plots.sensitivity(one, "vehicle_cost", "fleet_size")
    assert ax.get_xlabel() == "Vehicle cost (money/day)"


@pytest.mark.parametrize(
    ("study", "name", "values", "options"),
    [
        ("fleet", "fleet_size", [0, 2], {}),
        ("chargers", "price", [1, 13], {"gap": 0.05}),
        ("relocation", "vehicles", [1, 5], {}),
        ("staff", "vehicles", [1, 5], {"method": "concurrent"}),
        ("assignment", "price", [1, 2], {}),
        ("design", "waiting_cost", [1, 900], {"work_limit": 400}),
    ],
)
def test_every_study_can_be_swept(study, name, values, options):
    runs = evlab.sweep(study, evlab.standin.nice(3, trips=8), jobs=1, **{name: values}, **options)
    assert list(runs[name]) == values
    assert runs["objective"][0] < runs["objective"][1]


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("flet", {}, "Did you mean 'fleet'"),
        ("fleet", {"vehicle_kost": [1]}, "Did you mean 'vehicle_cost'"),
        ("fleet", {"vehicle_cost": []}, "no values for vehicle_cost"),
        ("fleet", {"vehicle_cost": [1, -1]}, "vehicle_cost = -1"),
        ("fleet", {"parameters": evlab.staff.Parameters()}, "another study's"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_solve(solved, study, options, message):
    with pytest.raises(evlab.InputError, match=message):
        evlab.sweep(study, three_rentals(), jobs=1, **options)
    assert not solved


def test_a_solve_is_repeated_only_if_data_parameters_seed_or_code_change(
    solved, tmp_path, monkeypatch
):
    def new_solves(city=CITIES[0], **grid):
        solved.clear()
        evlab.sweep(fleet, city, jobs=1, cache=tmp_path, **grid)
        return len(solved)

    assert [new_solves(), new_solves(evlab.standin.suzhou(15, 0))] == [1, 0]
    assert new_solves(vehicle_cost=[20, 21]) == 1
    assert [new_solves(CITIES[1]), new_solves(seed=1), new_solves(gap=0.1)] == [1, 1, 1]
    farther = evlab.standin.suzhou(15, 0)
    farther.travel.minutes.iloc[0, 1] += 1
    assert new_solves(farther) == 1
    for module in (runner, workers):
        monkeypatch.setattr(module, "code_digest", lambda: "another")
    assert new_solves() == 1


def test_the_code_s_digest_follows_the_solvers_and_not_the_plots(tmp_path, monkeypatch):
    for name in ("fleet/milp.py", "plots/style.py"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("before")
    monkeypatch.setattr(cache, "PACKAGE", tmp_path)
    before = cache.code_digest.__wrapped__()
    (tmp_path / "plots/style.py").write_text("after")
    assert cache.code_digest.__wrapped__() == before
    (tmp_path / "fleet/milp.py").write_text("after")
    assert cache.code_digest.__wrapped__() != before


@pytest.mark.parametrize(
    "damage", [lambda text: text[:50], lambda text: text.replace("optimal", "feasible"), str.upper]
)
def test_a_damaged_entry_is_solved_again(solved, tmp_path, damage):
    first = evlab.sweep(fleet, CITIES, jobs=1, cache=tmp_path)
    entry = min(tmp_path.iterdir())
    entry.write_text(damage(entry.read_text()))
    assert_same(evlab.sweep(fleet, CITIES, jobs=1, cache=tmp_path), first)
    assert len(solved) == 3


def test_a_policy_of_one_s_own_is_never_cached(tmp_path):
    city = evlab.standin.staff_day(3, 6, 3, 0)
    runs = evlab.sweep("staff", city, method=lambda epoch: None, jobs=1, cache=tmp_path)
    assert (runs["served"].item(), list(tmp_path.iterdir())) == (0, [])


@pytest.mark.parametrize("version", range(1, cache.FORMAT_VERSION + 1))
def test_a_stored_entry_opens_and_one_of_a_later_format_does_not(tmp_path, version):
    stored = ROOT / "tests" / "stored" / f"cache-format-{version}"
    (entry,) = shutil.copytree(stored, tmp_path / "cache").iterdir()
    assert Cache(entry.parent).get(entry.stem)["kpis"]["served"] == 3
    entry.write_text(json.dumps(json.loads(entry.read_text()) | {"format_version": 99}))
    assert Cache(entry.parent).get(entry.stem) is None


@pytest.mark.extra("distributed")
def test_a_dask_cluster_finishes_a_sweep_though_a_worker_is_killed(monkeypatch):
    import distributed

    costs, killed = range(12), []
    expected = evlab.sweep(fleet, CITIES, vehicle_cost=costs, jobs=1)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):  # fmt: skip
        pids = client.run(os.getpid)

        def kill_a_busy_worker(_bar):
            busy = [name for name, each in cluster.scheduler.workers.items() if each.processing]
            if busy and not killed:
                os.kill(pids[busy[0]], signal.SIGKILL)
                killed.append(busy[0])

        monkeypatch.setattr(runner.tqdm, "update", kill_a_busy_worker)
        runs = evlab.sweep(fleet, CITIES, vehicle_cost=costs, scheduler=cluster.scheduler_address)
        while killed[0] in cluster.scheduler.workers:
            time.sleep(0.1)
    assert_same(runs, expected)


def impossible(decisions):
    return [decisions.served["1"] >= 2]


def harmless(decisions):
    return [decisions.served["1"] <= 1]


@pytest.mark.parametrize(
    ("study", "grid"),
    [
        ("fleet", {}),
        ("fleet", {"method": "milp"}),
        ("chargers", {}),
        ("chargers", {"vehicle_cost": 5, "wear": True, "price_per_kwh": 0.2}),
        ("chargers", {"network": "relres2"}),
    ],
)
def test_a_sweep_has_the_same_columns_whatever_the_status(study, grid):
    city = evlab.standin.nice(2, 3)
    solved, unsolved = (
        evlab.sweep(study, city, jobs=1, constraints=rule, **grid)
        for rule in (harmless, impossible)
    )
    assert list(unsolved) == list(solved)
    assert unsolved["profit"].isna().all()
    assert "impossible" in list(unsolved["constraints"])


def test_the_indicators_of_the_grouping_heuristic_are_known_without_a_plan():
    parameters = evlab.chargers.Parameters(groups=2)
    result = evlab.chargers.solve(evlab.standin.nice(3, 8), parameters)
    assert indicator_names("chargers", parameters, {}) == list(result.kpis)


@pytest.mark.parametrize("study", evlab.STUDIES)
def test_a_solve_that_is_stopped_before_its_search_leaves_no_earlier_plan(study, monkeypatch):
    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    interruption("an earlier plan", "it")
    monkeypatch.setattr(getattr(evlab, study).methods, "checked_seed", press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        getattr(evlab, study).solve(CITIES[0])
    with pytest.raises(evlab.InputError, match="nothing to show"):
        evlab.interrupted_result()


@pytest.mark.parametrize("finished", [0, 2])
def test_a_stopped_sweep_leaves_its_own_finished_rows_or_nothing(finished, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Budget, "open_line", Budget.interrupt)
        with pytest.raises(KeyboardInterrupt):
            fleet.solve(CITIES[0])
    assert evlab.interrupted_result().study == "fleet"
    begun = count()
    monkeypatch.setattr(
        Budget, "open_line", lambda budget: next(begun) == finished and budget.interrupt()
    )
    with pytest.raises(KeyboardInterrupt):
        evlab.sweep(fleet, CITIES[0], vehicle_cost=[1, 2, 3, 4], jobs=1)
    if finished:
        assert list(evlab.interrupted_result()["vehicle_cost"]) == [1, 2]
    else:
        with pytest.raises(evlab.InputError, match="nothing to show"):
            evlab.interrupted_result()
