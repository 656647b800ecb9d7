import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError
from evlab.data.travel import trip_minutes
from tests.helpers import shared

HEADER = "origin,destination,start,end\n"
TRIP = "A,B,2024-02-01 08:00,2024-02-01 08:30\n"
TEXT = (
    "origin,destination,start,end,km\n"
    "007,Møhlenpris,2024-02-13 08:00:00,2024-02-13 08:30:00,1.5\n"
    "7,NA,2024-02-13 12:10:00,2024-02-14 00:20:00,\n"
)


@pytest.fixture
def read(tmp_path):
    def read(trips, **options):
        for name, content in {"trips": trips, **options}.items():
            if name in ("trips", "stations", "travel"):
                options[name] = tmp_path / f"{name}.csv"
                options[name].write_bytes(content.encode() if isinstance(content, str) else content)
        return evlab.read(**options)

    return read


def assert_is_text(city):
    trips = city.trips
    assert trips[["origin", "destination"]].to_numpy().tolist() == [
        ["007", "Møhlenpris"],
        ["7", "NA"],
    ]
    assert trips["start"][1] == pd.Timestamp("2024-02-13 12:10")
    assert list(trip_minutes(trips)) == [30, 730]
    assert list(trips["km"]) == approx([1.5, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        gzip.compress(TEXT.encode()),
        TEXT.replace(",", ";").replace("1.5", "1,5"),
        TEXT.replace(",", "\t"),
        TEXT.replace(",", " | "),
        TEXT.replace("\n", ",,\r\n"),
        TEXT.replace("\n", "\r"),
        "Trips, as exported\n\n" + TEXT.replace("\n", "\n,,,,\n"),
        TEXT.replace(
            "origin,destination,start,end", "From Station ID,END_STATION_ID,Started At,ended_at"
        ),
        TEXT.replace("007", "\N{NO-BREAK SPACE}007 "),
        TEXT.replace("2024-02-13", "13.02.2024").replace("2024-02-14", "14.02.2024"),
        TEXT.replace("2024-02-13", "2/13/2024").replace("2024-02-14", "2/14/2024"),
        TEXT.replace("12:10:00", "12:10 PM").replace("00:20:00", "12:20 AM"),
    ],
    ids=lambda _: "",
)
def test_the_same_trips_in_any_dialect(read, content):
    assert_is_text(read(content))


def test_a_zip_and_a_dataframe(tmp_path):
    with zipfile.ZipFile(tmp_path / "trips.zip", "w") as archive:
        archive.writestr("trips.csv", TEXT)
    city = evlab.read(tmp_path / "trips.zip")
    assert_is_text(city)
    assert_is_text(evlab.read(city.trips))


def test_named_columns_and_encoding(read):
    text = (HEADER.replace("origin", "откуда") + TRIP).encode("cp1251")
    assert read(text, columns={"origin": "Откуда"}, encoding="cp1251").trips["origin"][0] == "A"


@pytest.mark.parametrize(("order", "month"), [("dmy", 2), ("mdy", 1)])
def test_the_date_order_is_never_guessed(read, order, month):
    text = HEADER + TRIP.replace("2024-02-01", "01/02/2024")
    assert read(text, date_order=order).trips["start"][0].month == month
    with pytest.raises(InputError, match=r"line 2.*--date-order"):
        read(text)


def test_the_time_zone_decides_the_day(read):
    text = HEADER + "A,B,2024-02-01 23:30:00+00:00,2024-02-02 00:45:00.5+01:00\n"
    assert read(text).day("2024-02-01").trips["start"][0].hour == 23
    assert list(trip_minutes(read(text, timezone="Europe/Oslo").day("2024-02-02").trips)) == approx(
        [15 + 1 / 120]
    )


def test_a_duration_spans_a_clock_change(read):
    city = read(HEADER + "A,B,2024-03-31 01:50,2024-03-31 03:10\n", timezone="Europe/Oslo")
    assert list(trip_minutes(city.trips)) == [20]


def test_unusable_rows_are_set_aside_and_counted(read):
    city = read(HEADER + TRIP + TRIP.replace("A", "") + TRIP.replace("08:30", "08:00") + "A,B,,\n")
    assert city.dropped[["line", "reason"]].to_numpy().tolist() == [
        [3, "blank station"],
        [4, "non-positive duration"],
        [5, "blank time"],
    ]
    assert len(city.trips) == 1
    assert "Rows set aside: 1 (blank station)" in repr(city)


