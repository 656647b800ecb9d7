"""Freeing some vehicles of a plan, so that a dive can plan them anew."""

import numpy as np

from evlab.arrays import Flags, Ints
from evlab.engines.network.network import Paths
from evlab.engines.network.paths.columns import reduced_profits, tally
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.residual import Residual
from evlab.engines.network.paths.tuning import TUNING


def neighbourhood(root: Master, paths: Paths, assets: Ints, wanted: Flags | None = None) -> Master:
    """Free vehicles that the relaxation regrets, in one scenario, and those in `wanted` quantities.

    By default those are the fast chargers of a random station, which the dive may then give up.
    Where the fleet is a decision, that station's vehicles are one too, half of the time.
    """
    network, rows, rng, of = root.network, root.rows, root.rng, root.rows.quantities
    least, most = root.residual.least.copy(), root.residual.most.copy()
    kept_fleet = of.vehicles
    if wanted is None:
        wanted, station = np.zeros(of.size, bool), rng.integers(len(network.vehicles))
        wanted[of.parked[:, :, station, 1:]] = True
        if network.vehicle_cost is not None and rng.random() < 0.5:
            wanted[of.start[:, station]] = wanted[of.end[:, station]] = True
            kept_fleet = np.delete(kept_fleet, station)
    least[kept_fleet] = most[kept_fleet] = assets[kept_fleet]

    counted = tally(network, rows, paths)
    reduced = reduced_profits(counted, rows.matrix @ root.duals, np.where(wanted, 0.0, np.inf))
    freed = np.isinf(reduced)
    regret = np.where(freed, 0, -reduced).clip(0) / root.typical_gain
    urgency = (regret + TUNING.least_regret) * rng.exponential(size=len(regret))
    urgency[paths.scenario != rng.integers(len(network.probability))] = 0
    freed[np.argsort(-urgency, kind="stable")[: rng.integers(*TUNING.freed)]] = True
    return root.restricted(paths.take(~freed), least, most)


def in_the_way(root: Master, residual: Residual) -> Flags:
    """The exhausted quantities that the waiting vehicles would use, as few as possible."""
    full = residual.ceilings < 1
    tolls = full * root.typical_gain * root.rng.uniform(5, 10, len(full))
    paths = root.best_paths(root.rows.matrix @ root.duals + tolls, residual.waiting)[1]
    used = tally(root.network, root.rows, paths).quantities
    return full & (np.bincount(used, minlength=len(full)) > 0)
