"""What the trips say about each station."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evlab.data.city import City
from evlab.data.trips import optional


def labels(city: City) -> pd.Series:
    """By id, each station's name if it has one, else its id."""
    stations = city.stations.set_index("station", drop=False)
    return (
        stations["name"].fillna(stations["station"]) if "name" in stations else stations["station"]
    )


def traffic(city: City) -> pd.DataFrame:
    """The stations, with their `departures`, `arrivals` and `net_arrivals` on the mean day."""
    days = city.trips["start"].dt.date.nunique()
    leaving, coming = (
        city.trips[end].value_counts().reindex(city.stations["station"], fill_value=0).to_numpy()
        / days
        for end in ("origin", "destination")
    )
    return city.stations.assign(departures=leaving, arrivals=coming, net_arrivals=coming - leaving)


def with_fleet(city: City, vehicles: int, spots: int) -> City:
    """With `vehicles` shared out in proportion to the departures, as far as stated spots allow.

    A station that states no spots gets `spots`, or one more than its vehicles.
    """
    stated, demand = optional(city.stations, "spots"), traffic(city)["departures"].to_numpy()
    room, placed = np.nan_to_num(stated, nan=np.inf), np.zeros(len(stated))
    for _ in range(int(min(vehicles, room.sum()))):  # Sainte-Laguë's method
        placed[np.where(placed < room, demand / (2 * placed + 1), -1).argmax()] += 1
    given = np.where(np.isnan(stated), np.maximum(spots, placed + 1), stated)
    return replace(city, stations=city.stations.assign(vehicles=placed, spots=given))
