import pandas as pd
from pytest import approx

import evlab
from evlab.data.travel import trip_minutes


def test_suzhou_follows_section_5_1():
    city = evlab.standin.suzhou(5000)
    trips, minutes = city.trips, trip_minutes(city.trips)
    direct = city.travel.minutes.stack().replace(0, 15)
    assert len(city.stations) == 57
    assert direct.min() >= 5
    assert trips["start"].between("2026-01-05 06:00", "2026-01-05 22:00").all()
    assert (
        minutes.to_numpy() >= direct[pd.MultiIndex.from_frame(trips[["origin", "destination"]])]
    ).all()
    assert minutes.max() == 150
    assert minutes.mean() == approx(95.6, abs=1.5)


def test_a_seed_repeats_and_another_differs():
    first, again, other = (evlab.standin.suzhou(20, seed).trips for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
