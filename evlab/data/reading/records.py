"""Reading JSON: an array or lines of records, GeoJSON, GBFS and the Mobility Data Specification."""

import json
from typing import Any

import numpy as np
import pandas as pd

from evlab.data.reading import typed
from evlab.data.reading.columns import STATIONS, Layout, header_key
from evlab.data.reading.table import Sheet
from evlab.errors import InputError

Record = dict[str, Any]

FEED_ROW = "entry"  # of a GBFS feed, which lists today's stations and so may lack a log's
# GBFS counts spots by type of vehicle under these names: docks first, then parking areas.
CAPACITIES = (
    "vehicle_docks_capacity",
    "vehicle_type_capacity",
    "vehicle_types_capacity",
    "vehicle_capacity",
)


def records(name: str, text: bytes, layout: Layout, notes: list[str]) -> Sheet:
    """A nested field gets a header like `start_location.lat`."""
    try:
        key, rows = _listed(_parsed(name, text), layout)
        if key == "features":
            rows = _features(rows, layout, notes)
        elif layout is STATIONS:
            rows = _stations(rows, notes)
        else:
            rows = [_with_route_ends(row) for row in rows]
        table = pd.json_normalize(rows)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{name} holds no {layout.name} as JSON records, GeoJSON or GBFS ({error!r}). "
            "Give such a file, or a CSV table."
        ) from None
    row_word = {"stations": FEED_ROW, "features": "feature"}.get(key, "record")
    return typed.frame(name, table, 1, row_word)


def _parsed(name: str, text: bytes) -> Any:
    """One document, or the list of those on its lines."""
    decode = json.JSONDecoder(object_hook=_untyped).decode
    try:
        return decode(text.decode())
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"{name}, line {error.lineno} is not JSON: {error.msg}.") from None
    rows = []
    for number, line in enumerate(text.decode().split("\n"), 1):
        try:
            if line.strip():
                rows.append(decode(line))
        except json.JSONDecodeError as error:
            raise InputError(f"{name}, line {number} is not JSON: {error.msg}.") from None
    return rows


def _untyped(record: Record) -> Any:
    """MongoDB exports a value with its type, as in {"$date": ...}."""
    if len(record) == 1 and next(iter(record)).startswith("$"):
        return next(iter(record.values()))
    return record


def _listed(document: Any, layout: Layout) -> tuple[str, list[Record]]:
    """The records, and the name that they stand under."""
    if isinstance(document, list):
        return "", document
    inner = document["data"] if isinstance(document.get("data"), dict) else {}
    lists = {
        key: value
        for key, value in (document | inner).items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }
    if not lists and inner:
        raise LookupError(f"data.{layout.name}")
    if not lists:
        return "", [document]
    key = max(lists, key=lambda key: (key in (layout.name, "features"), len(lists[key])))
    return key, lists[key]


def _features(features: list[Record], layout: Layout, notes: list[str]) -> list[Record]:
    """A station lies at its point or amid its outline; a trip runs along its line."""
    rows, outlines = [], 0
    for feature in features:
        row, points = dict(feature.get("properties") or {}), _points(feature)
        if "id" in feature and set(map(header_key, row)).isdisjoint(STATIONS.keys["station"]):
            row["id"] = feature["id"]
        if points and layout is STATIONS:
            row = {key: row[key] for key in row if header_key(key) not in ("lat", "lon")}
            row["lon"], row["lat"] = (np.min(points, axis=0) + np.max(points, axis=0)) / 2
            outlines += len(points) > 1
        elif len(points) > 1:
            row |= _ends(points)
        rows.append(row)
    if outlines:
        notes.append(f"Stations that are shapes, each put in the middle of its box: {outlines:,}.")
    return rows


def _points(feature: Record) -> list[list[float]]:
    """Longitude and latitude of each point of a geometry, however deeply nested."""

    def within(nested: list[Any]) -> list[list[float]]:
        if nested and not isinstance(nested[0], list):
            return [[float(nested[0]), float(nested[1])]]
        return [point for each in nested for point in within(each)]

    return within((feature.get("geometry") or {}).get("coordinates") or [])


def _ends(points: list[list[float]]) -> Record:
    ends = {"start_location": points[0], "end_location": points[-1]}
    return {name: {"lat": lat, "lng": lon} for name, (lon, lat) in ends.items()}


def _with_route_ends(trip: Record) -> Record:
    """The first versions of the Mobility Data Specification give a route of timed points."""
    if not isinstance(trip.get("route"), dict) or not trip["route"].get("features"):
        return trip
    route = trip.pop("route")["features"]
    route.sort(key=lambda point: (point.get("properties") or {}).get("timestamp", 0))
    return _ends([point for feature in route for point in _points(feature)]) | trip


def _stations(stations: list[Record], notes: list[str]) -> list[Record]:
    """With one translation of each name, and one number of spots."""
    summed: dict[str, int] = {}
    for station in stations:
        for key in ("name", "short_name"):
            if isinstance(station.get(key), list):
                station[key] = station[key][0]["text"] if station[key] else None
        key = next((key for key in CAPACITIES if station.get(key)), "")
        if key and station.get("capacity") is None:
            by_type = station.pop(key)
            if isinstance(by_type, list):
                station["capacity"] = sum(each["count"] for each in by_type)
            else:
                station["capacity"] = (
                    sum(by_type.values()) if isinstance(by_type, dict) else by_type
                )
            summed[key] = summed.get(key, 0) + 1
    for key, count in summed.items():
        notes.append(f"Stations whose spots are the sum of {key} over all types: {count:,}.")
    return stations
