"""Long work shows itself in a notebook, and compiling never counts as solving."""

import sys
import time

import pytest

import evlab
from evlab import progress
from evlab.budget import Budget
from evlab.engines.compiling import in_another_process, loading
from evlab.engines.kernels import helper, inlined_or_called
from evlab.fleet.chains.warming import load_pricing
from tests.helpers import three_rentals


@pytest.mark.parametrize(
    ("in_notebook", "options", "shows"),
    [(True, {}, True), (True, {"progress": False}, False), (False, {}, False)],
)
def test_a_solve_shows_progress_by_default_in_a_notebook(
    in_notebook, options, shows, monkeypatch, capsys
):
    monkeypatch.setattr(progress, "in_notebook", lambda: in_notebook)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    evlab.fleet.solve(three_rentals(), **options)
    assert ("Solving" in capsys.readouterr().err) == shows
    evlab.sweep("fleet", three_rentals(), price=[1], jobs=1)
    assert "Solving" not in capsys.readouterr().err


def test_compiling_is_announced_and_a_callee_is_compiled_once(monkeypatch, capsys):
    monkeypatch.setattr(progress, "in_notebook", lambda: True)
    double = helper(lambda x: 2 * x)
    kernel = inlined_or_called(lambda x: double(1) + double(2) + double(x))
    for is_new in (True, False):
        with loading():
            assert kernel(3) == 12
        assert ("Compiling" in capsys.readouterr().err) == is_new
    assert len(double.signatures) == 1


def test_another_process_loads_kernels_or_fails_quietly(monkeypatch, tmp_path):
    assert in_another_process(load_pricing).wait() == 0
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert in_another_process(load_pricing) is None


def test_a_paused_clock_stands_still_for_the_budget_s_parts_too():
    budget = Budget(60)
    part = budget.part(0.5)
    with budget.paused():
        before = part.seconds
        time.sleep(0.01)
        assert part.seconds == before
    assert part.seconds > before
