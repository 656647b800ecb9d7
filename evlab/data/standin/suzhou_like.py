"""The stand-in for the fleet paper's Suzhou."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from evlab.arrays import Floats
from evlab.data.city import City
from evlab.data.standin.fitted import Calibrated, fitted, stand_in_note
from evlab.data.travel import Travel, from_coordinates, from_matrices
from evlab.errors import InputError

# Kunshan, Xiangcheng and Wujiang: rough centres, and 57 stations in the paper's 70:27:29 split
DISTRICTS = {(31.38, 120.98): 32, (31.37, 120.64): 12, (31.14, 120.65): 13}
SPACING_DEGREES, SPREAD_DEGREES = 0.03, 0.05
SHORTEST_ROUND_TRIP, LONGEST_RENTAL, LAST_DEPARTURE = 15, 150, 960
MEAN_RENTAL_MINUTES = 95.6  # Table 7's base row, 69.2 * 172.68 / 125


def suzhou(rentals: int = 125, seed: int = 0, *, calibrated: Calibrated = False) -> City:
    """A day of rentals drawn as in section 5.1 of the fleet paper, on 57 made-up stations.

    The stations are the same for every seed. Travel times are whole minutes, proportional to
    distance and scaled so that a rental lasts as long on average as in the paper. If
    `calibrated`, a drive also has a fixed time and a least time; see `calibration`.

    Args:
        rentals: how many.
        seed: of the random trips.
    """
    if rentals < 1 or seed < 0:
        raise InputError(f"A stand-in needs rentals >= 1 and seed >= 0, not {rentals} and {seed}.")
    stations, travel = suzhou_stations(calibrated)
    rng = np.random.default_rng([seed, rentals])
    origin, destination = rng.integers(len(stations), size=(2, rentals))
    start = np.sort(rng.integers(0, LAST_DEPARTURE, rentals, endpoint=True))
    direct = travel.minutes.to_numpy()[origin, destination].astype(int)
    shortest = np.where(origin == destination, SHORTEST_ROUND_TRIP, direct)
    end = start + rng.integers(shortest, LONGEST_RENTAL, endpoint=True)
    opening, ids = pd.Timestamp("2026-01-05 06:00"), stations["station"].to_numpy()
    trips = pd.DataFrame(
        {
            "trip": np.arange(1, rentals + 1).astype(str),
            "origin": ids[origin],
            "destination": ids[destination],
            "start": opening + pd.to_timedelta(start, unit="min"),
            "end": opening + pd.to_timedelta(end, unit="min"),
        }
    )
    return City(trips, stations, travel, notes=stand_in_note("a Suzhou-like day", seed, calibrated))


def suzhou_stations(calibrated: Calibrated = False) -> tuple[pd.DataFrame, Travel]:
    stations, fit = _suzhou_places().copy(), fitted("suzhou", calibrated)
    km = from_coordinates(stations).km.to_numpy()
    # A rental's mean is halfway between its shortest possible duration and the longest.
    rental = fit["mean_rental_minutes"] if fit else MEAN_RENTAL_MINUTES
    mean_minutes = 2 * rental - LONGEST_RENTAL - SHORTEST_ROUND_TRIP / len(stations)
    minutes = _drives(km, mean_minutes, fit) if fit else km * mean_minutes / km.mean()
    return stations, from_matrices(pd.Index(stations["station"]), minutes.round())


def _drives(km: Floats, mean_minutes: float, fit: dict[str, float]) -> Floats:
    def at(minutes_a_km: float) -> Floats:
        minutes = fit["fixed_drive_minutes"] + minutes_a_km * km
        return np.where(km > 0, minutes.clip(fit["shortest_drive_minutes"], LONGEST_RENTAL), 0.0)

    if not at(0).mean() < mean_minutes < at(100).mean():
        raise InputError("With such drives, rentals cannot last mean_rental_minutes on average.")
    return at(brentq(lambda pace: at(pace).mean() - mean_minutes, 0, 100))


@cache
def _suzhou_places() -> pd.DataFrame:
    rng, places = np.random.default_rng(0), np.empty((0, 2))
    for centre, count in DISTRICTS.items():
        wanted = len(places) + count
        while len(places) < wanted:
            place = rng.normal(centre, SPREAD_DEGREES)
            if (np.linalg.norm(places - place, axis=1) > SPACING_DEGREES).all():
                places = np.vstack([places, place])
    ids = [f"S{number:02}" for number in range(1, len(places) + 1)]
    return pd.DataFrame({"station": ids, "lat": places[:, 0], "lon": places[:, 1]})
