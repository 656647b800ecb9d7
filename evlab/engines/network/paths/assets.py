"""Whole numbers of chargers and vehicles that meet the rows, and the designs that they make."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, hstack

from evlab.arrays import Floats, Ints
from evlab.engines.linear import TOLERANCE, is_met
from evlab.engines.network.network import Design, Network, Paths
from evlab.engines.network.paths.columns import tally
from evlab.engines.network.paths.residual import Residual, residual_of
from evlab.engines.network.quantities import asset_limits
from evlab.engines.network.rows import Rows

MOST_NODES = 10_000
INFEASIBLE = 2  # a status of `milp`


class Choice(NamedTuple):
    assets: Ints | None  # None if none were found
    proven: bool  # that they are the best, or that none exist


def nearest_assets(rows: Rows, residual: Residual, wanted: Floats) -> Choice:
    """Assets near `wanted` that break no row whatever the paths still to come."""
    open_ones, lower, upper = residual.undecided, *_limits(rows, residual)
    rounded = wanted.round().astype(np.int64).clip(residual.least, residual.most)
    if is_met((rounded - residual.least)[open_ones] @ residual.columns, lower, upper):
        return Choice(rounded, True)
    # The distance is piecewise linear: it falls up to the floor, and rises from the ceiling.
    more = (wanted.clip(residual.least, residual.most) - residual.least)[open_ones]
    spare, floor = (residual.most - residual.least)[open_ones], np.floor(more)
    costs = [-np.ones(len(more)), 1 - 2 * (more - floor), np.ones(len(more))]
    lengths = [floor, (spare - floor).clip(max=1), (spare - floor - 1).clip(0)]
    return _cheapest(residual, costs, lengths, lower, upper)


def best_assets(rows: Rows, residual: Residual, complete: bool) -> Choice:
    """Those that earn most by themselves. If `complete`, no further path will come."""
    lower, upper = (residual.lower, residual.upper) if complete else _limits(rows, residual)
    costs, spare = -rows.profit[residual.undecided], residual.most - residual.least
    if (costs >= 0).all() and is_met(np.zeros(len(lower)), lower, upper):
        return Choice(residual.least, True)
    return _cheapest(residual, [costs], [spare[residual.undecided].astype(float)], lower, upper)


def _limits(rows: Rows, residual: Residual) -> tuple[Floats, Floats]:
    lower = np.where(rows.of_assets, residual.lower, -np.inf)
    return lower, np.where(rows.packing, residual.upper, np.inf)


def _cheapest(
    residual: Residual, costs: list[Floats], lengths: list[Floats], lower: Floats, upper: Floats
) -> Choice:
    """Each undecided asset grows by a whole number within each of its `lengths`, at that cost."""
    if not len(residual.undecided):
        return Choice(None, True)
    columns, spare = residual.columns, (residual.most - residual.least)[residual.undecided]
    highest, lowest = spare @ columns.maximum(0), spare @ columns.minimum(0)
    may_bind = (highest > upper + TOLERANCE) | (lowest < lower - TOLERANCE)
    matrix = hstack([csr_array(columns.T)[may_bind]] * len(costs))
    solved = milp(
        np.concatenate(costs),
        integrality=np.ones(matrix.shape[1]),
        bounds=Bounds(0, np.concatenate(lengths)),
        constraints=LinearConstraint(matrix, lower[may_bind], upper[may_bind]),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 0},
    )
    if solved.x is None:
        return Choice(None, solved.status == INFEASIBLE)
    assets = residual.least.copy()
    assets[residual.undecided] += solved.x.round().reshape(len(costs), -1).sum(axis=0).astype(int)
    return Choice(assets, solved.success)


def design_of(network: Network, rows: Rows, assets: Ints, paths: Paths) -> Design | None:
    """None if they break a row. The design keeps no charger that it need not buy."""
    counted, assets, of = tally(network, rows, paths), assets.copy(), rows.quantities
    activity = counted.usage(rows) + assets @ rows.assets
    if not is_met(activity, rows.lower, rows.upper):
        return None
    needed = residual_of(network, rows, paths, asset_limits(network)[0], assets).least
    surplus = np.where(rows.profit[: of.assets] <= 0, assets - needed, 0)
    offsets, touched, entries = rows.assets.indptr, rows.assets.indices, rows.assets.data
    for asset in np.repeat(np.arange(of.assets), surplus):
        own = slice(offsets[asset], offsets[asset + 1])
        at = touched[own]
        if is_met(activity[at] - entries[own], rows.lower[at], rows.upper[at]):
            activity[at] -= entries[own]
            assets[asset] -= 1
    profit = counted.profit.sum() + rows.profit[: of.assets] @ assets + rows.fixed_profit
    return Design(assets[of.upgrades], assets[of.vehicles], paths, float(profit))


def assets_of(design: Design) -> Ints:
    return np.append(design.upgrades, design.vehicles)
