"""Travel along a road graph, against networkx's own files and shortest paths."""

import bz2
import lzma

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from tests.helpers import said

TRIP = pd.DataFrame(
    {"origin": ["0"], "destination": "1", "start": "2026-01-05 08:00", "end": "2026-01-05 08:02"}
)


def streets(seed, timed=True):
    """With one-way and parallel roads. OSMnx writes all values as text."""
    rng, graph = np.random.default_rng(seed), nx.MultiDiGraph(crs="epsg:4326")
    for node in range(25):
        graph.add_node(node, x=str(5 + node % 5 / 500), y=str(60 + node // 5 / 1000))
    for tail, head in rng.integers(25, size=(70, 2)).tolist():
        values = {"length": rng.uniform(50, 500), "travel_time": rng.uniform(5, 60)}
        graph.add_edge(
            tail, head, **{name: str(values[name]) for name in list(values)[: 1 + timed]}
        )
    return graph


def stations_on(graph, count=8):
    nodes = pd.DataFrame([graph.nodes[node] for node in range(count)]).astype(float)
    return pd.DataFrame({"station": map(str, range(count)), "lat": nodes["y"], "lon": nodes["x"]})


@pytest.mark.parametrize("seed", range(6))
def test_routes_are_those_of_networkx(seed, tmp_path):
    graph, name = streets(seed, timed=seed % 2), "roads.graphml" + ".gz" * (seed == 2)
    nx.add_cycle(graph, range(8), length="900")  # no station's node is cut off
    graph = graph.to_undirected() if seed == 3 else graph
    nx.write_graphml(graph, tmp_path / name)
    city = evlab.read(TRIP, stations_on(graph), roads=tmp_path / name, speed=18)
    assert evlab.read(TRIP, stations_on(graph), roads=graph, speed=18).travel.km.equals(
        city.travel.km
    )
    for *_, road in graph.edges(data=True):
        road["seconds"] = float(road.get("travel_time", float(road["length"]) / 5))
    for tail in range(8):
        seconds, paths = nx.single_source_dijkstra(graph, tail, weight="seconds")
        for head in range(8):
            pair = str(tail), str(head)
            assert city.travel.minutes.loc[pair] == approx(seconds[head] / 60, abs=0.002)
            roads = (graph[a][b].values() for a, b in nx.utils.pairwise(paths[head]))
            used = [min(each, key=lambda road: road["seconds"]) for each in roads]
            metres = sum(float(road["length"]) for road in used)
            assert city.travel.km.loc[pair] == approx(metres / 1000, abs=0.001)


def one_way_street():
    """0 and 1 reach each other; 2 is a dead end, and 3 only leads out."""
    graph = streets(0).subgraph(range(4)).copy()
    graph.clear_edges()
    graph.add_edges_from([(0, 1), (1, 0), (1, 2), (3, 0)], length="100", speed_kph="60")
    return graph


def test_stations_that_are_far_or_cut_off_are_named():
    graph = one_way_street()
    graph.add_nodes_from([(8, {"x": 5.1, "y": 60}), (9, {"x": 5.101, "y": 60})])
    graph.add_edges_from([(8, 9), (9, 8)], length="100")
    nx.add_path(graph, [0, 7, 0], length="100")
    graph.nodes[7].update(x=4.99, y=60)
    stations = stations_on(graph, 4)
    stations.loc[4] = ["far", 60.009, 5.0]
    stations.loc[5] = ["island", 60.0, 5.1]
    city = evlab.read(TRIP, stations, roads=graph)
    assert "straight line: 'far' (1,001 m)." in said(city)
    assert "cannot be reached from the rest: 'island'." in said(city)
    assert "no road back to the rest: 'island'." in said(city)
    assert "join the nearest connected one: '2', '3'." in said(city)
    for pair in (("0", "2"), ("2", "0")):
        assert city.travel.minutes.loc[pair] == approx(0.1 + 60 * 0.1112 / 25, rel=0.001)
    assert city.travel.minutes.loc["far", "1"] == approx(0.1 + 60 * 1.001 / 25, rel=0.001)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (">100<", ">far<", "from '0' to '1' has a length that is no number"),
        (">100<", ">-1<", "from '0' to '1' has a length"),
        ('"length"', '"metres"', "has no length"),
        (">60<", ">0<", "speed_kph of 0"),
        (">5.0<", ">297000<", "not degrees"),
        (">60.0<", ">6.0<", "km from the nearest station"),
        ('target="2"', 'target="9"', "a node that the graph lacks"),
        ('"x"', '"east"', "lacks a number for x or y"),
        ("</graphml>", "", "is not GraphML"),
        ("edge", "road", "has no roads"),
    ],
)
def test_a_bad_graph_names_its_fault(old, new, words, tmp_path):
    graph, path = one_way_street(), tmp_path / "roads.graphml"
    nx.write_graphml(graph, path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(evlab.InputError, match=words):
        evlab.read(TRIP, stations_on(graph, 4), roads=path)


def test_roads_need_coordinates_and_no_other_travel():
    with pytest.raises(evlab.InputError, match="needs the stations' coordinates"):
        evlab.read(TRIP, roads=one_way_street())
    with pytest.raises(evlab.InputError, match="Keep one"):
        evlab.read(TRIP, travel="travel.csv", roads=one_way_street())


def test_a_scenario_keeps_its_roads(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.write_graphml(graph := one_way_street(), "roads.graphml")
    TRIP.to_csv("trips.csv", index=False)
    stations_on(graph, 4).to_csv("stations.csv", index=False)
    files = "trips.csv", "--stations", "stations.csv", "--roads", "roads.graphml"
    assert "quickest route" in run("check", *files)[2]
    assert run("init", *files, "--out", "plans/scenario.toml")[0] == 0
    minutes = evlab.Scenario.load("plans/scenario.toml").city.travel.minutes
    assert minutes.loc["0", "1"] == approx(0.1)


def with_shortcut(**tags):
    """From 0 to 1, the road takes 12 minutes, and the way with these tags takes 0.24."""
    graph = streets(0).subgraph(range(3)).copy()
    graph.clear_edges()
    nx.add_cycle(graph, [0, 2, 1, 2], length=2500, highway="primary")
    nx.add_cycle(graph, [0, 1], length=100, **tags)
    return graph


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [
        *(({"highway": kind}, False) for kind in ("steps", "footway", "cycleway", "construction")),
        ({"highway": ["residential", "steps"]}, False),
        ({"highway": "path", "access": "yes"}, False),
        ({"highway": "service", "access": "private"}, False),
        ({"highway": "service", "service": "emergency_access"}, False),
        ({"highway": "residential", "access": ["yes", "no"]}, False),
        ({"highway": "residential", "access": "yes", "motor_vehicle": "no"}, False),
        ({"highway": "residential", "vehicle": "agricultural;forestry"}, False),
        ({"highway": "residential", "access": "no", "motorcar": "yes"}, True),
        ({"highway": "track", "motor_vehicle": "delivery;destination"}, True),
        ({"highway": ["service", "living_street"], "access": float("nan")}, True),
    ],
)
def test_cars_keep_to_the_ways_that_they_may_use(tags, is_open, tmp_path):
    path = tmp_path / "roads.graphml"
    nx.write_graphml(with_shortcut(**{tag: str(value) for tag, value in tags.items()}), path)
    graph = with_shortcut(**tags)
    for roads in (path, graph):
        city = evlab.read(TRIP, stations_on(graph, 2), roads=roads)
        assert city.travel.minutes.loc["0", "1"] == approx(0.24 if is_open else 12)
        assert ("cars may not use" in said(city)) != is_open
        assert "one-way" not in said(city)


def test_a_station_does_not_join_a_footway_and_an_undirected_graph_is_noted():
    graph = with_shortcut(highway="steps")
    graph.remove_edges_from([(1, 2), (2, 1)])
    graph.nodes[0]["x"] = "4.99"
    city = evlab.read(TRIP, stations_on(graph, 2), roads=graph.to_undirected())
    assert city.travel.km.loc["0", "1"] == approx(0.1112 + 2.5, rel=0.001)
    assert "one-way streets" in said(city)
    graph.remove_edges_from([(0, 2), (2, 0)])
    with pytest.raises(evlab.InputError, match="no roads that cars may use"):
        evlab.read(TRIP, stations_on(graph, 2), roads=graph)


@pytest.mark.parametrize(("timed", "seconds"), [({"travel_time": 12}, 12), ({}, 9.6)])
@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_a_list_of_speeds_in_a_compressed_graph(timed, seconds, compress, tmp_path):
    path = tmp_path / "roads"
    nx.write_graphml(with_shortcut(speed_kph="[50.0, 30.0]", **timed), path)
    path.write_bytes(compress(path.read_bytes()))
    trips = tmp_path / "trips"
    trips.write_bytes(compress(TRIP.to_csv(index=False).encode()))
    graph = with_shortcut(speed_kph=[50.0, 30.0], **timed)
    for roads in (path, graph):
        city = evlab.read(trips, stations_on(graph, 2), roads=roads)
        assert city.travel.minutes.loc["0", "1"] == approx(seconds / 60)
