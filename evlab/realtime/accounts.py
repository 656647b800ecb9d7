"""The audit of an executed day: its rules, and its profit worked out from its rows alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evlab.audit import SECONDS_TOLERANCE, SOC_TOLERANCE, Rules, check_profit, refuse, replay
from evlab.charging import Curve
from evlab.data.city import City
from evlab.data.travel import positions, trip_minutes
from evlab.errors import AuditError
from evlab.plan import CHARGE, COLUMNS, JOURNEY, REBALANCING, RELOCATION, is_served, usage
from evlab.realtime.parameters import Costs, DayParameters, curve, range_km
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
        refuse([*_unstaffed(plan, staff), *_journey_faults(staff, city, costs, setting)])
        walked = float(trip_minutes(staff[staff["kind"] == REBALANCING]).sum())

    minutes, used = trip_minutes(trips), usage(plan)
    del used["vehicles_used"]
    fares, drives = parameters.price * minutes, plan[plan["kind"] != CHARGE]
    revenue = float(trips.get("revenue", fares).fillna(fares)[served].sum())
    spent = {
        "cost_of_rejections": parameters.penalty * float(minutes[wanted & ~served].sum()),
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

    def charged(self, rows: pd.DataFrame, minutes: pd.Series) -> pd.Series:
        times, socs = self.curve
        later = np.interp(rows["soc_start"], socs, times) + minutes
        return pd.Series(np.interp(later, times, socs), rows.index)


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


def _unstaffed(plan: pd.DataFrame, staff: pd.DataFrame) -> Iterator[str]:
    """The vehicles' relocations and the staff's must be the same."""
    driven, made = plan[plan["kind"] == RELOCATION], staff[staff["kind"] != REBALANCING]
    both = pd.concat([driven[JOURNEY].assign(surplus=1), made[JOURNEY].assign(surplus=-1)])
    drives = both.groupby(JOURNEY, dropna=False, as_index=False)[["surplus"]].sum()
    each: Any
    for each in drives[drives["surplus"] != 0].itertuples():
        what = "no staff member makes" if each.surplus > 0 else "no vehicle has"
        yield f"{what} the relocation from {each.origin!r} at {each.start}"


def _journey_faults(
    staff: pd.DataFrame, city: City, costs: Costs, setting: Setting
) -> Iterator[str]:
    """Each staff member's journeys must join up, from their place at opening."""
    names = pd.Index(city.stations["station"])
    homes = {str(at + 1): names[station] for at, station in enumerate(setting.staff_station)}
    origin, destination = positions(names, staff)
    known = staff["staff"].isin(homes).to_numpy() & (origin >= 0) & (destination >= 0)
    rows = staff[known]
    before = rows.groupby("staff", sort=False)[["destination", "end"]].shift()
    roads = city.travel.minutes.to_numpy()[origin[known], destination[known]]
    rows = rows.assign(
        at=before["destination"].fillna(rows["staff"].map(homes)),
        free=before["end"].fillna(setting.opening),
        took=trip_minutes(rows),
        takes=costs.rebalancing_factor * roads,
    )
    joins = (rows["origin"] == rows["at"]) & (rows["start"] >= rows["free"] - NOISE)
    paced = (rows["took"] - rows["takes"]).abs() <= SECONDS_TOLERANCE / 60
    for wrong, fault in (
        (staff[~known], "has an unknown staff member or station"),
        (rows[~joins], "leaves {0.origin!r}, but is free at {0.at!r} from {0.free}"),
        (
            rows[~paced & (rows["kind"] == REBALANCING)],
            "travels in {0.took:.2f} minutes, not {0.takes:.2f}",
        ),
    ):
        for row in wrong.itertuples():
            yield f"staff row {row.Index} (member {row.staff}): {fault.format(row)}"
