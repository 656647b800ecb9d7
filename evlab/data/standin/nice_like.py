"""The stand-in for the charger paper's Nice."""

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.data.city import City, ReferenceVehicle
from evlab.data.standin.fitted import Calibrated, fitted, stand_in_note
from evlab.data.travel import Travel, from_coordinates, from_matrices
from evlab.errors import InputError

PAPER_STATIONS, MOST_STATIONS = 60, 1000
CENTRE, SPEED_KMH, SPOTS = (43.705, 7.265), 30.0, 3
DAY_MINUTES, INTERVAL_MINUTES, HOURLY_FARE = 960, 15, 13.0
SHORTEST_MINUTES, LONGEST_MINUTES, RANGE_MINUTES = 15, 360, 240
SPREAD_DEGREES = (0.0091, 0.025)  # so that 15 groups of the 60 stations are 1.5 km wide (Figure 8)
UNCALIBRATED = {"median_minutes": 74.0, "consumption": 1.0}


def nice(
    stations: int = 60,
    trips: int | None = None,
    days: int = 1,
    seed: int = 0,
    *,
    calibrated: Calibrated = False,
) -> City:
    """Days of trip requests on made-up stations, each with three spots and one vehicle.

    The stations are the same for every seed; fewer than 60 are the busiest of those 60. A day
    has `trips` requests, by default ten a station. More trips or days only add to fewer.

    If `calibrated`, requests lie on the paper's intervals and pay for each hour begun, and their
    durations and energy follow `calibration`.

    Args:
        stations, days: how many.
        seed: of the random trips.
    """
    trips = 10 * stations if trips is None else trips
    if not 1 <= stations <= MOST_STATIONS or min(trips, days) < 1 or seed < 0:
        raise InputError(
            f"A stand-in needs 1 to {MOST_STATIONS:,} stations, trips >= 1, days >= 1 and "
            f"seed >= 0, not {stations}, {trips}, {days} and {seed}."
        )
    places, popularity = _places(stations)
    km = from_coordinates(places).km.to_numpy()
    travel = from_matrices(pd.Index(places["station"]), km * 60 / SPEED_KMH, km)
    fit = fitted("nice", calibrated)
    log = pd.concat(_day(places, popularity, travel, trips, day, seed, fit) for day in range(days))
    log = log.sort_values("start", kind="stable", ignore_index=True)
    log.insert(0, "trip", (log.index + 1).astype(str))
    notes = stand_in_note("a Nice-like city", seed, calibrated)
    return City(log, places, travel, notes=notes, reference_vehicle=ReferenceVehicle())


def _day(
    places: pd.DataFrame,
    popularity: Floats,
    travel: Travel,
    trips: int,
    day: int,
    seed: int,
    fit: dict[str, float] | None,
) -> pd.DataFrame:
    """Each attribute has a stream of its own, so that more requests only add to fewer."""
    where, how_long, when, how_far = np.random.default_rng([seed, len(places), day]).spawn(4)
    origin, destination = where.choice(len(places), (trips, 2), p=popularity / popularity.sum()).T
    least = np.maximum(travel.minutes.to_numpy()[origin, destination], SHORTEST_MINUTES)
    shape, step = fit or UNCALIBRATED, INTERVAL_MINUTES if fit else 1
    drawn = how_long.lognormal(np.log(max(shape["median_minutes"], 1)), 0.65, trips)
    minutes = step * np.ceil(drawn.clip(least, LONGEST_MINUTES) / step).astype(int)
    start = step * (when.beta(2, 2, trips) * (DAY_MINUTES - minutes) / step).astype(int)
    energy = minutes / RANGE_MINUTES * how_far.uniform(0.75, 1.25, trips)
    opening = pd.Timestamp("2026-01-05 06:00") + pd.Timedelta(days=day)
    ids = places["station"].to_numpy()
    requests = pd.DataFrame(
        {
            "origin": ids[origin],
            "destination": ids[destination],
            "start": opening + pd.to_timedelta(start, unit="min"),
            "end": opening + pd.to_timedelta(start + minutes, unit="min"),
            "energy": np.minimum(energy * shape["consumption"], 1),
        }
    )
    return requests.assign(revenue=HOURLY_FARE * np.ceil(minutes / 60)) if fit else requests


def _places(count: int) -> tuple[pd.DataFrame, Floats]:
    """Stations in order of falling popularity, in a cloud that is stretched along the coast."""
    draws = np.random.default_rng(0).standard_normal((max(count, PAPER_STATIONS), 3))
    draws = draws[np.argsort(-draws[:, 2])[:count]]
    lat, lon = (CENTRE + SPREAD_DEGREES * draws[:, :2]).T
    ids = [f"S{number:02}" for number in range(1, count + 1)]
    places = pd.DataFrame({"station": ids, "lat": lat, "lon": lon})
    return places.assign(spots=float(SPOTS), vehicles=1.0), np.exp(0.5 * draws[:, 2])
