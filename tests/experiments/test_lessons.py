import re

import nbformat
import pytest

from evlab import course
from evlab.course import programs
from evlab.experiments import notebooks
from evlab.experiments.exercise import Exercise

LESSONS = sorted((notebooks.FOLDER / "lessons").glob("*.ipynb"))


def executed(path, tmp_path):
    notebooks.execute(path, tmp_path / path.name, {})
    cells = nbformat.read(tmp_path / path.name, 4).cells
    return [cell for cell in cells if cell.cell_type == "code"]


def pictures(cells):
    return sum("image/png" in each.get("data", {}) for cell in cells for each in cell.outputs)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_backwards_and_its_solutions_agree_with_the_solvers(path, tmp_path):
    """ruff finds a name that is used before its cell, so this leaves no order untried."""
    lesson = nbformat.read(path, 4)
    assert re.search("will learn.*You need.*minutes.*To read", lesson.cells[0].source, re.DOTALL)
    lesson.cells[2:] = lesson.cells[:1:-1]
    nbformat.write(lesson, backwards := tmp_path / "backwards.ipynb")
    (tmp_path / "done").mkdir()
    cells = executed(backwards, tmp_path / "done")
    solutions = [at for at, cell in enumerate(cells) if "solution" in cell.metadata["tags"]]
    assert len(solutions) >= 3
    assert any("def solved" in cells[at].source for at in solutions)
    assert pictures(cells)
    for at in solutions:
        assert "assert course.check(" in cells[at].source
        assert cells[at].metadata.jupyter.source_hidden
        assert cells[at + 1].outputs[0].data["text/plain"].startswith("Not answered yet")


def test_the_student_copy_has_each_question_and_no_solution(run, tmp_path):
    assert run("course", "--out", tmp_path)[0] == 0
    for path in LESSONS:
        own, copy = path.read_text(), (tmp_path / path.name).read_text()
        assert copy.count("course.check(") == own.count("### Exercise") == own.count("Solution")
        assert not re.search("Solution:|def solved|assert course", copy)
    (tmp_path / LESSONS[0].name).write_text("my answers")
    status, _, error = run("course", "--out", tmp_path)
    assert (status, (tmp_path / LESSONS[0].name).read_text()) == (2, "my answers")
    assert "exists" in error


def every_offer(epoch):
    for trip in epoch.trips.index:
        for offer in epoch.offers(trip)[:1]:
            epoch.accept(offer)


def unpaired(one, other):
    middle, margin = (one - other).mean(), 1.96 * ((one.var() + other.var()) / len(one)) ** 0.5
    return middle - margin, middle + margin


@pytest.mark.parametrize(
    ("exercise", "answer", "hint"),
    [
        ("1.1", 5.19, "bottom fifth"),
        ("1.1", 8.9, "must be right to 0.01"),
        ("1.1", "8.88", "Give a number, in money"),
        ("1.2", 60, "factor of 100"),
        ("1.2", float("nan"), "How much can it charge"),
        ("7.1", 40, "sign"),
        ("1.4", lambda rentals: sum(end - start for start, end in rentals) / 150, "more than it"),
        ("1.4", lambda rentals: 1 / 0, "Input 1 ends in ZeroDivisionError"),
        ("1.4", 0.3, "the function itself"),
        ("2.3", lambda d, bookings: [], "Limit their sum"),
        ("2.3", lambda d, bookings: [d.served[each] == 0 for each in bookings], "forbid too much"),
        ("3.3", lambda prices, energies: [0, 1], "more than a battery"),
        ("3.3", lambda prices, energies: [0], "Another is worth"),
        ("4.4", lambda arcs, first: sum(max(0, arc[2]) for arc in arcs), "Too much"),
        ("5.3", every_offer, "soc_end"),
        ("5.3", lambda epoch: None, "You serve 0 trips"),
        ("6.4", unpaired, "unrelated"),
        ("7.3", lambda peaks, cost: max(peaks), "too seldom"),
        ("1.1", None, "lacks its `return`"),
        ("1.1", (8, 88), "decimal point"),
        ("1.4", lambda rentals: float("nan"), "returns nan"),
        ("2.3", lambda d, bookings: d.served[bookings[0]] <= 1, "a list of cvxpy constraints"),
        ("3.3", lambda prices, energies: prices[:1], "a list of positions"),
        ("4.4", lambda arcs, first: arcs[0][3], "It arose at"),
        ("5.3", lambda epoch: epoch.trips.index, "epoch.accept"),
        ("6.4", lambda one, other: (5, 3), "(low, high)"),
        ("7.3", lambda peaks, cost: 2.5, "a whole number"),
    ],
)
def test_a_wrong_answer_gets_a_hint_that_fits(exercise, answer, hint):
    mark = course.check(exercise, answer)
    assert not mark
    assert hint in mark.text


@pytest.mark.parametrize("exercise", sorted(programs.EXERCISES.keys() - {"5.3"}))
def test_a_slip_in_the_form_of_a_function_gets_a_hint(exercise):
    def forgetful(*arguments):
        len(arguments)

    def dotted(*arguments):
        len(arguments)
        return ...

    assert "`return` missing" in course.check(exercise, forgetful).text
    assert "still ends in `return ...`" in course.check(exercise, dotted).text
    assert "returns 'text'. Return" in course.check(exercise, lambda *arguments: "text").text
    assert "must take (" in course.check(exercise, lambda: 1).text


def test_a_right_policy_above_the_three_dots_is_accepted():
    def keep_a_reserve(epoch):
        for trip in epoch.trips.index:
            offers = [offer for offer in epoch.offers(trip) if offer.soc_end >= 0.4]
            if offers:
                epoch.accept(max(offers, key=lambda offer: offer.gain))
        return ...

    assert course.check("5.3", keep_a_reserve)


def test_start_here_reaches_a_plan_and_a_picture(tmp_path):
    cells = executed(notebooks.find("start-here"), tmp_path)
    assert "optimal" in cells[1].outputs[0].data["text/html"]
    assert pictures(cells[:3]) == 1
    assert "fails the audit" in cells[4].outputs[0].text


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [(8.88, "Correct."), (9, "Not yet. Think."), (float("nan"), "Not yet"), ("8.88", "a number")],
)
def test_an_exercise_tells_right_from_wrong(answer, verdict, capsys):
    Exercise(8.882, "Think.").check(answer)
    assert verdict in capsys.readouterr().out
