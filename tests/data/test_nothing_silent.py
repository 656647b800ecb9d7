"""What the reader estimates, leaves out or is told to do is right, or is said in a note."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError
from evlab.data.travel import from_durations, positions, trip_minutes
from tests.helpers import FILES, MIDNIGHT, said, shared

PLAIN, ROUNDED = FILES / "plain_trips.csv", FILES / "rounded_times.csv"


def medians(trips, least):
    one_way = trips[trips["origin"] != trips["destination"]]
    pairs = trip_minutes(one_way).groupby([one_way["origin"], one_way["destination"]])
    return pairs.median()[pairs.size() >= least].reset_index(name="minutes")


def estimates(travel, pairs):
    return travel.minutes.to_numpy()[positions(travel.minutes.index, pairs)]


def test_trips_of_seconds_make_no_shortcut():
    minutes = evlab.read(FILES / "shortcut_travel.csv").travel.minutes
    assert (minutes.loc["11", "22"], minutes.loc["22", "11"]) == (37, 37)


@pytest.mark.parametrize("seed", range(10))
def test_no_chain_of_outliers_undercuts_a_well_observed_pair(seed):
    rng = np.random.default_rng(seed)
    ends = rng.choice(list("ABCDEF"), (2, 120))
    minutes = np.where(rng.random(120) < 0.2, rng.uniform(0.05, 3, 120), rng.uniform(30, 40, 120))
    trips = pd.DataFrame({"origin": ends[0], "destination": ends[1], "start": MIDNIGHT})
    city = evlab.read(trips.assign(end=MIDNIGHT + pd.to_timedelta(minutes, unit="min")))
    pairs = medians(city.trips, least=5)
    assert len(pairs)
    assert (estimates(city.travel, pairs) >= pairs["minutes"] - 1e-9).all()


def test_the_taxis_travel_times_hold_for_their_own_pairs_and_for_pairs_not_seen():
    city = evlab.read(shared("data/nyc_green_taxis_2023-01.parquet"))
    pairs = medians(city.trips, least=10)
    assert (estimates(city.travel, pairs) >= pairs["minutes"] - 1e-9).all()

    def pair_of(table):
        return pd.Series(map(frozenset, table[["origin", "destination"]].to_numpy()), table.index)

    hidden = pairs.sample(100, random_state=1)
    seen = city.trips[~pair_of(city.trips).isin(set(pair_of(hidden)))]
    ratio = estimates(from_durations(city.travel.minutes.index, seen), hidden) / hidden["minutes"]
    assert (ratio < 0.5).mean() <= 0.05
    assert 0.8 < ratio.median() < 1.25


def test_no_distance_between_two_stations_is_unknown():
    city = evlab.read(FILES / "zero_distance.csv")
    assert list(city.trips["km"]) == approx([np.nan] * 3 + [9.656], rel=1e-4, nan_ok=True)
    assert "distance of 0, taken as unknown: 3" in said(city)
    assert evlab.fleet.solve(city).kpis["fleet_size"] == 3
    roads = pd.DataFrame({"origin": ["A"], "destination": "B", "minutes": 30, "km": 0})
    assert np.isnan(evlab.read(city.trips, travel=roads).travel.km.loc["A", "B"])


def test_doubtful_distances_are_counted():
    trips = pd.read_csv(PLAIN).assign(destination=list("ACA"), km=[0, 2500, 3])
    notes = said(evlab.read(trips))
    assert "Round trips with a distance of 0, which use no energy: 1" in notes
    assert "faster than 200 km/h: 1" in notes


def test_trips_never_ended_energy_in_kwh_blank_revenue_and_overlapping_files_are_told():
    trips = pd.read_csv(PLAIN)
    odd = trips.assign(energy=[7.5, 0.1, 0.1], revenue=[1, None, 2])
    odd.loc[0, "end"] = "2024-05-15 08:00"
    notes = said(evlab.read([odd, trips[1:]]))
    assert "over 600 minutes: 1, with 95% of all minutes" in notes
    assert "energy is above 1: 1" in notes
    assert "earn the parameter price: 3" in notes
    assert "count twice: 2" in notes


def test_a_chosen_duration_counts_before_the_end():
    city = evlab.read(ROUNDED, columns={"minutes": "TripDuration"})
    assert list(trip_minutes(city.trips)) == [6, 9, 4, 24]


def test_rounded_times_give_way_to_a_duration_whose_unit_is_known():
    assert "--column 'minutes=TripDuration'" in said(evlab.read(ROUNDED))
    table = pd.read_csv(ROUNDED).rename(columns={"TripDuration": "Duration (min)"})
    assert trip_minutes(evlab.read(table).trips).sum() == 43
    assert trip_minutes(evlab.read(table, columns={"duration": "none"}).trips).sum() == 45
    exact = evlab.read(table.assign(EndTime=["08:07", "09:15", "10:15", "11:30"]))
    assert trip_minutes(exact.trips).sum() == 52


def test_a_unit_is_not_guessed_from_one_header():
    with pytest.raises(InputError, match="has no unit"):
        evlab.read(ROUNDED, columns={"end": "none"})


def test_no_reading_option_is_passed_over():
    trips = pd.read_csv(PLAIN).assign(a=1, b=2, day="2024-05-15")
    with pytest.raises(InputError, match="another option takes the duration"):
        evlab.read(trips, columns={"minutes": "a", "seconds": "b"})
    with pytest.raises(InputError, match="is not the day of the start"):
        evlab.read(trips, columns={"date": "day"})
    assert "--speed have no effect" in said(evlab.read(trips, speed=50))
    stations = pd.DataFrame({"station": list("ABC"), "lat": 1, "lon": 2, "at": "60, 5"})
    assert evlab.read(trips, stations, columns={"position": "at"}).stations["lat"][0] == 60


def test_columns_that_are_not_read_are_named_with_what_they_may_be():
    trips = pd.read_csv(PLAIN).assign(revenu=9, Umsatz=9)
    stations = pd.DataFrame({"station": list("ABC"), "vehicle": 1, "spot": 2})
    notes = said(evlab.read(trips, stations))
    assert "not read: 'revenu', 'Umsatz'." in notes
    for option in ("revenue=revenu", "vehicles=vehicle", "spots=spot"):
        assert f"--column '{option}'" in notes
    assert "not read" not in said(evlab.read(PLAIN))


def test_a_hidden_sheet_is_read_only_for_want_of_a_visible_one(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "trips.xlsx"
    rows = [line.split(",") for line in PLAIN.read_text().splitlines()]
    old, new = book.create_sheet("Old"), book.create_sheet("New")
    for row in rows:
        old.append(row)
    old.sheet_state = "hidden"
    book.save(path)
    assert "No visible sheet has the trips" in said(evlab.read(path))
    for row in rows[:2]:
        new.append(row)
    book.save(path)
    assert len(evlab.read(path).trips) == 1
    assert "as it is hidden: trips.xlsx, sheet 'Old'" in said(evlab.read(path))


def test_a_far_off_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "trips.xlsx")
    with pytest.raises(InputError, match="as a workbook"):
        evlab.read(tmp_path / "trips.xlsx")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("vehicle_capacity", {"car": 3, "van": 2}),
        ("vehicle_type_capacity", {"car": 3, "van": 2}),
        ("vehicle_types_capacity", [{"vehicle_type_ids": ["car", "van"], "count": 5}]),
        ("vehicle_docks_capacity", [{"vehicle_type_ids": [kind], "count": 2.5} for kind in "cv"]),
    ],
)
def test_gbfs_spots_by_type_of_vehicle(tmp_path, key, value):
    stations = [{"station_id": "A", key: value}, {"station_id": "B", "capacity": 4, key: value}]
    (tmp_path / "feed.json").write_text(json.dumps({"data": {"stations": stations}}))
    city = evlab.read(PLAIN, tmp_path / "feed.json")
    assert list(city.stations["spots"][:2]) == [5, 4]
    assert f"sum of {key} over all types: 1" in said(city)


def test_ids_that_may_be_one_station_are_told():
    trips = pd.read_csv(PLAIN).assign(origin=["1", "2", "3"], destination=["2.0", "3.0", "1.0"])
    assert "like '1' and '1.0': 6" in said(evlab.read(trips))


def test_padded_ids_are_matched_only_where_the_names_agree():
    trips, stations = FILES / "padded_ids.csv", FILES / "padded_ids_stations.csv"
    city = evlab.read(trips, stations, columns={"spots": "Kapasiteet"})
    assert list(city.trips["origin"]) == list(city.stations["station"]) == ["021", "113", "007"]
    renamed = pd.read_csv(stations, dtype=str).replace("Alfa", "Other")
    with pytest.raises(InputError, match=r"'21' may be its '021'\. Write the ids alike"):
        evlab.read(trips, renamed)
