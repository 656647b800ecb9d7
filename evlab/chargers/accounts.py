"""The audit of a charger plan: its rules, and its profit worked out from its rows alone."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evlab.audit import SOC_TOLERANCE, Rules, check_profit, refuse, replay
from evlab.chargers.parameters import (
    RELOCATION_SPEED_KMH,
    Parameters,
    charge_minutes,
    charger_types,
    intervals,
    range_km,
)
from evlab.chargers.setting import Scenario, Setting, build_setting
from evlab.data.checks import checked_city
from evlab.data.city import City
from evlab.data.days import MINUTES_A_DAY
from evlab.data.travel import trip_minutes
from evlab.plan import COLUMNS, RELOCATION, TRIP, usage
from evlab.retyping import retyped
from evlab.solving import checked_parameters

NOISE = 1e-9


def audit(
    city: City,
    parameters: Parameters,
    plan: pd.DataFrame,
    profit: float | None = None,
    *,
    sites: pd.DataFrame,
) -> dict[str, float]:
    """Replay `plan` with the chargers in `sites`, and return its expected indicators.

    Raises:
        AuditError: if it breaks a rule of place, time, charge, spots, staff or the end of the
            day, serves a trip twice, or does not earn the `profit` claimed for it.
    """
    city, parameters = checked_city(city), checked_parameters(parameters, Parameters)
    plan, sites = retyped("plan", plan, city, COLUMNS), retyped("sites", sites, city)
    setting = build_setting(city, parameters)
    refuse([f"lacks the column {name}" for name in ("scenario", "charger") if name not in plan])
    unknown = set(plan["scenario"]) - {day.name for day in setting.scenarios}
    refuse([f"has the unknown scenario {name!r}" for name in unknown])
    new, chargers = _chargers(sites, parameters, setting)
    rules = Levels(parameters.range_minutes, range_km(parameters), math.inf, 0.0, 0.0, parameters)

    expected: Counter[str] = Counter()
    for day in setting.scenarios:
        rows = plan[plan["scenario"] == day.name]
        replay(rows, replace(city, trips=day.trips), rules)
        rows = _on_grid(rows, day, parameters)
        refuse(
            [*_vehicle_faults(rows, rules), *_shared_faults(rows, parameters, setting, chargers)]
        )
        for name, value in _indicators(rows, day, city, parameters).items():
            expected[name] += day.probability * value  # type: ignore[assignment]
    upgrading = float(new.sum().to_numpy() @ parameters.charger_cost)
    costs = upgrading + expected["cost_of_staff"] + expected["cost_of_driving"]
    check_profit(expected["revenue"] - costs, profit, expected["revenue"] + costs)
    fleet = int(setting.vehicles.sum())
    open_minutes = 60 * (parameters.closing - parameters.opening) * fleet
    return {
        "profit": expected["revenue"] - costs,
        "new_chargers": int(new.to_numpy().sum()),
        "fleet_size": fleet,
        "utilisation": expected["rental_minutes"] / open_minutes if fleet else 0.0,
        **expected,
        "cost_of_chargers": upgrading,
    }


@dataclass(frozen=True)
class Levels(Rules):
    """A battery of whole levels, which a drive uses up and each charger type fills."""

    parameters: Parameters

    def energy(self, given: float, km: float, minutes: float) -> float:
        full, share = self.parameters.levels, min(super().energy(given, km, minutes), 2)
        return 0.0 if self.parameters.combustion else math.ceil(share * full - NOISE) / full

    def charged(self, row: Any, minutes: float) -> float:
        parameters, full = self.parameters, self.parameters.levels
        level, steps = round(row.soc_start * full), int(minutes / parameters.interval_minutes)
        if table := parameters.charging_tables.get(row.charger):
            for _ in range(steps):
                level = table[min(max(level, 0), full)]
            return float(level / full)
        to_fill = charge_minutes(parameters).get(row.charger, math.inf)
        rate = math.floor(full * parameters.interval_minutes / to_fill + NOISE)
        return float(min(level + steps * rate, full) / full)


def _chargers(
    sites: pd.DataFrame, parameters: Parameters, setting: Setting
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By station and type: the new chargers, and all that there are then."""
    names = charger_types(parameters)
    columns = [f"new_{name}" for name in names[1:]]
    refuse([f"sites lack the column {name}" for name in ["station", *columns] if name not in sites])
    if sorted(sites["station"]) != sorted(setting.stations):
        refuse(["sites must list each of the city's stations once"])
    new = sites.set_index("station").loc[setting.stations, columns].set_axis(names[1:], axis=1)
    chargers = pd.DataFrame(setting.chargers, setting.stations, names)
    chargers = chargers + new.assign(regular=-new.sum(axis="columns"))
    wrong = ((new < 0) | (new % 1 != 0)).any(axis="columns") | (chargers["regular"] < 0)
    if setting.fixed is not None:
        wrong |= (new != setting.fixed[:, 1:]).any(axis="columns")
    faults = [f"station {name!r} cannot have these new chargers" for name in new.index[wrong]]
    if parameters.total_chargers not in (None, total := new.to_numpy().sum()):
        faults.append(f"there are {total} new chargers, not {parameters.total_chargers}")
    refuse(faults)
    return new, chargers


