import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.sparse.csgraph import floyd_warshall

import evlab
from evlab import InputError
from evlab.data.reading import read as reader

# On a meridian: B is 111 m from A, C another 111 m on, and D far away.
STATIONS = pd.DataFrame(
    {"station": list("ABCD"), "lat": [60, 60.001, 60.002, 61], "lon": 5, "spots": [1, 2, 4, 8]}
)
PAIRS = ["AD", "AD", "AB", "AC", "DC"]


def read(stations=STATIONS, **options):
    trips = pd.DataFrame(map(list, PAIRS), columns=["origin", "destination"])
    return evlab.read(trips.assign(start="2024-02-13 08:00", minutes=9), stations, **options)


def pairs(city):
    return list(city.trips["origin"] + city.trips["destination"])


def test_merging_reaches_from_the_busier_station_and_does_not_chain():
    city = read(merge=150)
    assert pairs(city) == ["AD", "AD", "AA", "AC", "DC"]
    assert city.stations.set_index("station")["spots"].to_dict() == {"A": 3, "C": 4, "D": 8}


def test_an_area_and_the_busiest_count_what_they_leave_out():
    city = read(area=(59, 4, 60.5, 6), busiest=2)
    assert (pairs(city), list(city.travel.minutes)) == (["AB"], ["A", "B"])
    reasons = {"outside the area": 3, "not between the busiest stations": 1}
    assert city.dropped["reason"].value_counts().to_dict() == reasons


def test_a_selection_gets_under_the_limit_of_stations(monkeypatch):
    monkeypatch.setattr(reader, "MAX_STATIONS", 3)
    with pytest.raises(InputError, match=r"4 stations; the limit is 3.*--busiest"):
        read()
    assert pairs(read(busiest=2)) == ["AD", "AD"]


def test_the_detour_and_speed_are_used_and_stated():
    city = read(detour=1.5, speed=50)
    assert city.travel.minutes.loc["A", "D"] == approx(111.195 * 1.5 / 50 * 60, rel=1e-4)
    assert "1.5 times the straight line, at 50 km/h" in repr(city)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"area": (5, 60, 6, 61)}, "No station lies in.*latitude 60.000 to 61.000"),
        ({"area": (61, 4, 59, 6)}, "south, west, north, east"),
        ({"merge": 100, "stations": None}, "needs coordinates"),
        ({"merge": -1}, "above 0"),
        ({"busiest": 0}, "from 1 up"),
        ({"busiest": 1}, "no usable trip"),
        ({"speed": 0}, "--speed above 0"),
    ],
)
def test_a_bad_selection_is_named(options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


@pytest.mark.parametrize("count", [30, 900])
def test_travel_from_durations_equals_floyd_warshall(count):
    rng = np.random.default_rng(count)
    origin, destination = np.divmod(rng.permutation(40 * 40)[:count], 40)
    minutes = rng.integers(1, 99, count) + 50 * (origin % 2 != destination % 2)
    trips = pd.DataFrame({"origin": origin, "destination": destination, "minutes": minutes})
    ours = evlab.read(trips.assign(start="08:00")).travel.minutes
    driven, ids = np.zeros((40, 40)), ours.index.astype(int)
    driven[origin, destination] = minutes
    assert (ours.to_numpy() == floyd_warshall(driven, directed=False)[np.ix_(ids, ids)]).all()
