"""Freeing some vehicles of a plan, so that a dive can plan them anew."""

import numpy as np

from evlab.arrays import Floats
from evlab.engines.network.network import Paths
from evlab.engines.network.paths.columns import as_columns
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.pricing import CLOSED
from evlab.engines.network.paths.residual import Residual, upgrades_needed

FREED = (6, 22)  # vehicles: the range from which each neighbourhood draws its size
LEAST_REGRET = 0.02  # of a typical trip's gain, so that any vehicle may be drawn


def neighbourhood(root: Master, fleet: Paths, wanted: Floats | None = None) -> Master:
    """Free vehicles that the relaxation regrets, in one scenario, and those that use `wanted` rows.

    By default those are the fast chargers of a random station, which the dive may then give up.
    """
    network, rows, rng = root.network, root.rows, root.rng
    if wanted is None:
        wanted = np.zeros(len(rows.upper))
        wanted[rows.spot[:, :, rng.integers(len(network.vehicles)), 1:]] = 1
    columns = as_columns(network, rows, fleet)
    paths = columns.matrix(len(rows.upper))
    regret = (paths @ root.duals - columns.profit).clip(0) / root.typical_gain
    urgency = (regret + LEAST_REGRET) * rng.exponential(size=len(regret))
    urgency[fleet.scenario != rng.integers(len(network.probability))] = 0
    freed = paths @ wanted > 0
    freed[np.argsort(-urgency, kind="stable")[: rng.integers(*FREED)]] = True
    kept = fleet.take(~freed)
    return root.restricted(kept, upgrades_needed(network, rows, kept), network.most)


def in_the_way(root: Master, residual: Residual) -> Floats:
    """The full rows that the waiting vehicles would use if they could, as few as possible."""
    full = residual.room < 0.5
    prices = root.duals + full * root.typical_gain * root.rng.uniform(5, 10, len(full))
    paths = root.best_paths(np.where(root.residual.room < 0.5, CLOSED, prices), residual.waiting)[1]
    return full * as_columns(root.network, root.rows, paths).usage(len(full))
