"""On-demand charging along a chain of rentals, and the value that results.

For a fixed chain it is optimal to charge as late and as little as possible, because the wear
density rises with the charge. A backward pass finds the least charge needed at each point and
a forward pass the levels that follow.

Many chains are passed "end to end": one array of rentals, and the offset of each chain.
"""

from itertools import pairwise

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.kernels import compiled
from evlab.fleet.instance import SLACK, Chain, Instance

UNDRIVABLE = -1e30
# Columns of a table with one row a rental: the level before the relocation that leads to it (Q),
# on arrival at its station (G), at its start (R) and at its end; and the value that it adds.
LEAVE, ARRIVE, START, END, VALUE = range(5)


def end_to_end(chains: list[Chain]) -> tuple[Ints, Ints]:
    rentals = np.array([rental for chain in chains for rental in chain], np.int64)
    return rentals, np.cumsum([0, *map(len, chains)])


def apart(rentals: Ints, offsets: Ints) -> list[Chain]:
    """The chains that are not empty, as lists."""
    return [rentals[start:end].tolist() for start, end in pairwise(offsets) if end > start]


def total_value(instance: Instance, chains: list[Chain]) -> float:
    return float(rental_values(instance, *end_to_end(chains))[0].sum())


@compiled
def _backward(instance: Instance, chain: Ints, table: Floats, skip: bool) -> bool:
    """Write the least charge at each start; above 1 where the rest cannot be driven from there.

    Such a rental is passed over if `skip`. Otherwise the pass ends and returns False.
    """
    following, need = -1, 0.0
    for k in range(len(chain) - 1, -1, -1):
        rental, at_end = chain[k], instance.return_soc
        if following >= 0:
            pair = instance.destination[rental], instance.origin[following]
            idle = (
                instance.start[following] - instance.end[rental] - instance.relocation_minutes[pair]
            )
            shortfall = need + instance.relocation_energy[pair] - idle * instance.charge_rate
            at_end = max(at_end, shortfall) if idle >= -SLACK else 2.0
        table[k, START] = at_end + instance.energy[rental]
        if table[k, START] <= 1 + SLACK:
            following, need = rental, table[k, START]
        elif not skip:
            return False
    return True


@compiled
def _wear(scale: float, exponent: float, low: float, high: float) -> float:
    return float(scale * ((1 - low) ** exponent - (1 - high) ** exponent)) if high > low else 0.0


@compiled
def charge_on_demand(instance: Instance, chain: Ints, table: Floats) -> float:
    """Fill `table` for `chain` and return its value, or `UNDRIVABLE`.

    A rental adds its gain, less the vehicle or relocation that brings it and the wear of all
    charging since the rental before.
    """
    if not _backward(instance, chain, table, False):
        return UNDRIVABLE
    scale, exponent = instance.wear_scale, instance.wear_exponent
    level, total = 1.0 if instance.starts_full else instance.return_soc, 0.0
    for k in range(len(chain)):
        rental, drive, cost = chain[k], 0.0, instance.vehicle_cost
        if k > 0:
            pair = instance.destination[chain[k - 1]], instance.origin[rental]
            drive = instance.relocation_energy[pair]
            cost = instance.relocation_cost[pair]
        leave = table[k, LEAVE] = min(1.0, max(level, instance.min_soc + drive))
        arrive = table[k, ARRIVE] = leave - drive
        start = table[k, START] = min(1.0, max(arrive, table[k, START]))
        cost += _wear(scale, exponent, level, leave) + _wear(scale, exponent, arrive, start)
        level = table[k, END] = start - instance.energy[rental]
        table[k, VALUE] = instance.gain[rental] - cost
        total += table[k, VALUE]
    return total


@compiled
def make_drivable(instance: Instance, rentals: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """Drop each rental from which the rest of its chain cannot be driven."""
    table, kept = np.empty((len(rentals), 5)), np.zeros(len(offsets), np.int64)
    for at in range(len(offsets) - 1):
        start, end = offsets[at], offsets[at + 1]
        _backward(instance, rentals[start:end], table[start:end], True)
        kept[at + 1] = kept[at] + np.count_nonzero(table[start:end, START] <= 1 + SLACK)
    return rentals[table[:, START] <= 1 + SLACK], kept


@compiled
def rental_values(instance: Instance, rentals: Ints, offsets: Ints) -> tuple[Floats, Flags]:
    """What each rental adds to its chain, and whether it leaves the battery drained."""
    table = np.zeros((len(rentals), 5))
    for at in range(len(offsets) - 1):
        start, end = offsets[at], offsets[at + 1]
        if charge_on_demand(instance, rentals[start:end], table[start:end]) == UNDRIVABLE:
            table[start:end, VALUE] = UNDRIVABLE
    return table[:, VALUE].copy(), table[:, END] <= instance.return_soc + 1e-12


@compiled
def swap_values(instance: Instance, rentals: Ints, cuts: Ints) -> Floats:
    """The value of each chain (rows) with its middle replaced by each chain's (columns).

    A row of `cuts` holds where a chain starts, where its middle starts and ends, and its end.
    """
    values = np.empty((len(cuts), len(cuts)))
    chain, table = np.empty(len(rentals), np.int64), np.empty((len(rentals), 5))
    for a in range(len(cuts)):
        for b in range(len(cuts)):
            length = 0
            for part, owner in enumerate((a, b, a)):
                for at in range(cuts[owner, part], cuts[owner, part + 1]):
                    chain[length] = rentals[at]
                    length += 1
            values[a, b] = charge_on_demand(instance, chain[:length], table)
    return values
