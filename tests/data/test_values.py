"""Times, durations and numbers as people write them."""

import pandas as pd
import pytest
from pytest import approx

import evlab
from evlab import InputError
from evlab.data.travel import trip_minutes

START = "2024-02-13 20:15:00"


def read(options=None, **columns):
    table = pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})
    return evlab.read(table.assign(origin="A", destination="B"), **(options or {}))


@pytest.mark.parametrize(
    "text",
    [
        *("2024-02-13T20:15", "2024/2/13 20:15:00.000", "20240213T201500", "202402132015"),
        *("13.2.2024, 20.15", "13-02-24 20h15", "2/13/24 8:15\N{NARROW NO-BREAK SPACE}p.m."),
        *("Tue, 13 Feb 2024 20:15:00", "February 13th, 2024 at 8:15PM", "13-FEB-24 20:15"),
        *("45335.84375", "45335,843750"),
    ],
)
def test_local_times(text):
    assert read(start=text, minutes="5").trips["start"][0] == pd.Timestamp(START)


@pytest.mark.parametrize(
    "text",
    [
        *("1707855300", "1707855300.0", "1707855300000", "1707855300000000000", 1707855300),
        *("2024-02-13 20:15 UTC", "2024-02-13T21:15:00+0100", "2024-02-13 14:45 -05:30"),
        *("13 Feb 2024 22:15 GMT+2", "2024-02-13 21:15 CET"),
    ],
)
def test_instants(text):
    assert read(start=text, minutes="5").trips["start"][0] == pd.Timestamp(START, tz="UTC")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("02:13.8", "spreadsheet has cut"),
        ("59:13.8", "spreadsheet has cut"),
        ("480", "not a date and time"),
        ("28800", "not a date and time"),
        ("1.70786E+09", "not a date and time"),
        ("2024-02-13 25:00", "not a date and time"),
        ("9999-12-31 00:00", "not a date and time"),
        ("2023-02-29 08:00", "not a date in the calendar"),
        ("13 Foo 2024 08:00", "not a date in the calendar"),
        ("1/2/24 08:00", "--date-order"),
        (["13/2/2024 08:00", "2/13/2024 08:00"], "row 1.* other dates have the day first"),
        ([START, "08:00"], "row 1.* has no date"),
    ],
)
def test_times_that_cannot_be_known_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(start=text, minutes=["5", "5"][: 1 + isinstance(text, list)])


def test_clock_times_pass_midnight_but_a_slip_is_set_aside():
    city = read(start=["23:50", "11 pm", "08:30"], end=["00:10", "24:30", "08:29"])
    assert list(trip_minutes(city.trips)) == [20, 90]
    assert list(city.dropped["reason"]) == ["non-positive duration"]
    assert "have no date" in repr(city)


def test_a_date_column_in_any_language():
    chosen = {"columns": {"date": "Tag", "start": "Abfahrt", "end": "Ankunft"}}
    trips = read(chosen, Tag="13.02.2024", Abfahrt="20:15", Ankunft="01:15").trips
    assert (trips["start"][0], trip_minutes(trips)[0]) == (pd.Timestamp(START), 300)


def test_clock_changes():
    city = read(
        {"timezone": "Europe/Oslo"},
        start=["2024-10-27 02:50", "2024-10-27 01:50", "2024-03-31 02:10"],
        end=["2024-10-27 02:10", "2024-10-27 03:10", "2024-03-31 03:30"],
    )
    assert list(trip_minutes(city.trips)) == [20, 140]
    assert list(city.dropped["reason"]) == ["time skipped by a clock change"]
    city = read({"timezone": "Europe/Oslo"}, start="2024-03-31 01:50", minutes="20")
    assert city.trips["end"][0].isoformat() == "2024-03-31T03:10:00+02:00"


def test_typed_times_keep_their_zone():
    start = pd.to_datetime(["2024-03-30 23:30", "2024-03-31 23:30"]).tz_localize("Europe/Oslo")
    trips = read(start=start, duration=pd.to_timedelta([90, 30], "s")).trips
    assert (list(trips["start"].dt.hour), list(trip_minutes(trips))) == ([23, 23], [1.5, 0.5])


@pytest.mark.parametrize(
    ("header", "text"),
    [
        *(("minutes", "90"), ("Duration (sec.)", "5400"), ("durationInHours", "1,5")),
        *(("duration_ms", "5,400,000"), ("duration", "1:30:00"), ("duration", "1h 30m")),
        *(("duration", "90 min"), ("duration", "PT1H30M"), ("duration", "0 days 01:30:00")),
    ],
)
def test_a_duration_in_place_of_the_end(header, text):
    assert trip_minutes(read(start=START, **{header: text}).trips)[0] == 90


@pytest.mark.parametrize(
    ("header", "texts", "km"),
    [
        ("Distance (mi)", ["1", "n/a"], [1.609344, None]),
        ("distance_m", ["1 234", "850"], [1.234, 0.85]),
        ("metres", ["1.234", "850,5"], [1.234, 0.8505]),
        ("km", ["1,234.5", "2,000"], [1234.5, 2000]),
        ("km", ["1,234", "2,5"], [1.234, 2.5]),
        ("distance", ["1.5 km", "500 m"], [1.5, 0.5]),
    ],
)
def test_distances(header, texts, km):
    trips = read(start=[START] * 2, minutes=["5"] * 2, **{header: texts}).trips
    assert list(trips["km"]) == approx(list(pd.Series(km, dtype=float)), nan_ok=True)


def test_money_and_percent():
    trips = read(start=START, minutes="5", revenue="12,50 €", energy="15 %").trips
    assert (trips["revenue"][0], trips["energy"][0]) == approx((12.5, 0.15))


def test_an_unclear_unit_is_asked_for():
    with pytest.raises(InputError, match=r"has no unit.*'minutes=duration' \(or seconds"):
        read(start=START, duration="90")
    with pytest.raises(InputError, match="h:mm or m:ss"):
        read(start=START, duration="12:30")
    with pytest.raises(InputError, match="thousands or a fraction"):
        read(start=START, seconds="1,800")
    columns = {"start": START, "minutes": "5", "distance": "2"}
    with pytest.raises(InputError, match=r"has no unit.*'km=distance' \(or metres, miles"):
        read(**columns)
    assert read({"columns": {"miles": "distance"}}, **columns).trips["km"][0] == approx(3.218688)
    assert "km" not in read({"columns": {"distance": "none"}}, **columns).trips
