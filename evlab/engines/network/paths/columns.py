"""Paths as columns of the master problem."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled
from evlab.engines.linear import TOLERANCE
from evlab.engines.network.moves import Codes, codes_of
from evlab.engines.network.network import DRIVING, Network, Paths, Roads, Trips
from evlab.engines.network.quantities import Quantities
from evlab.engines.network.rows import Rows
from evlab.engines.sparse import Compressed, compressed, span


class Tally(NamedTuple):
    """What each path earns in expectation, and the amounts that it adds to the quantities."""

    profit: Floats
    offsets: Ints
    quantities: np.ndarray  # both of small unsigned types, which are quicker to walk through
    amounts: np.ndarray

    def usage(self, rows: Rows) -> Floats:
        """What all paths together add to each row."""
        usage = np.zeros(len(rows.upper))
        _add_usage(self.quantities, self.amounts, compressed(rows.matrix), usage)
        return usage

    def columns(self, rows: Rows, which: Ints) -> csr_array:
        """What `which` paths add to the rows, one line a path."""
        entries = _expand(self, which, compressed(rows.matrix), len(rows.upper))
        return csr_array(entries, shape=(len(which), len(rows.upper)))


class Terrain(NamedTuple):
    """What `_walk` needs of a network."""

    probability: Floats
    trips: Trips
    roads: Roads
    cost_factor: Floats
    charged: Ints
    wear: Floats
    metered: bool


def tally(network: Network, rows: Rows, paths: Paths) -> Tally:
    terrain = Terrain(
        probability=network.probability,
        trips=network.trips,
        roads=network.roads,
        cost_factor=network.cost_factor,
        charged=network.charged,
        wear=network.wear,
        metered=network.meter is not None,
    )
    return Tally(*_walk(paths, terrain, codes_of(network), rows.quantities, rows.profit))


@compiled
def _walk(
    paths: Paths, terrain: Terrain, codes: Codes, of: Quantities, unit_profit: Floats
) -> tuple[Floats, Ints, np.ndarray, np.ndarray]:
    trips, roads, charged, wear = terrain.trips, terrain.roads, terrain.charged, terrain.wear
    moves, count = paths.moves, 0
    profit, offsets = np.zeros(len(moves)), np.zeros(len(moves) + 1, np.int64)
    most = 2 * len(moves) + 2 * moves.size
    for move in moves.ravel():
        most += 2 if move >= codes.first_relocation else 0
    quantities, amounts = np.empty(most, np.uint32), np.ones(most, np.uint16)
    for path in range(len(moves)):
        day, station, level = paths.scenario[path], paths.home[path], charged.shape[1] - 1
        quantities[count], count, cost = of.start[day, station], count + 1, 0.0
        parked = of.parked[day]
        for time in range(moves.shape[1]):
            move = moves[path, time]
            if move >= codes.first_trip:
                trip = move - codes.first_trip
                quantities[count], count = of.served[trips.row[trip]], count + 1
                station, level = trips.destination[trip], level - trips.levels[trip]
            elif move >= codes.first_relocation:
                to = move - codes.first_relocation
                quantities[count] = of.relocations[day, time]
                quantities[count + 1] = of.relocations_from[day, time, station]
                quantities[count + 2] = of.relocations_to[day, time, to]
                quantities[count + 3] = of.relocations_between[day, station, to]
                cost += terrain.cost_factor[time] * roads.cost[station, to]
                station, level, count = to, level - roads.levels[station, to], count + 4
            elif move != DRIVING:
                forgone = move // codes.types if move >= codes.types else 0
                kind, before = move - codes.types * forgone, level
                quantities[count], count = (
                    parked[time, np.uint64(station), np.uint64(kind)],
                    count + 1,
                )
                if terrain.metered:
                    level = charged[kind, before] - forgone
                if level > before:
                    quantities[count] = of.charged[day, time, station]
                    amounts[count], count = level - before, count + 1
                    cost += wear[level] - wear[before]
        quantities[count], count = of.end[day, station], count + 1
        offsets[path + 1], earned = count, -terrain.probability[day] * cost
        for at in span(offsets, path):
            earned += unit_profit[quantities[at]] * amounts[at]
        profit[path] = earned
    return profit, offsets, quantities[:count], amounts[:count]


@compiled
def reduced_profits(paths: Tally, prices: Floats, ceilings: Floats) -> Floats:
    """Each path's profit less the quantities' `prices`; -inf if it exceeds a ceiling."""
    reduced = paths.profit.copy()
    for path in range(len(reduced)):
        paid, fits = 0.0, True
        for at in span(paths.offsets, path):
            paid += prices[paths.quantities[at]] * paths.amounts[at]
            fits &= paths.amounts[at] <= ceilings[paths.quantities[at]]
        reduced[path] = reduced[path] - paid if fits else -np.inf
    return reduced


@compiled
def _add_usage(
    quantities: np.ndarray, amounts: np.ndarray, matrix: Compressed, usage: Floats
) -> None:
    coefficients, rows, starts = matrix
    for at, quantity in enumerate(quantities):
        for entry in span(starts, quantity):
            usage[rows[entry]] += coefficients[entry] * amounts[at]


@compiled
def _expand(paths: Tally, which: Ints, matrix: Compressed, size: int) -> Compressed:
    coefficients, rows, starts = matrix
    most = 0
    for path in which:
        for at in span(paths.offsets, path):
            most += starts[paths.quantities[at] + 1] - starts[paths.quantities[at]]
    entries, used = np.empty(most), np.empty(most, np.int64)
    offsets, place, count = np.zeros(len(which) + 1, np.int64), np.full(size, -1), 0
    for line, path in enumerate(which):
        for at in span(paths.offsets, path):
            quantity = paths.quantities[at]
            for entry in span(starts, quantity):
                row, amount = rows[entry], coefficients[entry] * paths.amounts[at]
                if place[row] >= offsets[line]:  # the path has been in this row before
                    entries[place[row]] += amount
                else:
                    entries[count], used[count], place[row] = amount, row, count
                    count += 1
        offsets[line + 1] = count
    return entries[:count], used[:count], offsets


def pack(columns: csr_array, room: Floats, most: int) -> Flags:
    """Take up to `most` of the lines, in order, each if it still fits into `room`."""
    return _pack(compressed(columns), room.copy(), most)


@compiled
def _pack(columns: Compressed, room: Floats, most: int) -> Flags:
    entries, rows, offsets = columns
    taken = np.zeros(len(offsets) - 1, np.bool_)
    for line in range(len(taken)):
        fits = most > 0
        for at in span(offsets, line):
            fits &= entries[at] <= room[rows[at]] + TOLERANCE
        if fits:
            taken[line], most = True, most - 1
            for at in span(offsets, line):
                room[rows[at]] -= entries[at]
    return taken


def keep_rows(paths: csr_array, assets: csr_array, live: Flags) -> csr_array:
    """The lines of both, with only their entries in the `live` rows."""
    entries = np.concatenate([paths.data, assets.data])
    rows = np.concatenate([paths.indices, assets.indices]).astype(np.int64, copy=False)
    offsets = np.concatenate([paths.indptr, paths.nnz + assets.indptr[1:]]).astype(np.int64)
    kept = _keep((entries, rows, offsets), np.where(live, np.cumsum(live) - 1, -1))
    return csr_array(kept, shape=(len(offsets) - 1, int(live.sum())))


@compiled
def _keep(lines: Compressed, renumbered: Ints) -> Compressed:
    """In place. A row that is renumbered to -1 is dropped."""
    entries, rows, offsets = lines
    count, start = 0, 0
    for line in range(len(offsets) - 1):
        for at in range(start, offsets[line + 1]):
            entries[count], rows[count] = entries[at], renumbered[rows[at]]
            count += rows[count] >= 0
        start, offsets[line + 1] = offsets[line + 1], count
    return entries[:count], rows[:count], offsets
