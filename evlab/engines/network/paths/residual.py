"""What is left to decide once some paths are fixed and the upgrades have limits."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.engines.network.network import Network, Paths
from evlab.engines.network.paths.columns import as_columns
from evlab.engines.network.paths.rows import Rows


class Residual(NamedTuple):
    fixed: Paths
    least: Ints  # upgrades, counted as made
    most: Ints
    possible: Ints  # by station: the most of all types together
    earned: float  # by the fixed paths, less the cost of `least`
    lower: Floats  # the limits left on each row
    upper: Floats
    room: Floats  # `upper`, if `most` were made and no regular charger lost
    waiting: Ints  # vehicles without a path, by scenario and station
    undecided: Ints  # the flat positions where `most` exceeds `least`
    costs: Floats  # of those upgrades
    columns: csr_array  # and their columns


def residual(network: Network, rows: Rows, fixed: Paths, least: Ints, most: Ints) -> Residual:
    paths = as_columns(network, rows, fixed)
    used = paths.usage(len(rows.upper)) + least.ravel() @ rows.upgrade_columns
    lower, upper = rows.lower - used, rows.upper - used
    spare_regular = upper[rows.spot[..., 0]].min(axis=(0, 1)).astype(np.int64)
    spare = np.minimum(most - least, np.minimum(spare_regular, int(upper[rows.total]))[:, None])
    upper[rows.upgrade] = spare
    room, undecided = upper.copy(), np.flatnonzero(spare)
    room[rows.spot] += spare
    return Residual(
        fixed=fixed,
        least=least,
        most=least + spare,
        possible=least.sum(axis=1) + spare_regular,
        earned=float(paths.profit.sum() - (least * network.charger_cost).sum()),
        lower=lower,
        upper=upper,
        room=room,
        waiting=upper[rows.start].astype(np.int64),
        undecided=undecided,
        costs=network.charger_cost.ravel()[undecided],
        columns=rows.upgrade_columns[undecided],
    )


def upgrades_needed(network: Network, rows: Rows, fleet: Paths) -> Ints:
    """The fewest upgrades that give these paths their fast chargers."""
    peak = as_columns(network, rows, fleet).usage(len(rows.upper))[rows.spot].max(axis=(0, 1))
    needed: Ints = np.maximum(peak.astype(np.int64) - network.chargers, network.least)
    needed[:, 0] = 0
    return needed
