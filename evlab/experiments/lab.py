"""`evlab lab`: which notebooks JupyterLab opens, and starting it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

from evlab.course.copies import student_lessons
from evlab.experiments import notebooks
from evlab.experiments.ahead import compile_ahead

COPIES = Path("notebooks")
FIRST_NOTEBOOK = "start-here.ipynb"


def open_lab(arguments: list[str]) -> int:
    """Open JupyterLab with these further `arguments`, and return its exit status."""
    root, first = what_to_open()
    compile_ahead()
    address = f"/lab/tree/{quote(first.relative_to(root).as_posix())}"
    usual = {"ServerApp.root_dir": root, "LabApp.default_url": address}
    command = [sys.executable, "-m", "jupyterlab", *arguments]
    for option, value in usual.items():
        if not any(each.startswith(f"--{option}") for each in arguments):
            command.insert(3, f"--{option}={value}")
    if os.name == "posix":  # take the process over, so that Ctrl-C reaches JupyterLab alone
        os.execv(sys.executable, command)
    return subprocess.call(command)


def what_to_open() -> tuple[Path, Path]:
    """Return the folder that JupyterLab serves, and the notebook that it shows first.

    A student's copy of the lessons is served as it is. Elsewhere a checkout serves its own
    notebooks, and an installed package copies them to `./notebooks`.
    """
    if lessons := _student_lessons_near(Path.cwd()):
        root = Path(os.path.commonpath([lesson.parent for lesson in lessons]))
        print(
            f"Opening the student's copy of the lessons in {root}. "
            "For all of evlab's notebooks, run evlab lab in another folder.",
            file=sys.stderr,
        )
        return root, min(lessons, key=lambda lesson: lesson.name)
    if not notebooks.INSTALLED:
        return notebooks.FOLDER, notebooks.FOLDER / FIRST_NOTEBOOK
    _copy_missing_notebooks(COPIES)
    return COPIES, COPIES / FIRST_NOTEBOOK


def _student_lessons_near(here: Path) -> list[Path]:
    """Return a student's lessons in this folder, else in one above it, else in those just below.

    The search ends at a folder that has all the notebooks already, such as a checkout.
    """
    for folder in (here, *here.parents):
        if folder != here and folder == Path.home():
            break  # a stray lesson at home does not make every folder a student's
        if lessons := student_lessons(folder):
            return lessons
        if any(folder.glob(f"{COPIES}/{FIRST_NOTEBOOK}")):
            if folder == here:
                return []
            break
    return [lesson for folder in here.glob("[!.]*/") for lesson in student_lessons(folder)]


def _copy_missing_notebooks(folder: Path) -> None:
    for notebook in notebooks.every():
        copy = folder / notebook.relative_to(notebooks.FOLDER)
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(notebook, copy)
