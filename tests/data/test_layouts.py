"""Exports under their publishers' headers. The rows are made up."""

import json

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab.data.travel import trip_minutes
from tests.helpers import shared

LAYOUTS = {
    "citi bike, old": (
        '"tripduration","starttime","stoptime","start station id","start station name",'
        '"start station latitude","start station longitude","end station id","end station name",'
        '"end station latitude","end station longitude","bikeid","usertype","birth year","gender"',
        '"1800","2/13/2015 8:00","2/13/2015 8:30","72","North","40.7","-74.0","79","South","40.6",'
        '"-74.1","1","Subscriber","PRIVATE","PRIVATE"',
    ),
    "citi bike, new": (
        "ride_id,rideable_type,started_at,ended_at,start_station_name,start_station_id,"
        "end_station_name,end_station_id,start_lat,start_lng,end_lat,end_lng,member_casual",
        "9E1,classic,2015-02-13 08:00:00.000,2015-02-13 08:30:00,North,72,South,79,40.7,-74,40.6,"
        "-74.1,PRIVATE",
    ),
    "divvy": (
        "trip_id,start_time,end_time,bikeid,tripduration,from_station_id,from_station_name,"
        "to_station_id,to_station_name,usertype,gender,birthyear",
        '5,2015-02-13 08:00:00,2015-02-13 08:30:00,1,"1,800.0",72,North,79,South,S,PRIVATE,PRIVATE',
    ),
    "divvy, numbered": (
        "01 - Rental Details Rental ID,01 - Rental Details Local Start Time,"
        "01 - Rental Details Local End Time,03 - Rental Start Station ID,"
        "03 - Rental Start Station Name,02 - Rental End Station ID,02 - Rental End Station Name",
        "5,2015-02-13 08:00:00,2015-02-13 08:30:00,72,North,79,South",
    ),
    "bay area": (
        "Trip ID,Duration,Start Date,Start Station,Start Terminal,End Date,End Station,"
        "End Terminal,Bike #,Subscription Type,Zip Code",
        "5,1800,2/13/2015 8:00,North,72,2/13/2015 8:30,South,79,1,Subscriber,PRIVATE",
    ),
    "london, new": (
        "Number,Start date,Start station number,Start station,End date,End station number,"
        "End station,Bike number,Bike model,Total duration,Total duration (ms)",
        "5,2015-02-13 08:00,72,North,2015-02-13 08:30,79,South,1,CLASSIC,30m 0s,1800000",
    ),
    "london, without its end": (
        "Rental Id,Duration,Bike Id,EndStation Id,Start Date,StartStation Id",
        "5,1800,1,79,13/02/2015 08:00,72",
    ),
    "taxi": (
        "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,trip_distance,"
        "PULocationID,DOLocationID,fare_amount",
        "1,02/13/2015 08:00:00 AM,02/13/2015 08:30:00 AM,1,2.5,72,79,-9.5",
    ),
    "times under departure and return": (
        "Departure,Return,Departure station id,Return station id,Covered distance (m)",
        "2015-02-13T08:00:00,2015-02-13T08:30:00,72,79,4023.36",
    ),
    "stations under start and end": (
        "Start,End,Start time,End time",
        "72,79,2015-02-13 08:00,2015-02-13 08:30",
    ),
    "dates apart from times": (
        "From,To,Start Date,Start Time,End Date,End Time",
        "72,79,13.02.2015,08:00,13.02.2015,08:30",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_recognised_and_personal_fields_are_not_kept(layout, tmp_path):
    header, row = LAYOUTS[layout]
    (tmp_path / "trips.csv").write_text("\n".join([header, row, row.replace("8:00", "8:40")]))
    city = evlab.read(tmp_path / "trips.csv")
    trip = city.trips.iloc[0]
    assert (trip["origin"], trip["destination"]) == ("72", "79")
    assert (trip["start"], trip_minutes(city.trips)[0]) == (pd.Timestamp("2015-02-13 08:00"), 30)
    if "North" in row:
        assert list(city.stations["name"]) == ["North", "South"]
    if "40.7" in row:
        assert city.stations[["lat", "lon"]].to_numpy().tolist() == [[40.7, -74], [40.6, -74.1]]
    if "istance" in header:
        assert trip["km"] == approx(4.02336)
    tables = (city.trips, city.stations, city.dropped)
    assert "PRIVATE" not in repr(city) + "".join(each.to_csv() for each in tables)


def trips(*pairs, **columns):
    times = {"start": "2024-02-13 08:00", "end": "2024-02-13 08:30"}
    return pd.DataFrame(pairs, columns=["origin", "destination"]).assign(**times, **columns)


@pytest.mark.parametrize("version", [2, 3])
def test_gbfs_stations_are_matched_by_short_name(tmp_path, version):
    def text(value):
        return value if version == 2 else [{"text": value, "language": "en"}]

    stations = [
        {"station_id": "a-1", "short_name": text("5329.10"), "name": text("Øst"), "capacity": 9},
        {"station_id": 7, "short_name": text("5329.1"), "name": text("West")},
    ]
    feed = {"data": {"stations": [each | {"lat": 40.7, "lon": -74} for each in stations]}}
    (tmp_path / "feed.json").write_text(json.dumps(feed, indent=version - 2 or None))
    city = evlab.read(trips(("5329.10", "5329.1"), ("West", "closed")), tmp_path / "feed.json")
    assert list(city.stations["station"]) == ["5329.10", "5329.1", "closed"]
    assert list(city.trips["origin"]) == ["5329.10", "5329.1"]
    assert city.stations.loc[0, ["name", "spots"]].tolist() == ["Øst", 9]
    assert "the stations table lacks: 1" in repr(city)


def test_a_name_stands_in_for_a_missing_id_and_null_is_no_station():
    table = trips(("1", "2"), ("", "2"), ("NULL", "2"), ("", "2"))
    city = evlab.read(table.assign(origin_name=["Quay", "Quay", "NULL", "Hill"]))
    assert list(city.trips["origin"]) == ["1", "1", "Hill"]
    assert city.dropped[["line", "reason"]].to_numpy().tolist() == [[2, "blank station"]]


def test_trips_with_coordinates_alone_get_a_grid_of_stations():
    table = trips(*[("", "")] * 3).drop(columns=["origin", "destination"])
    table = table.assign(pickup_latitude=[40.7001, 40.7002, 0], pickup_longitude=[-74, -74, 0])
    city = evlab.read(table.assign(dropoff_latitude=40.8, dropoff_longitude=-74))
    assert (len(city.trips), len(city.stations), len(city.dropped)) == (2, 2, 1)
    assert city.travel.km.max(axis=None) == approx(1.3 * 11.1, rel=0.01)


def test_autolib():
    pair = ("paris-clichy-2", "Paris/Tolbiac/245")
    stations = evlab.read(trips(pair), shared("data/autolib_paris_stations.csv")).stations
    assert (len(stations), "spots" in stations) == (1119, False)
    assert stations.loc[0, ["lat", "lon"]].tolist() == [48.8822728, 2.3395493]


def test_call_a_bike_shows_its_swapped_coordinates_and_lets_them_be_swapped_back():
    path = shared("data/callabike_stations.csv")
    assert "latitude 6.792 to 12.130" in repr(evlab.read(trips(("354", "388")), path))
    swapped = {"lat": "LONGITUDE", "lon": "LATITUDE"}
    stations = evlab.read(trips(("354", "388")), path, columns=swapped).stations
    assert (len(stations), stations["lat"].isna().sum()) == (1062, 30)
    assert stations.loc[0, ["name", "lat"]].tolist() == ["Münchner Freiheit", 48.16194444]


@pytest.mark.parametrize(
    ("start", "end"),
    [("StartTime", "DestinationTime"), ("origin_time", "dest_time"), ("time_from", "time_to")],
)
def test_a_time_may_be_headed_by_its_place(start, end):
    places = {"StartLatitude": [48.12], "StartLongitude": 11.55}
    places |= {"DestinationLatitude": 48.15, "DestinationLongitude": 11.58}
    times = {start: "2024-01-10 08:00:00", end: "2024-01-10 08:20:00"}
    read = evlab.read(pd.DataFrame(places | times)).trips
    assert list(read["end"] - read["start"]) == [pd.Timedelta(minutes=20)]
