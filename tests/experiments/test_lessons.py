import nbformat
import pytest

from evlab.experiments import notebooks
from evlab.experiments.exercise import Exercise

LESSONS = sorted((notebooks.FOLDER / "lessons").glob("*.ipynb"))


def run(path, tmp_path):
    notebooks.execute(path, tmp_path / path.name, {})
    cells = nbformat.read(tmp_path / path.name, 4).cells
    return [cell for cell in cells if cell.cell_type == "code"]


def pictures(cells):
    return sum("image/png" in each.get("data", {}) for cell in cells for each in cell.outputs)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_and_its_solutions_agree_with_the_solvers(path, tmp_path):
    cells = run(path, tmp_path)
    questions = [at for at, cell in enumerate(cells) if "exercise.check(...)" in cell.source]
    assert len(questions) >= 2
    assert pictures(cells)
    for at in questions:
        solution = cells[at + 1]
        assert cells[at].outputs[0].text.startswith("Not answered yet")
        assert "assert exercise.accepts(" in solution.source
        assert solution.metadata.jupyter.source_hidden
        assert not solution.outputs


def test_start_here_reaches_a_plan_and_a_picture(tmp_path):
    cells = run(notebooks.find("start-here"), tmp_path)
    assert "optimal" in cells[1].outputs[0].data["text/html"]
    assert pictures(cells[:3]) == 1
    assert "fails the audit" in cells[3].outputs[0].text


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [(8.88, "Correct."), (9, "Not yet. Think."), (float("nan"), "Not yet"), ("8.88", "a number")],
)
def test_an_exercise_tells_right_from_wrong(answer, verdict, capsys):
    Exercise(8.882, "Think.").check(answer)
    assert verdict in capsys.readouterr().out
