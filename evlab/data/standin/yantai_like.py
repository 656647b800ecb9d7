"""The stand-in for the design paper's Yantai."""

import numpy as np
import pandas as pd

from evlab.data.city import City
from evlab.data.travel import from_coordinates, from_matrices
from evlab.errors import InputError

LOCATIONS, CORNER, EXTENT_DEGREES, SPEED_KMH = 14, (37.42, 121.15), (0.32, 0.92), 60.0
HOURLY = np.array(
    [0.2, 0.1, 0.1, 0.1, 0.3, 1.5, 5, 11, 9, 6, 5, 6.5, 5.5, 6, 5, 5, 7, 10, 6.5, 4, 3, 2, 0.8, 0.4]
)
DETERRENCE_KM, UNEVENNESS = 60.0, 0.9
DAILY_TRIPS = 850  # with the above, so that best designs have as many stations as in section 5.3


def yantai(days: int = 30, seed: int = 0) -> City:
    """A log of trips between 14 made-up locations, drawn from a gravity model.

    Each location produces trips and attracts them, and attraction fades with distance.

    Args:
        days: how many.
        seed: of the random trips.
    """
    if days < 1 or seed < 0:
        raise InputError(f"A stand-in needs days >= 1 and seed >= 0, not {days} and {seed}.")
    places = np.random.default_rng(0)
    along = (np.arange(LOCATIONS) + places.uniform(0.3, 0.7, LOCATIONS)) / LOCATIONS
    lat, lon = (CORNER + EXTENT_DEGREES * np.column_stack([places.random(LOCATIONS), along])).T
    ids = np.array([f"L{n:02}" for n in range(1, LOCATIONS + 1)])
    stations = pd.DataFrame({"station": ids, "lat": lat, "lon": lon})
    km = from_coordinates(stations).km.to_numpy()
    production = places.lognormal(0, UNEVENNESS, LOCATIONS)
    attraction = production * places.lognormal(0, 0.1, LOCATIONS)
    flows = np.exp(-km / DETERRENCE_KM) * (1 - np.eye(LOCATIONS))
    for _ in range(50):  # constrained at both ends
        flows *= attraction / attraction.sum() / flows.sum(axis=0)
        flows *= (production / production.sum() / flows.sum(axis=1))[:, None]

    rng = np.random.default_rng(seed)
    counts = rng.poisson(
        DAILY_TRIPS * HOURLY[:, None, None] / HOURLY.sum() * flows, (days, 24, *km.shape)
    )
    day, hour, origin, destination = (
        index.repeat(counts[counts > 0]) for index in counts.nonzero()
    )
    start = 86400 * day + 3600 * hour + rng.integers(3600, size=len(day))
    end = start + np.ceil(3600 * km[origin, destination] / SPEED_KMH).astype(int)
    times = {
        name: pd.Timestamp("2026-01-05") + pd.to_timedelta(at, unit="s")
        for name, at in (("start", start), ("end", end))
    }
    trips = pd.DataFrame({"origin": ids[origin], "destination": ids[destination], **times})
    trips = trips.sort_values("start", kind="stable", ignore_index=True)
    trips.insert(0, "trip", (trips.index + 1).astype(str))
    travel = from_matrices(pd.Index(ids), km * 60 / SPEED_KMH, km)
    return City(
        trips, stations, travel, notes=(f"Stand-in data: a Yantai-like city, seed {seed}.",)
    )
