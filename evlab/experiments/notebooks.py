"""Finding the notebooks, and running them headless."""

import ast
import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import nbformat
import papermill
from IPython.core.getipython import get_ipython

from evlab import files
from evlab.errors import unknown_name
from evlab.experiments.kernels import OwnKernel, ProgressLine

PACKAGE = Path(__file__).resolve().parent.parent
INSTALLED = (PACKAGE / "notebooks").is_dir()
FOLDER = (PACKAGE if INSTALLED else PACKAGE.parent) / "notebooks"


class NotebookError(Exception):
    """A notebook did not run to its end."""


def every() -> list[Path]:
    return sorted([*FOLDER.glob("*.ipynb"), *FOLDER.glob("[!.]*/*.ipynb")])


def find(name: str) -> Path:
    """A study's notebook, or another one by its file name."""
    known = {path.stem: path for path in every()}
    if name not in known:
        raise unknown_name("study or notebook", name, known)
    return known[name]


def defaults(notebook: Path) -> dict[str, Any]:
    """The literals in its cell of parameters."""
    cells = nbformat.read(notebook, 4).cells
    sources = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ()))
    return {name: ast.literal_eval(value) for name, value in _assigned(next(sources, "")).items()}


def refuse_unknown_parameters() -> None:
    """For the cell after a notebook's parameters, as papermill only warns of a misspelt name."""
    shell = get_ipython()
    cells: list[str] = ["", "", ""] + (shell.user_ns["In"] if shell else [])
    own, given = cells[-3:-1]
    for name in _assigned(given) if given.startswith("# Parameters\n") else ():
        if name not in _assigned(own):
            raise unknown_name("notebook parameter", name, _assigned(own))


def _assigned(source: str) -> dict[str, ast.expr]:
    statements = [each for each in ast.parse(source).body if isinstance(each, ast.Assign)]
    return {ast.unparse(each.targets[0]): each.value for each in statements}


def share_out(chosen: Sequence[Path], parameters: Mapping[str, Any]) -> dict[Path, dict[str, Any]]:
    """Give each notebook those it has. papermill would only warn about a name that none has."""
    known = {notebook: defaults(notebook) for notebook in chosen}
    names = {name: None for own in known.values() for name in own}
    for name in parameters:
        if name not in names:
            owners = " or ".join(notebook.stem for notebook in known)
            raise unknown_name(f"parameter of the {owners} notebook", name, names)
    return {
        notebook: {name: value for name, value in parameters.items() if name in own}
        for notebook, own in known.items()
    }


def execute(notebook: Path, executed: Path, parameters: Mapping[str, Any]) -> None:
    """Run `notebook` in this Python and in the current folder, keeping a copy with its outputs."""
    try:
        with closing(ProgressLine(notebook.stem)) as progress:
            done = papermill.execute_notebook(
                _literal(notebook),
                _literal(executed),
                share_out([notebook], parameters)[notebook],
                kernel_manager_class=OwnKernel,
                progress_bar=False,
                stderr_file=progress,
                request_save_on_cell_execute=False,
            )
    except papermill.PapermillExecutionError as error:
        _tidy(executed)
        raise NotebookError(f"{error.ename}: {error.evalue}") from None
    except RuntimeError as error:  # the kernel died or never started, and no copy was saved
        raise NotebookError(str(error)) from None
    _tidy(executed)
    if any(cell.metadata.papermill.status != "completed" for cell in done.cells):
        raise NotebookError("it stopped before its last cell")


def _literal(path: Path) -> str:
    """papermill reads braces in a path as format fields."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _tidy(executed: Path) -> None:
    """Drop the progress bars."""
    notebook = json.loads(executed.read_bytes())
    for cell in notebook["cells"]:
        if "outputs" in cell:
            cell["outputs"] = [
                each for each in cell["outputs"] if "\r" not in "".join(each.get("text", ""))
            ]
    files.write_text(executed, json.dumps(notebook, indent=1))
