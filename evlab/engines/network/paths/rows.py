"""The constraints that tie the vehicles together, numbered as the rows of one matrix."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.engines.network.network import Network


class Rows(NamedTuple):
    """The number of each row, and the limits of all."""

    start: Ints  # by scenario and station: (31)
    end: Ints  # by scenario and station: (34)
    trip: Ints  # (10)
    staff: Ints  # by scenario and the window's first interval: (11)
    spot: Ints  # by scenario, interval, station and charger type: (8), (9)
    upgrade: Ints  # by station and charger type: its upper limit
    total: int  # of the upgrades
    lower: Floats
    upper: Floats  # before any upgrade
    upgrade_columns: csr_array  # what one upgrade adds to each row, by station and type


def number_rows(network: Network) -> Rows:
    days, closing = len(network.probability), network.closing
    shapes = [
        (days, len(network.vehicles)),
        (days, len(network.vehicles)),
        (len(network.trips.row),),
        (days, closing),
        (days, closing + 1, *network.chargers.shape),
        network.chargers.shape,
    ]
    blocks, total = [], 0
    for shape in shapes:
        blocks.append(total + np.arange(np.prod(shape)).reshape(shape))
        total += blocks[-1].size
    start, end, trip, staff, spot, upgrade = blocks
    lower, upper = np.full(total + 1, -np.inf), np.zeros(total + 1)
    lower[start] = upper[start] = lower[end] = upper[end] = network.vehicles
    upper[trip], upper[staff], upper[spot] = 1, network.staff, network.chargers
    upper[upgrade] = network.most
    lower[total] = network.total
    upper[total] = network.total if network.total >= 0 else network.chargers.sum() + 1
    columns = _upgrade_columns(spot, upgrade, total)
    return Rows(start, end, trip, staff, spot, upgrade, total, lower, upper, columns)


def _upgrade_columns(spot: Ints, upgrade: Ints, total: int) -> csr_array:
    """An upgrade gives a spot of its own type and takes a regular one, in every interval."""
    spots = spot.reshape(-1, *upgrade.shape)
    own = spots[:, :, 1:]
    regular = np.broadcast_to(spots[:, :, :1], own.shape)
    rows = np.concatenate([own, regular, [upgrade[:, 1:], np.full(own.shape[1:], total)]])
    entries = np.ones(rows.shape)
    entries[: len(own)] = -1
    lines = np.broadcast_to(np.arange(upgrade.size).reshape(upgrade.shape)[:, 1:], rows.shape)
    where = lines.ravel(), rows.ravel()
    return csr_array((entries.ravel(), where), shape=(upgrade.size, total + 1))
