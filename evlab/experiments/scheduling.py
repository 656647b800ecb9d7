"""The public instances of electric vehicle scheduling, by Parmentier, Martinelli and Vidal."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd

import evlab
from evlab.data.city import City
from evlab.fleet.parameters import Parameters

VEHICLE_COST = 10_000  # in minutes of driving; the paper's, and not in the files
ANY_DAY = pd.Timestamp("2026-01-05")


def scheduling_instance(path: Path) -> tuple[City, Parameters]:
    """A gzipped instance as a fleet problem, in which a trip has two stations of its own."""
    numbers = np.array(gzip.decompress(path.read_bytes()).split(), float)
    homes, hubs, count = numbers[:3].astype(int)
    size, (capacity, minutes_a_unit) = homes + hubs + count, numbers[-2:]
    start, end, _, energy = numbers[5 : 5 + 4 * size].reshape(size, 4)[-count:].T
    ends, starts = (
        [f"{side if at >= homes + hubs else 'place'} {at}" for at in range(size)]
        for side in ("end", "start")
    )
    roads = pd.MultiIndex.from_product([ends, starts], names=["origin", "destination"]).to_frame(
        index=False
    )
    roads["minutes"] = numbers[5 + 4 * size : -2]
    roads = roads.assign(energy=roads["minutes"] / capacity).query("origin != destination")
    trips = pd.DataFrame(
        {
            "origin": starts[-count:],
            "destination": ends[-count:],
            "start": ANY_DAY + pd.to_timedelta(start, "min"),
            "end": ANY_DAY + pd.to_timedelta(end, "min"),
            "energy": energy / capacity,
        }
    )
    parameters = Parameters(
        serve_all=True,
        home_stations=tuple(starts[:homes]),
        charging_stations=tuple(starts[homes:-count]),
        vehicle_cost=VEHICLE_COST,
        relocation_cost=1,
        price=0,
        wear=False,
        charge_minutes=capacity * minutes_a_unit,
    )
    stations = pd.DataFrame({"station": list(dict.fromkeys(starts + ends))})
    return evlab.read(trips, stations, roads), parameters
