"""From the relaxation to a plan: round a little, relax again, and repeat."""

from collections.abc import Callable

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.network.network import Design
from evlab.engines.network.paths.columns import as_columns, pack
from evlab.engines.network.paths.master import Master
from evlab.engines.network.paths.residual import upgrades_needed

WHOLE = 0.05  # a value this near a whole number counts as one
SURE = 0.9  # a path with this share is fixed at once
UPGRADE_STEPS, PATH_STEPS = 4, 8  # each step decides one in so many of what is open

Relax = Callable[[Master], bool]  # improves a master; false if it is not worth going on


def fractions(master: Master) -> Floats:
    """How far each upgrade lies from a whole number; 0 if it is near enough."""
    away = np.abs(master.upgrades - master.upgrades.round())
    return np.where((away > WHOLE) & (master.upgrades < master.residual.most), away, 0.0)


def dive(master: Master, relax: Relax) -> Master:
    """Decide the upgrades, then the paths. Returns the last master, finished or not."""
    while len(master.residual.undecided) or master.residual.waiting.any():
        before = master.residual
        master = _round_upgrades(master) if len(before.undecided) else _fix_paths(master)
        if master.residual is before or (master.residual.waiting.any() and not relax(master)):
            break
    return master


def finished(master: Master) -> Design | None:
    """The plan, if all is decided. It keeps no charger that it need not buy."""
    network, residual = master.network, master.residual
    if residual.waiting.any() or residual.least.sum() < network.total:
        return None
    upgrades = (
        residual.least
        if network.total >= 0
        else upgrades_needed(network, master.rows, residual.fixed)
    )
    saved = ((residual.least - upgrades) * network.charger_cost).sum()
    return Design(upgrades, residual.fixed, residual.earned + float(saved))


def _round_upgrades(master: Master) -> Master:
    """Round the surest fractions or, when none is residual, all."""
    residual, value, total = master.residual, master.upgrades, master.network.total
    away, target = fractions(master), value.round().astype(np.int64)
    if away.any():
        distance = np.where(away > 0, np.abs(target - value), np.inf)
        count = max(1, np.count_nonzero(away) // UPGRADE_STEPS)
        surest = np.argsort(distance, axis=None, kind="stable")[:count]
        least, most = _raise(master, target, surest), residual.most.copy()
        down = surest[(target < value).flat[surest]]
        most.flat[down] = target.flat[down]
        if np.minimum(most.sum(axis=1), residual.possible).sum() < total:  # so it must round up
            least, most = _raise(master, np.ceil(value).astype(np.int64), surest), residual.most
    else:
        least = most = _raise(master, target, residual.undecided)
        if least.sum() < total:  # the relaxation falls short of it, so take one more
            best = np.where(target < residual.most, value - target, -np.inf).argmax()
            target.flat[best] += 1
            least, most = _raise(master, target, residual.undecided), residual.most
    if (least == residual.least).all() and (most == residual.most).all():
        return master
    return master.restricted(residual.fixed, least, most)


def _raise(master: Master, target: Ints, positions: Ints) -> Ints:
    """The least upgrades, raised to `target` at flat `positions` while regular chargers last."""
    residual, least = master.residual, master.residual.least.copy()
    spare = residual.possible - least.sum(axis=1)
    missing = residual.upper[master.rows.total]
    for at in zip(*np.unravel_index(positions, least.shape), strict=True):
        more = int(min(min(target[at], residual.most[at]) - least[at], spare[at[0]], missing))
        least[at], spare[at[0]], missing = least[at] + more, spare[at[0]] - more, missing - more
    return least


def _fix_paths(master: Master) -> Master:
    """Fix the paths with the largest shares. Paths that serve the same trips pool theirs."""
    residual, pool, (stations, types) = master.residual, master.pool, master.network.chargers.shape
    served = np.where(pool.moves >= types + stations, pool.moves, 0)
    kin = np.unique(master.fingerprints(pool._replace(moves=served)), return_inverse=True)[1]
    shared = np.bincount(kin, master.share)[kin]
    order = np.argsort(-shared - master.share, kind="stable")
    most = max(1, residual.waiting.sum() // PATH_STEPS, (master.share > SURE).sum())
    columns = as_columns(master.network, master.rows, pool)
    taken = pack(columns.offsets, columns.rows, order, residual.room.copy(), most)
    if not taken.any():
        return master
    return master.restricted(residual.fixed.join(pool.take(taken)), residual.least, residual.most)
