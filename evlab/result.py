"""What every study returns, and how it is stored."""

import json
import math
import os
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from evlab import files
from evlab.errors import InputError
from evlab.plan import TYPES

FORMAT_VERSION = 2  # 1 had no sites and no staff
TABLES = ("plan", "unserved", "sites", "staff")
HEADLINE = ("status", "objective", "bound", "gap", "seconds", "method", "stop")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An audited plan, and what is proved about it.

    Attributes:
        status: `optimal` (proven), `feasible`, `infeasible` (proven), or `no_plan` if none was
            found within the limits.
        objective: recomputed from the plan by the audit.
        bound: no plan does better; None if nothing was proved.
        gap: |bound - objective| / |bound|; None where that is undefined.
        seconds: spent solving, without reading files or compiling.
        stop: why the method ended: `solved`, `gap`, `time limit` or `work limit`.
        kpis: indicators by name.
        plan: what each vehicle does, one row a step.
        unserved: the trips left out, each with its `reason`.
        parameters: every parameter's value, by name.
        notes: what was assumed or selected, in words.
        sites: what each station has and gets, in a study that decides it; else None.
        staff: each journey of each staff member, in a study that routes them; else None.
    """

    study: str
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    method: str
    stop: str
    kpis: dict[str, float]
    plan: pd.DataFrame
    unserved: pd.DataFrame
    parameters: dict[str, Any]
    seed: int
    notes: tuple[str, ...]
    sites: pd.DataFrame | None = None
    staff: pd.DataFrame | None = None

    def summary(self) -> dict[str, Any]:
        """Everything but the tables, ready for JSON."""
        return {
            each.name: getattr(self, each.name) for each in fields(self) if each.name not in TABLES
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.json` and a CSV file for each table into `folder`."""
        path = files.make_folder(folder)
        tables = [name for name in TABLES if getattr(self, name) is not None]
        for name in tables:
            files.write_csv(path / f"{name}.csv", getattr(self, name))
        zone = self.plan["start"].dt.tz
        header = {"format_version": FORMAT_VERSION, "evlab_version": version("evlab")}
        summary = header | self.summary() | {"timezone": zone and str(zone), "tables": tables}
        files.write_text(
            path / "summary.json", json.dumps(summary, indent=2, allow_nan=False) + "\n"
        )

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Open what `save` or a command's `--out` wrote."""
        path = Path(folder)
        try:
            summary = json.loads((path / "summary.json").read_text(encoding="utf-8"))
            if summary["format_version"] > FORMAT_VERSION:
                raise ValueError(f"it has format {summary['format_version']}; upgrade evlab")
            stored = summary.get("tables", TABLES[:2])
            for name in TABLES:
                summary[name] = (
                    _read_table(path, name, summary["timezone"]) if name in stored else None
                )
            summary["notes"] = tuple(summary["notes"])
            return cls(**{each.name: summary[each.name] for each in fields(cls)})
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"Cannot open {path} as an evlab result: {error}.") from None

    def _table(self) -> pd.DataFrame:
        values = {name: getattr(self, name) for name in HEADLINE} | self.kpis
        shown = {name: _as_text(name, value) for name, value in values.items()}
        return pd.Series(shown, name=self.study).to_frame()

    def __repr__(self) -> str:
        return self._table().to_string(header=False)

    def _repr_html_(self) -> str:
        return self._table().to_html()


def _read_table(folder: Path, name: str, timezone: str | None) -> pd.DataFrame:
    table = files.read_csv(folder / f"{name}.csv")
    table = table.astype(dict.fromkeys(table.filter(regex="_minutes$"), float))
    if name == "sites":
        return table.astype(dict.fromkeys(table.columns.drop("station"), "int64"))
    for column in ("start", "end") if name != "unserved" else ():
        times = pd.to_datetime(table[column], format="ISO8601", utc=True).dt.as_unit("us")
        table[column] = times.dt.tz_convert(timezone)
    return table.astype(TYPES) if name == "plan" else table


def _as_text(name: str, value: object) -> str:
    if not isinstance(value, float) or math.isnan(value):
        return str(value)
    return f"{value:.4%}" if name == "gap" else f"{value:,.2f}"
