"""The stations: from their own table, and from the names and coordinates in the trips' rows."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from evlab.data.reading.columns import ENDS
from evlab.data.reading.numbers import numbers
from evlab.data.reading.table import MISSING, NULL_SIGNS, NULL_WORDS, Table

DEGREES = {"lat": 90.0, "lon": 180.0}
FAILED_FORMULAS = ["#REF!", "#VALUE!", "#NAME?"]
DOUBTFUL_IDS = ["null", "Null", "nan", "n/a", "None", "none", "-", "?"]  # real ids, or placeholders
PAIR = r"^\(?([+-]?[\d.]+) ?[,; ] ?([+-]?[\d.]+)\)?$"


def listed_stations(table: Table, trips: Table, notes: list[str]) -> pd.DataFrame:
    """The stations table, indexed by the ids that the trips use."""
    cells = table.cells.replace(NULL_SIGNS, "")
    key = "station" if "station" in table else "name"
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
    stations = coordinates(table, "")
    if "name" in cells:
        stations.insert(0, "name", table["name"].replace("", np.nan))
    for column in cells.columns.intersection(["spots", "vehicles", "grid_kw"]):
        stations[column] = numbers(table, column)
    return stations.set_index(pd.Index(table[key], name="station"))


def with_ids(trips: Table, listed: pd.DataFrame | None, notes: list[str]) -> Table:
    """With a station id at both ends of each trip, as far as its name gives one."""
    cells, blank = trips.cells.copy(deep=False), pd.Series("", trips.index)
    for end in ENDS:
        ids, names = cells.get(end, blank), cells.get(f"{end}_name", blank)
        if f"{end}_name" in cells:
            names = cells[f"{end}_name"] = _replaced(names, _is_null(names, listed), "")
        is_named_word = ids.isin(NULL_WORDS) & (names != "")
        cells[end] = _replaced(ids, _is_null(ids, listed) & ~is_named_word, "")
    for end in ENDS:
        named = (cells[end] == "") & (cells.get(f"{end}_name", blank) != "")
        if named.any():
            names = cells[f"{end}_name"][named]
            cells[end] = _replaced(cells[end], named, names.map(_ids_by_name(cells)).fillna(names))
            notes.append(f"Trips whose {end} is known by its name alone: {named.sum():,}.")
        cells[end] = by_name(cells[end], listed)
    if listed is not None:
        _match_spellings(cells, listed, notes)
    return replace(trips, cells=cells)


def _is_null(cells: pd.Series, listed: pd.DataFrame | None) -> pd.Series:
    """Return which cells mark a missing value. A station that is `listed` is never one."""
    signs = NULL_SIGNS + FAILED_FORMULAS
    markers = {*NULL_WORDS, *signs, *map(str.upper, signs)}
    if listed is not None:
        markers -= {*listed.index, *listed.get("name", ())}
    return cells.isin(markers)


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
    named = {end: trips.only(trips[end] != "") for end in ENDS}
    sightings = [_sightings(named[end], end) for end in ENDS]
    codes, distinct = pd.factorize(pd.concat([named[end][end] for end in ENDS]), sort=True)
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
        _note_twins(stations.index, notes)
        for station in stations.index.intersection(DOUBTFUL_IDS):
            notes.append(f"{station!r} is taken as a station. If it means none, leave it blank.")
        return stations
    unlisted = stations.drop(listed.index, errors="ignore")
    if len(unlisted):
        lacking = f"Stations of the trips that the stations table lacks: {len(unlisted):,}."
        notes.append(f"{lacking} {_likely_match(unlisted.index, listed.index)}".strip())
    return listed.combine_first(stations).loc[listed.index.append(unlisted.index)]


def refuse_unknown(trips: Table, known: pd.Index, where: str) -> None:
    for end in ENDS:
        if (unknown := ~trips[end].isin(known)).any():
            remedy = (
                _likely_match(trips[end][unknown], known) or "Add it there, or correct the trip."
            )
            trips.refuse(unknown, end, f"is an unknown station: it is not in {where}. {remedy}")


def _bare(station: str) -> str:
    return re.sub(r"^0+(?=.)|\.0+$|(?<=\.\d)0+$", "", station).casefold()


def _note_twins(ids: pd.Index, notes: list[str]) -> None:
    """A spreadsheet, or pandas, may have written one column's 7 as 7.0."""
    bare = pd.Series(list(map(_bare, ids)), ids)
    if len(twins := bare[bare.duplicated(keep=False)].sort_values(kind="stable")):
        notes.append(
            f"Stations whose ids differ only in zeros or letter case, like {twins.index[0]!r} and "
            f"{twins.index[1]!r}: {len(twins):,}. They are kept apart; if they are the same, write "
            "them alike or give --merge."
        )


def _spelt_otherwise(ids: Iterable[str], known: pd.Index) -> dict[str, str]:
    """For each id, the one known id that differs only in padding zeros or letter case."""
    by_bare = pd.Series(known, list(map(_bare, known)))
    only = by_bare[~by_bare.index.duplicated(keep=False)].to_dict()
    return {each: only[_bare(each)] for each in ids if _bare(each) in only}


def _likely_match(unknown: pd.Series | pd.Index, known: pd.Index) -> str:
    for written, listed in _spelt_otherwise(unknown.unique(), known).items():
        return (
            f"{written!r} may be its {listed!r}. Write the ids alike in both files, or give both "
            "the stations' names."
        )
    return ""


def _match_spellings(cells: pd.DataFrame, listed: pd.DataFrame, notes: list[str]) -> None:
    """Take `21` for the table's `021` where both have the same name."""
    matched: dict[str, str] = {}
    for end in ENDS:
        if f"{end}_name" in cells and "name" in listed:
            unknown = cells.loc[~cells[end].isin(listed.index), [end, f"{end}_name"]]
            pairs = unknown.drop_duplicates().to_numpy()
            likely = _spelt_otherwise(pairs[:, 0], listed.index)
            for written, name in pairs:
                if written in likely and listed["name"][likely[written]] == name:
                    matched[written] = likely[written]
    if matched:
        for end in ENDS:
            cells[end] = cells[end].map(matched).fillna(cells[end]).astype(str)
        written, own = next(iter(matched.items()))
        notes.append(
            f"Stations that the stations table spells otherwise, like {own!r} for {written!r}, "
            f"under the same name: {len(matched):,}."
        )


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
    return coordinates(trips, f"{end}_"), names


def coordinates(table: Table, prefix: str) -> pd.DataFrame:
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
    table.refuse(
        ~inside & ~text.str.lower().isin(MISSING), "position", "is not a place like 48.88, 2.34."
    )
    return places
