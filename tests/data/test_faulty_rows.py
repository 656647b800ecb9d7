"""Rows that real logs have and that are no trips: refunds, and the nulls of databases."""

import pandas as pd
import pytest

import evlab
from evlab import InputError
from tests.helpers import shared


def log(count, **columns):
    start = pd.date_range("2024-01-10 08:00", periods=count, freq="h")
    end = start + pd.Timedelta(minutes=21)
    return pd.DataFrame({"origin": "A", "destination": "B", "start": start, "end": end} | columns)


@pytest.mark.parametrize("fare", ["-5", "-$5.00", "$-5.00", "($5.00)", "\N{MINUS SIGN}5 €"])
def test_a_negative_fare_is_set_aside(fare):
    city = evlab.read(log(3, revenue=["7", fare, "0"]))
    assert list(city.trips["revenue"]) == [7, 0]
    assert list(city.dropped["reason"]) == ["negative revenue"]
    assert any("1 (negative revenue)" in note for note in city.notes)


def test_a_refund_with_the_id_of_its_trip_leaves_that_trip():
    rows = log(2, ride_id=["a", "b"]).iloc[[0, 0, 1]].assign(revenue=[-5, 5, 7])
    city = evlab.read(rows)
    assert city.trips[["trip", "revenue"]].to_numpy().tolist() == [["a", 5], ["b", 7]]
    assert any("another row refunds: 1." in note for note in city.notes)


def test_a_rare_negative_distance_is_set_aside_and_a_column_of_negatives_refused():
    city = evlab.read(log(30, km=[-2] + 29 * [3]))
    assert list(city.dropped["reason"]) == ["negative distance"]
    with pytest.raises(InputError, match="Check its unit and sign"):
        evlab.read(log(3, revenue=[-5, -6, 0]))


def test_the_taxis_open_with_their_fares(run, tmp_path):
    taxis = shared("data/nyc_green_taxis_2023-01.parquet")
    path = tmp_path / "scenario.toml"
    assert run("init", taxis, "--column", "revenue=fare_amount", "--out", path)[0] == 0
    city = evlab.Scenario.load(path).city
    assert city.trips["revenue"].min() == 0
    assert (city.dropped["revenue"].astype(float) < 0).sum() == 176


@pytest.mark.parametrize(
    "null", ["\\N", "NULL", "(null)", "[NULL]", "#N/A", "#REF!", "<NA>", "NaN"]
)
def test_a_null_is_no_station(null):
    city = evlab.read(log(3, destination=["B", null, "NA"]))
    assert list(city.stations["station"]) == ["A", "B", "NA"]
    assert list(city.dropped["reason"]) == ["blank station"]


def test_a_word_for_null_is_a_station_if_it_is_listed_or_named():
    trips = log(2, destination=["B", "NULL"])
    stations = pd.DataFrame({"station": ["A", "B", "NULL"], "name": ["Quay", "\\N", "Null Lane"]})
    city = evlab.read(trips, stations)
    assert list(city.trips["destination"]) == ["B", "NULL"]
    assert list(city.stations["name"].isna()) == [False, True, False]
    assert len(evlab.read(trips.assign(destination_name=["Hill", "Null Lane"])).trips) == 2
    assert "'None' is taken as a station" in repr(evlab.read(log(1, destination="None")))
