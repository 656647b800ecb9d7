"""A result on disk: a CSV file for each table, and a summary that has each file's checksum."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from evlab import files
from evlab.folders import checksum, locked, replace_together
from evlab.plan import TYPES

FORMAT_VERSION = 4  # 3 had no table after staff; 2 no checksums; 1 no sites or staff
SUMMARY = "summary.json"
TABLES = ("plan", "unserved", "sites", "staff", "ledger", "load_curve", "assets", "alternatives")
FILES = {name: f"{name.removesuffix('_curve')}.csv" for name in TABLES}
TEXT = ("day", "kind", "type", "station", "question", "change")
COUNTS = ("trips", "served", "relocations", "count", "fleet_size", "chargers", "staff", "added")
# Format 2 did not list its pictures. These went with the tables that only some studies have.
UNLISTED = {"sites": ["charger_map.png", "design_map.png"], "staff": ["staff_timeline.png"]}


def save(
    folder: str | os.PathLike[str],
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    pictures: Mapping[str, bytes] | None = None,
    keep: Sequence[Path] = (),
) -> None:
    """Replace the result in `folder`, if there is one. Other files, and those to `keep`, stay."""
    path, zone = files.make_folder(folder), tables["plan"]["start"].dt.tz
    contents = {FILES[name]: files.as_csv(table) for name, table in tables.items()}
    contents |= pictures or {}
    sums = {name: checksum(content) for name, content in contents.items()}
    with locked(path, writing=True):
        earlier = dict(_earlier_files(path))
        if sums.items() <= earlier.items():  # saved again, so its pictures still hold
            sums |= {name: each for name, each in earlier.items() if name.endswith(".png")}
        whole = {
            "format_version": FORMAT_VERSION,
            "evlab_version": version("evlab"),
            **summary,
            "timezone": zone and str(zone),
            "tables": list(tables),
            "checksums": sums,
        }
        contents[SUMMARY] = (json.dumps(whole, indent=2, allow_nan=False) + "\n").encode()
        kept = {each.resolve() for each in keep}
        stale = [
            name for name in earlier if name not in sums and (path / name).resolve() not in kept
        ]
        replace_together(path, contents, stale)


def load(path: Path) -> dict[str, Any]:
    """The summary with its tables, of any format. Raises `ValueError` unless they are one run's."""
    with locked(path, writing=False):
        summary: dict[str, Any] = json.loads((path / SUMMARY).read_bytes())
        if summary["format_version"] > FORMAT_VERSION:
            raise ValueError(f"it has format {summary['format_version']}; upgrade evlab")
        stored = [name for name in TABLES if name in summary.get("tables", TABLES[:2])]
        contents = {name: (path / FILES[name]).read_bytes() for name in stored}
    for name, content in contents.items():
        if summary.get("checksums", {}).get(FILES[name]) not in (None, checksum(content)):
            raise ValueError(
                f"{FILES[name]} is not the file that was saved with {SUMMARY}. If you edited "
                f"it, remove its line under checksums in {SUMMARY}"
            )
        summary[name] = _typed(name, files.from_csv(content), summary["timezone"])
    return dict.fromkeys(TABLES) | summary


def _earlier_files(folder: Path) -> Iterator[tuple[str, str]]:
    """The files of the result that is there, with their checksums. One that has been changed
    since is the user's.
    """
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        listed = dict(summary.get("checksums") or {})
        for table in () if summary["format_version"] > 2 else summary.get("tables", ()):
            listed |= dict.fromkeys([f"{table}.csv", *UNLISTED.get(table, ())])
        for path in folder.iterdir():
            if path.name in listed and path.is_file():
                found = checksum(path.read_bytes())
                if listed[path.name] in (None, found):
                    yield path.name, found
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return


def _typed(name: str, table: pd.DataFrame, timezone: str | None) -> pd.DataFrame:
    table = table.astype(dict.fromkeys(table.filter(regex="_minutes$|^kw$"), float))
    if name == "sites":
        return table.astype(dict.fromkeys(table.columns.drop("station"), "int64"))
    if name in ("ledger", "assets", "alternatives"):
        numbers = [column for column in table.columns if column not in TEXT]
        return table.astype({each: "int64" if each in COUNTS else float for each in numbers})
    for column in table.columns.intersection(["start", "end"]):
        times = pd.to_datetime(table[column], format="ISO8601", utc=True).dt.as_unit("us")
        table[column] = times.dt.tz_convert(timezone)
    return table.astype(TYPES) if name == "plan" else table
