"""The stations: from their own table, and from the names and coordinates in the trips' rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evlab.data.reading.columns import ENDS
from evlab.data.reading.numbers import numbers
from evlab.data.reading.table import Table
from evlab.data.travel import EARTH_RADIUS_KM

DEGREES = {"lat": 90.0, "lon": 180.0}
NULLS = ["NULL", "\\N"]  # as databases export a missing id
CELL_METRES = 500.0
PAIR = r"^\(?([+-]?[\d.]+) ?[,; ] ?([+-]?[\d.]+)\)?$"


def listed_stations(table: Table, trips: Table, notes: list[str]) -> pd.DataFrame:
    """The stations table, indexed by the ids that the trips use."""
    cells, key = table.cells, "station" if "station" in table else "name"
    if "short_name" in cells and "origin" in trips:
        used = pd.Series(trips["origin"].unique())
        if used.isin(cells["short_name"]).sum() > used.isin(cells[key]).sum():
            notes.append("The trips know the stations by their short names.")
            cells = cells.assign(
                **{key: cells["short_name"].replace("", np.nan).fillna(cells[key])}
            )
    table = replace(table, cells=cells).only(~cells.duplicated())
    if repeats := len(cells) - len(table.index):
        notes.append(f"Rows of the stations that repeat an earlier one: {repeats:,}.")
    table.refuse(table[key] == "", key, "is blank. Give every station an id.")
    table.refuse(table[key].duplicated(), key, "is listed twice. Keep one row for it.")
    stations = _coordinates(table, "")
    if "name" in cells:
        stations.insert(0, "name", table["name"].replace("", np.nan))
    for column in cells.columns.intersection(["spots", "vehicles"]):
        stations[column] = numbers(table, column)
    return stations.set_index(pd.Index(table[key], name="station"))


def with_ids(
    trips: Table, listed: pd.DataFrame | None, cell_metres: float | None, notes: list[str]
) -> Table:
    """With a station id at both ends of each trip, as far as its name or its place gives one."""
    cells, blank = trips.cells.copy(deep=False), pd.Series("", trips.index)
    for end in ENDS:
        ids, names = cells.get(end, blank), cells.get(f"{end}_name", blank)
        if f"{end}_name" in cells:
            names = cells[f"{end}_name"] = _replaced(names, names.isin(NULLS), "")
            ids = _replaced(ids, ids.isin(NULLS) & (names == ""), "")
        cells[end] = ids
    for end in ENDS:
        named = (cells[end] == "") & (cells.get(f"{end}_name", blank) != "")
        if named.any():
            names = cells[f"{end}_name"][named]
            cells[end] = _replaced(cells[end], named, names.map(_ids_by_name(cells)).fillna(names))
            notes.append(f"Trips whose {end} is known by its name alone: {named.sum():,}.")
        lacks = [{end, f"{end}_name"}.isdisjoint(each.header.positions) for each in trips.parts]
        if any(lacks):
            metres = cell_metres or CELL_METRES
            floating = pd.Series(np.take(lacks, trips.part), cells.index)
            cells[end] = _replaced(
                cells[end], floating, _cells(_coordinates(trips, f"{end}_"), metres)
            )
            notes.append(f"The {end}s have no station, so each square of {metres:g} m is one.")
        cells[end] = by_name(cells[end], listed)
    return replace(trips, cells=cells)


def by_name(ids: pd.Series, stations: pd.DataFrame | None) -> pd.Series:
    """With the id in place of a station's name, if only one station has that name."""
    if stations is None or "name" not in stations:
        return ids
    names = stations["name"].dropna().drop_duplicates(keep=False)
    names = names[~names.isin(stations.index)]
    named = ids.isin(names)
    return _replaced(ids, named, ids[named].map(pd.Series(names.index, names.to_numpy())))


def sighted(trips: Table) -> tuple[pd.DataFrame, Table]:
    """What the rows say of each station, and the table without those columns, which are large.

    A station's place is the median of its rows'.
    """
    whole = trips.only((trips["origin"] != "") & (trips["destination"] != ""))
    sightings = [_sightings(whole, end) for end in ENDS]
    codes, distinct = pd.factorize(pd.concat([whole[end] for end in ENDS]), sort=True)
    seen = pd.concat([places for places, _ in sightings], ignore_index=True)
    stations = seen.groupby(codes).median().reindex(range(len(distinct)))
    stations.index = pd.Index(distinct, name="station")
    if len(names := pd.concat([names for _, names in sightings])):
        stations.insert(0, "name", names[~names.index.duplicated()])
    told = [f"{end}_{what}" for end in ENDS for what in ("name", *DEGREES)]
    return stations, replace(trips, cells=trips.cells.drop(columns=told, errors="ignore"))


