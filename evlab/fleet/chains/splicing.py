"""The value of a chain whose middle is replaced by another's, without driving all of it again.

A chain's needs flow backwards. So its tail keeps its value, and its head does too from where the
need is the old one.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, helper, inlined
from evlab.fleet.charging import (
    NIGHT,
    UNDRIVABLE,
    back_along,
    best_stop,
    naming,
    station_in,
    way_cost,
)
from evlab.fleet.instance import SLACK, Instance
from evlab.fleet.visits import HOME, LAST_STOP, NONE, RENTAL, STOP

OWN_STOP, BEST_STOP = -2, -3  # at a joint, besides NONE
ANY_JOINTS = np.zeros((0, 0, 2), np.int64)


class Pieces(NamedTuple):
    """Chains end to end. The last three are by visit, and book wear on the drives."""

    visits: Ints
    cuts: Ints  # by chain: where it starts, where its middle starts and ends, and its end
    home: Ints  # by chain
    wear: Floats  # of a cycle from empty to evenly spaced levels, and once more to full
    at_end: Floats  # the level needed at the rental's end
    onward: Floats  # the value from the rental's start on
    so_far: Floats  # the value up to its end


@inlined
def _wear(table: Floats, high: float, energy: float) -> float:
    """Of a drive that begins at `high`. Interpolating is quicker than a power, and near enough."""
    if energy == 0:
        return 0.0
    top, low = high * (len(table) - 2), max(0.0, high - energy) * (len(table) - 2)
    above, below = np.uint32(top), np.uint32(low)
    worn = table[above] + (top - above) * (table[above + 1] - table[above])
    return float(worn - table[below] - (low - below) * (table[below + 1] - table[below]))


@inlined
def _way(
    instance: Instance,
    wear: Floats,
    here: int,
    stop: int,
    there: int,
    minutes: float,
    need: float,
    floor: float,
) -> tuple[float, float]:
    """The level needed `here`, at least `floor`, and the cost with wear."""
    level, leave, from_stop = back_along(instance, here, stop, there, minutes, need)
    if level > 1 + SLACK:
        return level, 0.0
    turn, leave = there if stop == NONE else stop, max(leave, floor)
    cost = _wear(wear, leave, instance.relocation_energy[here, turn])
    cost += _wear(wear, from_stop, instance.relocation_energy[turn, there])
    return max(level, floor), cost + way_cost(instance, here, stop, there)


@inlined
def _value(
    instance: Instance, pieces: Pieces, spans: Ints, home: int, joints: Ints, thrift: float
) -> float:
    """Of the head, middle and tail in `spans`, with the stops in `joints` after the first two.

    A `BEST_STOP` is replaced by its station. With `OWN_STOP`, the head is a whole chain, whose
    entries in `pieces` are then written.
    """
    visits, total, writes = pieces.visits, 0.0, joints[0] == OWN_STOP
    there, start, need, stop = home, NIGHT, instance.min_soc, NONE
    if spans[4] < spans[5]:
        rental, total = visits[spans[4]] & RENTAL, pieces.onward[spans[4]]
        there, start = instance.origin[rental], instance.start[rental]
        need = pieces.at_end[spans[4]] + instance.energy[rental]
    for part in (1, 0):
        first, last = spans[2 * part], spans[2 * part + 1] - 1
        for k in range(last, first - 1, -1):
            rental, level = visits[k] & RENTAL, instance.return_soc
            if there != NONE:
                here, minutes = instance.destination[rental], start - instance.end[rental]
                if k == last and joints[part] == BEST_STOP:
                    joints[part] = best_stop(instance, here, there, minutes, need, thrift)
                    if joints[part] == NONE:
                        return UNDRIVABLE
                if k == last:
                    stop = station_in(visits[k], LAST_STOP) if writes else joints[part]
                level, cost = _way(instance, pieces.wear, here, stop, there, minutes, need, level)
                total -= cost
            if writes:
                pieces.at_end[k], pieces.so_far[k] = level, -total
            elif part == 0 and level == pieces.at_end[k]:
                return float(total + pieces.so_far[k])
            need = level + instance.energy[rental]
            if need > 1 + SLACK:
                return UNDRIVABLE
            total += instance.gain[rental] - _wear(pieces.wear, need, instance.energy[rental])
            there, start = instance.origin[rental], instance.start[rental]
            stop = station_in(visits[k], STOP)
            if writes:
                pieces.onward[k] = total
    if start == NIGHT:  # there is no rental
        return 0.0
    if home != NONE:
        if spans[0] == spans[1]:
            if joints[0] == BEST_STOP:
                joints[0] = best_stop(instance, home, there, NIGHT, need, thrift)
            stop = joints[0]
        level, cost = _way(instance, pieces.wear, home, stop, there, NIGHT, need, 0.0)
        total -= cost
        if level > 1 + SLACK:
            return UNDRIVABLE
    return total - instance.vehicle_cost


@inlined
def _lay_out(pieces: Pieces, own: int, other: int, spans: Ints) -> None:
    """A middle that ends its chain, in a chain that has no tail, serves as the tail."""
    cuts = pieces.cuts
    spans[0], spans[1], spans[4], spans[5] = cuts[own, 0], cuts[own, 1], cuts[own, 2], cuts[own, 3]
    spans[2], spans[3] = cuts[other, 1], cuts[other, 2]
    is_tail = spans[4] == spans[5] and spans[3] == cuts[other, 3]
    if is_tail and pieces.home[own] == pieces.home[other]:
        spans[4], spans[5], spans[3] = spans[2], spans[3], spans[2]


@inlined
def _is_too_late(instance: Instance, visits: Ints, before: int, after: int) -> bool:
    i, j = visits[before] & RENTAL, visits[after] & RENTAL
    road = instance.destination[i], instance.origin[j]
    if len(instance.stops):
        return bool(instance.end[i] > instance.start[j] + SLACK)
    late = instance.end[i] + instance.relocation_minutes[road] > instance.start[j] + SLACK
    return bool(late or instance.needless[road])


@helper
def write_chain(
    pieces: Pieces, own: int, other: int, joints: Ints, spans: Ints, chain: Ints
) -> int:
    """Write the spliced chain into `chain`, and return its length."""
    _lay_out(pieces, own, other, spans)
    length, stop = 0, joints[0]
    for part in range(3):
        for k in range(spans[2 * part], spans[2 * part + 1]):
            visit = pieces.visits[k]
            if part > 0 and k == spans[2 * part]:
                visit = (visit & ~(RENTAL << STOP)) + naming(stop, STOP)
            kept_bits = (1 << HOME) - 1 if part < 2 else ~(RENTAL << HOME)
            chain[length], length = visit & kept_bits, length + 1
        if part == 1 and spans[2] < spans[3]:
            stop = joints[1]
    if length:
        chain[0] += naming(pieces.home[own], HOME)
        if spans[4] == spans[5]:
            chain[length - 1] += naming(stop, LAST_STOP)
    return length


@compiled
def spliced_values(
    instance: Instance, pieces: Pieces, driven: int, thrift: float, longest: int, given: Ints
) -> tuple[Floats, Ints, Floats]:
    """For each of the first `driven` chains and the middle of any: the value, and the two joints.

    Also returns the values of those chains as they are. No chain gets more than `longest` visits.
    The joints are those `given`, unless that is `ANY_JOINTS`.
    All driving bears wear here, even if the first charge is free.
    """
    visits, cuts, rows = pieces.visits, pieces.cuts, len(pieces.cuts)
    values, chosen = np.full((driven, rows), UNDRIVABLE), np.full((driven, rows, 2), NONE)
    spans, joints, present = np.zeros(6, np.int64), np.zeros(2, np.int64), np.zeros(driven)
    for a in range(driven):
        spans[:], joints[:] = 0, OWN_STOP
        spans[0], spans[1] = cuts[a, 0], cuts[a, 3]
        present[a] = _value(instance, pieces, spans, pieces.home[a], joints, thrift)
        for k in range(spans[0], spans[1]):
            pieces.so_far[k] += present[a]
    tries_stops = len(instance.stops) > 0 and len(given) == 0
    for a in range(driven):
        for b in range(rows):
            _lay_out(pieces, a, b, spans)
            has_head, has_middle, has_tail = (
                spans[0] < spans[1],
                spans[2] < spans[3],
                spans[4] < spans[5],
            )
            after_head = spans[2] if has_middle else spans[4]
            if (
                spans[1] - spans[0] + spans[3] - spans[2] + spans[5] - spans[4] > longest
                or (
                    has_head
                    and (has_middle or has_tail)
                    and _is_too_late(instance, visits, spans[1] - 1, after_head)
                )
                or (
                    has_middle
                    and has_tail
                    and _is_too_late(instance, visits, spans[3] - 1, spans[4])
                )
            ):
                continue
            is_housed = pieces.home[a] != NONE
            joins_head = is_housed or (has_head and (has_middle or has_tail))
            joins_tail = has_middle and (is_housed or has_tail)
            for first in range(1 + (joins_head and tries_stops)):
                for second in range(1 + (joins_tail and tries_stops)):
                    if len(given):
                        joints[0], joints[1] = given[a, b, 0], given[a, b, 1]
                    else:
                        joints[0] = BEST_STOP if first else NONE
                        joints[1] = BEST_STOP if second else NONE
                    value = _value(instance, pieces, spans, pieces.home[a], joints, thrift)
                    if value > values[a, b]:
                        values[a, b], chosen[a, b, 0], chosen[a, b, 1] = value, joints[0], joints[1]
    return values, chosen, present
