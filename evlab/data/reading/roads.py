"""The travel between the stations: as given or estimated, and how it compares with the trips."""

import numpy as np
import pandas as pd

from evlab.data import travel as travels
from evlab.data.reading import places
from evlab.data.reading.columns import ENDS
from evlab.data.reading.numbers import numbers
from evlab.data.reading.table import Table
from evlab.data.travel import Travel, trip_minutes

SAMPLE = 50_000  # trips that are compared with their roads, at most
UNLIKE = 1.5  # a factor between the two that is worth a note


def given_travel(
    table: Table, trips: Table, every: pd.DataFrame, kept: pd.Index, notes: list[str]
) -> Travel:
    pairs = _pairs(table, every)
    for name, column in {"minutes": "duration", "km": "distance", "energy": "energy"}.items():
        if column in table:
            pairs[name] = numbers(table, column, endless=name == "minutes")
    repeated = pairs.drop_duplicates().duplicated(list(ENDS))
    table.refuse(repeated, "destination", "has two different rows from this origin. Keep one.")
    places.refuse_unknown(
        trips, pd.Index(pd.concat([pairs[end] for end in ENDS])).unique(), table.name
    )
    apart = pairs["origin"] != pairs["destination"]
    if instant := (apart & (pairs["minutes"] == 0)).sum():
        notes.append(
            f"Pairs of stations that the travel table puts 0 minutes apart: {instant:,}. Leave "
            "blank those that have no road."
        )
    if "km" in pairs and (unknown := apart & (pairs["km"] == 0) & (pairs["minutes"] > 0)).any():
        pairs["km"] = pairs["km"].mask(unknown)
        notes.append(f"Roads that take time but no distance, taken as unknown: {unknown.sum():,}.")
    travel = travels.from_pairs(kept, pairs)
    _note_unreachable(travel, notes)
    return travel


def given_costs(table: Table | None, every: pd.DataFrame, kept: pd.Index) -> pd.DataFrame | None:
    """The travel table's `relocation_cost` as a square table, if it has that column."""
    if table is None or "relocation_cost" not in table:
        return None
    pairs = _pairs(table, every).assign(cost=numbers(table, "relocation_cost")).drop_duplicates()
    repeated = pairs.duplicated(list(ENDS))
    table.refuse(repeated, "destination", "has two different costs from this origin. Keep one.")
    square = pairs.pivot(index="origin", columns="destination", values="cost")
    return square.reindex(index=kept.rename("origin"), columns=kept.rename("destination"))


def _pairs(table: Table, every: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({end: places.by_name(table[end], every) for end in ENDS})


def is_located(stations: pd.DataFrame) -> pd.Series:
    return stations.reindex(columns=["lat", "lon"]).notna().all(axis="columns")


def travel_from_coordinates(
    stations: pd.DataFrame, detour: float, speed: float, notes: list[str]
) -> Travel:
    notes.append(
        f"Travel times are estimated from coordinates: {detour:g} times the straight line, "
        f"at {speed:g} km/h. --detour and --speed change that, and --travel or --roads replaces it."
    )
    if lost := (~is_located(stations)).sum():
        notes.append(f"Stations with no coordinates, hence no relocations: {lost:,}.")
    return travels.from_coordinates(stations.reset_index(), detour, speed)


def travel_from_durations(stations: pd.Index, trips: pd.DataFrame, notes: list[str]) -> Travel:
    notes.append(
        "Travel times are estimated from the trips' own durations: the median for a pair with "
        f"{travels.WELL_OBSERVED} trips or more, else the shortest chain of pairs. Coordinates "
        "in --stations, or --travel, replace that."
    )
    one_way = trips["origin"] != trips["destination"]
    if short := (one_way & (trip_minutes(trips) < travels.FALSE_START_MINUTES)).sum():
        notes.append(f"Trips of under a minute, which that estimate leaves out: {short:,}.")
    travel = travels.from_durations(stations, trips)
    _note_unreachable(travel, notes)
    return travel


def note_pace(trips: pd.DataFrame, travel: Travel, notes: list[str]) -> None:
    """A wrong unit or speed shows in roads that are much quicker or slower than the trips."""
    trips = trips.iloc[:: 1 + len(trips) // SAMPLE]
    roads = travel.minutes.to_numpy()[travels.positions(travel.minutes.index, trips)]
    driven = (roads > 0) & np.isfinite(roads)
    if driven.any():
        ratio = np.median(trip_minutes(trips).to_numpy()[driven] / roads[driven])
        if not 1 / UNLIKE < ratio < UNLIKE:
            notes.append(
                f"The median trip takes {ratio:.3g} times the travel time between its stations. "
                "If relocations are no different, check the travel times' speed or unit."
            )


def with_road_ends(trips: pd.DataFrame, endless: pd.Series, travel: Travel) -> pd.DataFrame:
    """The `endless` trips take the time and distance of their roads; NaT if there is none."""
    road = travels.positions(travel.minutes.index, trips)
    minutes, km = (
        pd.Series(table.to_numpy()[road], trips.index) for table in (travel.minutes, travel.km)
    )
    seconds = np.ceil(60 * minutes.where((minutes > 0) & (minutes < 1e7)))
    ends = trips["start"] + pd.to_timedelta(seconds, unit="s")
    trips = trips.assign(end=trips["end"].mask(endless, ends))
    if km[endless].notna().any():
        trips["km"] = trips.get("km", km * np.nan).fillna(km.where(endless))
    return trips


def _note_unreachable(travel: Travel, notes: list[str]) -> None:
    if unreachable := np.isinf(travel.minutes.to_numpy()).sum():
        notes.append(f"Station pairs with no travel time, taken as unreachable: {unreachable:,}.")