def _on_grid(rows: pd.DataFrame, day: Scenario, parameters: Parameters) -> pd.DataFrame:
    """With the points in time from which and `until` which each row holds its vehicle."""
    step = 60 * parameters.interval_minutes
    start, end = ((rows[name] - day.opening).dt.total_seconds() / step for name in ("start", "end"))
    since, until = (
        np.floor(start).astype(int),
        np.ceil(end - 1e-3 / step * (rows["kind"] != TRIP)).astype(int),
    )
    aligned = (since == start) & ((until == end) | (rows["kind"] == RELOCATION))
    return rows.assign(since=since, until=np.maximum(until, since + 1), aligned=aligned)


def _vehicle_faults(rows: pd.DataFrame, rules: Levels) -> Iterator[str]:
    parameters, closing = rules.parameters, intervals(rules.parameters)
    night = MINUTES_A_DAY - closing * parameters.interval_minutes
    last: dict[Any, Any] = {}
    row: Any
    for row in rows.itertuples():
        before, drives = last.get(row.vehicle), row.kind in (TRIP, RELOCATION)
        plugged = before.charger if before and before.kind not in (TRIP, RELOCATION) else None
        checks = {
            "is not on the grid of intervals": row.aligned or row.kind == TRIP,
            "does not begin where the vehicle's day has got to": row.since
            == (before.until if before else 0),
            "begins the day without a full battery": before or row.soc_start >= 1 - SOC_TOLERANCE,
            "leaves below the compulsory level": not drives
            or row.soc_start >= parameters.start_soc - SOC_TOLERANCE,
            "switches chargers": drives or plugged in (None, row.charger),
            "relocates to where it is": row.kind != RELOCATION or row.origin != row.destination,
        }
        yield from (
            f"row {row.Index} (vehicle {row.vehicle}): {fault}"
            for fault in checks
            if not checks[fault]
        )
        last[row.vehicle] = row
    for row in last.values():
        if row.until != closing:
            yield f"row {row.Index} (vehicle {row.vehicle}): does not end its day at closing"
        if rules.charged(row._replace(soc_start=row.soc_end), night) < 1 - SOC_TOLERANCE:
            yield f"row {row.Index} (vehicle {row.vehicle}): is not full again by opening"


def _shared_faults(
    rows: pd.DataFrame, parameters: Parameters, setting: Setting, chargers: pd.DataFrame
) -> Iterator[str]:
    first, last = (rows.drop_duplicates("vehicle", keep=end) for end in ("first", "last"))
    for moment, stations in (("opening", first["origin"]), ("closing", last["destination"])):
        counts = Counter(stations)
        for station, vehicles in zip(setting.stations, setting.vehicles, strict=True):
            if counts[station] != vehicles:
                yield f"station {station!r} has {counts[station]} of its {vehicles} at {moment}"
    stays = rows[~rows["kind"].isin([TRIP, RELOCATION])]
    taken = Counter(zip(last["destination"], last["charger"], last["until"], strict=True))
    for station, charger, since, until in stays[["origin", "charger", "since", "until"]].to_numpy():
        taken.update((station, charger, interval) for interval in range(since, until))
    room = chargers.stack().to_dict()
    for (station, charger, interval), vehicles in taken.items():
        if vehicles > (spots := room.get((station, charger), 0)):
            yield (
                f"station {station!r} has {vehicles} vehicles on {spots} {charger} chargers "
                f"in interval {interval}"
            )
    starts = np.sort(rows.loc[rows["kind"] == RELOCATION, "since"])
    for start in np.unique(starts):
        count = ((starts >= start) & (starts < start + parameters.staff_window)).sum()
        if count > parameters.staff:
            yield f"a staff of {parameters.staff} starts {count} relocations from interval {start}"


def _indicators(
    rows: pd.DataFrame, day: Scenario, city: City, parameters: Parameters
) -> dict[str, float]:
    fares = parameters.price / 60 * trip_minutes(day.trips)
    served = day.trips["trip"].isin(rows.loc[rows["kind"] == TRIP, "trip"])
    moved = rows[rows["kind"] == RELOCATION]
    pairs = tuple(
        city.travel.km.index.get_indexer(pd.Index(moved[end])) for end in ("origin", "destination")
    )
    km, minutes = city.travel.km.to_numpy()[pairs], city.travel.minutes.to_numpy()[pairs]
    km = np.where(np.isnan(km), minutes / 60 * RELOCATION_SPEED_KMH, km)
    paid_hours = (moved["until"] - moved["since"]).sum() * parameters.interval_minutes / 60
    used = usage(rows)
    del used["vehicles_used"]
    return {
        "trips": len(day.trips),
        **used,
        "revenue": float(day.trips.get("revenue", fares).fillna(fares)[served].sum()),
        "cost_of_staff": parameters.wage * float(paid_hours),
        "cost_of_driving": parameters.km_cost * float(km.sum()),
    }
