"""`evlab reproduce` as a process, on two small notebooks that stand in for the studies'."""

import json
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import pandas as pd
import psutil
import pytest

from evlab.experiments import notebooks
from tests.helpers import write_notebook

COSTS = 12
PARAMETERS = "out = ''\njobs = -1\nscheduler = None\nsign = 1\nwait = False"
SOLVING = f"""
import pathlib, time, evlab
from evlab.experiments.report import Report
report, cities = Report(out, "fleet", jobs, scheduler), [evlab.standin.suzhou(9)]
(pathlib.Path(out) / "fleet" / "begun.txt").touch()
for half in (range({COSTS} // 2), range({COSTS} // 2, {COSTS})):
    cases = [{{"vehicle_cost": cost}} for cost in half]
    report.runner.sweep(evlab.fleet.solve, cities, evlab.fleet.Parameters(), cases)
    time.sleep(600 * wait)
report.claims({{"same_rentals": 1.0}})
report.finish()
"""
MAIN = """
import pathlib
from evlab import cli
from evlab.experiments import notebooks
notebooks.FOLDER = pathlib.Path("notebooks")
cli.main()
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "notebooks").mkdir()
    write_notebook(tmp_path / "notebooks" / "fleet.ipynb", PARAMETERS, SOLVING)
    write_notebook(tmp_path / "notebooks" / "staff.ipynb", PARAMETERS, "assert sign > 0, 'no sign'")
    started = []

    def start(*arguments):
        command = [sys.executable, "-c", MAIN, "reproduce", *arguments]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def cached(tmp_path):
    return {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/cache/*.json")}


def stop_once_solving(process, tmp_path, how, solves):
    """Returns once the kernel and its workers are gone too."""
    while len(cached(tmp_path)) < solves:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(how)
    process.wait(60)
    for _ in range(600):
        if not any(map(is_alive, family)):
            return
        time.sleep(0.1)
    pytest.fail("A kernel or worker outlived the run.")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_killed_run_resumes_and_a_failing_notebook_lets_the_others_finish(start, tmp_path):
    first = start("fleet", "--jobs", "2", "--set", "wait=true")
    stop_once_solving(first, tmp_path, signal.SIGKILL, solves=2)
    before = cached(tmp_path)
    assert 2 <= len(before) < COSTS

    second = start("staff", "fleet", "--jobs", "1", "--set", "sign=-1")
    assert "The staff notebook failed: AssertionError: no sign" in second.communicate()[1]
    assert second.returncode == 1
    assert before.items() < cached(tmp_path).items()
    results = tmp_path / "results"
    assert len(pd.read_csv(results / "fleet" / "solves.csv")) == len(cached(tmp_path)) == COSTS
    assert list(pd.read_csv(results / "scorecard.csv")["verdict"]) == ["matches"]
    assert "This notebook failed" in (results / "index.html").read_text()
    assert nbformat.read(results / "fleet" / "fleet.ipynb", 4).cells[-1].outputs

    runs = json.loads((results / "manifest.json").read_text())["notebooks"]
    assert [runs[name]["finished"] for name in ("fleet", "staff")] == [True, False]
    assert runs["fleet"]["parameters"]["sign"] == -1
    assert runs["fleet"]["seeds"]["solver"] == [0]
    assert runs["fleet"]["versions"]["pandas"] == pd.__version__


def test_ctrl_c_stops_a_run_and_keeps_its_solves(start, tmp_path):
    earlier = tmp_path / "results" / "fleet" / "fleet.ipynb"
    earlier.parent.mkdir(parents=True)
    write_notebook(earlier, "")
    process = start("fleet", "staff", "--jobs", "1", "--set", "wait=true")
    stop_once_solving(process, tmp_path, signal.SIGINT, solves=COSTS // 2)
    message = process.stderr.read()
    assert (process.returncode, len(cached(tmp_path))) == (130, COSTS // 2)
    assert "Traceback" not in message
    assert not (tmp_path / "results" / "staff" / "staff.ipynb").exists()
    assert not earlier.exists()  # the stopped run had begun to replace its files
    runs = json.loads((tmp_path / "results" / "manifest.json").read_text())["notebooks"]
    assert {name: run["finished"] for name, run in runs.items()} == {"fleet": False}


def test_ctrl_c_in_a_second_report_leaves_the_first_one_s_files_and_resumes(start, tmp_path):
    def files():
        paths = [*results.glob("your-city/*"), results / "manifest.json"]
        return {path.name: path.read_bytes() for path in paths}

    shutil.copy(notebooks.find("your-city"), tmp_path / "notebooks")
    results = tmp_path / "results"
    (results / "your-city").mkdir(parents=True)
    for name in ("assets.csv", "report.html", "report.xlsx", "your-city.ipynb", "../manifest.json"):
        (results / "your-city" / name).write_text("of the first run")
    first = files()

    arguments = ["your-city", "--jobs", "1", "--set", "busiest=3", "--set", "work_limit=4"]
    second = start(*arguments)
    stop_once_solving(second, tmp_path, signal.SIGINT, solves=2)
    assert "goes on from" in second.stderr.read()
    assert files() == first

    stored = cached(tmp_path)
    third = start(*arguments)
    third.communicate()
    assert third.returncode == 0
    assert stored.items() < cached(tmp_path).items()  # a trial played again is written again
    assert files().keys() == first.keys()
    assert not files().items() & first.items()
    assert b"cut short after 4 choices" in files()["report.html"]
