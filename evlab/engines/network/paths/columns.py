"""Paths as columns of the master problem."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled
from evlab.engines.network.network import DRIVING, Network, Paths
from evlab.engines.network.paths.rows import Rows


class Columns(NamedTuple):
    """What each path earns in expectation, and the rows it uses, in compressed form."""

    profit: Floats
    offsets: Ints
    rows: Ints

    def matrix(self, count: int) -> csr_array:
        """One line a path. A staff row that a path uses twice is listed twice."""
        shape = len(self.profit), count
        return csr_array((np.ones(len(self.rows)), self.rows, self.offsets), shape=shape)

    def usage(self, count: int) -> Floats:
        return np.bincount(self.rows, minlength=count).astype(float)


def as_columns(network: Network, rows: Rows, fleet: Paths) -> Columns:
    trips = network.trips
    prices = network.probability, trips.revenue, network.roads.cost, network.cost_factor
    return Columns(*_walk(*fleet, *rows[:5], *prices, trips.destination, network.staff_window))


@compiled
def _walk(
    scenarios: Ints, homes: Ints, moves: Ints,
    start_row: Ints, end_row: Ints, trip_row: Ints, staff_row: Ints, spot_row: Ints,
    probability: Floats, revenue: Floats, cost: Floats, cost_factor: Floats,
    destination: Ints, window: int,
) -> tuple[Floats, Ints, Ints]:  # fmt: skip
    stations, types = spot_row.shape[2:]
    profit, offsets = np.zeros(len(homes)), np.zeros(len(homes) + 1, np.int64)
    drives = (moves >= types).sum()
    rows, count = np.empty(moves.size + 2 * len(homes) + drives * window, np.int64), 0
    for path, station in enumerate(homes):
        day = scenarios[path]
        rows[count], count = start_row[day, station], count + 1
        for time in range(moves.shape[1]):
            move = moves[path, time]
            if move >= types + stations:
                trip = move - types - stations
                rows[count], count = trip_row[trip], count + 1
                profit[path] += probability[day] * revenue[trip]
                station = destination[trip]
            elif move >= types:
                for first in range(max(0, time - window + 1), time + 1):
                    rows[count], count = staff_row[day, first], count + 1
                profit[path] -= probability[day] * cost_factor[time] * cost[station, move - types]
                station = move - types
            elif move != DRIVING:
                rows[count], count = spot_row[day, time, station, move], count + 1
        rows[count], count = end_row[day, station], count + 1
        offsets[path + 1] = count
    return profit, offsets, rows[:count]


@compiled
def pack(offsets: Ints, rows: Ints, order: Ints, room: Floats, most: int) -> Flags:
    """Take up to `most` paths in `order`, each if it still fits; `room` shrinks accordingly."""
    taken = np.zeros(len(offsets) - 1, np.bool_)
    for path in order:
        own, fits = rows[offsets[path] : offsets[path + 1]], most > 0
        for row in own:
            room[row] -= 1
            fits &= room[row] > -0.5
        if fits:
            taken[path], most = True, most - 1
        else:
            for row in own:
                room[row] += 1
    return taken


def keep_rows(blocks: list[csr_array], live: Flags) -> csr_array:
    """The lines of all blocks, with only their entries in the `live` rows."""
    rows = np.concatenate([block.indices for block in blocks])
    entries = np.concatenate([block.data for block in blocks])
    ends = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]))
    kept = live[rows]
    offsets = np.append(0, np.cumsum(kept))[ends]
    compressed = entries[kept], (np.cumsum(live) - 1)[rows[kept]], offsets
    return csr_array(compressed, shape=(len(ends) - 1, int(live.sum())))
