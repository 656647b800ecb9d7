"""A `City` may have been filtered or built in Python, so each study checks what it is given."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evlab.data.city import NO_TRIPS, City
from evlab.data.days import local_days
from evlab.data.travel import Travel
from evlab.errors import InputError

MOST_REVENUE = 1e12  # of one trip; beyond it, a solver's rounding swallows the other trips
RANGES = {
    "km": (0, np.inf),
    "energy": (0, np.inf),
    "revenue": (-MOST_REVENUE, MOST_REVENUE),
    "penalty": (0, MOST_REVENUE),
}


def checked_city(city: Any) -> City:
    """With plain row numbers, and with travel tables in the order of the stations."""
    if not isinstance(city, City):
        raise InputError(
            f"A study takes a City, not a {type(city).__name__}. Make one with evlab.read."
        )
    trips = _checked_trips(city.trips)
    if "station" not in city.stations or not city.stations["station"].is_unique:
        raise InputError("The city's stations need a column station that lists each once.")
    stations, notes = city.stations.reset_index(drop=True), city.notes
    used = pd.Index(trips["origin"].unique()).union(pd.Index(trips["destination"].unique()))
    if len(unlisted := used.difference(pd.Index(stations["station"]))):
        stations = pd.concat([stations, unlisted.to_frame(name="station")], ignore_index=True)
        notes = (*notes, f"Stations of the trips that the stations table lacks: {len(unlisted):,}.")
    travel = _checked_travel(city.travel, pd.Index(stations["station"]))
    costs = _checked_costs(city.relocation_costs, travel)
    return replace(
        city, trips=trips, stations=stations, travel=travel, notes=notes, relocation_costs=costs
    )


def _checked_trips(trips: pd.DataFrame) -> pd.DataFrame:
    needed = ["trip", "origin", "destination", "start", "end"]
    if missing := [name for name in needed if name not in trips]:
        raise InputError(f"The city's trips lack {', '.join(missing)}. Make it with evlab.read.")
    if trips.empty:
        raise InputError(NO_TRIPS)
    times = [trips[name] for name in ("start", "end", "booked", "cancelled") if name in trips]
    if any(each.dtype.kind != "M" for each in times) or len({not t.dt.tz for t in times}) > 1:
        raise InputError("The trips' times must be datetimes, all with a time zone or all without.")

    def refuse(wrong: pd.Series, problem: str) -> None:
        if wrong.any():
            raise InputError(f"Trip {trips['trip'][wrong].tolist()[0]!r} {problem}")

    trips = trips.reset_index(drop=True)
    refuse(trips[needed].isna().any(axis="columns"), "has a blank id, station or time.")
    refuse(trips["end"] <= trips["start"], "does not end after it starts.")
    if not trips["trip"].is_unique:
        repeated = trips[["trip"]].assign(day=local_days(trips["start"])).duplicated()
        refuse(repeated, "is there twice on one day. Give each trip its own id.")
    for name, (low, high) in RANGES.items():
        if name in trips:
            values = pd.to_numeric(trips[name], errors="coerce").astype(float)
            sound = values.between(low, high) & np.isfinite(values)
            problem = f"has a {name} that is no number from {low:g} to {high:g}. Check its unit."
            refuse(trips[name].notna() & ~sound, problem)
            trips[name] = values
    return trips


def _checked_travel(travel: Travel, stations: pd.Index) -> Travel:
    tables = {}
    for name, table in vars(travel).items():
        if not (table.index.equals(stations) and table.columns.equals(stations)):
            known = stations.isin(table.index) & stations.isin(table.columns)
            if not known.all():
                raise InputError(
                    f"Station {stations[~known].tolist()[0]!r} is not in the city's travel "
                    "tables. Make the city anew with evlab.read."
                )
            table = table.loc[stations, stations]
        values = table.to_numpy(float)
        if (values < 0).any() or (name == "minutes" and np.isnan(values).any()):
            raise InputError(
                f"The city's travel {name} must be 0 or more. A pair with no road takes "
                "infinite minutes."
            )
        tables[name] = table
    return Travel(**tables)


def _checked_costs(costs: Any, travel: Travel) -> pd.DataFrame | None:
    if costs is None:
        return None
    stations = travel.minutes.index
    square = isinstance(costs, pd.DataFrame) and costs.index.is_unique and costs.columns.is_unique
    if not square or not (costs.index.isin(stations).any() and costs.columns.isin(stations).any()):
        raise InputError(
            "The city's relocation_costs must be a table with the stations' ids as its rows and "
            "as its columns."
        )
    known: pd.DataFrame = costs.reindex_like(travel.minutes)
    numeric = all(kind.kind in "iuf" for kind in known.dtypes)
    if not numeric or ((known < 0) | (known > MOST_REVENUE)).any(axis=None):
        raise InputError(f"The city's relocation_costs must be numbers from 0 to {MOST_REVENUE:g}.")
    return known.astype(float)
