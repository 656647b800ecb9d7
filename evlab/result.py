"""What every study returns."""

import html
import math
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from evlab import storage
from evlab.errors import InputError
from evlab.storage import TABLES

HEADLINE = ("status", "objective", "bound", "gap", "seconds", "method", "stop")
NO_FORMULAS = "tex2jax_ignore mathjax_ignore"  # HTML classes: a $ in a name is no formula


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
        stop: why the method ended: `solved`, `gap`, `time limit`, `work limit` or `interrupted`.
        kpis: indicators by name.
        plan: what each vehicle does, one row a step.
        unserved: the trips left out, each with its `reason`.
        parameters: every parameter's value, by name.
        notes: what was assumed or selected, in words.
        sites: what each station has and gets, in a study that decides it; else None.
        staff: each journey of each staff member, in a study that routes them; else None.
        ledger, load_curve, assets: of `simulate` and `optimise`, the money of each day, each
            station's power over time, and what the operator has; else None.
        alternatives: of `optimise`, what other assets, demand or prices would earn; else None.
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
    ledger: pd.DataFrame | None = None
    load_curve: pd.DataFrame | None = None
    assets: pd.DataFrame | None = None
    alternatives: pd.DataFrame | None = None

    def summary(self) -> dict[str, Any]:
        """Everything but the tables, ready for JSON."""
        return {
            each.name: getattr(self, each.name) for each in fields(self) if each.name not in TABLES
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.json` and a CSV file for each table, in place of any result in `folder`.

        If that fails, the folder stays as it was.
        """
        storage.save(folder, self.summary(), tables_of(self))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Open what `save` or a command's `--out` wrote into `folder`."""
        path = Path(folder)
        try:
            summary = storage.load(path)
            summary["notes"] = tuple(summary["notes"])
            return cls(**{each.name: summary[each.name] for each in fields(cls)})
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"Cannot open {path} as an evlab result: {error}.") from None

    def _table(self) -> pd.DataFrame:
        values = {name: getattr(self, name) for name in HEADLINE} | self.kpis
        shown = {name: _as_text(name, value) for name, value in values.items()}
        return pd.Series(shown, name=self.study).to_frame()

    def __repr__(self) -> str:
        return self._table().to_string(header=False)

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f'{self._table().to_html()}<ul class="{NO_FORMULAS}">{notes}</ul>'


def tables_of(result: Result) -> dict[str, pd.DataFrame]:
    return {name: getattr(result, name) for name in TABLES if getattr(result, name) is not None}


def _as_text(name: str, value: object) -> str:
    if not isinstance(value, float) or math.isnan(value):
        return str(value)
    return f"{value:.4%}" if name == "gap" else f"{value:,.2f}"
