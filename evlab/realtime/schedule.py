"""From the log of a replay to the plan and the staff's journeys."""

import numpy as np
import pandas as pd

from evlab import plan as plans
from evlab.arrays import Floats
from evlab.charging import minutes_to_fill
from evlab.realtime.day import Day
from evlab.realtime.loop import LOG, TRIP, WALK, charge_all
from evlab.realtime.setting import Setting


def schedule(
    day: Day, setting: Setting, stations: pd.Index, events: Floats
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A vehicle charges whenever it stands, until it is full or the day's last order departs."""
    log = pd.DataFrame(events, columns=list(LOG)).astype(dict.fromkeys(LOG[:6], int))
    drives = log[log["kind"] != WALK]
    is_trip = drives["kind"] == TRIP
    drives = drives.assign(
        kind=np.where(is_trip, plans.TRIP, plans.RELOCATION),
        trip=setting.trips["trip"].iloc[drives["row"]].set_axis(drives.index).where(is_trip),
    )
    steps = pd.concat([_charges(day, drives), drives]).rename_axis("place")
    steps = steps.sort_values(["vehicle", "place"], kind="stable")

    def named(rows: pd.DataFrame) -> pd.DataFrame:
        ends = {end: stations[rows[end].to_numpy()] for end in ("origin", "destination")}
        staff = (rows["staff"] + 1).astype(str).where(rows["staff"] >= 0)
        rows = rows.assign(**ends, vehicle=rows["vehicle"] + 1, staff=staff)
        return plans.with_times(rows.reset_index(drop=True), setting.opening)

    plan = named(steps).astype(plans.TYPES)
    if not day.opening.needs_staff:
        return plan[plans.COLUMNS], None
    journeys = log[log["staff"] >= 0].sort_values("staff", kind="stable")
    kinds = np.where(journeys["kind"] == WALK, plans.REBALANCING, plans.RELOCATION)
    return plan[[*plans.COLUMNS, "staff"]], named(journeys.assign(kind=kinds))[
        plans.JOURNEY
    ].astype({"kind": str})


def _charges(day: Day, drives: pd.DataFrame) -> pd.DataFrame:
    """One from opening and one after each drive, indexed so that they sort into place."""
    opening = day.opening
    first = pd.DataFrame(
        {
            "vehicle": np.arange(len(opening.soc)),
            "destination": opening.station,
            "end": 0.0,
            "soc_end": opening.soc,
        },
        np.full(len(opening.soc), -1),
    )
    stops = pd.concat([first, drives[[*first, "start"]]])
    until = stops.groupby("vehicle")["start"].shift(-1).fillna(day.orders.start[-1]).to_numpy()
    start, soc = (stops[name].to_numpy(float, copy=True) for name in ("end", "soc_end"))
    end = np.minimum(until, start + minutes_to_fill(day.network.curve, np.asarray(soc, np.float64)))
    rows = pd.DataFrame(
        {
            "kind": plans.CHARGE,
            "vehicle": stops["vehicle"].to_numpy(),
            "staff": -1,
            "origin": stops["destination"].to_numpy(),
            "destination": stops["destination"].to_numpy(),
            "start": start,
            "end": end,
            "soc_start": soc,
            "soc_end": charge_all(day.network.curve, soc, (end - start).clip(0)),
        },
        stops.index + 0.5,
    )
    return pd.DataFrame(rows[(end > start + 1e-6) | (rows["soc_end"] > soc + 1e-7)])
