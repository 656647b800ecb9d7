"""Pricing on the grid: the best that any chain can earn when each rental has a price.

Wear is booked when energy is used, so charging is free and waiting at a station lets a vehicle
take any level in a window. A vehicle that starts full is refunded, at the end of its day, the
wear between its last level and a full battery.

`sweep` goes backwards through the day and gives the value of each departure at each level. The
two searches go forwards and use those values as their bound.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled
from evlab.fleet.chains.grid import Grid

NO_PATH = -1e30
ANY_LEVEL = -(2**60)


class Outlook(NamedTuple):
    """Best values to the end of the day, by [rental, cell]."""

    depart: Floats  # starting this rental at this level
    at_least: Floats  # starting it at this level or a higher one
    later: Floats  # likewise, for this or any later departure from its station
    from_empty: Floats  # any such departure, for an empty vehicle this many ticks before it
    first: Floats  # by rental alone: the best chain that it opens, vehicle cost included


def empty_outlook(grid: Grid) -> Outlook:
    rentals = len(grid.gain)
    depart, at_least, later, from_empty = np.empty((4, rentals, grid.top + 1))
    return Outlook(depart, at_least, later, from_empty, np.empty(rentals))


@compiled
def _raise_to(target: Floats, source: Floats) -> None:
    for x in range(len(target)):
        target[x] = max(target[x], source[x])


@compiled
def _widen(values: Floats, width: int, wider: int, scratch: Floats) -> int:
    """From maxima over windows [x, x + width] to maxima over [x, x + wider], in place."""
    wider = min(wider, len(values) - 1)
    while width < wider:
        step = min(wider - width, width + 1)
        shifted = values[step:]
        for x in range(len(shifted)):
            scratch[x] = shifted[x]
        _raise_to(values[: len(shifted)], scratch)
        width += step
    return width


@compiled
def _relocate(after: Floats, high: Floats, low: Floats, waiting: Floats, cost: float) -> None:
    for x in range(len(after)):
        after[x] = max(after[x], waiting[x] - high[x] + low[x] - cost)


@compiled
def sweep(grid: Grid, prices: Floats, outlook: Outlook) -> None:
    """Fill `outlook` for these prices."""
    top, wear, use, tick = grid.top, grid.wear, grid.use, grid.tick
    depart, at_least, later, from_empty, first = outlook
    next_departure, arrival_tick, destination = (
        grid.next_departure,
        grid.arrival_tick,
        grid.destination,
    )
    # Until the sweep gets to a rental, its row of `depart` holds values by the level at its end.
    depart[:] = wear[top] - wear if grid.starts_full else np.zeros(top + 1)
    stations = np.full((len(grid.relocation_use), top + 1), NO_PATH)
    scratch = np.empty(top + 1)

    for j in range(len(prices) - 1, -1, -1):
        station, row, waiting = grid.origin[j], depart[j], stations[grid.origin[j]]
        earned, best = grid.gain[j] - prices[j], NO_PATH
        for y in range(top, -1, -1):
            x = y - use[j]
            row[y] = row[x] - wear[y] + wear[x] + earned if x >= grid.return_cell else NO_PATH
            best = at_least[j, y] = max(best, row[y])
        first[j] = (row[top] if grid.starts_full else best) - grid.vehicle_cost
        later[j] = at_least[j]
        if next_departure[j] >= 0:
            _raise_to(later[j], later[next_departure[j]])
        _raise_to(waiting, row)
        best = NO_PATH
        for y in range(top + 1):
            best = from_empty[j, y] = max(best, waiting[y])

        width = 0
        for i in grid.feeders[grid.feeder_offsets[j] : grid.feeder_offsets[j + 1]]:
            arrival, highest = arrival_tick[i, station], top - use[i]
            drive = grid.relocation_use[destination[i], station]
            cost = grid.relocation_cost[destination[i], station]
            if drive <= highest:
                width = _widen(waiting, width, tick[j] - arrival, scratch)
                _relocate(depart[i, drive : highest + 1], wear[drive:], wear, waiting, cost)
            # Below `drive` the vehicle first charges just enough, and arrives later and empty.
            k = j
            for x in range(min(drive - 1, highest), -1, -1):
                while k >= 0 and tick[k] < arrival + drive - x:
                    k = next_departure[k]
                if k < 0:
                    break
                value = from_empty[k, min(top, tick[k] - arrival - drive + x)]
                depart[i, x] = max(depart[i, x], value - wear[drive] - cost)
        if grid.last_departure[j] >= 0:
            _widen(waiting, width, tick[j] - tick[grid.last_departure[j]], scratch)


class _Walk(NamedTuple):
    """A chain under construction. Row d describes the vehicle at the end of `chain[d]`."""

    chain: Ints
    values: Floats  # [d, cell]: the value so far, which falls as the level rises
    span: Ints  # [d]: the lowest level worth having, the highest possible, the least to go on with
    ready: Floats  # the value so far by level at the next departure


@compiled
def _new_walk(grid: Grid) -> _Walk:
    rentals, cells = len(grid.gain), grid.top + 1
    chain, span = np.empty(rentals, np.int64), np.full((rentals, 3), ANY_LEVEL)
    return _Walk(chain, np.empty((rentals, cells)), span, np.empty(cells))


@compiled
def _travel(
    values: Floats, low: int, high: int, drive: int, idle: int, wear: Floats, ready: Floats
) -> tuple[int, int]:
    """Fill `ready` for a relocation with `idle` ticks to charge; return its span of levels."""
    lowest, highest = max(0, low - drive), min(len(wear) - 1, high - drive + idle)
    leave = max(low, drive)
    unhurried = min(highest, low - drive + idle)
    ready[lowest : max(0, unhurried + 1)] = values[low] - wear[leave] + wear[leave - drive]
    for y in range(max(lowest, unhurried + 1), highest + 1):  # these need charge from earlier
        x = y + drive - idle
        leave = max(x, drive)
        ready[y] = values[x] - wear[leave] + wear[leave - drive]
    return lowest, highest


@compiled
def _append(grid: Grid, prices: Floats, walk: _Walk, depth: int, j: int) -> float:
    """Make `j` the rental at `depth`; return the value of ending the chain there."""
    wear, ready, earned = grid.wear, walk.ready, grid.gain[j] - prices[j]
    if depth == 0:
        low, high = grid.top if grid.starts_full else 0, grid.top
        ready[:] = -grid.vehicle_cost
    else:
        i, station = walk.chain[depth - 1], grid.origin[j]
        drive = grid.relocation_use[grid.destination[i], station]
        idle = grid.tick[j] - grid.arrival_tick[i, station]
        low, high, _ = walk.span[depth - 1]
        low, high = _travel(walk.values[depth - 1], low, high, drive, idle, wear, ready)
        earned -= grid.relocation_cost[grid.destination[i], station]
    use, values = grid.use[j], walk.values[depth]
    low, high = max(low - use, grid.return_cell), high - use
    for x in range(low, high + 1):
        values[x] = ready[x + use] - wear[x + use] + wear[x] + earned
    walk.chain[depth], walk.span[depth, 0], walk.span[depth, 1] = j, low, high
    return float(values[low] + (wear[grid.top] - wear[low] if grid.starts_full else 0.0))


@compiled
def _best_sum(one: Floats, other: Floats) -> float:
    best = NO_PATH
    for x in range(len(one)):
        best = max(best, one[x] + other[x])
    return best


@compiled
def _successors(
    grid: Grid, outlook: Outlook, walk: _Walk, depth: int, uses_left: Ints, floor: float,
    greedy: bool, found: Ints,
) -> int:  # fmt: skip
    """List the rentals through which the walk can still beat `floor`; return their number.

    If `greedy`, only the best is listed.
    """
    i, values, wear, ready = walk.chain[depth], walk.values[depth], grid.wear, walk.ready
    depart, at_least, later = outlook.depart, outlook.at_least, outlook.later
    tick, next_departure = grid.tick, grid.next_departure
    low, high, least = walk.span[depth]
    count = 0
    for station, j in enumerate(grid.first_reached[i]):
        if j < 0:
            continue
        drive = grid.relocation_use[grid.destination[i], station]
        cost = grid.relocation_cost[grid.destination[i], station]
        lowest = max(0, low - drive)
        at_best = values[low] - wear[lowest + drive] + wear[lowest] - cost
        while j >= 0 and at_best + later[j, lowest] > floor:
            idle = tick[j] - grid.arrival_tick[i, station]
            if least + idle - drive - grid.rounding > grid.top:
                break
            start = max(lowest, least + idle - drive) if grid.rounding == 0 else lowest
            if uses_left[j] > 0 and at_best + at_least[j, start] > floor:
                stop = max(0, _travel(values, low, high, drive, idle, wear, ready)[1] + 1)
                value = _best_sum(ready[start:stop], depart[j, start:stop]) - cost
                if value > floor and greedy:
                    found[0], count, floor = j, 1, value
                elif value > floor:
                    found[count] = j
                    count += 1
            j = next_departure[j]
    return count


@compiled
def greedy_chains(
    grid: Grid, prices: Floats, outlook: Outlook, floor: float, uses: int
) -> tuple[Ints, Ints]:
    """Follow the outlook from each start above `floor`, using a rental `uses` times at most.

    Returns the chains end to end, and the offset of each. The first is a best chain.
    """
    walk, found = _new_walk(grid), np.empty(1, np.int64)
    uses_left = np.full(len(prices), uses)
    rentals, offsets = np.empty(uses * len(prices), np.int64), [0]
    for j in np.argsort(-outlook.first):
        if outlook.first[j] <= floor:
            break
        depth, found[0], going = 0, j, uses_left[j]
        while going:
            value = _append(grid, prices, walk, depth, found[0])
            rentals[offsets[-1] + depth] = found[0]
            uses_left[found[0]] -= 1
            going = _successors(grid, outlook, walk, depth, uses_left, value, True, found)
            depth += 1
        if depth:
            offsets.append(offsets[-1] + depth)
    return rentals[: offsets[-1]], np.array(offsets)


@compiled
def _extend_fragment(
    grid: Grid, prices: Floats, walk: _Walk, depth: int, j: int
) -> tuple[float, bool]:
    """As `_append`, and say whether the fragment can end with `j`.

    No rental inside a fragment drains the battery. After one that would, the vehicle must
    therefore need more charge than it can take on in the idle time that follows.
    """
    value, least = _append(grid, prices, walk, depth, j), ANY_LEVEL
    if depth > 0:
        i, station = walk.chain[depth - 1], grid.origin[j]
        least = (
            walk.span[depth - 1, 2] + grid.tick[j] - grid.arrival_tick[i, station] - grid.rounding
        )
        least -= grid.relocation_use[grid.destination[i], station] + grid.use[j]
    drains = walk.span[depth, 0] == grid.return_cell
    walk.span[depth, 2] = max(least, grid.return_cell) if drains else ANY_LEVEL
    return value, least <= grid.return_cell


@compiled
def _explore(
    grid: Grid, prices: Floats, outlook: Outlook, floor: float, opening: bool,
    walk: _Walk, reached: Floats, pending: Ints, steps: int,
) -> tuple[Ints, Ints, Ints]:  # fmt: skip
    """Go on with a depth-first search for fragments; `pending` holds (depth, rental) pairs.

    `reached` is the best value of a chain that ends with each rental. Unless `opening`, a walk
    starts from there with a drained battery.
    """
    found, uses_left = np.empty(len(prices), np.int64), np.ones(len(prices), np.int64)
    rentals, offsets, stack, wear = [0][:0], [0], list(pending), grid.wear
    while steps > 0 and len(stack) > 0:
        j, depth, steps = stack.pop(), stack.pop(), steps - 1
        if opening or depth > 0:
            value, can_end = _extend_fragment(grid, prices, walk, depth, j)
            x, y = walk.span[depth, 0], walk.span[depth, 0] + grid.use[j]
            onward = outlook.depart[j, y] + wear[y] - wear[x] - grid.gain[j] + prices[j]
            if can_end and walk.values[depth, x] + onward > floor:
                reached[j] = max(reached[j], value)
                rentals.extend(walk.chain[: depth + 1])
                offsets.append(len(rentals))
        else:
            x = grid.return_cell
            walk.chain[0], walk.span[0, :2], walk.span[0, 2] = j, x, ANY_LEVEL
            walk.values[0, x] = reached[j] - (wear[grid.top] - wear[x] if grid.starts_full else 0.0)
        for k in range(_successors(grid, outlook, walk, depth, uses_left, floor, False, found)):
            stack.append(depth + 1)
            stack.append(found[k])
    return np.array(rentals), np.array(offsets), np.array(stack)


def all_fragments(
    grid: Grid, prices: Floats, outlook: Outlook, floor: float, batch: int
) -> Iterator[tuple[bool, Ints, Ints]]:
    """The fragments of every chain worth more than `floor` on the grid, `batch` steps at a time.

    Each batch says whether its fragments open chains. If not, each starts with the rental that
    it follows.
    """
    walk, reached = _new_walk(grid), np.full(len(prices), NO_PATH)
    openings, latest_first = np.flatnonzero(outlook.first > floor), np.arange(len(prices))[::-1]
    for opening, sources in ((True, openings), (False, latest_first)):
        pending = np.column_stack([0 * sources, sources]).ravel()
        while len(pending):
            rentals, offsets, pending = _explore(
                grid, prices, outlook, floor, opening, walk, reached, pending, batch
            )
            yield opening, rentals, offsets
