"""`evlab.read`: the one way in for users' files and DataFrames."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from evlab.data import travel as travels
from evlab.data.city import City
from evlab.data.reading import places, selection, times
from evlab.data.reading.columns import ENDS, STATIONS, TRAVEL, TRIPS, Layout, header_key
from evlab.data.reading.header import LEAVE_OUT, Wanted
from evlab.data.reading.load import Sources, load
from evlab.data.reading.numbers import numbers
from evlab.data.reading.rentals import refuse_if_none, rentals, set_aside
from evlab.data.reading.table import Table
from evlab.data.reading.units import QUANTITY_OF
from evlab.errors import CUT_DOWN, InputError, unknown_name

MAX_STATIONS = 5000


def read(
    trips: Sources,
    stations: Sources | None = None,
    travel: Sources | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    area: Sequence[float] | None = None,
    merge: float | None = None,
    busiest: int | None = None,
    detour: float = travels.DETOUR,
    speed: float = travels.SPEED_KMH,
) -> City:
    """Read a city. Each table is a CSV, xlsx or Parquet file, a DataFrame, or a list of them.

    Args:
        trips: `origin, destination, start, end`; optionally `trip, km, energy, revenue,
            booked, cancelled`. The usual exports' own headers are recognised.
        stations: `station`; optionally `name, lat, lon, spots, vehicles`. Or a GBFS
            `station_information.json`.
        travel: `origin, destination, minutes`; optionally `km, energy`. Without it, travel
            times are estimated from coordinates, else from the trips' own durations.
        columns: the header to use for a name or unit, as in `{"start": "Abfahrt", "miles": "d"}`.
        date_order: `"dmy"` or `"mdy"`, for dates like 01/02/2024.
        encoding: of files that are neither Unicode nor cp1252.
        timezone: in which days begin and end, as in `"Europe/Oslo"`.
        area: keep the stations within south, west, north and east, in degrees.
        merge: merge each station into a busier one within so many metres.
        busiest: keep so many stations, after `area` and `merge`.
        detour: the road's length over the straight line, for travel from coordinates.
        speed: on that road, in km/h.

    Raises:
        InputError: naming the file, line and column at fault.
    """
    chosen, notes = {name: str(header) for name, header in (columns or {}).items()}, list[str]()
    _check_options(chosen, detour, speed)
    times.check_options(date_order, timezone)
    selection.check_options(area, merge, busiest)

    def table_of(sources: Sources, layout: Layout) -> Table:
        return load(sources, Wanted(layout, chosen), encoding, notes)

    rows = table_of(trips, TRIPS)
    listing = None if stations is None else table_of(stations, STATIONS)
    roads = None if travel is None else table_of(travel, TRAVEL)
    _check_chosen(chosen, {TRIPS.name: rows, STATIONS.name: listing, TRAVEL.name: roads})

    _free_memory()
    listed = places.listed_stations(listing, rows, notes) if listing else None
    seen, rows = places.sighted(places.with_ids(rows, listed, merge, notes))
    _free_memory()
    usable, kept, reasons, booking_fault = rentals(rows, date_order, timezone, notes)
    every = places.all_stations(kept, seen, listed, notes)
    located = every.reindex(columns=["lat", "lon"]).dropna()
    if listing and listed is not None and listing.parts[0].row_word != "entry":
        places.refuse_unknown(usable, listed.index.union(located.index), listing.name)
    if len(located):
        notes.append(selection.extent(every))

    sites, kept, left_out = selection.select(every, kept, area, merge, busiest, notes)
    reasons.update(left_out[left_out != ""])
    refuse_if_none(rows, reasons)
    dropped, kept = set_aside(rows, reasons, notes), kept[left_out == ""]
    if len(sites) > MAX_STATIONS:
        raise InputError(
            f"There are {len(sites):,} stations; the limit is {MAX_STATIONS:,}. {CUT_DOWN}"
        )
    used = replace(rows, cells=kept[list(ENDS)].reindex(rows.index), index=kept.index)
    del rows, usable
    _free_memory()
    if roads is None:
        between = _estimated_travel(sites, kept, detour, speed, notes)
    else:
        between = _given_travel(roads, used, every, sites.index, notes)
    kept, sites = kept.reset_index(drop=True), sites.reset_index()
    return City(kept, sites, between, dropped, tuple(notes), booking_fault)


def _free_memory() -> None:
    """Arrow keeps what it has freed, where NumPy cannot use it."""
    pa.default_memory_pool().release_unused()


def _check_options(chosen: Mapping[str, str], detour: float, speed: float) -> None:
    known = {**TRIPS.spellings, **STATIONS.spellings, **QUANTITY_OF}
    for name in chosen:
        if name not in known:
            raise unknown_name("--column", name, known)
    if not (1 <= detour < math.inf and 0 < speed < math.inf):
        raise InputError(
            f"--detour must be 1 or more, and --speed above 0 km/h, not {detour} and {speed}."
        )


def _check_chosen(chosen: Mapping[str, str], tables: Mapping[str, Table | None]) -> None:
    for name, header in chosen.items():
        headers = [
            cell
            for layout in (TRIPS, STATIONS, TRAVEL)
            if QUANTITY_OF.get(name, name) in layout.spellings and (table := tables[layout.name])
            for part in table.parts
            for cell in part.header.cells
        ]
        if header_key(header) not in map(header_key, [*headers, LEAVE_OUT]):
            raise InputError(
                f"--column {name}={header}: no file that takes {name!r} has that header."
            )


def _given_travel(
    table: Table, trips: Table, every: pd.DataFrame, kept: pd.Index, notes: list[str]
) -> travels.Travel:
    pairs = pd.DataFrame({end: places.by_name(table[end], every) for end in ENDS})
    for name, column in {"minutes": "duration", "km": "distance", "energy": "energy"}.items():
        if column in table:
            pairs[name] = numbers(table, column, endless=name == "minutes")
    repeated = pairs.drop_duplicates().duplicated(list(ENDS))
    table.refuse(repeated, "destination", "has two different rows from this origin. Keep one.")
    places.refuse_unknown(
        trips, pd.Index(pd.concat([pairs[end] for end in ENDS])).unique(), table.name
    )
    travel = travels.from_pairs(kept, pairs)
    _note_unreachable(travel, notes)
    return travel


def _estimated_travel(
    stations: pd.DataFrame, trips: pd.DataFrame, detour: float, speed: float, notes: list[str]
) -> travels.Travel:
    located = stations.reindex(columns=["lat", "lon"]).notna().all(axis="columns")
    if not located.any():
        notes.append("Travel times are estimated from the trips' own durations.")
        travel = travels.from_durations(stations.index, trips)
        _note_unreachable(travel, notes)
        return travel
    notes.append(
        f"Travel times are estimated from coordinates: {detour:g} times the straight line, "
        f"at {speed:g} km/h."
    )
    if not located.all():
        notes.append(f"Stations with no coordinates, hence no relocations: {(~located).sum():,}.")
    return travels.from_coordinates(stations.reset_index(), detour, speed)


def _note_unreachable(travel: travels.Travel, notes: list[str]) -> None:
    if unreachable := np.isinf(travel.minutes.to_numpy()).sum():
        notes.append(f"Station pairs with no travel time, taken as unreachable: {unreachable:,}.")
