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
from evlab.errors import InputError

FORMAT_VERSION = 2  # 1 had no notes
PACKAGE = Path(__file__).resolve().parent.parent
LIBRARIES = ("cvxpy", "highspy", "numba", "numpy", "pandas", "pyscipopt", "scipy")
NOT_SOLVING = ("cli/", "data/reading/", "experiments/", "notebooks/", "plots/")

Outcome = dict[str, Any]


class Cache:
    """A folder of outcomes. If one cannot be written, the work goes on, and `fault` says so."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = files.make_folder(folder)
        self.fault: str | None = None

    def get(self, key: str) -> Outcome | None:
        """None if there is no sound entry; the solve is then repeated."""
        try:
            entry = json.loads((self.folder / f"{key}.json").read_bytes())
            sound = entry["checksum"] == _checksum(entry["outcome"])
            return entry["outcome"] if sound and entry["format_version"] <= FORMAT_VERSION else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def put(self, key: str, outcome: Outcome) -> None:
        entry = {
            "format_version": FORMAT_VERSION,
            "checksum": _checksum(outcome),
            "outcome": outcome,
        }
        try:
            files.write_text(self.folder / f"{key}.json", as_json(entry))
        except (InputError, OSError) as error:
            self.fault = (
                "The cache could not keep everything, so a further run would repeat some of this "
                f"work. {error}"
            )


def as_json(value: Any, **options: Any) -> str:
    return json.dumps(value, default=lambda each: np.asarray(each).tolist(), **options)


def digest(value: Any) -> str:
    """Return a key for `value`. The order of a mapping counts, as types go by their position."""
    return _hashed(as_json(value))


def _checksum(outcome: Outcome) -> str:
    return _hashed(as_json(outcome, sort_keys=True))


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def city_digest(city: City) -> str:
    tables = (city.trips, city.stations, city.travel.minutes, city.travel.km, city.travel.energy)
    content = hashlib.sha256(repr((city.booking_fault, city.reference_vehicle)).encode())
    for table in (*tables, city.other_days, city.relocation_costs):
        if table is None:
            continue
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
        for name, path in sorted(sources.items())
        if not name.startswith(NOT_SOLVING)
    }
    return digest([solving, {name: version(name) for name in LIBRARIES}])
