"""`evlab reproduce`: the notebooks, and after each the scorecard, index and manifest."""

import json
import math
import os
import platform
import sys
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from joblib import cpu_count
from tqdm import tqdm

import evlab
from evlab import files
from evlab.experiments import notebooks, workers
from evlab.experiments.cache import LIBRARIES, code_digest
from evlab.experiments.index import write_index
from evlab.experiments.kernels import OwnKernel
from evlab.experiments.report import RECORD, recorded

FORMAT_VERSION = 1  # of the manifest


def reproduce(
    names: Sequence[str],
    out: Path,
    full: bool,
    jobs: int | None,
    scheduler: str | None,
    given: Mapping[str, Any],
) -> list[str]:
    """Run the notebooks with the `given` parameters, and return the names of those that failed."""
    chosen = [notebooks.find(name) for name in dict.fromkeys(names or evlab.STUDIES)]
    shares = notebooks.share_out(chosen, given)
    common = {"out": str(out.resolve()), "full": full, "scheduler": scheduler}
    if scheduler is not None:
        workers.connect(scheduler).close()
    for notebook in chosen:
        files.make_folder(out / notebook.stem)

    # A reduced run mostly compiles and draws, on one core, so its notebooks run side by side.
    cores, only_studies = jobs or cpu_count(), all(each.stem in evlab.STUDIES for each in chosen)
    lanes = min(cores, len(chosen)) if only_studies and not full else 1
    pool = ThreadPoolExecutor(lanes)
    runs: dict[Future[tuple[dict[str, Any], str]], Path] = {}
    failed = []
    unrecorded = {notebook: _files_in(out / notebook.stem) for notebook in chosen}
    try:
        for notebook, own in shares.items():
            processes = cores if notebook == chosen[-1] else math.ceil(cores / lanes)
            known, offered = notebooks.defaults(notebook), common | {"jobs": processes}
            parameters = {name: offered[name] for name in offered if name in known} | own
            runs[pool.submit(_run, notebook, out / notebook.stem, parameters)] = notebook
        for number, future in enumerate(as_completed(runs), 1):
            name = runs[future].stem
            run, error = future.result()
            manifest = _record(out, runs[future], run)
            del unrecorded[runs[future]]
            news = f"failed: {error}\nSee {out / name / runs[future].name}" if error else "is done."
            tqdm.write(f"[{number}/{len(runs)}] The {name} notebook {news}", sys.stderr)
            failed += [name] * bool(error)
            if manifest["notebooks"].keys() & evlab.STUDIES:
                write_index(out, manifest)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while wait([each for each in runs if each.running()], timeout=0.2).not_done:
            OwnKernel.kill_all()
        # A stopped run that has written nothing leaves no trace beside the earlier run's files.
        for future, notebook in runs.items():
            if notebook not in unrecorded or future.cancelled():
                continue
            folder = out / notebook.stem
            if future.exception() is None and _files_in(folder) != unrecorded[notebook]:
                _record(out, notebook, future.result()[0])
            _running_copy(folder, notebook).unlink(missing_ok=True)
    return failed


def stored_solves(out: Path) -> int:
    """Return how many solves the notebooks have kept in `out`, for a later run to go on from."""
    return len(list(out.glob("cache/*.json")))


def _files_in(folder: Path) -> dict[str, int]:
    """Return when each visible file in `folder` was last written."""
    return {path.name: path.lstat().st_mtime_ns for path in folder.glob("[!.]*")}


def _running_copy(folder: Path, notebook: Path) -> Path:
    """Return where a notebook's outputs gather while it runs."""
    return folder / f".running-{notebook.name}"


def _record(out: Path, notebook: Path, run: dict[str, Any]) -> dict[str, Any]:
    """Put the executed notebook in place of the earlier run's, and return the new manifest."""
    folder = out / notebook.stem
    with suppress(FileNotFoundError):  # it was stopped while it was being saved
        _running_copy(folder, notebook).replace(folder / notebook.name)
    return _add_to_manifest(out, notebook.stem, run)


def _run(notebook: Path, folder: Path, parameters: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """Its entry in the manifest, and its error if it failed."""
    began, error = time.perf_counter(), ""
    (folder / RECORD).unlink(missing_ok=True)
    try:
        notebooks.execute(notebook, _running_copy(folder, notebook), parameters)
    except notebooks.NotebookError as failure:
        error = str(failure) or "its kernel stopped"
    used = notebooks.defaults(notebook) | parameters
    used.pop("out", None)
    seconds = round(time.perf_counter() - began, 1)
    return {"finished": not error, "seconds": seconds, "parameters": used}, error


def _add_to_manifest(out: Path, name: str, run: dict[str, Any]) -> dict[str, Any]:
    """Each notebook has its own versions, as the others' results may be from earlier runs."""
    try:
        earlier = dict(json.loads((out / "manifest.json").read_bytes())["notebooks"])
    except (OSError, ValueError, LookupError, TypeError):
        earlier = {}
    record = recorded(out / name)
    run |= {
        "seeds": record.get("seeds", {}),
        "study_defaults": record.get("defaults", {}),
        "versions": {"python": platform.python_version(), "code": code_digest()}
        | {each: version(each) for each in ("evlab", *LIBRARIES, "matplotlib", "papermill")},
        "machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
    }
    manifest = {"format_version": FORMAT_VERSION, "notebooks": earlier | {name: run}}
    files.write_text(out / "manifest.json", json.dumps(manifest, indent=2) + "\n")
    return manifest
