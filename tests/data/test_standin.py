import pandas as pd
from pytest import approx

import evlab
from evlab.budget import Budget
from evlab.chargers.grouping import diameter, group_by_covering, walking_km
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


def test_nice_follows_section_5():
    city = evlab.standin.nice(days=2)
    assert list(city.trips["start"].dt.day.value_counts()) == [600, 600]
    assert city.stations[["spots", "vehicles"]].sum().tolist() == [180, 60]
    assert city.trips["start"].dt.hour.min() == 6
    assert (city.trips["end"] - city.trips["start"].dt.normalize()).max() <= pd.Timedelta(hours=22)
    assert city.trips["energy"].between(0, 1).all()
    km = walking_km(city)
    assert diameter(km, group_by_covering(km, 15, Budget(60))) == approx(1.5, abs=0.05)


def test_a_smaller_nice_is_part_of_a_larger_one():
    assert evlab.standin.nice(10).stations.equals(evlab.standin.nice(60).stations[:10])
    few, more = (
        evlab.standin.nice(10, *size).trips.drop(columns="trip") for size in [(30,), (50, 2)]
    )
    assert len(few.merge(more)) == 30
