"""A saved result is one run's, and whole, whatever else writes or fails."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from evlab import InputError, Result, chargers, fleet
from tests.helpers import ROOT, quick_turn, three_rentals


@pytest.fixture(scope="module")
def results():
    return chargers.solve(quick_turn()), fleet.solve(three_rentals())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_racing_writers_and_readers_only_ever_meet_whole_results(results, tmp_path):
    def save_and_load(number):
        results[number % 2].save(tmp_path)
        return Result.load(tmp_path)

    with ThreadPoolExecutor(4) as pool:
        for loaded in pool.map(save_and_load, range(40)):
            (own,) = (each for each in results if each.study == loaded.study)
            pd.testing.assert_frame_equal(loaded.plan, own.plan)


@pytest.mark.parametrize(
    ("owner", "name", "step"),
    [(os, "fsync", step) for step in range(3)] + [(Path, "replace", step) for step in range(7)],
)
def test_a_save_that_fails_at_any_step_changes_nothing(
    results, tmp_path, monkeypatch, owner, name, step
):
    results[0].save(tmp_path)
    before, real, calls = contents(tmp_path), getattr(owner, name), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) > step:
            raise OSError(28, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)
    with pytest.raises(InputError, match="No space left"):
        results[1].save(tmp_path)
    assert contents(tmp_path) == before


def test_another_run_s_table_is_refused_and_an_edit_can_be_owned(results, tmp_path):
    results[1].save(tmp_path)
    plan, summary = tmp_path / "plan.csv", tmp_path / "summary.json"
    plan.write_bytes(plan.read_bytes().replace(b"\n", b"\r\n"))
    assert len(Result.load(tmp_path).plan) == 7
    plan.write_text("\n".join(plan.read_text().splitlines()[:3]))
    with pytest.raises(InputError, match=r"plan\.csv is not the file that was saved"):
        Result.load(tmp_path)
    fields = json.loads(summary.read_text())
    del fields["checksums"]["plan.csv"]
    summary.write_text(json.dumps(fields))
    assert len(Result.load(tmp_path).plan) == 2


def test_only_files_that_are_the_earlier_result_s_are_removed(results, tmp_path):
    (tmp_path / "staff.csv").write_text("a roster")
    results[0].save(tmp_path)
    results[1].save(tmp_path)
    assert contents(tmp_path).keys() == {"staff.csv", "plan.csv", "unserved.csv", "summary.json"}
    results[0].save(tmp_path)
    (tmp_path / "sites.csv").write_text("edited")
    results[1].save(tmp_path)
    assert (tmp_path / "sites.csv").read_text() == "edited"
    assert Result.load(tmp_path).sites is None


def test_a_result_of_format_2_is_replaced_whole(results, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-2-staff", tmp_path / "out")
    (folder / "staff_timeline.png").write_bytes(b"")
    results[1].save(folder)
    assert contents(folder).keys() == {"plan.csv", "unserved.csv", "summary.json"}
