"""Finding the notebooks, running them headless, and opening them in JupyterLab."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import papermill

from evlab.errors import unknown_name

PACKAGE = Path(__file__).resolve().parent.parent
INSTALLED = (PACKAGE / "notebooks").is_dir()
FOLDER = (PACKAGE if INSTALLED else PACKAGE.parent) / "notebooks"
KERNEL = "evlab-reproduce"


class NotebookError(Exception):
    """A notebook did not run to its end."""


def studies() -> list[str]:
    return sorted(path.stem for path in (FOLDER / "papers").glob("*.ipynb"))


def find(name: str) -> Path:
    """A study's notebook, or another one by its file name."""
    known = {path.stem: path for path in [*FOLDER.glob("papers/*.ipynb"), *FOLDER.glob("*.ipynb")]}
    if name not in known:
        raise unknown_name("study or notebook", name, known)
    return known[name]


def share_out(chosen: Sequence[Path], parameters: Mapping[str, Any]) -> dict[Path, dict[str, Any]]:
    """Give each notebook those it has. papermill would only warn about a name that none has."""
    known = {notebook: papermill.inspect_notebook(_literal(notebook)) for notebook in chosen}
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
        with _own_kernel():
            done = papermill.execute_notebook(
                _literal(notebook),
                _literal(executed),
                share_out([notebook], parameters)[notebook],
                kernel_name=KERNEL,
                progress_bar={"desc": notebook.stem, "unit": "cell"},
            )
    except papermill.PapermillExecutionError as error:
        raise NotebookError(f"{error.ename}: {error.evalue}") from None
    except RuntimeError as error:  # the kernel died or never started
        raise NotebookError(str(error)) from None
    finally:
        _name_usual_kernel(executed)
    if any(cell.metadata.papermill.status != "completed" for cell in done.cells):
        raise NotebookError("it stopped before its last cell")


def open_lab(arguments: list[str]) -> int:
    """Open JupyterLab on a checkout's notebooks, or on copies in `./notebooks`; edits are kept."""
    folder = Path("notebooks") if INSTALLED else FOLDER
    for notebook in FOLDER.rglob("*.ipynb"):
        copy = folder / notebook.relative_to(FOLDER)
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(notebook, copy)
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}", *arguments]
    if os.name == "posix":  # take the process over, so that Ctrl-C reaches JupyterLab alone
        os.execv(sys.executable, command)
    return subprocess.call(command)


def _literal(path: Path) -> str:
    """papermill reads braces in a path as format fields."""
    return str(path).replace("{", "{{").replace("}", "}}")


@contextmanager
def _own_kernel() -> Iterator[None]:
    """A kernel for this very interpreter; the name `python3` may belong to another."""
    before = os.environ.get("JUPYTER_PATH", "")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", KERNEL, "kernel.json")
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec.write_text(
            json.dumps({"argv": command, "display_name": "evlab", "language": "python"})
        )
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            os.environ["JUPYTER_PATH"] = before


def _name_usual_kernel(executed: Path) -> None:
    """Let the executed copy open in JupyterLab, where the temporary kernel does not exist."""
    if executed.exists():
        text = executed.read_text(encoding="utf-8")
        executed.write_text(
            text.replace(f'"name": "{KERNEL}"', '"name": "python3"'), encoding="utf-8"
        )
