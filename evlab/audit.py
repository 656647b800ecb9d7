"""Replays a plan against the city and the battery. Shares no logic with any solver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats
from evlab.battery import Worn
from evlab.data.city import City
from evlab.data.trips import optional
from evlab.errors import AuditError
from evlab.plan import CHARGE, COLUMNS, PARK, RELOCATION, TRIP

SECONDS_TOLERANCE = 1e-3
SOC_TOLERANCE = 1e-6
MOST_SHOWN = 10
VEHICLE_ROW = "row {row} (vehicle {vehicle})"

Check = tuple[Flags, str]  # the rows that break a rule, and a template of what to say of one


class Rows(dict[str, np.ndarray]):
    """A table's columns as arrays, to which the checks add what their messages speak of.

    Times are seconds since `zero`. `first` marks the first row of each `actor`.
    """

    def __init__(self, table: pd.DataFrame, actor: str, zero: pd.Timestamp) -> None:
        super().__init__(row=table.index.to_numpy())
        self.table = table
        for name, column in table.items():
            timed = column.dtype.kind == "M"
            self[str(name)] = seconds_since(zero, column) if timed else column.to_numpy()
        actors = pd.factorize(self[actor])[0]
        order = np.argsort(actors, kind="stable")
        follows = actors[order[1:]] == actors[order[:-1]]
        self._before = np.full(len(table), -1)
        self._before[order[1:][follows]] = order[:-1][follows]
        self.first, self.last = self._before < 0, np.ones(len(table), bool)
        self.last[order[:-1][follows]] = False

    def before(self, name: str) -> np.ndarray:
        """From the same actor's row before; it means nothing in a `first` row."""
        return np.take(self[name], self._before)

    def of_kind(self, *kinds: str) -> Flags:
        flags: Flags = np.any([self["kind"] == kind for kind in kinds], axis=0)
        return flags

    def refuse(self, where: str, checks: Iterable[Check]) -> None:
        """Raise `AuditError` for the first rows that break a rule. `where` names a row."""
        found = [(np.flatnonzero(wrong), template) for wrong, template in checks]
        shown = sorted(
            (at, number) for number, (rows, _) in enumerate(found) for at in rows[:MOST_SHOWN]
        )
        faults = [
            f"{where}: {found[number][1]}".format_map(self._fields(at)) for at, number in shown
        ]
        refuse(faults, sum(len(rows) for rows, _ in found))

    def _fields(self, at: int) -> dict[str, Any]:
        fields = {name: values[at] for name, values in self.items()}
        return fields | {
            "start": self.table["start"].iloc[at],
            "end_before": self.table["end"].iloc[self._before[at]],
        }


@dataclass(frozen=True)
class Rules:
    """What a battery can do. `return_soc` must be left at the end of every trip."""

    range_minutes: float
    range_km: float
    charge_minutes: float
    min_soc: float
    return_soc: float

    def energy(self, given: Floats, km: Floats, minutes: Floats) -> Floats:
        with np.errstate(all="ignore"):
            estimate = np.where(np.isnan(km), minutes / self.range_minutes, km / self.range_km)
        return np.where(np.isnan(given), estimate, given)

    def charged(self, rows: Rows, soc: Floats, minutes: Floats) -> Floats:
        """The most charge that each row's vehicle can have, so many minutes after `soc`."""
        return soc + minutes / self.charge_minutes


def replay(plan: pd.DataFrame, city: City, rules: Rules) -> None:
    """Raise `AuditError` unless every vehicle can do its rows, in the order given."""
    zero = city.trips["start"].min()
    rows = Rows(plan, "vehicle", zero)
    blank = np.any([pd.isna(rows[name]) for name in COLUMNS if name != "trip"], axis=0)
    rows.refuse(VEHICLE_ROW, [(blank, "has a blank field")])
    rows["used"], rows["minutes"] = (
        rows["soc_start"] - rows["soc_end"],
        (rows["end"] - rows["start"]) / 60,
    )
    checks = [
        *continuity(rows, rules),
        *_trips(rows, city.trips, zero, rules),
        *_relocations(rows, city, rules),
        *_stays(rows, rules),
        (~rows.of_kind(TRIP, RELOCATION, CHARGE, PARK), "is of the unknown kind {kind!r}"),
    ]
    rows.refuse(VEHICLE_ROW, checks)


def wear_of(rows: pd.DataFrame, parameters: Worn) -> Floats:
    """For each row, the cost of a cycle between its two levels: twice equation (3)."""
    before, after = (
        (1 - rows[column].to_numpy()).clip(0) ** parameters.wear_b
        for column in ("soc_start", "soc_end")
    )
    per_cycle = parameters.battery_price / (parameters.wear_a * parameters.cycle_efficiency**2)
    wear: Floats = per_cycle * np.abs(before - after)
    return wear


def check_profit(earned: float, claimed: float | None, turnover: float) -> None:
    if claimed is not None and not abs(claimed - earned) <= 1e-6 * (1 + turnover):
        raise AuditError(f"The plan earns {earned:.6f}, not the {claimed:.6f} claimed.")


