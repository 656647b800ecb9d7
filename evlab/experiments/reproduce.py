"""`evlab reproduce`: the notebooks one after another, then the scorecard, index and manifest."""

import json
import os
import platform
import sys
import time
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from evlab import files
from evlab.experiments import notebooks, workers
from evlab.experiments.cache import LIBRARIES, code_digest
from evlab.experiments.index import write_index
from evlab.experiments.report import FORMAT_VERSION, RECORD, recorded


def reproduce(
    names: Sequence[str],
    out: Path,
    full: bool,
    jobs: int | None,
    scheduler: str | None,
    given: Mapping[str, Any],
) -> list[str]:
    """Run the notebooks with the `given` parameters, and return the names of those that failed."""
    chosen = [notebooks.find(name) for name in dict.fromkeys(names or notebooks.studies())]
    shares = notebooks.share_out(chosen, given)
    common = {"out": str(out.resolve()), "full": full, "jobs": jobs or -1, "scheduler": scheduler}
    if scheduler is not None:
        workers.connect(scheduler).close()
    failed = []
    for number, (notebook, own) in enumerate(shares.items(), 1):
        name, defaults, began = notebook.stem, notebooks.defaults(notebook), time.perf_counter()
        folder = files.make_folder(out / name)
        (folder / RECORD).unlink(missing_ok=True)
        parameters = {each: common[each] for each in common if each in defaults} | own
        print(f"[{number}/{len(shares)}] {name}", file=sys.stderr)
        try:
            notebooks.execute(notebook, folder / notebook.name, parameters)
        except notebooks.NotebookError as error:
            print(
                f"The {name} notebook failed: {error}\nSee {folder / notebook.name}",
                file=sys.stderr,
            )
            failed.append(name)
        run = {"finished": name not in failed, "seconds": round(time.perf_counter() - began, 1)}
        used = {each: value for each, value in (defaults | parameters).items() if each != "out"}
        manifest = _add_to_manifest(out, name, run | {"parameters": used})
        if manifest["notebooks"].keys() & notebooks.studies():
            write_index(out, manifest)
    return failed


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
