"""`evlab reproduce`: the notebooks, and after each the scorecard, index and manifest."""

import json
import math
import os
import platform
import sys
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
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
Outcome = tuple[dict[str, Any], str]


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
    runs: dict[Future[Outcome], Path] = {}
    failed = []
    earlier_files = {notebook: _files_in(out / notebook.stem) for notebook in chosen}
    try:
        for notebook, own in shares.items():
            processes = cores if notebook == chosen[-1] else math.ceil(cores / lanes)
            known, offered = notebooks.defaults(notebook), common | {"jobs": processes}
            parameters = {name: offered[name] for name in offered if name in known} | own
            runs[pool.submit(_run, notebook, out / notebook.stem, parameters)] = notebook
        for number, future in enumerate(as_completed(runs), 1):
            name, (run, error) = runs[future].stem, future.result()
            news = f"failed: {error}\nSee {out / name / runs[future].name}" if error else "is done."
            tqdm.write(f"[{number}/{len(runs)}] The {name} notebook {news}", sys.stderr)
            failed += [name] * bool(error)
            manifest = _add_to_manifest(out, name, run)
            del earlier_files[runs[future]]
            if manifest["notebooks"].keys() & evlab.STUDIES:
                write_index(out, manifest)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while wait([each for each in runs if each.running()], timeout=0.2).not_done:
            OwnKernel.kill_all()
        for future, notebook in runs.items():
            if notebook in earlier_files and not (future.cancelled() or future.exception()):
                run, _ = future.result()
                _close_stopped_run(out, notebook, run, earlier_files[notebook])
    return failed


def stored_solves(out: Path) -> int:
    """Return how many solves the notebooks have kept in `out`, for a later run to go on from."""
    return len(list(out.glob("cache/*.json")))


def _files_in(folder: Path) -> dict[str, int]:
    """Return when each visible file in `folder` was last written."""
    return {path.name: path.lstat().st_mtime_ns for path in folder.glob("[!.]*")}


def _close_stopped_run(
    out: Path, notebook: Path, run: dict[str, Any], earlier_files: dict[str, int]
) -> None:
    """Leave the earlier run as it is, unless the stopped one has begun to replace its files.

    In that case the earlier run's executed notebook and its entry in the manifest no longer hold.
    """
    folder = out / notebook.stem
    present_files = _files_in(folder)
    if present_files == earlier_files:
        return
    if present_files.get(notebook.name) == earlier_files.get(notebook.name):
        (folder / notebook.name).unlink(missing_ok=True)
    _add_to_manifest(out, notebook.stem, run)


def _run(notebook: Path, folder: Path, parameters: dict[str, Any]) -> Outcome:
    """Its entry in the manifest, and its error if it failed."""
    began, error = time.perf_counter(), ""
    (folder / RECORD).unlink(missing_ok=True)
    try:
        notebooks.execute(notebook, folder / notebook.name, parameters)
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
