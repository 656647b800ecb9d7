"""JSON, matrices, trips without ends or stations, and headers with the side last."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError
from evlab.data.travel import trip_minutes
from tests.helpers import FILES, said

PLAIN = FILES / "plain_trips.csv"
MADRID = {
    "origin": "idunplug_station",
    "destination": "idplug_station",
    "start": "unplug_hourTime",
    "seconds": "travel_time",
}


def facts(city):
    return len(city.trips), len(city.stations), trip_minutes(city.trips).sum()


def as_json(tmp_path, content, name="file.json"):
    (tmp_path / name).write_text(json.dumps(content))
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "columns", "expected"),
    [
        ("trip_start_timestamp.csv", {}, (3, 2, 30)),
        ("some_rows_only_coordinates.csv", {}, (3, 3, 60)),
        ("suffix_headers.csv", {"seconds": "duration"}, (3, 4, 35)),
        ("suffix_headers.csv", {"seconds": "duration", "start": "time_start"}, (3, 4, 35)),
        ("trips_lines.json", MADRID, (3, 3, 30)),
        ("trips_lines.json", MADRID | {"start": "unplug_hourTime.$date"}, (3, 3, 30)),
    ],
)
def test_trips_stations_and_minutes(name, columns, expected):
    city = evlab.read(FILES / name, columns=columns)
    assert facts(city) == approx(expected)
    assert np.isfinite(city.travel.minutes).all(axis=None)


def test_an_end_without_a_station_joins_one_that_is_near():
    table = pd.read_csv(FILES / "some_rows_only_coordinates.csv", dtype=str)
    table.loc[1, ["end_lat", "end_lng"]] = "50.801", "8.760"  # 111 m from station 1
    city = evlab.read(table)
    assert list(city.trips["destination"]) == ["2", "1", "1"]
    roads = pd.DataFrame({"origin": [1, 2], "destination": [2, 1], "minutes": 9})
    assert list(evlab.read(table, travel=roads).dropped["reason"]) == ["blank station"]


@pytest.mark.parametrize("wrap", [list, lambda rows: {"count": 3, "results": rows}])
def test_a_json_array(tmp_path, wrap):
    rows = list(map(json.loads, (FILES / "trips_lines.json").read_text().splitlines()))
    assert facts(evlab.read(as_json(tmp_path, wrap(rows)), columns=MADRID)) == (3, 3, 30)


def point(lon, lat, **properties):
    geometry = {"type": "Point", "coordinates": [lon, lat]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


@pytest.mark.parametrize("version", [1, 2])
def test_the_mobility_data_specification(tmp_path, version):
    trip = {"provider_id": "p", "device_id": "d", "trip_id": "t1"}
    trip |= {"start_time": 1_700_000_000_000, "end_time": 1_700_000_600_000}
    if version == 1:
        route = [point(-118.3, 34.1, timestamp=9), point(-118.2, 34.0, timestamp=1)]
        trip |= {"trip_duration": 600, "trip_distance": 1500, "route": {"features": route}}
        feed = {"version": "1.2.0", "data": {"trips": [trip]}}
    else:
        trip |= {"duration": 600, "distance": 1500, "start_location": {"lat": 34.0, "lng": -118.2}}
        feed = {
            "version": "2.0.0",
            "trips": [trip | {"end_location": {"lat": 34.1, "lng": -118.3}}],
        }
    city = evlab.read(as_json(tmp_path, feed))
    assert (facts(city), city.trips["km"][0]) == ((1, 2, 10), 1.5)
    origin = city.stations.set_index("station").loc[city.trips["origin"][0]]
    assert origin[["lat", "lon"]].tolist() == [34.0, -118.2]


def test_geojson_stations(tmp_path):
    stations = evlab.read(PLAIN, FILES / "stations.geojson").stations
    assert stations[["station", "name", "lat", "lon"]].to_numpy().tolist() == [
        ["A", "Alfa", 42.30, -71.07],
        ["B", "Beta", 42.32, -71.08],
        ["C", "Gamma", 42.33, -71.05],
    ]
    zone = {"type": "Polygon", "coordinates": [[[5, 60], [7, 60], [7, 61], [5, 60]]]}
    features = [point(5, 60) | {"id": "A"}, {"id": "B", "geometry": zone}, {"id": "C"}]
    city = evlab.read(PLAIN, as_json(tmp_path, {"type": "FeatureCollection", "features": features}))
    assert list(city.stations["lat"]) == approx([60, 60.5, np.nan], nan_ok=True)
    assert "shapes, each put in the middle of its box: 1" in said(city)


def test_an_archive_s_other_json_is_not_taken_for_stations(tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        archive.write(FILES / "stations.geojson", "stations.geojson")
        archive.writestr("regions.json", json.dumps({"data": {"regions": [{"name": "North"}]}}))
    assert list(evlab.read(PLAIN, tmp_path / "feed.zip").stations["station"]) == list("ABC")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"origin": "A"}\n{"origin": \n', "line 2 is not JSON"),
        ('[{"origin": "A"},\n oops]', "line 2 is not JSON"),
        ('[{"origin": "A"}, 3]', "holds no trips"),
        ("[]", "is empty"),
        ('[{"a": 1}]', "no column for 'origin'"),
    ],
)
def test_broken_json_is_named(tmp_path, text, message):
    (tmp_path / "trips.json").write_text(text)
    with pytest.raises(InputError, match=message):
        evlab.read(tmp_path / "trips.json")


def test_a_header_in_brackets_is_no_json(tmp_path):
    text = PLAIN.read_text().replace("origin,destination", "[origin],[destination]")
    (tmp_path / "trips.csv").write_text(text)
    assert facts(evlab.read(tmp_path / "trips.csv")) == (3, 3, 45)


@pytest.mark.parametrize("kind", ["csv", "frame", "xlsx", "shuffled"])
def test_a_square_travel_table(tmp_path, kind):
    matrix = pd.read_csv(FILES / "square_travel.csv", index_col=0)
    matrix.to_excel(tmp_path / "matrix.xlsx")
    given = {
        "csv": FILES / "square_travel.csv",
        "frame": matrix,
        "xlsx": tmp_path / "matrix.xlsx",
        "shuffled": (60 * matrix).loc[list("CAB"), list("BCA")].rename_axis("seconds"),
    }
    city = evlab.read(PLAIN, travel=given[kind])
    assert city.travel.minutes.to_numpy().tolist() == [[0, 9, 14], [10, 0, 12], [15, 11, 0]]
    assert ("taken to be in minutes" in said(city)) == (kind != "shuffled")


def test_a_matrix_s_blanks_zeros_faults_and_unit_are_told(tmp_path):
    def read(old, new):
        text = (FILES / "square_travel.csv").read_text().replace(old, new, 1)
        (tmp_path / "matrix.csv").write_text(text)
        return evlab.read(PLAIN, travel=tmp_path / "matrix.csv")

    assert read(",A", "Minutes by car,,,\n,A").travel.minutes.loc["A", "B"] == 9
    assert read(",9,", ",,").travel.minutes.loc["A", "B"] == np.inf
    assert "0 minutes apart: 1" in said(read(",9,", ",0,"))
    with pytest.raises(InputError, match=r"line 3.*'far' is not a number"):
        read("12", "far")
    with pytest.raises(InputError, match="holds distances"):
        read(",A", "km,A")
    seconds = 60 * pd.read_csv(FILES / "square_travel.csv", index_col=0)
    assert "takes 0.0208 times the travel time" in said(evlab.read(PLAIN, travel=seconds))


def test_requests_without_an_end_take_their_roads():
    city = evlab.read(FILES / "requests_no_end.csv", speed=20)
    km = 1.3 * np.hypot(0.03, 0.01 * np.cos(np.radians(40.735))) * 111.195
    assert facts(city) == approx((3, 2, 3 * 60 * km / 20), rel=0.002)
    assert list(city.trips["km"]) == approx([km] * 3, rel=0.002)
    assert "durations are the travel times" in said(city)


def test_a_request_with_no_road_is_set_aside():
    trips = pd.read_csv(PLAIN).drop(columns="end").assign(destination=list("BBA"))
    city = evlab.read(trips, travel=FILES / "square_travel.csv")
    assert list(trip_minutes(city.trips)) == [9, 15]
    assert list(city.dropped["reason"]) == ["no end and no travel time"]


def test_ends_are_not_made_up_where_the_file_may_have_them_or_no_road_is_known():
    trips, roads = (
        pd.read_csv(PLAIN).rename(columns={"end": "Ankunft"}),
        FILES / "square_travel.csv",
    )
    with pytest.raises(InputError, match=r"no column for 'end'.*Ankunft"):
        evlab.read(trips, travel=roads)
    assert facts(evlab.read(trips, travel=roads, columns={"end": "none"})) == (3, 3, 36)
    with pytest.raises(InputError, match="no column for 'end'"):
        evlab.read(trips.drop(columns="Ankunft"))
