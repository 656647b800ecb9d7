"""What `evlab lab` opens, and what a student or a colleague then sees."""

from pathlib import Path

import nbformat
import pytest

import evlab
from evlab.course.copies import write_student_copy
from evlab.experiments import notebooks
from evlab.experiments.lab import what_to_open
from tests.browser import chromium, lab_in
from tests.helpers import three_rentals

FIRST = "1-battery-wear.ipynb"


@pytest.mark.parametrize("installed", [True, False])
@pytest.mark.parametrize("here", ["c", "c/work/week 1", "."])
def test_a_student_s_copy_is_opened_and_nothing_is_written(here, installed, tmp_path, monkeypatch):
    write_student_copy(tmp_path / "c")
    (tmp_path / "c" / "work" / "week 1").mkdir(parents=True)
    (tmp_path / "c" / "broken.ipynb").write_text("### Exercise course.check(")
    before = set(tmp_path.rglob("*"))
    monkeypatch.setattr(notebooks, "INSTALLED", installed)
    monkeypatch.chdir(tmp_path / here)
    assert what_to_open() == (tmp_path / "c", tmp_path / "c" / FIRST)
    assert set(tmp_path.rglob("*")) == before


def test_a_single_renamed_lesson_is_a_student_s_copy(tmp_path, monkeypatch):
    first, *others = write_student_copy(tmp_path)
    for lesson in others:
        lesson.unlink()
    first.rename(tmp_path / "mine.ipynb")
    monkeypatch.chdir(tmp_path)
    assert what_to_open() == (tmp_path, tmp_path / "mine.ipynb")


def test_a_teacher_keeps_all_notebooks_beside_a_student_s_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(notebooks, "INSTALLED", True)
    monkeypatch.chdir(tmp_path)
    usual = (Path("notebooks"), Path("notebooks/start-here.ipynb"))
    assert what_to_open() == usual
    usual[1].write_text("my edits")
    write_student_copy(tmp_path / "course")
    assert what_to_open() == usual
    assert usual[1].read_text() == "my edits"
    monkeypatch.setattr(notebooks, "INSTALLED", False)
    monkeypatch.chdir(tmp_path / "notebooks" / "lessons")
    assert what_to_open()[0] == notebooks.FOLDER


@pytest.mark.slow
@pytest.mark.extra("playwright")
def test_a_student_meets_no_solution_and_a_colleague_s_map_is_not_blank(tmp_path):
    folder = tmp_path / "c"
    write_student_copy(folder)
    shown = evlab.plots.explore(three_rentals(), evlab.fleet.solve(three_rentals()))
    output = nbformat.v4.new_output("display_data", {"text/html": shown._repr_html_()})
    cell = nbformat.v4.new_code_cell("shown", outputs=[output])
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), folder / "sent.ipynb")
    with lab_in(folder, tmp_path / "home") as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(120_000)
        page.goto(address.format("/"))
        page.get_by_role("heading", name="1. Battery wear").wait_for()
        page.screenshot(path=tmp_path / "student.png")
        lesson = page.request.get(address.format(f"/api/contents/{FIRST}")).text()
        assert "Exercise 1.4" in lesson
        assert "Solution" not in lesson
        listing = page.request.get(address.format("/api/contents")).json()["content"]
        assert [each["type"] for each in listing] == ["notebook"] * 8

        page.locator(".jp-DirListing-item", has_text="sent.ipynb").dblclick()
        page.get_by_text("trust the notebook").wait_for()
        page.screenshot(path=tmp_path / "untrusted.png")
        assert not page.locator("iframe[title=Map]").count()
        picture = page.get_by_alt_text("A still picture of the map")
        assert picture.evaluate("picture => picture.naturalWidth") > 0
