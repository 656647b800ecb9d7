"""`evlab.read`: the one way in for users' files and DataFrames."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from evlab.data import travel as travels
from evlab.data.bookings import with_bookings
from evlab.data.city import City
from evlab.data.columns import STATIONS, TRAVEL, TRIPS, header_key
from evlab.data.table import Source, Table, load
from evlab.data.times import read_times
from evlab.errors import InputError, unknown_name

ENDS = ("origin", "destination")
MAX_STATIONS = 5000
RANGES = {"lat": (-90.0, 90.0), "lon": (-180.0, 180.0)}


def read(
    trips: Source,
    stations: Source | None = None,
    travel: Source | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
) -> City:
    """Read a city from CSV files (plain, zipped or gzipped) or DataFrames.

    Args:
        trips: `origin, destination, start, end`; optionally `trip, km, energy, revenue,
            booked, cancelled`.
        stations: `station`; optionally `name, lat, lon, spots, vehicles`.
        travel: `origin, destination, minutes`; optionally `km, energy`. Without it, travel
            times are estimated from coordinates, else from the trips' own durations.
        columns: the header to use for a canonical name, as in `{"start": "Abfahrt"}`.
        date_order: `"dmy"` or `"mdy"`, for dates like 01/02/2024.
        encoding: of files that are neither Unicode nor cp1252.
        timezone: in which days begin and end, as in `"Europe/Oslo"`.

    Raises:
        InputError: naming the file, line and column at fault.
    """
    chosen, notes = dict(columns or {}), list[str]()
    known = {**TRIPS.spellings, **STATIONS.spellings, **TRAVEL.spellings}
    for name in chosen:
        if name not in known:
            raise unknown_name("--column", name, known)
    trip_table = load(trips, TRIPS, chosen, encoding, notes)
    station_table = None if stations is None else load(stations, STATIONS, chosen, encoding, notes)
    travel_table = None if travel is None else load(travel, TRAVEL, chosen, encoding, notes)
    _check_chosen(chosen, [each for each in (trip_table, station_table, travel_table) if each])

    kept, dropped = _trips(trip_table, date_order, timezone, notes)
    trip_table = replace(trip_table, cells=trip_table.cells.loc[kept.index])
    kept, booking_fault = with_bookings(trip_table, kept, date_order, timezone)
    if booking_fault:
        notes.append(f"The bookings cannot be used: {booking_fault}")
    places = _stations(trip_table, station_table)
    if travel_table is None:
        between = _estimate_travel(places, kept, notes)
    else:
        between = _given_travel(travel_table, trip_table, pd.Index(places["station"]), notes)
    return City(kept.reset_index(drop=True), places, between, dropped, tuple(notes), booking_fault)


def _check_chosen(chosen: Mapping[str, str], tables: list[Table]) -> None:
    for name, header in chosen.items():
        if all(header_key(each.headers.get(name, "")) != header_key(header) for each in tables):
            raise InputError(
                f"--column {name}={header}: no file that takes {name!r} has that header."
            )


def _with_numbers(table: Table, frame: pd.DataFrame, *names: str) -> pd.DataFrame:
    present = [name for name in names if name in table.cells]
    return frame.assign(**{name: table.numbers(name, *RANGES.get(name, ())) for name in present})


def _trips(
    table: Table, date_order: str | None, timezone: str | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The usable trips, and the rows set aside with their reasons."""
    cells, times = table.cells, read_times(table, date_order, timezone, notes)
    faults = {
        "blank station": (cells["origin"] == "") | (cells["destination"] == ""),
        "blank time": times.isna().any(axis="columns"),
        "non-positive duration": times["end"] <= times["start"],
    }
    reasons = pd.Series(np.select(list(faults.values()), list(faults), ""), cells.index)
    dropped = cells.assign(reason=reasons)[reasons != ""].rename_axis("line").reset_index()
    counts = ", ".join(f"{n:,} ({why})" for why, n in dropped["reason"].value_counts().items())
    if len(dropped) == len(cells):
        raise InputError(f"{table.name} has no usable trip. Rows set aside: {counts}.")
    if len(dropped):
        notes.append(
            f"Rows set aside: {counts}; the first is {table.row_word} {dropped['line'][0]}."
        )

    position = pd.Series(np.arange(1, len(cells) + 1), cells.index).astype(str)
    trips = cells[list(ENDS)].join(times)
    trips.insert(0, "trip", cells.get("trip", position))
    trips, table = trips[reasons == ""], replace(table, cells=cells[reasons == ""])
    table.refuse(trips["trip"] == "", "trip", "is blank. Give every trip an id, or none.")
    table.refuse(trips["trip"].duplicated(), "trip", "is used twice. Give each trip its own id.")
    return _with_numbers(table, trips, "km", "energy", "revenue"), dropped


