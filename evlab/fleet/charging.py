"""On-demand charging along a chain of visits, and the value that results.

For a fixed chain it is optimal to charge as late and as little as possible, because the wear
density rises with the charge. A backward pass finds the least charge needed at each point and
a forward pass the levels that follow.
"""

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled, helper, inlined
from evlab.fleet import visits as parts
from evlab.fleet.instance import SLACK, UNREACHABLE, Instance
from evlab.fleet.visits import HOME, LAST_STOP, NONE, RENTAL, STOP, Chain, end_to_end

UNDRIVABLE = -1e30
TOO_MUCH = 2.0  # a level that no battery holds
NIGHT = UNREACHABLE / 2  # minutes: the way from home and back may take any time
# A table has a row for each visit, and one for the way home. Its columns are the level before the
# relocation that leads there (Q), on leaving any stop, at the rental's start (R) and at its end;
# and the value that the visit adds.
LEAVE, FROM_STOP, START, END, VALUE = range(5)

station_in, naming = inlined(parts.station_in), inlined(parts.naming)


def total_value(instance: Instance, chains: list[Chain]) -> float:
    return float(rental_values(instance, *end_to_end(chains))[0].sum())


@inlined
def back_along(
    instance: Instance, here: int, stop: int, there: int, minutes: float, need: float
) -> tuple[float, float, float]:
    """To have `need` `there` after so many minutes: the least level to have `here`, to leave it
    with, and to leave the `stop` with. The first is `TOO_MUCH` if that cannot be done.
    """
    turn = there if stop == NONE else stop
    minutes -= instance.relocation_minutes[here, turn] + instance.relocation_minutes[turn, there]
    spare, level = minutes * instance.charge_rate, need
    if instance.charges[there]:
        gained = min(spare, level - instance.min_soc)
        spare, level = spare - gained, level - gained
    from_stop = level = level + instance.relocation_energy[turn, there]
    if stop != NONE:
        gained = min(spare, level - instance.min_soc)
        spare, level = spare - gained, level - gained
    leave = level = level + instance.relocation_energy[here, turn]
    if instance.charges[here]:
        level -= spare
    if minutes < -SLACK or max(leave, from_stop) > 1 + SLACK:
        level = TOO_MUCH
    return level, leave, from_stop


@inlined
def way_cost(instance: Instance, here: int, stop: int, there: int) -> float:
    turn = there if stop == NONE else stop
    return float(instance.relocation_cost[here, turn] + instance.relocation_cost[turn, there])


@helper
def best_stop(
    instance: Instance, here: int, there: int, minutes: float, need: float, thrift: float
) -> int:
    """The stop that can be made at the least cost, plus `thrift` times the level that it needs."""
    best, least = NONE, -UNDRIVABLE
    for stop in instance.stops:
        if stop != here and stop != there:
            level = back_along(instance, here, stop, there, minutes, need)[0]
            score = way_cost(instance, here, stop, there) + thrift * level
            if level < TOO_MUCH and score < least:
                best, least = stop, score
    return best


@inlined
def wear_between(instance: Instance, low: float, high: float) -> float:
    if high <= low or instance.wear_scale == 0:
        return 0.0
    exponent = instance.wear_exponent
    return float(instance.wear_scale * ((1 - low) ** exponent - max(0.0, 1 - high) ** exponent))


@inlined
def _way_into(instance: Instance, chain: Ints, k: int) -> tuple[int, int, int, float]:
    """From where, by which stop, to where, and in how many minutes. `k` may be the way home."""
    home = station_in(chain[0], HOME)
    if k == len(chain):
        last = chain[k - 1]
        return instance.destination[last & RENTAL], station_in(last, LAST_STOP), home, NIGHT
    rental, stop = chain[k] & RENTAL, station_in(chain[k], STOP)
    there = instance.origin[rental]
    if k == 0:
        return there if home == NONE else home, stop, there, NIGHT
    before = chain[k - 1] & RENTAL
    return instance.destination[before], stop, there, instance.start[rental] - instance.end[before]


@helper
def _backward(instance: Instance, chain: Ints, table: Floats, rows: int) -> bool:
    """Write the least levels, and return whether the chain can be driven."""
    level = instance.return_soc
    for k in range(rows - 1, -1, -1):
        need = instance.min_soc
        if k < len(chain):
            need = max(level, instance.return_soc) + instance.energy[chain[k] & RENTAL]
        here, stop, there, minutes = _way_into(instance, chain, k)
        level, leave, from_stop = back_along(instance, here, stop, there, minutes, need)
        if max(level, need) > 1 + SLACK:
            return False
        table[k, LEAVE], table[k, FROM_STOP], table[k, START] = leave, from_stop, need
    return True


