"""The audit of an executed day: its rules, and its profit worked out from its rows alone."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evlab.audit import SECONDS_TOLERANCE, SOC_TOLERANCE, Rules, check_profit, refuse, replay
from evlab.charging import Curve
from evlab.data.city import City
from evlab.data.travel import trip_minutes
from evlab.errors import AuditError
from evlab.plan import CHARGE, COLUMNS, JOURNEY, REBALANCING, RELOCATION, TRIP, usage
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
    served, wanted = (
        trips["trip"].isin(plan.loc[plan["kind"] == TRIP, "trip"]),
        trips["cancelled"].isna(),
    )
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

    def charged(self, row: Any, minutes: float) -> float:
        times, socs = self.curve
        return float(np.interp(np.interp(row.soc_start, socs, times) + minutes, times, socs))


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
    drives = plan[plan["kind"] == RELOCATION], staff[staff["kind"] != REBALANCING]
    driven, made = (Counter(rows[JOURNEY].itertuples(index=False)) for rows in drives)
    for lacking, what in (
        (driven - made, "no staff member makes"),
        (made - driven, "no vehicle has"),
    ):
        yield from (
            f"{what} the relocation from {each.origin!r} at {each.start}" for each in lacking
        )


def _journey_faults(
    staff: pd.DataFrame, city: City, costs: Costs, setting: Setting
) -> Iterator[str]:
    """Each staff member's journeys must join up, from their place at opening."""
    roads, names = city.travel.minutes.to_numpy(), city.stations["station"].to_numpy()
    position = {name: at for at, name in enumerate(names)}
    places = {
        str(at + 1): (names[station], setting.opening)
        for at, station in enumerate(setting.staff_station)
    }
    row: Any
    for row in staff.itertuples():
        where = f"staff row {row.Index} (member {row.staff})"
        if row.staff not in places or not {row.origin, row.destination} <= position.keys():
            yield f"{where}: has an unknown staff member or station"
            continue
        station, free = places[row.staff]
        if row.origin != station or not row.start >= free - NOISE:
            yield f"{where}: leaves {row.origin!r}, but is free at {station!r} from {free}"
        minutes = (row.end - row.start).total_seconds() / 60
        needed = costs.rebalancing_factor * roads[position[row.origin], position[row.destination]]
        if row.kind == REBALANCING and not abs(minutes - needed) <= SECONDS_TOLERANCE / 60:
            yield f"{where}: travels in {minutes:.2f} minutes, not {needed:.2f}"
        places[row.staff] = row.destination, row.end
