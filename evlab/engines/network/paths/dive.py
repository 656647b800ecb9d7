"""From the relaxation to a plan: round a little, relax again, and repeat."""

from collections.abc import Callable

import numpy as np

from evlab.arrays import Floats
from evlab.engines.network.moves import codes_of
from evlab.engines.network.network import Design
from evlab.engines.network.paths.assets import design_of, nearest_assets
from evlab.engines.network.paths.columns import pack, tally
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.tuning import TUNING

Relax = Callable[[Master], bool]  # improves a master; false if it is not worth going on


def fractions(master: Master) -> Floats:
    """How far each asset lies from a whole number; 0 if it is near enough."""
    away = np.abs(master.assets - master.assets.round())
    return np.where((away > TUNING.whole) & (master.assets < master.residual.most), away, 0.0)


def dive(master: Master, relax: Relax) -> Master:
    """Decide the assets, then the paths. Returns the last master, finished or not."""
    while len(master.residual.undecided) or master.residual.waiting.any():
        before = master
        master = _round_assets(before) if len(before.residual.undecided) else _fix_paths(before)
        if master is before:
            break
        is_promising = not master.residual.waiting.any() or relax(master)
        while (count := _fixed(master) - _fixed(before)) > TUNING.small_step and _is_costly(
            before, master, count
        ):
            master = _fix_paths(before, count // 2)
            is_promising = relax(master)
        if not is_promising:
            break
    return master


def _fixed(master: Master) -> int:
    return len(master.residual.fixed.home)


def _is_costly(before: Master, after: Master, count: int) -> bool:
    """Where spots are tight, paths that each look good may together strand other vehicles."""
    return before.estimate - after.estimate > TUNING.costly * count * before.typical_gain


def finished(master: Master) -> Design | None:
    """The plan, if all is decided and meets every row."""
    residual = master.residual
    if residual.waiting.any():
        return None
    return design_of(master.network, master.rows, residual.least, residual.fixed)


def _round_assets(master: Master) -> Master:
    """Round the surest fractions or, when none is left, all."""
    residual, value = master.residual, master.assets
    target, fractional = nearest_assets(master.rows, residual, value).assets, fractions(master) > 0
    if target is None:
        return master
    if not fractional.any():
        return master.restricted(residual.fixed, target, target)
    distance = np.where(fractional, np.abs(target - value), np.inf)
    surest = np.argsort(distance, kind="stable")[: max(1, fractional.sum() // TUNING.asset_steps)]
    least, most = residual.least.copy(), residual.most.copy()
    down = surest[target[surest] < value[surest]]
    least[surest], most[down] = target[surest], target[down]
    return master.restricted(residual.fixed, least, most)


def _fix_paths(master: Master, most: int | None = None) -> Master:
    """Fix the paths with the largest shares. Paths that serve the same trips pool theirs."""
    residual, pool, network = master.residual, master.pool, master.network
    served = np.where(pool.moves >= codes_of(network).first_trip, pool.moves, 0)
    kin = np.unique(master.fingerprints(pool._replace(moves=served)), return_inverse=True)[1]
    shared = np.bincount(kin, master.share)[kin]
    order = np.argsort(-shared - master.share, kind="stable")
    most = most or max(
        1, residual.waiting.sum() // TUNING.path_steps, (master.share > TUNING.sure).sum()
    )
    columns = tally(network, master.rows, pool).columns(master.rows, order)
    taken = order[pack(columns, residual.room, int(most))]
    if not len(taken):
        return master
    return master.restricted(residual.fixed.join(pool.take(taken)), residual.least, residual.most)
