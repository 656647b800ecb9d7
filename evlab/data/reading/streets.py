"""Travel along a road graph: the quickest route between each two stations, and its length."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from evlab.arrays import Flags, Floats, Ints
from evlab.data.reading.graphml import road_graph
from evlab.data.reading.roads import is_located
from evlab.data.travel import EARTH_RADIUS_KM, Travel, from_matrices, on_sphere
from evlab.errors import InputError

FAR_METRES = 300
MOST_NAMED = 10
MOST_ENTRIES = 20_000_000  # of the distances from some stations to all nodes, held at once
# A road's weight is one whole number: its hundredths of a second, and below those its decimetres.
# One search then finds the quickest route and adds up its length, exactly, for up to 3,355 km.
TICK = 2**25


def travel_on_streets(
    source: Any, stations: pd.DataFrame, speed: float, notes: list[str]
) -> Travel:
    """A station reaches its nearest connected node in a straight line, at `speed`."""
    located = is_located(stations).to_numpy()
    if not located.any():
        raise InputError("--roads needs the stations' coordinates. Give --stations with lat, lon.")
    nodes, edges = road_graph(source, notes)
    weights = _weights(edges, len(nodes), speed)
    nearest, access_km = _entrances(stations[located], nodes, weights, notes)
    if (1000 * access_km > 10 * FAR_METRES).all():
        raise InputError(
            f"The roads are {access_km.min():,.0f} km from the nearest station. Check that the "
            "graph is of this city, and that no file has latitude and longitude swapped."
        )
    seconds, km = _routes(weights, nearest)
    access = access_km[:, None] + access_km
    minutes, distances = np.full((2, len(stations), len(stations)), [[[np.inf]], [[np.nan]]])
    minutes[np.ix_(located, located)] = seconds / 60 + 60 * access / speed
    distances[np.ix_(located, located)] = km + access

    notes.append(_pace_note(edges, speed))
    far = pd.Series(1000 * access_km, stations.index[located]).sort_values(ascending=False)
    far = far[far > FAR_METRES]
    _name(
        f"Stations over {FAR_METRES} m from any node of the roads, joined by a straight line",
        [f"{station!r} ({metres:,.0f} m)" for station, metres in far.items()],
        notes,
    )
    _name(
        "Stations with no coordinates, hence no relocations",
        list(map(repr, stations.index[~located])),
        notes,
    )
    _note_cut_off(stations.index[located], np.isfinite(seconds), notes)
    return from_matrices(stations.index, minutes, distances)


def _entrances(
    stations: pd.DataFrame, nodes: pd.DataFrame, weights: csr_array, notes: list[str]
) -> tuple[Ints, Floats]:
    """Return the node at which each station joins the roads, and the km to it.

    Where a graph was cut out of the map, some one-way streets lead nowhere. So a station joins the
    largest set of nodes that all reach each other, unless it lies on a separate network far away.
    """
    on_a_road = weights.sum(axis=0) + weights.sum(axis=1) > 0
    nearest, km = _nearest(stations, nodes, on_a_road)
    groups = connected_components(weights, connection="strong")[1]
    is_main = groups == np.bincount(groups).argmax()
    if is_main.sum() == 1:
        return nearest, km
    connected, connected_km = _nearest(stations, nodes, is_main)
    networks = connected_components(weights, connection="weak")[1]
    is_near = 1000 * (connected_km - km) <= FAR_METRES
    moves = ~is_main[nearest] & (is_near | (networks[nearest] == networks[connected]))
    _name(
        "Stations whose nearest node is cut off, and that join the nearest connected one",
        list(map(repr, stations.index[moves])),
        notes,
    )
    return np.where(moves, connected, nearest), np.where(moves, connected_km, km)


def _nearest(stations: pd.DataFrame, nodes: pd.DataFrame, among: Flags) -> tuple[Ints, Floats]:
    """Return the position of each station's nearest node `among` some, and the km to it."""
    chord, nearest = KDTree(on_sphere(nodes[among])).query(on_sphere(stations))
    km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
    return np.flatnonzero(among)[nearest], km


def _weights(edges: pd.DataFrame, nodes: int, speed: float) -> csr_array:
    seconds = edges["travel_time"].fillna(3.6 * edges["length"] / edges["speed_kph"].fillna(speed))
    weight = (100 * seconds).round() * TICK + (10 * edges["length"]).round().clip(lower=1)
    best = weight.groupby([edges["tail"], edges["head"]]).min()  # of parallel roads
    ends = [best.index.get_level_values(end).to_numpy(np.int32) for end in ("tail", "head")]
    return csr_array((best.to_numpy(), (ends[0], ends[1])), shape=(nodes, nodes))


def _routes(weights: csr_array, nodes: Ints) -> tuple[Floats, Floats]:
    """The seconds and km between the `nodes`; infinite and NaN where there is no route."""
    distinct, which = np.unique(nodes, return_inverse=True)
    batches = np.array_split(distinct, 1 + len(distinct) * weights.shape[0] // MOST_ENTRIES)
    totals = np.vstack([dijkstra(weights, indices=batch)[:, nodes] for batch in batches])[which]
    exists = np.isfinite(totals)
    hundredths, decimetres = np.divmod(np.where(exists, totals, 0), TICK)
    return np.where(exists, hundredths / 100, np.inf), np.where(exists, decimetres / 1e4, np.nan)


def _pace_note(edges: pd.DataFrame, speed: float) -> str:
    timed = edges[["travel_time", "speed_kph"]].notna().any(axis="columns")
    lead = "Travel follows the quickest route on the road graph"
    if not timed.any():
        return f"{lead}, at {speed:g} km/h, as it has no speeds. --speed changes that."
    rest = "" if timed.all() else f" {(~timed).sum():,} roads have none, and take {speed:g} km/h."
    return f"{lead}, at its own speeds, which may leave out traffic and junctions.{rest}"


def _note_cut_off(stations: pd.Index, has_route: Any, notes: list[str]) -> None:
    """Against the largest set of stations that all reach each other."""
    groups = connected_components(csr_array(has_route), connection="strong")[1]
    main = groups == np.bincount(groups).argmax()
    for fault, is_fine in [
        ("cannot be reached from the rest", has_route[main].any(axis=0)),
        ("have no road back to the rest", has_route[:, main].any(axis=1)),
    ]:
        _name(f"Stations that {fault}", list(map(repr, stations[~is_fine])), notes)


def _name(what: str, names: list[str], notes: list[str]) -> None:
    if names:
        more = f", and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        notes.append(f"{what}: {', '.join(names[:MOST_NAMED])}{more}.")
