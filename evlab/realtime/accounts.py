"""The audit of an executed day: its rules, and its profit worked out from its rows alone."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.audit import (
    SECONDS_TOLERANCE,
    SOC_TOLERANCE,
    Check,
    Rows,
    Rules,
    check_profit,
    refuse,
    replay,
)
from evlab.battery import range_km
from evlab.charging import Curve, curve
from evlab.data.city import City
from evlab.data.travel import positions, trip_minutes
from evlab.errors import AuditError
from evlab.plan import CHARGE, COLUMNS, JOURNEY, REBALANCING, RELOCATION, is_served, usage
from evlab.realtime.parameters import Costs, DayParameters
from evlab.realtime.setting import Setting, build_setting
from evlab.retyping import retyped

NOISE = pd.Timedelta(seconds=SECONDS_TOLERANCE)


def audit_day(
    city: City, parameters: DayParameters, costs: Costs,
    plan: pd.DataFrame, profit: float | None, staff: pd.DataFrame | None,
) -> dict[str, float]:  # fmt: skip
    """`city` has been checked."""
    city, floor = city.day(), parameters.min_soc
    plan = retyped("plan", plan, city, COLUMNS)
    staff = None if staff is None else retyped("staff", staff, city)
    setting = build_setting(city, parameters, costs)
    ranges = parameters.range_minutes, range_km(parameters)
    replay(plan, city, OnCurve(*ranges, math.inf, floor, floor, curve(parameters)))
    trips, stations = setting.trips, city.stations["station"].to_numpy()
    served, wanted = is_served(trips, plan), trips["cancelled"].isna()
    faults = [f"serves the cancelled trip {trip!r}" for trip in trips["trip"][served & ~wanted]]
    if costs.relocation is None and (plan["kind"] == RELOCATION).any():
        faults.append("relocates a vehicle, which this study does not")
    refuse(faults + list(_opening_faults(plan, setting, stations)))
    walked = 0.0
    if costs.staff is not None:
        if staff is None or "staff" not in plan or not set(JOURNEY) <= set(staff):
            raise AuditError("The plan lacks the staff of its relocations, or their journeys.")
        journeys = Rows(staff, "staff", setting.opening)
        refuse(list(unstaffed(Rows(plan, "vehicle", setting.opening), journeys)))
        checks = _journey_checks(journeys, city, costs, setting)
        journeys.refuse("staff row {row} (member {staff})", checks)
        walked = float(trip_minutes(staff[staff["kind"] == REBALANCING]).sum())

    minutes, used = trip_minutes(trips), usage(plan)
    del used["vehicles_used"]
    fares, drives = parameters.price * minutes, plan[plan["kind"] != CHARGE]
    revenue = float(trips.get("revenue", fares).fillna(fares)[served].sum())
    fines = trips.get("penalty", parameters.penalty * minutes).fillna(parameters.penalty * minutes)
    spent = {
        "cost_of_rejections": float(fines[wanted & ~served].sum()),
        "cost_of_relocation": (costs.relocation or 0.0) * used["relocation_minutes"],
        "cost_of_electricity": costs.battery
        * float((drives["soc_start"] - drives["soc_end"]).sum()),
        "cost_of_rebalancing": costs.rebalancing * walked,
    }
    earned = revenue - sum(spent.values())
    check_profit(earned, profit, revenue + sum(spent.values()))
    counts = {
        "fleet_size": len(setting.station),
        "trips": int(wanted.sum()),
        "cancelled": int((~wanted).sum()),
    }
    return (
        {"profit": earned}
        | counts
        | used
        | {"rebalancing_minutes": walked, "revenue": revenue}
        | spent
    )


@dataclass(frozen=True)
class OnCurve(Rules):
    curve: Curve

    def charged(self, rows: Rows, soc: Floats, minutes: Floats) -> Floats:
        times, socs = self.curve
        reached: Floats = np.interp(np.interp(soc, socs, times) + minutes, times, socs)
        return reached


def _opening_faults(plan: pd.DataFrame, setting: Setting, stations: Any) -> Iterator[str]:
    row: Any
    for row in plan.drop_duplicates("vehicle").itertuples():
        at, where = row.vehicle - 1, f"row {row.Index} (vehicle {row.vehicle})"
        if not 0 <= at < len(setting.station):
            yield f"{where}: is not one of the {len(setting.station)} vehicles"
        elif (
            row.origin != stations[setting.station[at]]
            or abs(row.soc_start - setting.soc[at]) > SOC_TOLERANCE
            or row.start < setting.opening - NOISE
        ):
            yield f"{where}: does not start from the vehicle's place, charge and time at opening"


def unstaffed(plan: Rows, staff: Rows) -> Iterator[str]:
    """The vehicles' relocations and the staff's must be the same."""
    drives = (plan, plan.of_kind(RELOCATION)), (staff, ~staff.of_kind(REBALANCING))
    driven, made = (
        Counter(zip(*(rows[name][own].tolist() for name in JOURNEY), strict=True))
        for rows, own in drives
    )
    for lacking, what in (
        (driven - made, "no staff member makes"),
        (made - driven, "no vehicle has"),
    ):
        for _, _, origin, _, start, _ in lacking:
            yield f"{what} the relocation from {origin!r}, {start / 60:.2f} minutes after opening"


def _journey_checks(rows: Rows, city: City, costs: Costs, setting: Setting) -> Iterator[Check]:
    """Each staff member's journeys must join up, from their place at opening."""
    names = city.stations["station"].to_numpy()
    homes = {str(at + 1): names[station] for at, station in enumerate(setting.staff_station)}
    home = np.array([homes.get(member) for member in rows["staff"]], object)
    origin, destination = positions(pd.Index(names), rows.table)
    known = pd.notna(home) & (origin >= 0) & (destination >= 0)
    yield ~known, "has an unknown staff member or station"
    rows["at"] = np.where(rows.first, home, rows.before("destination"))
    rows["free"] = np.where(rows.first, 0.0, rows.before("end")) / 60
    joins = (rows["origin"] == rows["at"]) & (
        rows["start"] >= 60 * rows["free"] - SECONDS_TOLERANCE
    )
    yield (
        known & ~joins,
        "leaves {origin!r}, but is free at {at!r}, {free:.2f} minutes after opening",
    )
    rows["took"] = (rows["end"] - rows["start"]) / 60
    rows["takes"] = costs.rebalancing_factor * city.travel.minutes.to_numpy()[origin, destination]
    paced = np.abs(rows["took"] - rows["takes"]) <= SECONDS_TOLERANCE / 60
    yield (
        known & rows.of_kind(REBALANCING) & ~paced,
        "travels in {took:.2f} minutes, not {takes:.2f}",
    )
