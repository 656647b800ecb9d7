"""Two searches that go forwards through the day, with a sweep's outlook as their bound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, helper, inlined
from evlab.fleet.chains.grid import Grid
from evlab.fleet.chains.pricing import NO_PATH, Outlook, best_sum, driven, go_home, leave_home, ride
from evlab.fleet.charging import naming
from evlab.fleet.visits import HOME, LAST_STOP, NONE, RENTAL, STOP

ANY_LEVEL = -(2**60)


class Walk(NamedTuple):
    """A chain under construction. Row d describes the vehicle at the end of `chain[d]`."""

    prices: Floats
    home: int
    chain: Ints  # of visits
    values: Floats  # [d, cell]: the value so far, which falls as the level rises
    span: Ints  # [d]: the lowest level worth having, the highest possible, the least to go on with
    ready: Floats  # the value so far by level at the next departure
    uses_left: Ints  # by rental
    found: Ints  # departures


def new_walk(grid: Grid, prices: Floats, home: int, uses: int) -> Walk:
    rentals, cells = len(grid.gain), grid.top + 1
    return Walk(
        prices=prices,
        home=home,
        chain=np.empty(rentals, np.int64),
        values=np.empty((rentals, cells)),
        span=np.full((rentals, 3), ANY_LEVEL),
        ready=np.empty(cells),
        uses_left=np.full(rentals, uses),
        found=np.empty(len(grid.tick), np.int64),
    )


@inlined
def _idle(grid: Grid, rental: int, departure: int) -> int:
    """The ticks of charging between the two."""
    if not grid.charges[grid.station[departure]]:
        return 0
    return int(grid.tick[departure] - grid.arrival_tick[rental, grid.place[departure]])


@helper
def _travel(grid: Grid, walk: Walk, depth: int, departure: int) -> tuple[int, int]:
    """Fill `ready` for the way from the rental at `depth`; return its span of levels."""
    values, wear, ready, rental = (
        walk.values[depth],
        grid.wear,
        walk.ready,
        walk.chain[depth] & RENTAL,
    )
    low, high, here = walk.span[depth, 0], walk.span[depth, 1], grid.destination[rental]
    drive, idle = grid.relocation_use[here, grid.station[departure]], _idle(grid, rental, departure)
    low = low if grid.charges[here] else max(low, drive)
    if low > high:
        return 0, -1
    lowest, highest = max(0, low - drive), min(grid.top, high - drive + idle)
    leave = max(low, drive)
    unhurried = min(highest, low - drive + idle)
    ready[lowest : max(0, unhurried + 1)] = values[low] - wear[leave] + wear[leave - drive]
    y = max(lowest, unhurried + 1)  # from here on, they need charge from earlier
    while y <= highest and y < idle:  # and it leaves with just enough for the drive
        ready[y], y = values[y + drive - idle] - wear[drive], y + 1
    if y <= highest:
        x = y + drive - idle
        driven(ready[y : highest + 1], wear[x:], wear[x - drive :], values[x:], 0.0)
    return lowest, highest


@helper
def _append(grid: Grid, walk: Walk, depth: int, departure: int) -> None:
    """Make its rental the one at `depth`."""
    wear, rental, station = grid.wear, grid.rental[departure], grid.station[departure]
    use, lead, earned = ride(grid, walk.prices, departure)
    if depth == 0:
        here, visit = walk.home, rental + naming(walk.home, HOME)
        low, high = leave_home(grid, walk.home, departure, walk.ready)
    else:
        here, visit = grid.destination[walk.chain[depth - 1] & RENTAL], rental
        low, high = _travel(grid, walk, depth - 1, departure)
        earned -= grid.relocation_cost[here, station]
    if station != here and station != grid.origin[rental]:
        visit += naming(station, STOP)
    values, low = walk.values[depth], max(low - lead - use, grid.return_cell)
    high = high - use if high == grid.top else high - lead - use
    full = min(high + 1, grid.top - use - lead + 1)  # from here on, the stop's battery is full
    driven(
        values[low : max(low, full)],
        wear[low + use :],
        wear[low:],
        walk.ready[low + use + lead :],
        -earned,
    )
    for x in range(max(low, full), high + 1):
        values[x] = walk.ready[grid.top] - wear[x + use] + wear[x] + earned
    walk.chain[depth], walk.span[depth, 0], walk.span[depth, 1] = visit, low, high


@helper
def _ending(grid: Grid, walk: Walk, depth: int, stop: int) -> float:
    """The value of ending the chain at `depth`, with this stop on the way home."""
    low, high = walk.span[depth, 0], walk.span[depth, 1] + 1
    if walk.home == NONE:
        refund = grid.wear[grid.top] - grid.wear[low] if grid.starts_full else 0.0
        return float(walk.values[depth, low] + refund)
    walk.ready[:] = NO_PATH
    go_home(grid, grid.destination[walk.chain[depth] & RENTAL], stop, walk.home, walk.ready)
    return best_sum(walk.values[depth, low:high], walk.ready[low:high])


@inlined
def _best_ending(grid: Grid, outlook: Outlook, walk: Walk, depth: int) -> float:
    if walk.home == NONE:
        return _ending(grid, walk, depth, NONE)
    low, high = walk.span[depth, 0], walk.span[depth, 1] + 1
    closing = outlook.closing[grid.destination[walk.chain[depth] & RENTAL]]
    return best_sum(walk.values[depth, low:high], closing[low:high])


@helper
def _successors(
    grid: Grid, outlook: Outlook, walk: Walk, depth: int, floor: float, greedy: bool
) -> int:
    """Put into `found` the departures through which the walk can still beat `floor`; return their
    number. If `greedy`, only the best is listed.
    """
    i, values, wear = walk.chain[depth] & RENTAL, walk.values[depth], grid.wear
    here, count = grid.destination[i], 0
    for place in range(grid.first_reached.shape[1]):
        j = grid.first_reached[i, place]
        if j == NONE:
            continue
        drive, cost = (
            grid.relocation_use[here, grid.station[j]],
            grid.relocation_cost[here, grid.station[j]],
        )
        low, least = walk.span[depth, 0], walk.span[depth, 2]
        lowest = max(0, low - drive)
        at_best = values[low] - wear[lowest + drive] + wear[lowest] - cost
        if not grid.charges[here] or place >= len(grid.charges):
            least = ANY_LEVEL
        while j != NONE and at_best + outlook.later[j, lowest] > floor:
            needed = least + _idle(grid, i, j) - drive
            if needed - grid.rounding > grid.top:
                break
            start = max(lowest, needed) if grid.rounding == 0 else lowest
            if walk.uses_left[grid.rental[j]] > 0 and at_best + outlook.at_least[j, start] > floor:
                end = max(0, _travel(grid, walk, depth, j)[1] + 1)
                value = best_sum(walk.ready[start:end], outlook.depart[j, start:end]) - cost
                if value > floor and greedy:
                    walk.found[0], count, floor = j, 1, value
                elif value > floor:
                    walk.found[count] = j
                    count += 1
            j = grid.next_departure[j]
    return count


def greedy_chains(
    grid: Grid, outlook: Outlook, walk: Walk, openings: Ints, slack: float
) -> tuple[Ints, Ints]:
    """Follow the outlook from each of the `openings`, as long as its rentals have uses left.

    Returns the chains end to end, and the offset of each. `slack` is a little money.
    """
    visits = np.empty(walk.uses_left.sum(), np.int64)
    offsets = np.zeros(len(openings) + 1, np.int64)
    count = _follow(grid, outlook, walk, openings, slack, visits, offsets)
    return visits[: offsets[count]], offsets[: count + 1]


@compiled
def _follow(
    grid: Grid,
    outlook: Outlook,
    walk: Walk,
    openings: Ints,
    slack: float,
    visits: Ints,
    offsets: Ints,
) -> int:
    count = 0
    for opening in openings:
        depth, walk.found[0], going = 0, opening, walk.uses_left[grid.rental[opening]]
        while going:
            _append(grid, walk, depth, walk.found[0])
            visits[offsets[count] + depth] = walk.chain[depth]
            walk.uses_left[walk.chain[depth] & RENTAL] -= 1
            value, low, high = (
                _best_ending(grid, outlook, walk, depth),
                walk.span[depth, 0],
                walk.span[depth, 1] + 1,
            )
            after = outlook.after[walk.chain[depth] & RENTAL, low:high]
            hope = best_sum(walk.values[depth, low:high], after)
            for less in (1e-6 * slack, slack, 8 * slack, -NO_PATH):  # a high floor prunes most
                floor = max(value, hope - less, NO_PATH / 2)
                going = _successors(grid, outlook, walk, depth, floor, True)
                if going or floor == value:
                    break
            depth += 1
        if depth:
            count += 1
            offsets[count] = offsets[count - 1] + depth
            if walk.home != NONE and _ending(grid, walk, depth - 1, NONE) < value:
                for stop in grid.stops:
                    if _ending(grid, walk, depth - 1, stop) >= value:
                        visits[offsets[count] - 1] += naming(stop, LAST_STOP)
                        break
    return count


@inlined
def _can_end_fragment(grid: Grid, walk: Walk, depth: int, j: int) -> bool:
    """Whether it can end with the departure just appended. Notes the least level to go on with.

    No rental inside a fragment drains the battery. After one that would, and that ends at a
    charger, the vehicle must therefore need more charge than it can take on in the idle time.
    """
    if walk.home != NONE:
        return True
    least = ANY_LEVEL
    if depth > 0:
        i = walk.chain[depth - 1] & RENTAL
        if grid.charges[grid.destination[i]] and grid.place[j] < len(grid.charges):
            least = walk.span[depth - 1, 2] + _idle(grid, i, j) - grid.rounding
            least -= grid.relocation_use[grid.destination[i], grid.station[j]]
            least -= ride(grid, walk.prices, j)[0]
    drains = walk.span[depth, 0] == grid.return_cell
    walk.span[depth, 2] = max(least, grid.return_cell) if drains else ANY_LEVEL
    return least <= grid.return_cell


@compiled
def _explore(
    grid: Grid,
    outlook: Outlook,
    walk: Walk,
    floor: float,
    opening: bool,
    reached: Floats,
    pending: Ints,
    steps: int,
) -> tuple[list[int], list[int], list[int]]:
    """Go on with a depth-first search for fragments; `pending` holds (depth, departure) pairs.

    `reached` is the best value of a chain that ends with each rental. Unless `opening`, a pair of
    depth 0 holds a rental, and its walk starts from there with a drained battery.
    """
    visits, offsets, stack, wear = [0], [0], list(pending), grid.wear
    visits.pop()  # its entry only gave the list a type
    while steps > 0 and len(stack) > 0:
        j, depth, steps = stack.pop(), stack.pop(), steps - 1
        is_drained = depth == 0 and not opening
        if is_drained:
            x = grid.return_cell
            walk.chain[0], walk.span[0, 0], walk.span[0, 1], walk.span[0, 2] = j, x, x, ANY_LEVEL
            walk.values[0, x] = reached[j] - (wear[grid.top] - wear[x] if grid.starts_full else 0.0)
        else:
            _append(grid, walk, depth, j)
        if not is_drained and _can_end_fragment(grid, walk, depth, j):
            rental, x = grid.rental[j], walk.span[depth, 0]
            if walk.home == NONE:
                if walk.values[depth, x] + outlook.after[rental, x] > floor:
                    reached[rental] = max(reached[rental], _ending(grid, walk, depth, NONE))
                    for k in range(depth + 1):
                        visits.append(walk.chain[k])
                    offsets.append(len(visits))
            elif _best_ending(grid, outlook, walk, depth) > floor:
                for at in range(-1, len(grid.stops)):
                    stop = NONE if at < 0 else grid.stops[at]
                    if _ending(grid, walk, depth, stop) > floor:
                        for k in range(depth + 1):
                            visits.append(walk.chain[k])
                        visits[-1] += naming(stop, LAST_STOP)
                        offsets.append(len(visits))
        for k in range(_successors(grid, outlook, walk, depth, floor, False)):
            stack.append(depth + 1)
            stack.append(walk.found[k])
    return visits, offsets, stack


def all_fragments(
    grid: Grid, prices: Floats, outlook: Outlook, home: int, floor: float, batch: int
) -> Iterator[tuple[bool, Ints, Ints]]:
    """The fragments of every chain worth more than `floor` on the grid, `batch` steps at a time.

    Each batch says whether its fragments open chains. If not, each starts with the rental that
    it follows.
    """
    walk, reached = new_walk(grid, prices, home, 1), np.full(len(prices), NO_PATH)
    starts = [(True, np.flatnonzero(outlook.opening[: len(grid.tick)] > floor))]
    if home == NONE:
        starts.append((False, np.arange(len(prices))[::-1]))
    for opening, sources in starts:
        pending = np.column_stack([0 * sources, sources]).ravel()
        while len(pending):
            lists = _explore(grid, outlook, walk, floor, opening, reached, pending, batch)
            visits, offsets, pending = (np.array(each, np.int64) for each in lists)
            yield opening, visits, offsets
