"""Travel between stations: as given, or estimated from coordinates or from the trips."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evlab.arrays import Flags, Floats, Ints
from evlab.data.usual import DETOUR as DETOUR
from evlab.data.usual import SPEED_KMH as SPEED_KMH

EARTH_RADIUS_KM = 6371.0
NEAREST = 12
FALSE_START_MINUTES = 1.0  # a shorter trip between two stations says nothing about their road
WELL_OBSERVED = 3  # trips of a pair, whose median no chain of other pairs may undercut


@dataclass(frozen=True, eq=False)
class Travel:
    """Square tables with origins as rows and destinations as columns.

    `minutes` is infinite for an unreachable pair. `km` and `energy` are NaN where not known.
    Staying at a station takes no time and no energy.
    """

    minutes: pd.DataFrame
    km: pd.DataFrame
    energy: pd.DataFrame


def distances(travel: Travel, speed_kmh: float) -> Floats:
    """In km: as given, else from the travel time; infinite for an unreachable pair."""
    minutes, km = travel.minutes.to_numpy(), travel.km.to_numpy()
    return np.where(np.isnan(km) | np.isinf(minutes), minutes * speed_kmh / 60, km)


def from_matrices(
    stations: pd.Index, minutes: Floats, km: Floats | None = None, energy: Floats | None = None
) -> Travel:
    def square(values: Floats | None) -> pd.DataFrame:
        matrix = np.full(minutes.shape, np.nan) if values is None else values.astype(float)
        np.fill_diagonal(matrix, 0.0)
        return pd.DataFrame(matrix, stations.rename("origin"), stations.rename("destination"))

    return Travel(square(minutes), square(km), square(energy))


def from_pairs(stations: pd.Index, pairs: pd.DataFrame) -> Travel:
    """Use a table of pairs as it is; a pair that it leaves out is unreachable."""
    pairs = pairs[pairs["origin"].isin(stations) & pairs["destination"].isin(stations)]
    rows, columns = positions(stations, pairs)

    def spread(column: str) -> Floats:
        matrix = np.full((len(stations), len(stations)), np.nan)
        if column in pairs:
            matrix[rows, columns] = pairs[column]
        return matrix

    minutes = spread("minutes")
    minutes[np.isnan(minutes)] = np.inf
    return from_matrices(stations, minutes, spread("km"), spread("energy"))


def from_coordinates(
    stations: pd.DataFrame, detour: float = DETOUR, speed_kmh: float = SPEED_KMH
) -> Travel:
    """Great-circle distance times `detour`, driven at `speed_kmh`."""
    lat, lon = (np.radians(stations[name].to_numpy(float)) for name in ("lat", "lon"))
    haversine = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    km = detour * 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
    minutes = np.where(np.isnan(km), np.inf, 60 * km / speed_kmh)
    return from_matrices(pd.Index(stations["station"]), minutes, km)


def on_sphere(places: pd.DataFrame) -> Floats:
    """Points of length 1, between which short distances are angles."""
    lat, lon = np.radians(places[["lat", "lon"]].to_numpy(float).T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def from_durations(stations: pd.Index, trips: pd.DataFrame) -> Travel:
    """A well-observed pair takes its median duration, and lends it to the way back if that is not.

    Any other takes the shortest path over all driven pairs, in either direction.
    """
    durations = trips.assign(minutes=trip_minutes(trips))
    durations = durations[durations["minutes"] >= FALSE_START_MINUTES]
    by_pair = durations.groupby(["origin", "destination"])["minutes"]
    pairs = by_pair.agg(minutes="median", trips="size").reset_index()
    driven = from_pairs(stations, pairs).minutes.to_numpy()
    minutes = _shortest_paths(np.minimum(driven, driven.T))
    sure = pairs[pairs["trips"] >= WELL_OBSERVED]
    origin, destination = positions(stations, sure)
    minutes[destination, origin] = sure["minutes"]
    minutes[origin, destination] = sure["minutes"]
    return from_matrices(stations, minutes)


def positions(stations: pd.Index, pairs: pd.DataFrame) -> tuple[Ints, Ints]:
    """Of each row's origin and destination among the `stations`, to index a square table."""
    return (
        stations.get_indexer(pd.Index(pairs["origin"])),
        stations.get_indexer(pd.Index(pairs["destination"])),
    )


def _shortest_paths(driven: Floats) -> Floats:
    # Paths over each station's shortest links show most other links to be of no use.
    nearest = np.argsort(driven, axis=1)[:, :NEAREST]
    links = np.zeros(driven.shape, bool)
    np.put_along_axis(links, nearest, True, axis=1)
    links |= links.T
    minutes = _shortest(driven, links)
    if (shortcuts := driven < minutes).any():
        minutes = _shortest(driven, links | shortcuts)
    return minutes


def _shortest(minutes: Floats, links: Flags) -> Floats:
    return dijkstra(csr_array(np.where(links & np.isfinite(minutes), minutes, 0)))


def trip_minutes(trips: pd.DataFrame) -> "pd.Series[float]":
    """The duration of each row of a table with `start` and `end`."""
    seconds: pd.Series[float] = (trips["end"] - trips["start"]).dt.total_seconds()
    return seconds / 60
