"""Replays a plan against the city and the battery. Shares no logic with any solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evlab.data.city import City
from evlab.errors import AuditError
from evlab.plan import CHARGE, COLUMNS, PARK, RELOCATION, TRIP

SECONDS_TOLERANCE = 1e-3
SOC_TOLERANCE = 1e-6
MOST_SHOWN = 10


@dataclass(frozen=True)
class Rules:
    """What a battery can do. `return_soc` must be left at the end of every trip."""

    range_minutes: float
    range_km: float
    charge_minutes: float
    min_soc: float
    return_soc: float

    def energy(self, given: float, km: float, minutes: float) -> float:
        if not pd.isna(given):
            return given
        return minutes / self.range_minutes if pd.isna(km) else km / self.range_km

    def charged(self, row: Any, minutes: float) -> float:
        """The most charge that the vehicle of a plan's `row` can have after so many minutes."""
        return float(row.soc_start + minutes / self.charge_minutes)


def replay(plan: pd.DataFrame, city: City, rules: Rules) -> None:
    """Raise `AuditError` unless every vehicle can do its rows, in the order given."""
    trips = {trip.trip: trip for trip in city.trips.itertuples()}
    roads = _Roads(city, rules)
    last: dict[Any, Any] = {}
    served, faults = set[Any](), list[str]()
    blanks = plan[COLUMNS].drop(columns="trip").isna().any(axis="columns")
    for row, blank in zip(plan.itertuples(), blanks, strict=True):
        if blank:
            faults.append(f"row {row.Index}: has a blank field")
            continue
        found = list(_continuity(row, last.get(row.vehicle), rules))
        if row.kind == TRIP:
            found += ["serves a trip a second time"] * (row.trip in served)
            found += _trip(row, trips.get(row.trip), rules)
            served.add(row.trip)
        elif row.kind == RELOCATION:
            found += roads.check(row)
        elif row.kind in (CHARGE, PARK):
            found += _stay(row, rules)
        else:
            found.append(f"is of the unknown kind {row.kind!r}")
        faults += [f"row {row.Index} (vehicle {row.vehicle}): {fault}" for fault in found]
        last[row.vehicle] = row
    refuse(faults)


def check_profit(earned: float, claimed: float | None, turnover: float) -> None:
    if claimed is not None and not abs(claimed - earned) <= 1e-6 * (1 + turnover):
        raise AuditError(f"The plan earns {earned:.6f}, not the {claimed:.6f} claimed.")


def refuse(faults: list[str]) -> None:
    """Raise `AuditError` if there are any."""
    if faults:
        more = [f"and {len(faults) - MOST_SHOWN} more"] * (len(faults) > MOST_SHOWN)
        raise AuditError("\n  ".join(["The plan fails the audit:", *faults[:MOST_SHOWN], *more]))


def _seconds(start: pd.Timestamp, end: pd.Timestamp) -> float:
    return (end.value - start.value) / 1e9


def _continuity(row: Any, before: Any, rules: Rules) -> Iterator[str]:
    for level in (row.soc_start, row.soc_end):
        if not rules.min_soc - SOC_TOLERANCE <= level <= 1 + SOC_TOLERANCE:
            yield f"has a charge of {level:.4f}, outside {rules.min_soc:g} to 1"
    if before is None:
        return
    if row.origin != before.destination:
        yield f"starts at {row.origin!r}, but the vehicle is at {before.destination!r}"
    if _seconds(before.end, row.start) < -SECONDS_TOLERANCE:
        yield f"starts at {row.start}, but the vehicle is busy until {before.end}"
    if abs(row.soc_start - before.soc_end) > SOC_TOLERANCE:
        yield f"starts with a charge of {row.soc_start:.4f}, not the {before.soc_end:.4f} it has"


def _uses(row: Any, energy: float) -> Iterator[str]:
    if abs(row.soc_start - row.soc_end - energy) > SOC_TOLERANCE:
        yield f"uses {row.soc_start - row.soc_end:.4f} of a battery; the drive takes {energy:.4f}"


def _trip(row: Any, trip: Any, rules: Rules) -> Iterator[str]:
    if trip is None:
        yield f"serves the unknown trip {row.trip!r}"
        return
    if (row.origin, row.destination) != (trip.origin, trip.destination):
        yield f"differs from trip {row.trip!r} in its stations"
    if (
        max(abs(_seconds(trip.start, row.start)), abs(_seconds(trip.end, row.end)))
        > SECONDS_TOLERANCE
    ):
        yield f"differs from trip {row.trip!r} in its times"
    given, km = getattr(trip, "energy", np.nan), getattr(trip, "km", np.nan)
    yield from _uses(row, rules.energy(given, km, _seconds(trip.start, trip.end) / 60))
    if row.soc_end < rules.return_soc - SOC_TOLERANCE:
        yield f"ends with a charge of {row.soc_end:.4f}, below the {rules.return_soc:g} promised"


def _stay(row: Any, rules: Rules) -> Iterator[str]:
    if row.origin != row.destination:
        yield "moves while charging" if row.kind == CHARGE else "moves while parked"
    minutes = (_seconds(row.start, row.end) + SECONDS_TOLERANCE) / 60
    most = rules.charged(row, minutes) - row.soc_start if row.kind == CHARGE else 0.0
    if minutes < 0 or not -SOC_TOLERANCE <= row.soc_end - row.soc_start <= most + SOC_TOLERANCE:
        yield f"charges {row.soc_end - row.soc_start:.4f} of a battery in time for {most:.4f}"


class _Roads:
    def __init__(self, city: City, rules: Rules) -> None:
        travel = city.travel
        self._position = {station: at for at, station in enumerate(travel.minutes.index)}
        self._tables = [table.to_numpy() for table in (travel.energy, travel.km, travel.minutes)]
        self._rules = rules

    def check(self, row: Any) -> Iterator[str]:
        if not {row.origin, row.destination} <= self._position.keys():
            yield "relocates to or from an unknown station"
            return
        pair = self._position[row.origin], self._position[row.destination]
        given, km, minutes = (table[pair] for table in self._tables)
        if abs(_seconds(row.start, row.end) - 60 * minutes) > SECONDS_TOLERANCE:
            yield f"relocates in {_seconds(row.start, row.end) / 60:.2f} minutes, not {minutes:.2f}"
        yield from _uses(row, self._rules.energy(given, km, minutes))
