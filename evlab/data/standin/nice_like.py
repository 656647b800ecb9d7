"""The stand-in for the charger paper's Nice."""

import numpy as np
import pandas as pd

from evlab.data.city import City
from evlab.data.travel import from_coordinates, from_matrices
from evlab.errors import InputError

PAPER_STATIONS, MOST_STATIONS = 60, 1000
CENTRE, SPEED_KMH, SPOTS = (43.705, 7.265), 30.0, 3
OPENING_HOUR, DAY_MINUTES = 6, 960
SHORTEST_MINUTES, LONGEST_MINUTES, RANGE_MINUTES = 15, 360, 240
# The two calibrations: 15 groups of the 60 stations are 1.5 km wide (Figure 8), and a served trip
# lasts 112 minutes (the first row of Table 3: 62% of 160 hours over 53.2 trips).
SPREAD_DEGREES = (0.0091, 0.025)
MEDIAN_MINUTES = 74.0


def nice(stations: int = 60, trips: int | None = None, days: int = 1, seed: int = 0) -> City:
    """Days of trip requests on made-up stations, each with three spots and one vehicle.

    The stations are the same for every seed; fewer than 60 are the busiest of those 60. A day
    has `trips` requests, by default ten a station, and depends on its seed and position alone.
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
    ids, direct = places["station"].to_numpy(), travel.minutes.to_numpy()
    log = []
    for day in range(days):
        rng = np.random.default_rng([seed, stations, trips, day])
        origin, destination = rng.choice(stations, (2, trips), p=popularity / popularity.sum())
        drawn = rng.lognormal(np.log(MEDIAN_MINUTES), 0.65, trips)
        least = np.maximum(direct[origin, destination], SHORTEST_MINUTES)
        minutes = np.ceil(drawn.clip(least, LONGEST_MINUTES))
        start = np.floor(rng.beta(2, 2, trips) * (DAY_MINUTES - minutes))
        energy = np.minimum(minutes / RANGE_MINUTES * rng.uniform(0.75, 1.25, trips), 1)
        opening = pd.Timestamp("2026-01-05") + pd.Timedelta(days=day, hours=OPENING_HOUR)
        times = {"start": start, "end": start + minutes}
        table = pd.DataFrame({"origin": ids[origin], "destination": ids[destination]}).assign(
            **{name: opening + pd.to_timedelta(times[name].astype(int), "min") for name in times},
            energy=energy,
        )
        log.append(table.sort_values("start", kind="stable"))
    table = pd.concat(log, ignore_index=True)
    table.insert(0, "trip", (table.index + 1).astype(str))
    return City(table, places, travel, notes=(f"Stand-in data: a Nice-like city, seed {seed}.",))


def _places(count: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Stations in order of falling popularity, in a cloud that is stretched along the coast."""
    draws = np.random.default_rng(0).standard_normal((max(count, PAPER_STATIONS), 3))
    draws = draws[np.argsort(-draws[:, 2])[:count]]
    lat, lon = (CENTRE + SPREAD_DEGREES * draws[:, :2]).T
    ids = [f"S{number:02}" for number in range(1, count + 1)]
    places = pd.DataFrame({"station": ids, "lat": lat, "lon": lon})
    return places.assign(spots=float(SPOTS), vehicles=1.0), np.exp(0.5 * draws[:, 2])
