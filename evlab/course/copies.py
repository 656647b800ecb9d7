"""The lessons for a class, without their solutions."""

import json
from pathlib import Path

import nbformat

from evlab import files
from evlab.errors import InputError
from evlab.experiments import notebooks


def write_student_copy(folder: Path) -> list[Path]:
    """Write each lesson into `folder` without its solutions, and return the new files."""
    lessons = {
        folder / path.name: path for path in notebooks.every() if path.parent.name == "lessons"
    }
    for copy in filter(Path.exists, lessons):
        raise InputError(f"{copy} exists, and may hold someone's work. Name another --out.")
    files.make_folder(folder)
    for copy, path in lessons.items():
        lesson = nbformat.read(path, 4)
        lesson.cells = [
            cell for cell in lesson.cells if "solution" not in cell.metadata.get("tags", ())
        ]
        for cell in lesson.cells:
            if cell.cell_type == "code":  # a teacher may have run the lesson, and saved it
                cell.outputs, cell.execution_count = [], None
        files.write_text(copy, nbformat.writes(lesson))
    return list(lessons)


def student_lessons(folder: Path) -> list[Path]:
    """Return the notebooks in `folder` that have the course's exercises and no solutions.

    They are known by their content, as a student may rename them or be sent only one.
    """
    return sorted(filter(_is_student_lesson, folder.glob("*.ipynb")))


def _is_student_lesson(path: Path) -> bool:
    try:
        content = path.read_bytes()
        if b"### Exercise" not in content or b"course.check(" not in content:
            return False
        cells = json.loads(content)["cells"]
        return not any("solution" in cell["metadata"].get("tags", ()) for cell in cells)
    except (OSError, ValueError, LookupError, TypeError):
        return False
