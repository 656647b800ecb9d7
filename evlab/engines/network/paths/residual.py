"""What is left to decide once some paths are fixed and the assets have limits."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled
from evlab.engines.linear import TOLERANCE
from evlab.engines.network.network import Network, Paths
from evlab.engines.network.paths.columns import tally
from evlab.engines.network.rows import Rows
from evlab.engines.sparse import Compressed, compressed


class Residual(NamedTuple):
    fixed: Paths
    least: Ints  # assets, counted as bought
    most: Ints
    earned: float  # by the fixed paths and `least`
    lower: Floats  # the limits left on each row
    upper: Floats
    room: Floats  # the most that further paths can add to each row
    ceilings: Floats  # and to each quantity
    waiting: Ints  # the most vehicles still without a path, by scenario and station
    undecided: Ints  # the assets whose `most` exceeds their `least`
    columns: csr_array  # what one more of each of those adds to the rows

    @property
    def overdrawn(self) -> bool:
        """If so, it holds no plan."""
        return bool(self.room.min() < -TOLERANCE)


def residual_of(network: Network, rows: Rows, fixed: Paths, least: Ints, most: Ints) -> Residual:
    """The assets' limits are narrowed to what the fixed paths need, and what the rows allow."""
    paths = tally(network, rows, fixed)
    used = paths.usage(rows)
    room = _room(rows, used, least, most).clip(0)
    gained, given_up = (_fitting(compressed(rows.assets), room, sign) for sign in (1, -1))
    least, most = (
        np.maximum(least, most - given_up).astype(np.int64),
        np.minimum(most, least + gained).astype(np.int64),
    )
    most = np.maximum(least, most)  # where they cross, a row is overdrawn
    room, undecided = _room(rows, used, least, most), np.flatnonzero(most > least)
    used += least @ rows.assets
    upper = rows.upper - used
    upper[rows.blocks["asset"]] = most - least
    return Residual(
        fixed=fixed,
        least=least,
        most=most,
        earned=float(paths.profit.sum() + rows.profit[: len(least)] @ least + rows.fixed_profit),
        lower=rows.lower - used,
        upper=upper,
        room=room,
        ceilings=ceilings_in(rows, room),
        waiting=room[rows.blocks["start"]].clip(0).astype(np.int64),
        undecided=undecided,
        columns=rows.assets[undecided],
    )


def ceilings_in(rows: Rows, room: Floats) -> Floats:
    """The most of each quantity that fits into `room`."""
    return _fitting(compressed(rows.matrix), room, 1)


def _room(rows: Rows, used: Floats, least: Ints, most: Ints) -> Floats:
    """With each asset at the limit that suits the row. Rows that paths can relieve have no end."""
    assets, counts = rows.assets, np.diff(rows.assets.indptr)
    kindest = np.where(assets.data > 0, least.repeat(counts), most.repeat(counts)) * assets.data
    room = rows.upper - used - np.bincount(assets.indices, kindest, len(used))
    return np.where(rows.packing, room, np.inf)


@compiled
def _fitting(lines: Compressed, room: Floats, sign: int) -> Floats:
    """How often each line, times `sign`, fits into `room`."""
    entries, rows, offsets = lines
    times = np.full(len(offsets) - 1, np.inf)
    for line in range(len(times)):
        for at in range(offsets[line], offsets[line + 1]):
            if sign * entries[at] > 0:
                fits = np.floor((room[rows[at]] + TOLERANCE) / (sign * entries[at]))
                times[line] = min(times[line], fits)
    return times
