"""The stand-in for the assignment paper's Shanghai."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from evlab.data.city import City
from evlab.data.standin.fitted import Calibrated, fitted, stand_in_note
from evlab.data.travel import from_coordinates
from evlab.errors import InputError

STATIONS, VEHICLES, CENTRE, SPREAD_DEGREES = 56, 110, (31.33, 121.25), 0.07
BUSIEST_SHARE = 49 / 569  # the calibration: of a day's trips, those that leave the busiest station
HOURLY = np.array(
    [1, 0.5, 0.3, 0.2, 0.3, 1, 3, 8, 13, 6, 4, 4, 4, 4, 4, 5, 7, 13, 8, 5, 4, 3, 2, 1.5]
)
MEDIAN_KM, LONGEST_KM, SPEED_KMH = 20.0, 85.0, 30.0


def shanghai(requests: int = 854, seed: int = 0, *, calibrated: Calibrated = False) -> City:
    """A day of requests on 56 made-up stations with 110 vehicles, the same for every seed.

    The paper's groups A to D have 286, 569, 854 and 1,138. More requests only add to fewer. If
    `calibrated`, distances and speeds follow `calibration`.

    Args:
        requests: how many.
        seed: of the random trips.
    """
    if requests < 1 or seed < 0:
        raise InputError(
            f"A stand-in needs requests >= 1 and seed >= 0, not {requests} and {seed}."
        )
    lat, lon = np.random.default_rng(0).normal(CENTRE, SPREAD_DEGREES, (STATIONS, 2)).T
    ids, rank = np.array([f"S{n:02}" for n in range(1, STATIONS + 1)]), np.arange(1.0, STATIONS + 1)
    stations = pd.DataFrame({"station": ids, "lat": lat, "lon": lon})
    popularity = rank ** -brentq(lambda power: 1 / (rank**-power).sum() - BUSIEST_SHARE, 0, 2)
    # The fleet is shared out in proportion to the departures.
    stations["vehicles"] = np.diff(
        np.rint(VEHICLES * popularity.cumsum() / popularity.sum()), prepend=0
    )
    where, hour, second, how_far, how_long = np.random.default_rng(seed).spawn(5)
    origin, destination = where.choice(ids, (requests, 2), p=popularity / popularity.sum()).T
    start = 3600 * hour.choice(24, requests, p=HOURLY / HOURLY.sum()) + second.integers(
        3600, size=requests
    )
    fit = fitted("shanghai", calibrated) or {"median_km": MEDIAN_KM, "speed_kmh": SPEED_KMH}
    if not 1 <= fit["speed_kmh"] <= 1000:
        raise InputError(f"speed_kmh must be from 1 to 1,000, not {fit['speed_kmh']:g}.")
    km = how_far.lognormal(np.log(max(fit["median_km"], 1)), 0.7, requests).clip(1, LONGEST_KM)
    seconds = (3600 * km / fit["speed_kmh"] * how_long.uniform(1, 2, requests)).astype(int)
    times = {
        name: pd.Timestamp("2026-01-05") + pd.to_timedelta(at, unit="s")
        for name, at in (("start", start), ("end", start + seconds))
    }
    trips = pd.DataFrame(
        {
            "trip": np.arange(1, requests + 1).astype(str),
            "origin": origin,
            "destination": destination,
            **times,
            "km": km,
        }
    )
    return City(
        trips,
        stations,
        from_coordinates(stations),
        notes=stand_in_note("a Shanghai-like day", seed, calibrated),
    )
