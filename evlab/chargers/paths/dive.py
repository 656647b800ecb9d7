"""From the relaxation to a plan: round a little, relax again, and repeat."""

from collections.abc import Callable

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.chargers.instance import Design
from evlab.chargers.paths.columns import as_columns, pack
from evlab.chargers.paths.master import Master
from evlab.chargers.paths.remainder import upgrades_needed

WHOLE = 0.05  # a value this near a whole number counts as one
SURE = 0.9  # a path with this share is fixed at once
UPGRADE_STEPS, PATH_STEPS = 4, 8  # each step decides one in so many of what is open

Relax = Callable[[Master], bool]  # improves a master; false if it is not worth going on


def fractions(master: Master) -> Floats:
    """How far each upgrade lies from a whole number; 0 if it is near enough."""
    away = np.abs(master.upgrades - master.upgrades.round())
    return np.where((away > WHOLE) & (master.upgrades < master.left.most), away, 0.0)


def dive(master: Master, relax: Relax) -> Master:
    """Decide the upgrades, then the paths. Returns the last master, finished or not."""
    while len(master.left.undecided) or master.left.waiting.any():
        before = master.left
        master = _round_upgrades(master) if len(before.undecided) else _fix_paths(master)
        if master.left is before or (master.left.waiting.any() and not relax(master)):
            break
    return master


def finished(master: Master) -> Design | None:
    """The plan, if all is decided. It keeps no charger that it need not buy."""
    instance, left = master.instance, master.left
    if left.waiting.any() or left.least.sum() < instance.total:
        return None
    upgrades = (
        left.least if instance.total >= 0 else upgrades_needed(instance, master.rows, left.fixed)
    )
    saved = ((left.least - upgrades) * instance.charger_cost).sum()
    return Design(upgrades, left.fixed, left.earned + float(saved))


def _round_upgrades(master: Master) -> Master:
    """Round the surest fractions or, when none is left, all."""
    left, value, total = master.left, master.upgrades, master.instance.total
    away, target = fractions(master), value.round().astype(np.int64)
    if away.any():
        distance = np.where(away > 0, np.abs(target - value), np.inf)
        count = max(1, np.count_nonzero(away) // UPGRADE_STEPS)
        surest = np.argsort(distance, axis=None, kind="stable")[:count]
        least, most = _raise(master, target, surest), left.most.copy()
        down = surest[(target < value).flat[surest]]
        most.flat[down] = target.flat[down]
        if np.minimum(most.sum(axis=1), left.possible).sum() < total:  # so it must round up
            least, most = _raise(master, np.ceil(value).astype(np.int64), surest), left.most
    else:
        least = most = _raise(master, target, left.undecided)
        if least.sum() < total:  # the relaxation falls short of it, so take one more
            best = np.where(target < left.most, value - target, -np.inf).argmax()
            target.flat[best] += 1
            least, most = _raise(master, target, left.undecided), left.most
    if (least == left.least).all() and (most == left.most).all():
        return master
    return master.restricted(left.fixed, least, most)


def _raise(master: Master, target: Ints, positions: Ints) -> Ints:
    """The least upgrades, raised to `target` at flat `positions` while regular chargers last."""
    left, least = master.left, master.left.least.copy()
    spare = left.possible - least.sum(axis=1)
    missing = left.upper[master.rows.total]
    for at in zip(*np.unravel_index(positions, least.shape), strict=True):
        more = int(min(min(target[at], left.most[at]) - least[at], spare[at[0]], missing))
        least[at], spare[at[0]], missing = least[at] + more, spare[at[0]] - more, missing - more
    return least


def _fix_paths(master: Master) -> Master:
    """Fix the paths with the largest shares. Paths that serve the same trips pool theirs."""
    left, pool, (stations, types) = master.left, master.pool, master.instance.chargers.shape
    served = np.where(pool.moves >= types + stations, pool.moves, 0)
    kin = np.unique(master.fingerprints(pool._replace(moves=served)), return_inverse=True)[1]
    shared = np.bincount(kin, master.share)[kin]
    order = np.argsort(-shared - master.share, kind="stable")
    most = max(1, left.waiting.sum() // PATH_STEPS, (master.share > SURE).sum())
    columns = as_columns(master.instance, master.rows, pool)
    taken = pack(columns.offsets, columns.rows, order, left.room.copy(), most)
    if not taken.any():
        return master
    return master.restricted(left.fixed.join(pool.take(taken)), left.least, left.most)
