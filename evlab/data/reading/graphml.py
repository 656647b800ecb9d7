"""A road graph as OSMnx makes it, from its GraphML file or from the graph itself."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import harmonic_mean
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from evlab.data.reading.access import TAGS, barred_as, listed
from evlab.data.reading.packing import FAULTS, decompressed
from evlab.errors import InputError

NODE_VALUES = ("x", "y", "lon", "lat")
EDGE_VALUES = ("length", "travel_time", "speed_kph")
SAVE_IT = "Save the graph with osmnx.save_graphml."


class RoadGraph(NamedTuple):
    """`nodes` has `lat` and `lon`. `edges` lead from the position `tail` to `head`, and have a
    `length` in metres; `travel_time` in seconds and `speed_kph` are NaN where not given.
    """

    nodes: pd.DataFrame
    edges: pd.DataFrame


def road_graph(source: Any, notes: list[str]) -> RoadGraph:
    """Return the roads that cars may use, and say in `notes` what is left out or unknown."""
    if isinstance(source, str | os.PathLike):
        name, (nodes, edges) = str(source), _from_file(Path(source).expanduser())
    elif hasattr(source, "is_directed"):
        name, both = "The road graph", not source.is_directed()
        nodes = [{**values, "id": node} for node, values in source.nodes(data=True)]
        edges = [
            {**values, "source": tail, "target": head, "both": both}
            for tail, head, values in source.edges(data=True)
        ]
    else:
        raise InputError(
            f"roads takes a GraphML file or a networkx graph, not a {type(source).__name__}."
        )
    if not (nodes and edges):
        raise InputError(f"{name} has no roads. {SAVE_IT}")
    places = _checked_nodes(name, pd.DataFrame(nodes, columns=["id", *NODE_VALUES]))
    columns = ["source", "target", "both", *EDGE_VALUES]
    roads = pd.DataFrame(_for_cars(name, edges, notes), columns=columns)
    if roads["both"].any():
        notes.append(
            "The road graph is undirected, so one-way streets are driven both ways. To heed them, "
            "save the directed graph that OSMnx makes."
        )
    return RoadGraph(places, _checked_edges(name, roads, places))


def _for_cars(name: str, edges: list[dict[str, Any]], notes: list[str]) -> list[dict[str, Any]]:
    """Return the edges that cars may use. OSMnx includes footways unless it is told otherwise."""
    reasons = [barred_as(edge) for edge in edges]
    if all(reasons):
        raise InputError(
            f"{name} has no roads that cars may use. Make it with network_type='drive'."
        )
    if counts := Counter(filter(None, reasons)):
        kinds = ", ".join(f"{count:,} ({reason})" for reason, count in counts.most_common())
        notes.append(f"Ways of the road graph that cars may not use, hence left out: {kinds}.")
    return [edge for edge, reason in zip(edges, reasons, strict=True) if not reason]


def _one_speed(value: Any) -> Any:
    """Return the mean of a list of speeds over equal stretches, and any other value as it is.

    OSMnx lists the speeds of the ways that it has joined into one road.
    """
    if isinstance(value, float | int):
        return value
    speeds = listed(value)
    if len(speeds) < 2:
        return speeds[0] if speeds else None
    try:
        return harmonic_mean(map(float, speeds))
    except ValueError:
        return value


def _from_file(path: Path) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Streamed, as a large city's file takes networkx longer than all shortest paths take here."""
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}, "all": {}}
    found: dict[str, list[dict[str, Any]]] = {"node": [], "edge": []}
    is_directed = True
    for tag, element in _elements(path):
        if tag == "key" and element.get("attr.name") in (*NODE_VALUES, *EDGE_VALUES, *TAGS):
            name = names[element.get("id")] = element.attrib["attr.name"]
            for default in element.iterfind("{*}default"):
                defaults.get(element.get("for", "all"), {})[name] = default.text
        elif tag == "graph":
            is_directed = element.get("edgedefault") != "undirected"
        elif tag in found:
            values = {
                names[each.get("key")]: each.text for each in element if each.get("key") in names
            }
            found[tag].append(defaults["all"] | defaults[tag] | element.attrib | values)
            element.clear()
    for edge in found["edge"]:
        edge["both"] = edge["directed"] == "false" if "directed" in edge else not is_directed
    return found["node"], found["edge"]


def _elements(path: Path) -> Iterator[tuple[str, ElementTree.Element]]:
    try:
        with path.open("rb") as file:
            for _, element in ElementTree.iterparse(decompressed(file)):
                yield element.tag.rpartition("}")[2], element
    except FAULTS as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', 0) or error}.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path} is not GraphML ({error}). {SAVE_IT}") from None


def _checked_nodes(name: str, nodes: pd.DataFrame) -> pd.DataFrame:
    """A projected graph has metres in x and y, and may have kept its degrees."""
    numbers = nodes[list(NODE_VALUES)].apply(pd.to_numeric, errors="coerce")
    has_degrees = numbers[["lat", "lon"]].notna().all(axis=None)
    places: pd.DataFrame = numbers[["lat", "lon"] if has_degrees else ["y", "x"]]
    places = places.set_axis(["lat", "lon"], axis="columns").set_axis(pd.Index(nodes["id"]))
    for node in places.index[places.index.duplicated()][:1]:
        raise InputError(f"{name} has the node {node!r} twice.")
    for node in places.index[places.isna().any(axis="columns")][:1]:
        raise InputError(f"{name}: the node {node!r} lacks a number for x or y. {SAVE_IT}")
    if (places.abs() > [90, 180]).any(axis=None):
        raise InputError(
            f"{name} has x and y that are not degrees. Undo its projection with "
            "osmnx.project_graph(graph, to_latlong=True)."
        )
    return places


def _checked_edges(name: str, edges: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    def refuse(is_wrong: Any, fault: str) -> None:
        for tail, head in edges.loc[is_wrong, ["source", "target"]].to_numpy()[:1]:
            raise InputError(f"{name}: the road from {tail!r} to {head!r} {fault}.")

    tail, head = (nodes.index.get_indexer(pd.Index(edges[end])) for end in ("source", "target"))
    refuse((tail < 0) | (head < 0), "ends at a node that the graph lacks")
    edges = edges.assign(speed_kph=edges["speed_kph"].map(_one_speed))
    edges[list(EDGE_VALUES)] = edges[list(EDGE_VALUES)].replace(["", "nan", "None"], None)
    numbers: pd.DataFrame = (
        edges[list(EDGE_VALUES)].apply(pd.to_numeric, errors="coerce").astype(float)
    )
    refuse(edges["length"].isna(), "has no length in metres")
    for column in EDGE_VALUES:
        is_fine = numbers[column].between(0, 1e7) | edges[column].isna()
        refuse(~is_fine, f"has a {column} that is no number from 0 to 10,000,000")
    refuse(numbers["speed_kph"] == 0, "has a speed_kph of 0")
    there, both = numbers.assign(tail=tail, head=head), np.asarray(edges["both"], bool)
    return pd.concat([there, numbers.assign(tail=head, head=tail)[both]], ignore_index=True)
