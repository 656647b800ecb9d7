"""Freeing some vehicles of a plan, so that a dive can plan them anew."""

import numpy as np

from evlab.arrays import Floats
from evlab.chargers.instance import Fleet
from evlab.chargers.paths.columns import as_columns
from evlab.chargers.paths.master import Master
from evlab.chargers.paths.pricing import CLOSED
from evlab.chargers.paths.remainder import Remainder, upgrades_needed

FREED = (6, 22)  # vehicles: the range from which each neighbourhood draws its size
LEAST_REGRET = 0.02  # of a typical trip's gain, so that any vehicle may be drawn


def neighbourhood(root: Master, fleet: Fleet, wanted: Floats | None = None) -> Master:
    """Free vehicles that the relaxation regrets, in one scenario, and those that use `wanted` rows.

    By default those are the fast chargers of a random station, which the dive may then give up.
    """
    instance, rows, rng = root.instance, root.rows, root.rng
    if wanted is None:
        wanted = np.zeros(len(rows.upper))
        wanted[rows.spot[:, :, rng.integers(len(instance.vehicles)), 1:]] = 1
    columns = as_columns(instance, rows, fleet)
    paths = columns.matrix(len(rows.upper))
    regret = (paths @ root.duals - columns.profit).clip(0) / root.typical_gain
    urgency = (regret + LEAST_REGRET) * rng.exponential(size=len(regret))
    urgency[fleet.scenario != rng.integers(len(instance.probability))] = 0
    freed = paths @ wanted > 0
    freed[np.argsort(-urgency, kind="stable")[: rng.integers(*FREED)]] = True
    kept = fleet.take(~freed)
    return root.restricted(kept, upgrades_needed(instance, rows, kept), instance.most)


def in_the_way(root: Master, left: Remainder) -> Floats:
    """The full rows that the waiting vehicles would use if they could, as few as possible."""
    full = left.room < 0.5
    prices = root.duals + full * root.typical_gain * root.rng.uniform(5, 10, len(full))
    paths = root.best_paths(np.where(root.left.room < 0.5, CLOSED, prices), left.waiting)[1]
    return full * as_columns(root.instance, root.rows, paths).usage(len(full))
