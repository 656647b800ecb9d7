import pandas as pd
import pytest

import evlab
from evlab import InputError

HEADER = "origin,destination,start,end,Booked At,cancelled\n"
GOOD = "A,B,2026-01-05 09:00+01:00,2026-01-05 10:00+01:00,2026-01-05 07:30Z,\n"


def read(tmp_path, booked, cancelled):
    row = f"B,A,2026-01-05 11:00+01:00,2026-01-05 12:00+01:00,{booked},{cancelled}\n"
    (tmp_path / "trips.csv").write_text(HEADER + GOOD + row)
    return evlab.read(tmp_path / "trips.csv")


def test_bookings_are_times_in_the_zone_of_the_trips(tmp_path):
    trips = read(tmp_path, "", "2026-01-05 10:30+01:00").trips
    assert trips["booked"][0].isoformat() == "2026-01-05T08:30:00+01:00"
    assert (trips["booked"].isna().tolist(), trips["cancelled"].isna().tolist()) == (
        [False, True],
        [True, False],
    )


@pytest.mark.parametrize(
    ("booked", "cancelled", "message"),
    [
        ("2026-01-05 11:01+01:00", "", "line 3, column 'Booked At'.* after the trip's departure"),
        ("2026-01-05 10:00+01:00", "2026-01-05 09:59+01:00", "line 3, column 'cancelled'.* before"),
        ("", "false", "line 3, column 'cancelled': 'false' is not a date"),
    ],
)
def test_a_fault_names_its_line_and_stops_only_the_studies_that_need_bookings(
    tmp_path, booked, cancelled, message
):
    city = read(tmp_path, booked, cancelled)
    assert "line 3" in " ".join(city.notes)
    assert evlab.fleet.solve(city).kpis["trips"] == 2
    for study in (evlab.relocation, evlab.staff):
        with pytest.raises(InputError, match=message):
            study.solve(city)


def test_a_cancellation_after_the_departure_is_ignored_and_said_to_be(tmp_path):
    result = evlab.staff.solve(read(tmp_path, "", "2026-01-05 11:05+01:00"))
    assert result.kpis["served"] == 2
    assert "after the departure, hence ignored: 1" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("draw", "horizon", "round_trip", "side"),
    [(evlab.standin.relocation_day, 480, 30, 40), (evlab.standin.staff_day, 600, 40, 50)],
)
def test_the_thesis_s_days_follow_their_sections(draw, horizon, round_trip, side):
    city = draw(25, 6000, 4000, 500)
    trips = city.trips
    start, end, booked, cancelled = (
        (trips[name] - pd.Timestamp("2026-01-05 08:00")).dt.total_seconds() / 60
        for name in ("start", "end", "booked", "cancelled")
    )
    assert (start.min(), start.max(), (booked == -1).sum(), cancelled.count()) == (
        0,
        horizon,
        2000,
        500,
    )
    direct = city.travel.km.stack()[pd.MultiIndex.from_frame(trips[["origin", "destination"]])]
    least = (direct * 60 / 40).replace(0, round_trip).to_numpy()
    assert set((end - start - least).round(4)) == set(range(0, 61, 10))
    assert (trips["energy"] * 200).between(least - 1e-4, end - start + 1e-4).all()
    assert side < city.travel.km.max(axis=None) < side * 2**0.5
    last = start - 1 if horizon == 600 else 15 * (start // 15 - (start % 15 < 2)) - 1
    assert (last - booked)[booked >= 0].min() == (last - cancelled).min() == 0
    assert (cancelled - booked).min() == 1
