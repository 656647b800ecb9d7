"""The thesis's random days, with bookings and cancellations (sections 4.4.1.2 and 5.4.1.2)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Ints
from evlab.data.city import City, ReferenceVehicle
from evlab.data.standin.fitted import Calibrated, stand_in_note
from evlab.data.standin.suzhou_like import suzhou_stations
from evlab.data.travel import Travel, from_matrices
from evlab.errors import InputError

OPENING = pd.Timestamp("2026-01-05 08:00")
SPEED_KMH, USE_A_MINUTE = 40.0, 0.3 / 60
EPOCH, DELAY = 15, 2  # minutes: Delta and tau


class Recipe(NamedTuple):
    side_km: float
    horizon: int  # minutes
    round_trip: int  # the least duration of one
    first_arrival: int  # the earliest departure of a trip booked during the day
    last_notice: Callable[[Ints], Ints]  # by departure: the last minute to book or cancel


def relocation_day(
    stations: int | None = 30,
    trips: int = 200,
    arrivals: int = 130,
    cancellations: int = 10,
    seed: int = 0,
    *,
    calibrated: Calibrated = False,
) -> City:
    """Eight hours in a square of 40 km, or with `stations=None` on the Suzhou-like stations.

    Of the `trips`, `arrivals` are booked during the day, and `cancellations` are cancelled. Both
    come in time for a decision of the thesis's rolling horizon. `calibrated` chooses the
    Suzhou-like roads, as in `suzhou`.

    Args:
        stations: how many.
        seed: of the random day.
    """
    recipe = Recipe(
        40.0, 480, 30, EPOCH + DELAY, lambda start: (start - DELAY) // EPOCH * EPOCH - 1
    )
    return _draw(recipe, stations, trips, arrivals, cancellations, seed, calibrated)


def staff_day(
    stations: int | None = 40,
    trips: int = 300,
    arrivals: int = 200,
    cancellations: int = 10,
    seed: int = 0,
    *,
    calibrated: Calibrated = False,
) -> City:
    """Ten hours in a square of 50 km, or with `stations=None` on the Suzhou-like stations.

    Of the `trips`, `arrivals` are booked during the day, and `cancellations` are cancelled.
    `calibrated` chooses the Suzhou-like roads, as in `suzhou`.

    Args:
        stations: how many.
        seed: of the random day.
    """
    return _draw(
        Recipe(50.0, 600, 40, 1, lambda start: start - 1),
        stations,
        trips,
        arrivals,
        cancellations,
        seed,
        calibrated,
    )


def _draw(
    recipe: Recipe,
    count: int | None,
    trips: int,
    arrivals: int,
    cancellations: int,
    seed: int,
    calibrated: Calibrated,
) -> City:
    if (
        min(trips, 1 if count is None else count) < 1
        or min(arrivals, cancellations, seed) < 0
        or arrivals > trips
    ):
        raise InputError(
            f"A stand-in needs stations >= 1, trips >= 1, arrivals from 0 to trips, cancellations "
            f">= 0 and seed >= 0, not {count}, {trips}, {arrivals}, {cancellations} and {seed}."
        )
    places, requests, notices = np.random.default_rng([seed, recipe.horizon]).spawn(3)
    stations, travel = (
        suzhou_stations(calibrated) if count is None else _square(count, recipe.side_km, places)
    )
    origin, destination = requests.integers(len(stations), size=(2, trips))
    least = np.where(
        origin == destination, recipe.round_trip, travel.minutes.to_numpy()[origin, destination]
    )
    minutes = least + 10 * requests.integers(0, 6, trips, endpoint=True)
    energy = requests.uniform(least, minutes) * USE_A_MINUTE
    arrives = np.arange(trips) < arrivals
    start = requests.integers(arrives * recipe.first_arrival, recipe.horizon, endpoint=True)

    last = recipe.last_notice(start)
    booked = np.where(arrives, notices.integers(0, last.clip(0), endpoint=True), -1)
    if cancellations > (booked < last).sum():
        raise InputError(
            f"Only {(booked < last).sum()} of the trips leave time to cancel, not {cancellations}."
        )
    chosen, cancelled = (
        notices.choice(np.flatnonzero(booked < last), cancellations, replace=False),
        np.full(trips, np.nan),
    )
    cancelled[chosen] = notices.integers(booked[chosen] + 1, last[chosen], endpoint=True)

    ids, times = (
        stations["station"].to_numpy(),
        {"start": start, "end": start + minutes, "booked": booked, "cancelled": cancelled},
    )
    table = pd.DataFrame({"origin": ids[origin], "destination": ids[destination]}).assign(
        **{
            name: (OPENING + pd.to_timedelta(times[name], unit="min").round("us")).as_unit("us")
            for name in times
        },
        energy=energy,
    )
    table = table.sort_values("start", kind="stable", ignore_index=True)
    table.insert(0, "trip", (table.index + 1).astype(str))
    if count is None:
        notes = stand_in_note("the thesis's day on Suzhou-like stations", seed, calibrated)
    else:
        notes = stand_in_note("the thesis's day on random stations", seed, False)
    return City(table, stations, travel, notes=notes, reference_vehicle=ReferenceVehicle())


def _square(count: int, side_km: float, rng: np.random.Generator) -> tuple[pd.DataFrame, Travel]:
    points, ids = rng.uniform(0, side_km, (count, 2)), [f"S{n:02}" for n in range(1, count + 1)]
    km = np.linalg.norm(points[:, None] - points, axis=2)
    return pd.DataFrame({"station": ids}), from_matrices(pd.Index(ids), km * 60 / SPEED_KMH, km)
