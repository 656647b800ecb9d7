"""Finished solves on disk, one small file each, keyed by all that decides their outcome."""

import hashlib
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evlab import files
from evlab.data.city import City

FORMAT_VERSION = 2  # 1 had no notes
PACKAGE = Path(__file__).resolve().parent.parent
LIBRARIES = ("cvxpy", "highspy", "numba", "numpy", "pandas", "pyscipopt", "scipy")
NOT_SOLVING = ("cli/", "data/reading/", "experiments/", "notebooks/", "plots/")

Outcome = dict[str, Any]


class Cache:
    def __init__(self, folder: str | Path) -> None:
        self.folder = files.make_folder(folder)

    def get(self, key: str) -> Outcome | None:
        """None if there is no sound entry; the solve is then repeated."""
        try:
            entry = json.loads((self.folder / f"{key}.json").read_bytes())
            sound = entry["checksum"] == digest(entry["outcome"])
            return entry["outcome"] if sound and entry["format_version"] <= FORMAT_VERSION else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def put(self, key: str, outcome: Outcome) -> None:
        entry = {"format_version": FORMAT_VERSION, "checksum": digest(outcome), "outcome": outcome}
        files.write_text(self.folder / f"{key}.json", as_json(entry))


def as_json(value: Any, **options: Any) -> str:
    return json.dumps(value, default=lambda each: np.asarray(each).tolist(), **options)


def digest(value: Any) -> str:
    return hashlib.sha256(as_json(value, sort_keys=True).encode()).hexdigest()[:32]


def city_digest(city: City) -> str:
    tables = (city.trips, city.stations, city.travel.minutes, city.travel.km, city.travel.energy)
    content = hashlib.sha256(repr(city.booking_fault).encode())
    further = (each for each in (city.other_days, city.relocation_costs) if each is not None)
    for table in (*tables, *further):
        content.update(repr([(name, str(kind)) for name, kind in table.dtypes.items()]).encode())
        if set(table.dtypes) == {np.dtype(float)}:
            content.update(table.to_numpy().tobytes())
        else:
            content.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return content.hexdigest()[:32]


@cache
def code_digest() -> str:
    """Of every module that a solve may run, and of the numerical libraries' versions."""
    sources = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    solving = {
        name: path.read_text(encoding="utf-8")
        for name, path in sources.items()
        if not name.startswith(NOT_SOLVING)
    }
    return digest([solving, {name: version(name) for name in LIBRARIES}])
