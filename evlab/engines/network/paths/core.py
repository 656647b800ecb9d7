"""The arcs on paths that lose little at given prices. A good plan can use no others.

A plan earns at most the prices' bound less the *regrets* of its paths: what each gains less than
the best path from the same station.
"""

import numpy as np

from evlab.arrays import Floats
from evlab.engines.kernels import compiled
from evlab.engines.network.arcs import Arcs
from evlab.engines.network.network import Network
from evlab.engines.network.paths.pricing import CLOSED, Day, Values, empty_values, priced_day, sweep
from evlab.engines.network.paths.rows import Rows

ROUNDING = 1e-9  # of a regret, relative to the gains


def core_arcs(
    network: Network, rows: Rows, prices: Floats, regret: float, most: int
) -> Arcs | None:
    """The arcs of all paths within `regret`; None if there are more than `most`."""
    values, found = empty_values(network), np.empty((5, 0), np.int64)
    for scenario in range(len(network.probability)):
        day = priced_day(network, rows, prices, scenario)
        sweep(day, values)
        best = values.free[0, :, network.full]
        arrived = np.full(values.free.shape, -CLOSED)
        arrived[0, :, network.full] = np.where(network.vehicles > 0, -best, -CLOSED)
        least = -regret - ROUNDING * (1 + np.abs(best[network.vehicles > 0]).max())
        arcs = (
            np.array(_explore(day, values, arrived, least, most - found.shape[1])).reshape(-1, 4).T
        )
        found = np.hstack([found, np.vstack([np.full(arcs.shape[1], scenario), arcs])]).astype(
            np.int64
        )
        if found.shape[1] > most:
            return None
    return Arcs(*found)


@compiled
def _explore(
    day: Day, values: Values, arrived: Floats, least: float, most: int
) -> list[tuple[int, int, int, int]]:
    """Go forward from the nodes in `arrived`, keeping arcs on paths that gain at least `least`."""
    trips, roads, (free, leave, stay) = day.trips, day.roads, values
    times, stations, types, levels = stay.shape
    plugged = np.full((times + 1, stations, types, levels), -CLOSED)
    arcs = [(0, 0, 0, 0)][:0]
    for time, station, level in np.ndindex(times, stations, levels):
        gained = arrived[time, station, level]
        for kind in range(types):
            before = max(arrived[time, station, level], plugged[time, station, kind, level])
            gained = max(gained, before)
            if before + stay[time, station, kind, level] >= least:
                arcs.append((time, station, level, kind))
                node = time + 1, station, kind, day.charged[kind, level]
                plugged[node] = max(plugged[node], before - day.spot_price[time, station, kind])
        if gained + leave[time, station, level] < least:
            continue
        for trip in range(day.leaving[time], day.leaving[time + 1]):
            if trips.origin[trip] == station and trips.levels[trip] <= level:
                to = trips.end[trip], trips.destination[trip], level - trips.levels[trip]
                if gained + day.trip_gain[trip] + free[to] >= least:
                    arcs.append((time, station, level, types + stations + trip))
                    arrived[to] = max(arrived[to], gained + day.trip_gain[trip])
        for other in range(stations):
            pair = station, other
            if day.relocations[time, station, other] and roads.levels[pair] <= level:
                to = time + roads.intervals[pair], other, level - roads.levels[pair]
                after = gained - day.staff_price[time] - day.cost_weight[time] * roads.cost[pair]
                if after + free[to] >= least:
                    arcs.append((time, station, level, types + other))
                    arrived[to] = max(arrived[to], after)
        if len(arcs) > most:
            break
    return arcs