def test_travel_is_used_as_given(read):
    minutes = read(HEADER + TRIP, travel="origin,destination,minutes\nA,B,7.5\n").travel.minutes
    assert minutes.to_numpy().tolist() == [[0, 7.5], [np.inf, 0]]


def test_travel_from_coordinates(read):
    city = read(HEADER + TRIP, stations="station,lat,lon\nB,61,5\nA,60,5\nC,,\n")
    assert city.travel.minutes.loc["A", "B"] == approx(111.195 * 1.3 / 25 * 60, rel=1e-4)
    assert city.travel.minutes.loc["A", "C"] == np.inf


def test_travel_from_durations(read):
    minutes = read(
        HEADER + TRIP + TRIP.replace("A", "C") + TRIP.replace("A,B", "D,D")
    ).travel.minutes
    assert list(minutes.loc["A"]) == [0, 30, 60, np.inf]


@pytest.mark.parametrize(
    ("trips", "options", "message"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "no rows"),
        (b"\x89PNG\0\0\0", {}, "not a text table"),
        (b"PK\x03\x04broken", {}, "Cannot read"),
        (
            "origin,start,end\nA,1,2\n",
            {},
            "no column for 'destination'.*--column destination=HEADER",
        ),
        ("origin,origin,destination,start,end\nA," + TRIP, {}, "two columns named 'origin'"),
        (HEADER + TRIP + "X," + TRIP, {}, "line 3 has 5 fields"),
        (HEADER + TRIP + '"' + TRIP + TRIP, {}, "line 3.*quotes"),
        (
            HEADER + TRIP + "A,B,02:13.8,02:14.1\n",
            {},
            "line 3, column 'start': '02:13.8' is not a date",
        ),
        (HEADER + "A,B,2024-02-01,2024-02-02\n", {}, "is not a date and time"),
        (HEADER + TRIP.replace("08:30", "08:30Z"), {}, "no UTC offset.*--timezone"),
        (HEADER + TRIP.replace("08:30", "07:30"), {}, "no usable trip"),
        ("km," + HEADER + "far," + TRIP, {}, "'far' is not a number"),
        ("km," + HEADER + '"1,234",' + TRIP, {}, "thousands or a fraction"),
        ("km," + HEADER + '"1,5",' + TRIP + "1.5," + TRIP, {}, "comma where points are used"),
        ("energy," + HEADER + "-1," + TRIP, {}, "'-1' must be finite and 0 or more"),
        ("trip," + HEADER + 2 * ("1," + TRIP), {}, "line 3.*used twice"),
        (HEADER + TRIP, {"stations": "station\nA\n"}, "line 2.*'B' is an unknown station"),
        (HEADER + TRIP, {"stations": "station,spots\nA,1\nB,1\nA,2\n"}, "line 4.*listed twice"),
        (HEADER + TRIP, {"stations": "station,lat,lon\nA,95,0\nB,0,0\n"}, "between -90 and 90"),
        (
            HEADER + TRIP,
            {"travel": "origin,destination,minutes\nA,C,1\n"},
            "'B' is an unknown station",
        ),
        (
            HEADER + TRIP,
            {"travel": "origin,destination,minutes\nA,B,1\nA,B,2\n"},
            "two different rows",
        ),
        (HEADER + TRIP, {"columns": {"orign": "x"}}, "Did you mean 'origin'"),
        (HEADER + TRIP, {"columns": {"km": "Length"}}, "--column km=Length"),
        (HEADER + TRIP, {"speed": None}, "wrong type"),
        (HEADER + TRIP, {"columns": "start=x"}, "columns is a dict"),
        (HEADER + TRIP, {"timezone": "Oslo"}, "Unknown --timezone"),
        (HEADER + TRIP, {"encoding": "nonsense"}, "Unknown --encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input_is_named(read, trips, options, message):
    with pytest.raises(InputError, match=message):
        read(trips, **options)


@pytest.mark.parametrize(
    ("day", "message"), [("2024-02-02", "busiest day is 2024-02-01"), ("1.2.24", "YYYY")]
)
def test_a_wrong_day_is_named(read, day, message):
    with pytest.raises(InputError, match=message):
        read(HEADER + TRIP).day(day)


def test_bergen():
    city = evlab.read(shared("data/bergen_trips_2024-12.csv"))
    assert (len(city.trips), len(city.stations), len(city.day().trips)) == (4424, 105, 944)
    assert city.stations["lat"].between(60.2, 60.5).all()


def test_london():
    trips = evlab.read(shared("data/london_trips_2016_sample.zip")).trips
    assert len(trips) == 200
    assert set(trips["start"].dt.strftime("%F")) == {"2016-01-10"}
