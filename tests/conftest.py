import shutil
import signal
import sys
from importlib.util import find_spec

import matplotlib.pyplot as plt
import pytest

from evlab.cli import main

plt.switch_backend("agg")

# What the quick selection leaves out: notebooks, processes, waiting, and the longest oracles.
SLOW = (
    "chargers/test_heuristics.py",
    "chargers/test_methods.py",
    "chargers/test_options.py::test_an_own_cost_equals",
    "chargers/test_paths.py::test_the_sweep_and_the_core",
    "data/test_containers.py::test_random_dialects",
    "experiments/test_lessons.py",
    "experiments/test_notebooks.py",
    "experiments/test_reproduce.py",
    "experiments/test_sweep.py",
    "experiments/test_your_city.py",
    "fleet/test_chains.py",
    "fleet/test_hubs.py",
    "fleet/test_methods.py",
    "fleet/test_own_constraints.py::test_every_method",
    "fleet/test_own_prices.py::test_every_method",
    "operations/test_optimise.py",
    "operations/test_properties.py::test_changing_the_future",
    "operations/test_properties.py::test_energy_and_vehicles",
    "realtime/test_days.py",
    "realtime/test_policies.py::test_cuts_and_enumeration",
    "released/test_promises.py::test_a_solve_gives",
    "released/test_promises.py::test_a_user_s_copy",
    "test_cli.py",
    "test_explorer.py",
    "test_extremes.py",
    "test_map.py",
    "test_misuse.py::test_tables_from_read_csv",
    "test_project.py::test_links_resolve",
    "test_stopping.py",
)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)


def pytest_addoption(parser):
    parser.addoption(
        "--require-extras",
        action="store_true",
        help="Fail a test whose optional library or browser is missing, in place of skipping it.",
    )


def pytest_runtest_setup(item):
    """Skip a test that is marked `extra("name")` unless that optional library is installed."""
    needed = [name for mark in item.iter_markers("extra") for name in mark.args]
    missing = [name for name in needed if find_spec(name) is None]
    if "playwright" in needed and not shutil.which("chromium"):
        missing.append("chromium")
    if missing:
        give_up = pytest.fail if item.config.getoption("--require-extras") else pytest.skip
        give_up(f"This test needs {' and '.join(missing)}.")


@pytest.fixture(autouse=True, scope="session")
def heed_ctrl_c():
    """A shell's background job ignores it, and the tests that send it would then wait forever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def run(monkeypatch, capfd):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["evlab", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capfd.readouterr()

    return run
