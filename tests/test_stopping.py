"""Ctrl-C and the time limit keep the best plan, even where a step does not look at the clock."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from pytest import approx

import evlab
from evlab import background, chargers, design, fleet, relocation, staff, standin
from evlab.budget import Budget, Stop
from evlab.chargers import heuristic
from evlab.engines import solver
from evlab.engines.network.paths.master import Master
from evlab.fleet.chains import search
from evlab.fleet.chains.dispatch import quick_plan
from evlab.fleet.charging import total_value
from evlab.fleet.instance import build_instance
from evlab.realtime import hindsight, run
from evlab.relocation.exact import Exact
from evlab.staff.annealing import Annealing
from tests.helpers import audit_of, said
from tests.realtime.oracle import rough_day

BOOKED = standin.staff_day(8, 60, 40, 3)
# The study, a city, and a step of its default method.
STEPS = {
    "fleet": (standin.suzhou(40), search, "Relaxation"),
    "chargers": (standin.nice(5), Master, "step"),
    "relocation": (BOOKED, Exact, "optimise"),
    "staff": (BOOKED, Annealing, "__call__"),
    "assignment": (standin.shanghai(100), hindsight, "Priced"),
    "design": (standin.yantai(1), sys.modules["evlab.design.search"], "_neighbour"),
}


@pytest.fixture
def hang(monkeypatch):
    """Makes a step call `first`, and then hang until the test is over."""
    over = threading.Event()
    monkeypatch.setattr(staff.methods, "SMALL_EPOCH", 0)

    def hang(owner, name, first=lambda: None):
        def step(*_):
            first()
            over.wait()
            raise Stop("time limit")

        monkeypatch.setattr(owner, name, step)

    yield hang
    over.set()


def ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def compiled(name):
    study, (city, *step) = getattr(evlab, name), STEPS[name]
    study.solve(city, time_limit=0.01)
    return study, city, step


@pytest.mark.parametrize("name", STEPS)
def test_a_step_that_hangs_does_not_hold_the_time_limit_up(name, hang):
    study, city, step = compiled(name)
    hang(*step)
    result = study.solve(city, time_limit=0.5)
    assert (result.stop, result.status) == ("time limit", "feasible")
    assert audit_of(result, city)["served"] > len(city.trips) / 10


@pytest.mark.parametrize("name", STEPS)
def test_ctrl_c_stops_a_solve_and_keeps_its_plan(name, hang):
    study, city, step = compiled(name)
    hang(*step, first=ctrl_c)
    with pytest.raises(KeyboardInterrupt, match="interrupted_result") as caught:
        study.solve(city, time_limit=np.inf)
    result = evlab.interrupted_result()
    assert (result is caught.value.result, result.stop) == (True, "interrupted")
    assert audit_of(result, city)["served"] > len(city.trips) / 10
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_reaches_a_policy_of_one_s_own_and_a_second_one_does_not_wait(monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        staff.solve(BOOKED, method=lambda _: ctrl_c())
    assert "After Ctrl-C, a greedy rule" in said(evlab.interrupted_result())
    monkeypatch.setattr(background, "ECHO_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt) as caught:
        staff.solve(BOOKED, method=lambda _: [ctrl_c(), time.sleep(0.01), ctrl_c(), time.sleep(99)])
    assert not hasattr(caught.value, "result")


def test_scip_s_best_solution_is_kept_if_it_does_not_answer(monkeypatch):
    def deaf(*arguments):
        optimise(*arguments)
        raise Stop("time limit")

    city, optimise = standin.suzhou(4), solver._optimise
    monkeypatch.setattr(solver, "_optimise", deaf)
    for method in ("milp", "minlp"):
        assert fleet.solve(city, method=method).objective == approx(fleet.solve(city).objective)


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_plan_is_drivable_and_not_far_from_the_best(seed):
    city, parameters = standin.suzhou(60, seed), fleet.Parameters(fleet_size=[None, 12][seed % 2])
    instance = build_instance(city, parameters)
    chains, best = quick_plan(instance), fleet.solve(city, parameters).objective
    assert len(chains) <= instance.max_vehicles
    assert 0.7 < total_value(instance, chains) / (best - instance.base_profit) <= 1 + 1e-9


@pytest.mark.parametrize("study", [relocation, staff])
@pytest.mark.parametrize("seed", range(12))
def test_the_single_pass_makes_no_move_for_a_trip_that_is_not_yet_booked(study, seed, monkeypatch):
    city, settings = rough_day(seed, trips=14)
    study.solve(city, settings)
    monkeypatch.setattr(run.Budget, "seconds_over", 99)
    result = study.solve(city, settings)
    assert "greedy rule" in said(result)
    plan, trips = result.plan[result.plan["kind"] != "charge"], city.trips
    for row in plan[plan["kind"] == "relocation"].itertuples():
        there = (trips["origin"] == row.destination) & (trips["start"] >= row.end)
        assert (trips["booked"][there] <= row.start).any()


@pytest.mark.parametrize("failing", ["group_by_covering", "place_chargers"])
def test_grouping_has_a_plan_though_one_of_its_steps_finds_none(failing, monkeypatch):
    def stopped(*_):
        raise Stop("time limit")

    monkeypatch.setattr(heuristic, failing, stopped)
    city, parameters = standin.nice(6), chargers.Parameters(groups=2, total_chargers=3)
    result = chargers.solve(city, parameters, gap=0.05)
    assert (result.stop, audit_of(result, city)["new_chargers"]) == ("time limit", 3)
    assert "time limit" in said(result)
    assert "heuristic_profit" not in result.kpis


def test_fewer_fresh_days_are_simulated_past_the_limit(monkeypatch):
    design.solve(standin.yantai(1), work_limit=50)
    monkeypatch.setattr(Budget, "seconds_over", 99)
    assert "time for 20 of the 400 fresh days" in said(design.solve(standin.yantai(1)))


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("It did not happen.")


@pytest.mark.parametrize(("method", "rentals"), [("auto", 3000), ("minlp", 40)])
def test_the_command_saves_the_best_plan_and_exits_with_130(method, rentals, tmp_path):
    standin.suzhou(rentals).trips.to_csv(tmp_path / "trips.csv", index=False)
    options = ["--method", method, "--time-limit", "900", "--json", "--out", tmp_path / "out"]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(
            [sys.executable, "-m", "evlab", "fleet", tmp_path / "trips.csv", *options],
            stdout=subprocess.PIPE,
            stderr=log,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        wait_until(lambda: "best" in (tmp_path / "log").read_text())
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.communicate()[0])
    stored = evlab.Result.load(tmp_path / "out")
    assert (process.returncode, stored.stop) == (130, "interrupted")
    assert audit_of(stored, evlab.read(tmp_path / "trips.csv"))["profit"] == approx(
        printed["objective"]
    )


SWEEP = """
import os, pathlib, pyscipopt, evlab
from evlab.engines import solver
from evlab.experiments.runner import Runner

def solve(city, parameters, **options):
    optimise = solver._optimise
    solver._optimise = lambda *given: pathlib.Path(str(os.getpid())).touch() or optimise(*given)
    return evlab.fleet.solve(city, parameters, method="minlp", time_limit=900)

cities = [evlab.standin.suzhou(40, seed) for seed in range(2)]
Runner(jobs=2).sweep(solve, cities, evlab.fleet.Parameters(), [{}])
"""


def test_the_workers_of_a_killed_sweep_end_though_scip_is_solving(tmp_path):
    def workers():
        return [int(path.name) for path in tmp_path.iterdir()]

    def computes(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    with subprocess.Popen([sys.executable, "-c", SWEEP], cwd=tmp_path) as process:
        wait_until(lambda: len(workers()) == 2)
        time.sleep(0.5)
        process.kill()
    wait_until(lambda: not any(map(computes, workers())))
