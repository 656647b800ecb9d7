"""Cutting a city down: an area, merged stations, the busiest stations."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evlab.data.reading.columns import ENDS
from evlab.data.travel import EARTH_RADIUS_KM, on_sphere
from evlab.errors import InputError


class Selection(NamedTuple):
    """`reasons` says, for each trip, why it is left out, if it is."""

    stations: pd.DataFrame
    trips: pd.DataFrame
    reasons: pd.Series


def check_options(area: Sequence[float] | None, merge: float | None, busiest: int | None) -> None:
    if area is not None and not (len(area) == 4 and area[0] < area[2] and area[1] < area[3]):
        raise InputError(f"--area is south, west, north, east in degrees, not {list(area)}.")
    if merge is not None and not 0 < merge < math.inf:
        raise InputError(f"--merge is a distance in metres above 0, not {merge}.")
    if busiest is not None and not (busiest >= 1 and busiest % 1 == 0):
        raise InputError(f"--busiest is a number of stations from 1 up, not {busiest}.")


def select(
    stations: pd.DataFrame,
    trips: pd.DataFrame,
    area: Sequence[float] | None,
    merge: float | None,
    busiest: int | None,
    notes: list[str],
) -> Selection:
    """`stations` are indexed by id. A trip stays if both its ends do."""
    reasons = pd.Series("", trips.index)

    def keep(chosen: pd.DataFrame, reason: str) -> pd.DataFrame:
        inside = trips["origin"].isin(chosen.index) & trips["destination"].isin(chosen.index)
        reasons[~inside & (reasons == "")] = reason
        return chosen

    def traffic() -> pd.Series:
        ends = pd.concat([trips[end][reasons == ""] for end in ENDS])
        return pd.Series(ends.value_counts(), stations.index).fillna(0)

    if area is not None:
        lat, lon = (_located(stations, "--area")[axis] for axis in ("lat", "lon"))
        inside = lat.index[lat.between(area[0], area[2]) & lon.between(area[1], area[3])]
        if inside.empty:
            raise InputError(f"No station lies in --area {list(area)}. {extent(stations)}")
        notes.append(f"Stations in the area: {len(inside):,} of {len(stations):,}.")
        stations = keep(stations.loc[inside], "outside the area")
    if merge is not None:
        kept_as = stations.index.to_series()
        kept_as.update(_hubs(_located(stations, "--merge"), traffic(), merge))
        merged = _merged(stations, kept_as)
        notes.append(
            f"Each station within {merge:g} m of a busier one is merged into it: "
            f"{len(stations):,} became {len(merged):,}."
        )
        stations, trips = (
            merged,
            trips.assign(**{end: trips[end].map(kept_as).astype(str) for end in ENDS}),
        )
    if busiest is not None and busiest < len(stations):
        notes.append(f"Keeping the {busiest:,} busiest of {len(stations):,} stations.")
        chosen = stations.index.isin(traffic().nlargest(int(busiest)).index)
        stations = keep(stations[chosen], "not between the busiest stations")
    return Selection(stations, trips, reasons)


def extent(stations: pd.DataFrame) -> str:
    """The bounding box in words, by which swapped coordinates can be noticed."""
    (south, west), (north, east) = stations[["lat", "lon"]].agg(["min", "max"]).to_numpy()
    return (
        f"The stations lie at latitude {south:.3f} to {north:.3f}, "
        f"longitude {west:.3f} to {east:.3f}."
    )


def _located(stations: pd.DataFrame, option: str) -> pd.DataFrame:
    places = stations.reindex(columns=["lat", "lon"]).dropna()
    if places.empty:
        raise InputError(f"{option} needs coordinates. Give a stations file with lat and lon.")
    return places


def _hubs(places: pd.DataFrame, traffic: pd.Series, metres: float) -> pd.Series:
    """From the busiest down, each free station takes the free ones within reach."""
    points = on_sphere(places)
    tree, hub = KDTree(points), np.full(len(points), -1)
    for at in np.argsort(-traffic[places.index].to_numpy(), kind="stable"):
        if hub[at] < 0:
            near = np.array(tree.query_ball_point(points[at], metres / 1000 / EARTH_RADIUS_KM))
            hub[near[hub[near] < 0]] = at
    return pd.Series(places.index[hub], places.index)


def _merged(stations: pd.DataFrame, kept_as: pd.Series) -> pd.DataFrame:
    merged = stations[stations.index == kept_as[stations.index]].copy()
    for column in stations.columns.intersection(["spots", "vehicles"]):
        merged[column] = stations[column].groupby(kept_as).sum(min_count=1)
    if "grid_kw" in stations:  # a blank one has no limit, and so has any that it joins
        merged["grid_kw"] = stations["grid_kw"].groupby(kept_as).sum(skipna=False)
    return merged
