"""From the log of a run to its plan, the staff's journeys and the trips that were lost."""

from typing import Any

import numpy as np
import pandas as pd

from evlab import plan as plans
from evlab.arrays import Ints
from evlab.engines.replay.world import CHARGE, NONE, SERVED, WALK, Records
from evlab.operations.run import Run
from evlab.operations.stage import is_servable, with_owned_types

KINDS = [plans.REBALANCING, plans.RELOCATION, plans.TRIP, plans.CHARGE]
CAUSES = ["", "no vehicle", "too little charge", "no spot", "rejected", "cancelled", "unservable"]
LOSSES = [cause for cause in CAUSES[1:] if cause != "cancelled"]


def plan_of(run: Run, log: Records) -> pd.DataFrame:
    """A vehicle's rows are in order. Each `charge` has one constant power, `kw`, from the grid."""
    scenario = run.stage.scenario
    lasts = np.rint(log["end"] * 60e6) > np.rint(log["start"] * 60e6)
    at = np.flatnonzero((log["kind"] != WALK) & (lasts | (log["kind"] != CHARGE)))
    rows = log[at[np.argsort(log["vehicle"][at], kind="stable")]]
    trip = np.where(rows["request"] == NONE, NONE, np.append(run.stage.row, NONE)[rows["request"]])
    columns = {
        "vehicle": rows["vehicle"] + 1,
        "trip": _named(scenario.city.trips["trip"], trip),
        **_shared_columns(run, rows),
        "soc_start": rows["soc_start"],
        "soc_end": rows["soc_end"],
        "type": _named(
            list(scenario.settings.vehicles), run.state.vehicles["type"][rows["vehicle"]]
        ),
        "charger": _named(list(scenario.settings.chargers), rows["charger"]),
        "kw": rows["kw"],
    }
    return pd.DataFrame(
        {name: columns[name] for name in [*plans.COLUMNS, "type", "staff", "charger", "kw"]}
    )


def journeys_of(run: Run, log: Records) -> pd.DataFrame:
    rows = log[log["staff"] != NONE]
    columns = _shared_columns(run, rows[np.argsort(rows["staff"], kind="stable")])
    return pd.DataFrame({name: columns[name] for name in plans.JOURNEY})


def unserved_of(run: Run) -> pd.DataFrame:
    stage = run.stage
    causes = _causes(run)
    is_lost = causes != SERVED
    rows = stage.row[stage.requests_of(0, stage.period.days)][is_lost]
    trips = stage.scenario.city.trips[["trip", "origin", "start"]].iloc[rows]
    trips.insert(1, "reason", _named(CAUSES, causes[is_lost]))
    return pd.DataFrame(trips.reset_index(drop=True))


def lost_by_cause(run: Run) -> dict[str, int]:
    """Return how many trips were lost for each of the `LOSSES`."""
    counts = np.bincount(_causes(run), minlength=len(CAUSES))
    return {cause: int(counts[CAUSES.index(cause)]) for cause in LOSSES}


def _causes(run: Run) -> Ints:
    """Return the position in `CAUSES` of what became of each request of the period."""
    stage = run.stage
    own = stage.requests_of(0, stage.period.days)
    outcome = run.state.outcome[own]
    is_lost = (outcome != SERVED) & (stage.world.requests["is_cancelled"][own] == 0)
    beyond_range = is_lost & ~is_servable(with_owned_types(stage, run.assets), own)
    return np.where(beyond_range, CAUSES.index("unservable"), outcome)


def _shared_columns(run: Run, rows: Records) -> dict[str, Any]:
    stations, period = run.stage.scenario.city.stations["station"], run.stage.period
    return {
        "kind": _named(KINDS, rows["kind"]),
        "staff": _named([str(at + 1) for at in range(len(run.state.staff))], rows["staff"]),
        **{end: _named(stations, rows[end]) for end in ("origin", "destination")},
        **{end: period.times(rows[end]) for end in ("start", "end")},
    }


def _named(names: list[str] | pd.Series, positions: Ints) -> Any:
    """Blank where the position is NONE."""
    return pd.Series(names, dtype=str).array.take(np.ascontiguousarray(positions), allow_fill=True)