@compiled
def charge_on_demand(instance: Instance, chain: Ints, table: Floats) -> float:
    """Fill `table` for `chain` and return its value, or `UNDRIVABLE`.

    A visit adds its gain, less the vehicle or relocations that bring it, and the wear since the
    rental before: of the charging if the first charge is free, and else of the driving. The last
    also pays for the way home.
    """
    rows = len(chain) + (len(chain) > 0 and len(instance.homes) > 0)
    if not _backward(instance, chain, table, rows):
        return UNDRIVABLE
    level, total = 1.0 if instance.starts_full else 0.0, 0.0
    for k in range(rows):
        here, stop, there, _ = _way_into(instance, chain, k)
        turn, value = there if stop == NONE else stop, -way_cost(instance, here, stop, there)
        last_drive = instance.energy[chain[k] & RENTAL] if k < len(chain) else 0.0
        drives = (
            instance.relocation_energy[here, turn],
            instance.relocation_energy[turn, there],
            last_drive,
        )
        for leg in (LEAVE, FROM_STOP, START):
            high = table[k, leg] = min(1.0, max(level, table[k, leg]))
            value -= wear_between(
                instance, level if instance.starts_full else high - drives[leg], high
            )
            level = high - drives[leg]
        if k < len(chain):
            value += instance.gain[chain[k] & RENTAL] - (k == 0) * instance.vehicle_cost
            table[k, END], table[k, VALUE] = level, value
        else:
            table[k - 1, VALUE] += value
        total += value
    return total


def rental_values(instance: Instance, visits: Ints, offsets: Ints) -> tuple[Floats, Flags]:
    """What each visit adds to its chain, and whether what follows is independent of it: the
    battery is drained, and the vehicle has no home to remember.
    """
    table = np.zeros((len(visits) + 1, 5))
    _charge_each(instance, visits, offsets, table)
    drained = -1.0 if len(instance.homes) else instance.return_soc + 1e-12
    return table[:-1, VALUE].copy(), table[:-1, END] <= drained


@compiled
def _charge_each(instance: Instance, visits: Ints, offsets: Ints, table: Floats) -> None:
    for at in range(len(offsets) - 1):
        start, end = offsets[at], offsets[at + 1]
        if charge_on_demand(instance, visits[start:end], table[start:]) == UNDRIVABLE:
            for k in range(start, end):
                table[k, VALUE] = UNDRIVABLE


@helper
def _mended(
    instance: Instance, here: int, stop: int, there: int, minutes: float, need: float, most: float
) -> tuple[int, float]:
    """That stop if `most` suffices for it, else none or the best; and the level needed."""
    for attempt in range(3):
        if attempt:
            stop = NONE if attempt == 1 else best_stop(instance, here, there, minutes, need, 1e9)
        level = back_along(instance, here, stop, there, minutes, need)[0]
        if stop != here and level <= most + SLACK:
            return stop, max(level, instance.return_soc)
    return NONE, TOO_MUCH


def make_drivable(instance: Instance, visits: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """Change the stops, or drop each rental from which the rest of its chain cannot be driven."""
    mended, needs = visits & RENTAL, np.full(len(visits), TOO_MUCH)
    _mend_each(instance, visits, offsets, mended, needs)
    is_kept = needs < TOO_MUCH
    return mended[is_kept], np.append(0, is_kept.cumsum())[offsets]


@compiled
def _mend_each(
    instance: Instance, visits: Ints, offsets: Ints, mended: Ints, needs: Floats
) -> None:
    for at in range(len(offsets) - 1):
        start, end, following = offsets[at], offsets[at + 1], NONE
        home = station_in(visits[start], HOME) if end > start else NONE
        for k in range(end - 1, start - 1, -1):
            rental, stop, level = visits[k] & RENTAL, NONE, instance.return_soc
            here, most = instance.destination[rental], 1 - instance.energy[rental]
            if following != NONE:
                later, stop = visits[following] & RENTAL, station_in(visits[following], STOP)
                there, minutes = (
                    instance.origin[later],
                    instance.start[later] - instance.end[rental],
                )
                stop, level = _mended(instance, here, stop, there, minutes, needs[following], most)
            elif home != NONE:
                stop = station_in(visits[k], LAST_STOP)
                stop, level = _mended(instance, here, stop, home, NIGHT, instance.min_soc, most)
            if level < TOO_MUCH:
                if following == NONE:
                    mended[k] += naming(stop, LAST_STOP)
                else:
                    mended[following] += naming(stop, STOP)
                needs[k], following = level + instance.energy[rental], k
        for k in range(start, end if home != NONE else start):
            if needs[k] < TOO_MUCH:
                there, stop = instance.origin[visits[k] & RENTAL], station_in(visits[k], STOP)
                stop, level = _mended(instance, home, stop, there, NIGHT, needs[k], 1.0)
                if level < TOO_MUCH:
                    mended[k] &= ~(RENTAL << STOP)
                    mended[k] += naming(stop, STOP) + naming(home, HOME)
                    break
                needs[k] = TOO_MUCH


def from_homes(
    instance: Instance, visits: Ints, offsets: Ints, homes: Ints | int
) -> tuple[Ints, Ints]:
    """Give each chain its home, or all the same one, or `NONE`. Return as `make_drivable`."""
    housed = visits.copy()
    housed[offsets[:-1]] += parts.naming(homes, HOME)
    return make_drivable(instance, housed, offsets)
