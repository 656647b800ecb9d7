"""`evlab.read`: the one way in for users' files and DataFrames."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from evlab.data import travel as travels
from evlab.data.city import City
from evlab.data.reading import places, selection, times
from evlab.data.reading import roads as routes
from evlab.data.reading.columns import ENDS, STATIONS, TRAVEL, TRIPS, Layout, header_key
from evlab.data.reading.floating import CELL_METRES, with_places
from evlab.data.reading.header import LEAVE_OUT, Wanted, no_column
from evlab.data.reading.load import Sources, load
from evlab.data.reading.records import FEED_ROW
from evlab.data.reading.rentals import refuse_if_none, rentals, set_aside
from evlab.data.reading.streets import travel_on_streets
from evlab.data.reading.table import Part, Table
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
    roads: Any = None,
) -> City:
    """Read a city. Each table is a CSV, xlsx, Parquet or JSON file, a DataFrame, or several.

    Args:
        trips: `origin, destination, start, end`; optionally `trip, km, energy, revenue,
            penalty, booked, cancelled`. The usual exports' own headers are recognised.
        stations: `station`; optionally `name, lat, lon, spots, vehicles, grid_kw`. Or GeoJSON,
            or a GBFS `station_information.json`.
        travel: `origin, destination, minutes`; optionally `km, energy, relocation_cost`. Or a
            square matrix. Without it, times are estimated from coordinates, else from the trips'
            durations.
        columns: the header to use for a name or unit, as in `{"start": "Abfahrt", "miles": "d"}`.
        date_order: `"dmy"` or `"mdy"`, for dates like 01/02/2024.
        encoding: of files that are neither Unicode nor cp1252.
        timezone: in which days begin and end, as in `"Europe/Oslo"`.
        area: keep the stations within south, west, north and east, in degrees.
        merge: merge each station into a busier one within so many metres.
        busiest: keep so many stations, after `area` and `merge`.
        detour: the road's length over the straight line, for travel from coordinates.
        speed: on that road, in km/h.
        roads: in place of `travel`, a road graph as OSMnx saves it (GraphML), or the graph itself.

    Raises:
        InputError: naming the file, line and column at fault.
    """
    try:
        chosen = {name: str(header) for name, header in (columns or {}).items()}
        _check_options(chosen, detour, speed)
        times.check_options(date_order, timezone)
        selection.check_options(area, merge, busiest)
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"An option is of the wrong type ({error}). columns is a dict, area four numbers, "
            "timezone a name, and merge, busiest, detour and speed are numbers."
        ) from None
    if roads is not None and travel is not None:
        raise InputError("--roads and --travel both give the travel times. Keep one.")
    notes: list[str] = []

    def table_of(sources: Sources, layout: Layout) -> Table:
        return load(sources, Wanted(layout, chosen), encoding, notes)

    rows = table_of(trips, TRIPS)
    listing = None if stations is None else table_of(stations, STATIONS)
    given = None if travel is None else table_of(travel, TRAVEL)
    _check_chosen(chosen, {TRIPS.name: rows, STATIONS.name: listing, TRAVEL.name: given})

    _free_memory()
    listed = places.listed_stations(listing, rows, notes) if listing else None
    rows = places.with_ids(rows, listed, notes)
    rows = with_places(rows, listed, merge or CELL_METRES, given is None, notes)
    seen, rows = places.sighted(rows)
    _free_memory()
    usable, kept, reasons, booking_fault = rentals(rows, date_order, timezone, notes)
    every = places.all_stations(kept, seen, listed, notes)
    located = every.index[routes.is_located(every)]
    if listing and listed is not None and listing.parts[0].row_word != FEED_ROW:
        places.refuse_unknown(usable, listed.index.union(located), listing.name)
    if len(located):
        notes.append(selection.extent(every))

    sites, kept, left_out = selection.select(every, kept, area, merge, busiest, notes)
    reasons.update(left_out[left_out != ""])
    refuse_if_none(rows, reasons)
    kept = kept[left_out == ""]
    if len(sites) > MAX_STATIONS:
        raise InputError(
            f"There are {len(sites):,} stations; the limit is {MAX_STATIONS:,}. {CUT_DOWN}"
        )
    _free_memory()
    if roads is None:
        between = _travel(given, rows, kept, every, sites, detour, speed, notes)
    else:
        between = travel_on_streets(roads, sites, speed, notes)
        if detour != travels.DETOUR:
            notes.append("--detour has no effect, as travel follows the roads.")
    if (endless := kept["end"].isna()).any():
        kept = routes.with_road_ends(kept, endless, between)
        reasons[kept.index[kept["end"].isna()]] = "no end and no travel time"
        refuse_if_none(rows, reasons)
        kept = kept.dropna(subset="end")
        notes.append(
            "The trips have no end, so their durations are the travel times. If the file has "
            "ends or durations, name them with --column end=HEADER or minutes=HEADER."
        )
    routes.note_pace(kept, between, notes)
    dropped = set_aside(rows, reasons, notes)
    costs = routes.given_costs(given, every, sites.index)
    kept, sites = kept.reset_index(drop=True), sites.reset_index()
    return City(kept, sites, between, dropped, tuple(notes), booking_fault, relocation_costs=costs)


def _travel(
    given: Table | None,
    rows: Table,
    trips: pd.DataFrame,
    every: pd.DataFrame,
    sites: pd.DataFrame,
    detour: float,
    speed: float,
    notes: list[str],
) -> travels.Travel:
    """From the table given, else from coordinates, else from the trips' durations."""
    if given is None and routes.is_located(sites).any():
        return routes.travel_from_coordinates(sites, detour, speed, notes)
    if (detour, speed) != (travels.DETOUR, travels.SPEED_KMH):
        notes.append(
            "--detour and --speed have no effect on the travel times, as those are not from "
            "coordinates."
        )
    if given is not None:
        used = replace(rows, cells=trips[list(ENDS)].reindex(rows.index), index=trips.index)
        return routes.given_travel(given, used, every, sites.index, notes)
    for row in trips.index[trips["end"].isna()][:1]:
        part = rows.parts[rows.part[row]]
        raise no_column(part.name, part.header.cells, ["end"])
    return routes.travel_from_durations(sites.index, trips, notes)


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
    for table in filter(None, tables.values()):
        for part in table.parts:
            _check_all_read(chosen, part)


def _check_all_read(chosen: Mapping[str, str], part: Part) -> None:
    """Two options may not ask for the same of one table, as minutes and seconds would."""
    cells, positions = list(map(header_key, part.header.cells)), part.header.positions
    for name, header in chosen.items():
        column, key = QUANTITY_OF.get(name, name), header_key(header)
        if key in cells and column in positions and cells[positions[column]] != key:
            raise InputError(
                f"--column {name}={header}: another option takes the {column} of {part.name} "
                f"from {part.header.cells[positions[column]]!r}. Give one of the two."
            )
