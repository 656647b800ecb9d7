"""What the trips say about each station."""

import heapq
from dataclasses import replace

import numpy as np
import pandas as pd

from evlab.arrays import Floats, Ints
from evlab.data.city import City
from evlab.data.days import local_days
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
    placed = _shared_out(vehicles, demand, np.nan_to_num(stated, nan=np.inf))
    given = np.where(np.isnan(stated), np.maximum(spots, placed + 1), stated)
    return replace(city, stations=city.stations.assign(vehicles=placed, spots=given))


def by_demand(city: City, vehicles: int, room: Floats | Ints) -> Ints:
    """The vehicles of each station: each in turn goes where it would be missed on most days.

    A day's deficit is the most by which a station's departures get ahead of its arrivals. The days
    are those that `City.day` left out, if there are any.
    """
    trips = city.trips if city.other_days is None else city.other_days
    day = local_days(trips["start"])
    events = pd.concat(
        pd.DataFrame({"day": day, "station": trips[end], "time": trips[time], "taken": taken})
        for end, time, taken in (("destination", "end", -1), ("origin", "start", 1))
    ).sort_values("time", kind="stable", ignore_index=True)
    events["ahead"] = events.groupby(["day", "station"])["taken"].cumsum().clip(0)
    by_day = events.groupby(["station", "day"])["ahead"].max().unstack(fill_value=0)
    deficits = by_day.reindex(city.stations["station"], fill_value=0).to_numpy(float)
    return _shared_out(vehicles, deficits.sum(axis=1), room, deficits).astype(np.int64)


def _shared_out(
    vehicles: int, demand: Floats, room: Floats | Ints, deficits: Floats | None = None
) -> Floats:
    """Where most of the `deficits` are still open, and among equals by Sainte-Laguë's method."""
    placed = np.zeros(len(demand))

    def claim(station: int) -> tuple[float, float, int]:
        missed = 0 if deficits is None else np.count_nonzero(deficits[station] > placed[station])
        return -int(missed), -demand[station] / (2 * placed[station] + 1), station

    claims = sorted(map(claim, np.flatnonzero(room > 0).tolist()))
    for _ in range(int(min(vehicles, room.sum()))):
        station = heapq.heappop(claims)[-1]
        placed[station] += 1
        if placed[station] < room[station]:
            heapq.heappush(claims, claim(station))
    return placed