def refuse(faults: list[str], count: int = 0) -> None:
    """Raise `AuditError` if there are any. `count` is their number, if not all are listed."""
    if faults:
        lines = ["The plan fails the audit:", *faults[:MOST_SHOWN]]
        if (more := max(count, len(faults)) - MOST_SHOWN) > 0:
            lines.append(f"and {more} more")
        raise AuditError("\n  ".join(lines))


def seconds_since(zero: pd.Timestamp, times: pd.Series) -> Floats:
    seconds: Floats = (times.to_numpy("datetime64[us]") - zero.asm8) / np.timedelta64(1, "s")
    return seconds


def continuity(rows: Rows, rules: Rules) -> Iterator[Check]:
    for level in ("soc_start", "soc_end"):
        outside = (rows[level] < rules.min_soc - SOC_TOLERANCE) | (rows[level] > 1 + SOC_TOLERANCE)
        yield outside, f"has a charge of {{{level}:.4f}}, outside {rules.min_soc:g} to 1"
    rows["at"], rows["has"] = rows.before("destination"), rows.before("soc_end")
    moved = rows["origin"] != rows["at"]
    yield ~rows.first & moved, "starts at {origin!r}, but the vehicle is at {at!r}"
    early = rows["start"] < rows.before("end") - SECONDS_TOLERANCE
    yield ~rows.first & early, "starts at {start}, but the vehicle is busy until {end_before}"
    jumps = np.abs(rows["soc_start"] - rows["has"]) > SOC_TOLERANCE
    yield ~rows.first & jumps, "starts with a charge of {soc_start:.4f}, not the {has:.4f} it has"


def _uses(rows: Rows, drives: Flags, energy: Floats) -> Check:
    rows["takes"] = np.where(drives, energy, rows.get("takes", np.nan))
    right = np.abs(rows["used"] - energy) <= SOC_TOLERANCE
    return drives & ~right, "uses {used:.4f} of a battery; the drive takes {takes:.4f}"


def _trips(rows: Rows, asked: pd.DataFrame, zero: pd.Timestamp, rules: Rules) -> Iterator[Check]:
    codes, ids = pd.factorize(pd.concat([asked["trip"], rows.table["trip"]]))
    position = np.full(len(ids) + 1, -1)  # a blank id has the code -1
    position[codes[: len(asked)]] = np.arange(len(asked))
    at, is_trip = position[codes[len(asked) :]], rows.of_kind(TRIP)
    yield is_trip & (at < 0), "serves the unknown trip {trip!r}"
    known = is_trip & (at >= 0)
    if not known.any():
        return
    again = pd.Index(np.where(known, at, -1)).duplicated()
    yield known & again, "serves a trip a second time"
    trips = asked.iloc[at]
    elsewhere = [rows[end] != trips[end].to_numpy() for end in ("origin", "destination")]
    yield known & np.any(elsewhere, axis=0), "differs from trip {trip!r} in its stations"
    start, end = (seconds_since(zero, trips[name]) for name in ("start", "end"))
    off = np.maximum(np.abs(rows["start"] - start), np.abs(rows["end"] - end))
    yield known & (off > SECONDS_TOLERANCE), "differs from trip {trip!r} in its times"
    given, km = optional(trips, "energy"), optional(trips, "km")
    yield _uses(rows, known, rules.energy(given, km, (end - start) / 60))
    yield (
        known & (rows["soc_end"] < rules.return_soc - SOC_TOLERANCE),
        f"ends with a charge of {{soc_end:.4f}}, below the {rules.return_soc:g} promised",
    )


def _relocations(rows: Rows, city: City, rules: Rules) -> Iterator[Check]:
    travel, stations = city.travel, city.travel.minutes.index
    origin, to = (
        stations.get_indexer(pd.Index(rows.table[end])) for end in ("origin", "destination")
    )
    moves, known = rows.of_kind(RELOCATION), (origin >= 0) & (to >= 0)
    yield moves & ~known, "relocates to or from an unknown station"
    given, km, rows["road"] = (
        table.to_numpy(float)[origin, to] for table in (travel.energy, travel.km, travel.minutes)
    )
    off = np.abs(rows["minutes"] - rows["road"]) > SECONDS_TOLERANCE / 60
    yield moves & known & off, "relocates in {minutes:.2f} minutes, not {road:.2f}"
    yield _uses(rows, moves & known, rules.energy(given, km, rows["road"]))


def _stays(rows: Rows, rules: Rules) -> Iterator[Check]:
    moves = rows["origin"] != rows["destination"]
    charges, parks = rows.of_kind(CHARGE), rows.of_kind(PARK)
    yield moves & charges, "moves while charging"
    yield moves & parks, "moves while parked"
    minutes, soc = rows["minutes"] + SECONDS_TOLERANCE / 60, rows["soc_start"]
    gained = rows["gained"] = -rows["used"]
    most = rows["most"] = np.where(charges, rules.charged(rows, soc, minutes) - soc, 0.0)
    wrong = (minutes < 0) | (gained < -SOC_TOLERANCE) | (gained > most + SOC_TOLERANCE)
    yield (charges | parks) & wrong, "charges {gained:.4f} of a battery in time for {most:.4f}"
