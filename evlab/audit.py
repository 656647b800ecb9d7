"""Replays a plan against the city and the battery. Shares no logic with any solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from evlab.data.city import City
from evlab.errors import AuditError
from evlab.plan import CHARGE, COLUMNS, PARK, RELOCATION, TRIP, is_served

SECONDS_TOLERANCE = 1e-3
SOC_TOLERANCE = 1e-6
MOST_SHOWN = 10

# Some rows, which of them break a rule, and what to say of one, filled in from its fields.
Check = tuple[pd.DataFrame, Any, str]


@dataclass(frozen=True)
class Rules:
    """What a battery can do. `return_soc` must be left at the end of every trip."""

    range_minutes: float
    range_km: float
    charge_minutes: float
    min_soc: float
    return_soc: float

    def energy(self, given: pd.Series, km: pd.Series, minutes: pd.Series) -> pd.Series:
        return given.fillna(km / self.range_km).fillna(minutes / self.range_minutes)

    def charged(self, rows: pd.DataFrame, minutes: pd.Series) -> pd.Series:
        """The most charge that the vehicle of each of the `rows` can have after so many minutes."""
        return rows["soc_start"] + minutes / self.charge_minutes


def replay(plan: pd.DataFrame, city: City, rules: Rules) -> None:
    """Raise `AuditError` unless every vehicle can do its rows, in the order given."""
    every = plan.assign(row=plan.index).reset_index(drop=True)
    blank = every[COLUMNS].drop(columns="trip").isna().any(axis="columns")
    rows = every[~blank].assign(seconds=lambda rows: _seconds(rows["start"], rows["end"]))
    rows["used"], kind = rows["soc_start"] - rows["soc_end"], rows["kind"]
    known = kind.isin([TRIP, RELOCATION, CHARGE, PARK])
    refuse_rows(
        (every, blank, "has a blank field"),
        *_continuity(rows, rules),
        *_trips(rows[kind == TRIP], city, rules),
        *_relocations(rows[kind == RELOCATION], city, rules),
        *_stays(rows[kind.isin([CHARGE, PARK])], rules),
        (rows, ~known, "is of the unknown kind {kind!r}"),
    )


def refuse_rows(*checks: Check) -> None:
    """Raise `AuditError` for the first rows that break a rule. They have `row` and `vehicle`."""
    faults, count = [], 0
    for rows, wrong, template in checks:
        count += np.count_nonzero(wrong)
        if np.any(wrong):
            for at, fields in rows[wrong].head(MOST_SHOWN).to_dict("index").items():
                text = ("row {row} (vehicle {vehicle}): " + template).format_map(fields)
                faults.append((at, text))
    refuse([text for _, text in sorted(faults, key=itemgetter(0))], count)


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


def _seconds(start: pd.Series, end: pd.Series) -> pd.Series:
    seconds: pd.Series = (end - start).dt.total_seconds()
    return seconds


def _continuity(rows: pd.DataFrame, rules: Rules) -> Iterator[Check]:
    for level in ("soc_start", "soc_end"):
        inside = rows[level].between(rules.min_soc - SOC_TOLERANCE, 1 + SOC_TOLERANCE)
        yield rows, ~inside, f"has a charge of {{{level}:.4f}}, outside {rules.min_soc:g} to 1"
    before = rows.groupby("vehicle", sort=False)[["destination", "end", "soc_end"]].shift()
    later = rows.assign(at=before["destination"], free=before["end"], has=before["soc_end"])
    later = later[later["free"].notna()]
    yield (
        later,
        later["origin"] != later["at"],
        "starts at {origin!r}, but the vehicle is at {at!r}",
    )
    yield (
        later,
        _seconds(later["free"], later["start"]) < -SECONDS_TOLERANCE,
        "starts at {start}, but the vehicle is busy until {free}",
    )
    yield (
        later,
        (later["soc_start"] - later["has"]).abs() > SOC_TOLERANCE,
        "starts with a charge of {soc_start:.4f}, not the {has:.4f} it has",
    )


def _uses(rows: pd.DataFrame, energy: pd.Series) -> Check:
    right = (rows["used"] - energy).abs() <= SOC_TOLERANCE
    return (
        rows.assign(takes=energy),
        ~right,
        "uses {used:.4f} of a battery; the drive takes {takes:.4f}",
    )


def _trips(rows: pd.DataFrame, city: City, rules: Rules) -> Iterator[Check]:
    yield rows, rows["trip"].duplicated(), "serves a trip a second time"
    asked = (
        city.trips[is_served(city.trips, rows)]
        .drop_duplicates("trip", keep="last")
        .set_index("trip")
    )
    at = asked.index.get_indexer(pd.Index(rows["trip"]))
    yield rows, at < 0, "serves the unknown trip {trip!r}"
    rows = rows[at >= 0]
    trips = asked.iloc[at[at >= 0]].set_axis(rows.index)
    elsewhere = (rows["origin"] != trips["origin"]) | (rows["destination"] != trips["destination"])
    yield rows, elsewhere, "differs from trip {trip!r} in its stations"
    off = np.maximum(*(_seconds(trips[name], rows[name]).abs() for name in ("start", "end")))
    yield rows, off > SECONDS_TOLERANCE, "differs from trip {trip!r} in its times"
    given = trips.reindex(columns=["energy", "km"])
    minutes = _seconds(trips["start"], trips["end"]) / 60
    yield _uses(rows, rules.energy(given["energy"], given["km"], minutes))
    yield (
        rows,
        rows["soc_end"] < rules.return_soc - SOC_TOLERANCE,
        f"ends with a charge of {{soc_end:.4f}}, below the {rules.return_soc:g} promised",
    )


def _relocations(rows: pd.DataFrame, city: City, rules: Rules) -> Iterator[Check]:
    travel, stations = city.travel, city.travel.minutes.index
    origin, to = (stations.get_indexer(pd.Index(rows[end])) for end in ("origin", "destination"))
    known = (origin >= 0) & (to >= 0)
    yield rows, ~known, "relocates to or from an unknown station"
    rows = rows[known]
    given, km, minutes = (
        pd.Series(table.to_numpy()[origin[known], to[known]], rows.index)
        for table in (travel.energy, travel.km, travel.minutes)
    )
    yield (
        rows.assign(took=rows["seconds"] / 60, takes=minutes),
        (rows["seconds"] - 60 * minutes).abs() > SECONDS_TOLERANCE,
        "relocates in {took:.2f} minutes, not {takes:.2f}",
    )
    yield _uses(rows, rules.energy(given, km, minutes))


def _stays(rows: pd.DataFrame, rules: Rules) -> Iterator[Check]:
    moves, charges = rows["origin"] != rows["destination"], rows["kind"] == CHARGE
    yield rows, moves & charges, "moves while charging"
    yield rows, moves & ~charges, "moves while parked"
    minutes, gained = (rows["seconds"] + SECONDS_TOLERANCE) / 60, -rows["used"]
    most = (rules.charged(rows, minutes) - rows["soc_start"]).where(charges, 0.0)
    yield (
        rows.assign(gained=gained, most=most),
        (minutes < 0) | (gained < -SOC_TOLERANCE) | (gained > most + SOC_TOLERANCE),
        "charges {gained:.4f} of a battery in time for {most:.4f}",
    )
