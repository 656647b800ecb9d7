"""The plan format: a table with one row for each thing that a vehicle does."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.data.travel import trip_minutes

TRIP, RELOCATION, CHARGE = KINDS = ("trip", "relocation", "charge")
REBALANCING = "rebalancing"  # a staff member's journey without a vehicle
PARK = "park"  # holding a spot without charging; only where spots are scarce is that a row


class Step(NamedTuple):
    """One row of a plan, with its times still in minutes. Charge is a share of a full battery."""

    vehicle: int
    kind: str
    trip: str | None
    origin: str
    destination: str
    start: float
    end: float
    soc_start: float
    soc_end: float


COLUMNS = list(Step._fields)
JOURNEY = ["staff", "kind", "origin", "destination", "start", "end"]  # the columns of the staff
TYPES = {"vehicle": int, "soc_start": float, "soc_end": float} | dict.fromkeys(COLUMNS[1:5], str)


def to_table(steps: Iterable[Step], time_zero: pd.Timestamp) -> pd.DataFrame:
    return with_times(pd.DataFrame(list(steps), columns=COLUMNS).astype(TYPES), time_zero)


def with_times(rows: pd.DataFrame, time_zero: pd.Timestamp) -> pd.DataFrame:
    """With `start` and `end` turned from minutes into times."""
    plan = rows.copy()
    for column in ("start", "end"):
        microseconds = np.rint(plan[column].to_numpy(float) * 60e6).astype(np.int64)
        plan[column] = time_zero + pd.to_timedelta(microseconds, unit="us")
    return plan


def is_served(trips: pd.DataFrame, plan: pd.DataFrame) -> pd.Series:
    """For each of the trips. `isin` is slow on so many strings."""
    served = pd.Index(plan.loc[plan["kind"] == TRIP, "trip"].unique())
    return pd.Series(served.get_indexer(pd.Index(trips["trip"])) >= 0, trips.index)


def usage(plan: pd.DataFrame) -> dict[str, float]:
    """The indicators that every study reports: what the vehicles spend their day on."""
    minutes, kind = trip_minutes(plan).to_numpy(), plan["kind"].to_numpy()
    return {
        "served": int((kind == TRIP).sum()),
        "vehicles_used": plan["vehicle"].nunique(),
        "relocations": int((kind == RELOCATION).sum()),
        "rental_minutes": float(minutes[kind == TRIP].sum()),
        "relocation_minutes": float(minutes[kind == RELOCATION].sum()),
        "charging_minutes": float(minutes[kind == CHARGE].sum()),
    }
