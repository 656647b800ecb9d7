"""The arcs on paths that lose little at given prices. A good plan can use no others.

A plan earns at most the prices' bound less the *regrets* of its paths: what each gains less than
the best path from the same station.
"""

import numpy as np

from evlab.arrays import Floats
from evlab.engines.kernels import compiled
from evlab.engines.network.arcs import Arcs
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.pricing import (
    CLOSED,
    STUCK,
    Day,
    Values,
    charge_cost,
    empty_values,
    plugged_value,
    priced_day,
    reachable,
    relocation_price,
    sweep,
)

ROUNDING = 1e-9  # of a regret, relative to the gains


def core_arcs(master: Master, regret: float, most: int) -> Arcs | None:
    """The arcs of all paths within `regret` at the master's best prices; None if over `most`."""
    network, residual = master.network, master.residual
    values, found = empty_values(network), np.empty((0, 5), np.int64)
    for scenario, waiting in enumerate(residual.waiting):
        day = priced_day(network, master.rows, master.best_prices, residual.ceilings, scenario)
        sweep(day, values)
        best = values.free[0, :, network.full]
        homes = (waiting > 0) & (best > STUCK)
        arrived = np.full(values.free.shape, -CLOSED)
        arrived[0, homes, network.full] = -best[homes]
        least = -regret - ROUNDING * (1 + np.abs(best[homes]).max(initial=0))
        arcs = np.array(_explore(day, values, arrived, least, most - len(found)), np.int64)
        found = np.vstack([found, np.insert(arcs.reshape(-1, 4), 0, scenario, axis=1)])
        if len(found) > most:
            return None
    return Arcs(*found.T)


@compiled
def _explore(
    day: Day, values: Values, arrived: Floats, least: float, most: int
) -> list[tuple[int, int, int, int]]:
    """Go forward from the nodes in `arrived`, keeping arcs on paths that gain at least `least`."""
    trips, roads, codes, (free, leave, stay) = day.trips, day.roads, day.codes, values
    times, stations, types, levels = stay.shape
    plugged = np.full(stay.shape, -CLOSED)
    arcs = [(0, 0, 0, 0)][:0]
    for time, station, level in np.ndindex(times, stations, levels):
        gained = arrived[time, station, level]
        for kind in range(types):
            before = max(arrived[time, station, level], plugged[time, station, kind, level])
            gained = max(gained, before)
            if before + stay[time, station, kind, level] < least:
                continue
            if time == times - 1:
                arcs.append((time, station, level, kind))
                continue
            before += charge_cost(day, time, station, level) - day.spot_price[time, station, kind]
            lowest, highest = reachable(day, time, station, kind, level)
            for after in range(lowest, highest + 1):
                then = before - charge_cost(day, time, station, after)
                if then + plugged_value(values, time + 1, station, kind, after) >= least:
                    forgone = day.charged[kind, level] - after
                    arcs.append((time, station, level, kind + types * forgone))
                    node = time + 1, station, kind, after
                    plugged[node] = max(plugged[node], then)
        if gained + leave[time, station, level] >= least:
            for trip in range(day.leaving[time], day.leaving[time + 1]):
                if trips.origin[trip] == station and trips.levels[trip] <= level:
                    to = trips.end[trip], trips.destination[trip], level - trips.levels[trip]
                    if gained + day.trip_gain[trip] + free[to] >= least:
                        arcs.append((time, station, level, codes.first_trip + trip))
                        arrived[to] = max(arrived[to], gained + day.trip_gain[trip])
            for other in range(stations):
                pair = station, other
                if day.relocations[time, station, other] and roads.levels[pair] <= level:
                    to = time + roads.intervals[pair], other, level - roads.levels[pair]
                    then = gained - relocation_price(day, time, station, other)
                    if then + free[to] >= least:
                        arcs.append((time, station, level, codes.first_relocation + other))
                        arrived[to] = max(arrived[to], then)
        if len(arcs) > most:
            break
    return arcs