def all_stations(
    trips: pd.DataFrame, seen: pd.DataFrame, listed: pd.DataFrame | None, notes: list[str]
) -> pd.DataFrame:
    """Those `listed`, and those of the usable trips."""
    stations = seen[seen.index.isin(pd.concat([trips[end] for end in ENDS]).unique())]
    if listed is None:
        return stations
    unlisted = stations.drop(listed.index, errors="ignore")
    if len(unlisted):
        notes.append(f"Stations of the trips that the stations table lacks: {len(unlisted):,}.")
    return listed.combine_first(stations).loc[listed.index.append(unlisted.index)]


def refuse_unknown(trips: Table, known: pd.Index, where: str) -> None:
    for end in ENDS:
        problem = f"is an unknown station: it is not in {where}. Add it there, or correct the trip."
        trips.refuse(~trips[end].isin(known), end, problem)


def _replaced(values: pd.Series, where: pd.Series, by: pd.Series | str) -> pd.Series:
    return values.mask(where, by) if where.any() else values


def _ids_by_name(cells: pd.DataFrame) -> pd.Series:
    names = pd.concat(
        cells[[end, f"{end}_name"]].drop_duplicates().set_axis(["id", "name"], axis="columns")
        for end in ENDS
        if f"{end}_name" in cells
    )
    names = names[names["id"] != ""].drop_duplicates().drop_duplicates("name", keep=False)
    return names.set_index("name")["id"]


def _sightings(trips: Table, end: str) -> tuple[pd.DataFrame, pd.Series]:
    names = pd.Series(dtype=str)
    if f"{end}_name" in trips:
        named = trips.only(trips.cells[f"{end}_name"].ne("")[trips.index])
        ids = named[end].drop_duplicates()
        names = trips.cells[f"{end}_name"][ids.index].set_axis(pd.Index(ids))
    return _coordinates(trips, f"{end}_"), names


def _coordinates(table: Table, prefix: str) -> pd.DataFrame:
    """`lat` and `lon`, if there are any. Latitude 0 with longitude 0 stands for unknown."""
    if "position" in table:
        return _from_positions(table)
    places = pd.DataFrame(index=table.index)
    for axis, most in DEGREES.items():
        if prefix + axis in table:
            places[axis] = numbers(table, prefix + axis, -most, most)
    if len(places.columns) == 1:
        (has,), (lacks,) = places.columns, DEGREES.keys() - places.columns
        problem = f"has no {lacks} beside it. Name that with --column {prefix}{lacks}=HEADER."
        table.refuse(places[has].notna(), prefix + has, problem)
        return places.drop(columns=has)
    return places.mask((places == 0).all(axis="columns"))


def _from_positions(table: Table) -> pd.DataFrame:
    """From `lat, lon` or `POINT (lon lat)` in one cell."""
    text = table["position"]
    text = text.str.replace(r"(?i)^POINT ?\((\S+) (\S+)\)$", r"\2,\1", regex=True)
    places: pd.DataFrame = text.str.extract(PAIR).apply(pd.to_numeric, errors="coerce")
    places = places.set_axis(list(DEGREES), axis="columns").astype(float)
    inside = (places.abs() <= list(DEGREES.values())).all(axis="columns")
    table.refuse(~inside & (text != ""), "position", "is not a place like 48.88, 2.34.")
    return places


def _cells(places: pd.DataFrame, metres: float) -> pd.Series:
    """Each place's square on a grid, named by its centre."""
    step = np.degrees(metres / 1000 / EARTH_RADIUS_KM)
    lat = step * (places["lat"] / step).round()
    wide = step / np.cos(np.radians(lat))
    codes, centres = pd.factorize((lat + 1j * wide * (places["lon"] / wide).round()).to_numpy())
    names = [f"{each.real:.5f} {each.imag:.5f}" for each in centres]
    return pd.Series(pd.array([*names, ""], dtype="str")[codes], places.index)