def _stations(trips: Table, listed: Table | None) -> pd.DataFrame:
    """The station file, completed by the names and coordinates inside the trip rows."""
    sightings = []
    for end in ENDS:
        seen = pd.DataFrame({"station": trips.cells[end]})
        if f"{end}_name" in trips.cells:
            seen["name"] = trips.cells[f"{end}_name"].replace("", np.nan)
        for axis, limits in RANGES.items():
            if f"{end}_{axis}" in trips.cells:
                seen[axis] = trips.numbers(f"{end}_{axis}", *limits)
        sightings.append(seen)
    every = pd.concat(sightings)
    summary = {name: "median" if name in RANGES else "first" for name in every.columns[1:]}
    stations = every.groupby("station").agg({"station": "first", **summary}).drop(columns="station")

    if listed is not None:
        ids = listed.cells["station"]
        listed.refuse(ids == "", "station", "is blank. Give every station an id.")
        listed.refuse(ids.duplicated(), "station", "is listed twice. Keep one row for it.")
        _refuse_unknown(trips, ids, listed.name)
        given = _with_numbers(listed, listed.cells, "lat", "lon", "spots", "vehicles")
        stations = given.set_index("station").combine_first(stations).loc[ids]
    if len(stations) > MAX_STATIONS:
        raise InputError(
            f"There are {len(stations):,} stations; the limit is {MAX_STATIONS:,}. "
            "Keep one area, or merge nearby stations."
        )
    return stations.reset_index()


def _refuse_unknown(trips: Table, known: pd.Series, where: str) -> None:
    for end in ENDS:
        problem = f"is an unknown station: it is not in {where}. Add it there, or correct the trip."
        trips.refuse(~trips.cells[end].isin(known), end, problem)


def _given_travel(
    table: Table, trips: Table, stations: pd.Index, notes: list[str]
) -> travels.Travel:
    pairs = _with_numbers(table, table.cells, "minutes", "km", "energy")
    repeated = pairs.drop_duplicates().duplicated(list(ENDS))
    table.refuse(repeated, "destination", "has two different rows from this origin. Keep one.")
    _refuse_unknown(trips, pd.concat([pairs[end] for end in ENDS]), table.name)
    travel = travels.from_pairs(stations, pairs)
    if unreachable := np.isinf(travel.minutes.to_numpy()).sum():
        notes.append(f"Station pairs with no travel time, taken as unreachable: {unreachable:,}.")
    return travel


def _estimate_travel(
    stations: pd.DataFrame, trips: pd.DataFrame, notes: list[str]
) -> travels.Travel:
    located = stations.reindex(columns=["lat", "lon"]).notna().all(axis="columns")
    if not located.any():
        notes.append("Travel times are estimated from the trips' own durations.")
        return travels.from_durations(pd.Index(stations["station"]), trips)
    notes.append(
        f"Travel times are estimated from coordinates: {travels.DETOUR} times the straight line, "
        f"at {travels.SPEED_KMH:g} km/h."
    )
    if not located.all():
        notes.append(f"Stations with no coordinates, hence no relocations: {(~located).sum():,}.")
    return travels.from_coordinates(stations)
