"""Pricing on the grid: the best that any chain from one home can earn when each rental has a price.

Wear is booked when energy is used, so charging is free and waiting at a charger lets a vehicle
take any level in a window. A vehicle that starts full is refunded, at the end of its day, the
wear between its last level and a full battery.

A vehicle that stops on its way to another charger can charge at both. The grid moves all of that to
the stop, takes a full battery there for any higher level, and books the least wear for the drive.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats
from evlab.engines.kernels import compiled, helper, inlined
from evlab.fleet.chains.grid import Grid
from evlab.fleet.visits import NONE

NO_PATH = -1e30


class Outlook(NamedTuple):
    """Best values to the end of the day. The tables are by cell."""

    closing: Floats  # by station: ending the day from there; one row for all, without homes
    after: Floats  # by rental: at its end
    depart: Floats  # by departure: taking it at this level
    at_least: Floats  # taking it at this level or a higher one
    later: Floats  # likewise, for this or any later departure from its place
    from_empty: Floats  # any such departure, for an empty vehicle this many ticks before it
    opening: Floats  # by departure alone: the best chain that it opens, vehicle cost included
    first: Floats  # by rental: the best of those


def empty_outlook(grid: Grid, has_homes: bool = False) -> Outlook:
    rentals, departures, cells = len(grid.gain), len(grid.tick), grid.top + 1
    depart, at_least, later, from_empty = np.empty((4, departures, cells))
    return Outlook(
        closing=np.empty((len(grid.charges) if has_homes else 1, cells)),
        after=np.empty((rentals, cells)),
        depart=depart,
        at_least=at_least,
        later=later,
        from_empty=from_empty,
        opening=np.empty(departures),
        first=np.empty(rentals),
    )


@inlined
def _raise_to(target: Floats, source: Floats) -> None:
    for x in range(len(target)):
        target[x] = max(target[x], source[x])


@inlined
def _copy(target: Floats, source: Floats) -> None:
    for x in range(len(source)):
        target[x] = source[x]


@inlined
def best_sum(one: Floats, other: Floats) -> float:
    best = NO_PATH
    for x in range(len(one)):
        best = max(best, one[x] + other[x])
    return best


@inlined
def _running_maxima(falling: Floats, one: Floats, rising: Floats, other: Floats) -> None:
    """Of `one` from its end, and of `other` from its start. Unsigned positions need no check."""
    above, below, last = NO_PATH, NO_PATH, len(one) - 1
    for x in range(len(one)):
        y = np.uint32(last - x)
        above = falling[y] = max(above, one[y])
        below = rising[x] = max(below, other[x])


@helper
def _widen(values: Floats, width: int, wider: int, scratch: Floats) -> int:
    """From maxima over windows [x, x + width] to maxima over [x, x + wider], in place."""
    wider = min(wider, len(values) - 1)
    while width < wider:
        step = min(wider - width, width + 1)
        _copy(scratch, values[step:])
        _raise_to(values[: len(values) - step], scratch)
        width += step
    return width


@inlined
def _drive(before: Floats, high: Floats, low: Floats, beyond: Floats, cost: float) -> None:
    """Raise the values `before` a drive to those `beyond` it, less its wear and cost."""
    for x in range(len(before)):
        before[x] = max(before[x], beyond[x] - high[x] + low[x] - cost)


@inlined
def driven(beyond: Floats, high: Floats, low: Floats, before: Floats, cost: float) -> None:
    """Set the values `beyond` a drive to those `before` it, less its wear and cost."""
    for x in range(len(beyond)):
        beyond[x] = before[x] - high[x] + low[x] - cost


@inlined
def ride(grid: Grid, prices: Floats, departure: int) -> tuple[int, int, float]:
    """Its cells with wear by their level, its cells with the least wear, and what it earns."""
    rental = grid.rental[departure]
    road = grid.station[departure], grid.origin[rental]
    lead, earned = grid.relocation_use[road], grid.gain[rental] - prices[rental]
    earned -= grid.relocation_cost[road]
    if grid.place[departure] < len(grid.charges):
        return grid.use[rental] + lead, 0, earned
    return grid.use[rental], lead, earned - grid.wear[lead]


@helper
def leave_home(grid: Grid, home: int, departure: int, ready: Floats) -> tuple[int, int]:
    """Fill `ready` for a chain that opens with this departure, and return its span of levels."""
    top, wear, station = grid.top, grid.wear, grid.station[departure]
    is_stop, here = (
        station != grid.origin[grid.rental[departure]],
        station if home == NONE else home,
    )
    drive, cost = grid.relocation_use[here, station], grid.relocation_cost[here, station]
    if drive > top or (is_stop and here == station):
        return 0, -1
    low, high = (
        top - drive if grid.starts_full else 0,
        top if grid.charges[station] else top - drive,
    )
    cost += grid.vehicle_cost
    if grid.charges[station] or drive == 0:
        ready[low : high + 1] = wear[low] - wear[low + drive] - cost
    else:
        span = ready[low : high + 1]
        span[:] = 0.0
        driven(span, wear[low + drive :], wear[low:], span, cost)
    return low, high


@helper
def go_home(grid: Grid, here: int, stop: int, home: int, values: Floats) -> None:
    """Raise `values`, by the level `here`, to those of ending the day by this stop or by none."""
    top, wear = grid.top, grid.wear
    home = here if home == NONE else home
    turn = home if stop == NONE else stop
    first, second = grid.relocation_use[here, turn], grid.relocation_use[turn, home]
    if max(first, second) > top or (stop != NONE and stop in (here, home)):
        return
    cost = grid.relocation_cost[here, turn] + grid.relocation_cost[turn, home]
    last = top
    if stop != NONE and wear[top] == 0 and cost >= grid.relocation_cost[here, home]:
        last = min(top, grid.relocation_use[here, home] - 1)  # above that, no stop is as good
    for x in range(0 if grid.charges[here] else first, last + 1):
        leave = max(x, first)
        from_stop = max(leave - first, second)
        worn = wear[leave] - wear[leave - first] + wear[from_stop] - wear[from_stop - second]
        refund = wear[top] - wear[from_stop - second] if grid.starts_full else 0.0
        values[x] = max(values[x], refund - worn - cost)


@compiled
def sweep(grid: Grid, prices: Floats, outlook: Outlook, home: int) -> None:
    """Fill `outlook` for these prices, going backwards through the day."""
    top, wear, tick, charges = grid.top, grid.wear, grid.tick, grid.charges
    closing, after, depart, at_least, later, from_empty, opening, first = outlook
    first[:] = NO_PATH
    is_done = np.zeros(len(closing), np.bool_)
    for i in range(len(after)):
        here = 0 if home == NONE else grid.destination[i]
        if not is_done[here]:
            closing[here, :], is_done[here] = NO_PATH, True
            go_home(grid, here, NONE, home, closing[here])
            for stop in grid.stops[: 0 if home == NONE else len(grid.stops)]:
                go_home(grid, here, stop, home, closing[here])
        _copy(after[i], closing[here])
    places = np.full((grid.first_reached.shape[1], top + 1), NO_PATH)
    scratch = np.empty(top + 1)

    for j in range(len(tick) - 1, -1, -1):
        rental, station, row, waiting = (
            grid.rental[j],
            grid.station[j],
            depart[j],
            places[grid.place[j]],
        )
        use, lead, earned = ride(grid, prices, j)
        least, beyond = grid.return_cell + use, after[rental, grid.return_cell :]
        row[: least + lead] = NO_PATH
        driven(row[least + lead :], wear[least:], wear[grid.return_cell :], beyond, -earned)
        for y in range(max(least, top - lead + 1), top + 1):
            row[top] = max(row[top], after[rental, y - use] - wear[y] + wear[y - use] + earned)
        _raise_to(waiting, row)
        suffix = at_least[j]
        _running_maxima(suffix, row, from_empty[j], waiting)
        _copy(later[j], suffix)
        if grid.next_departure[j] != NONE:
            _raise_to(later[j], later[grid.next_departure[j]])
        low, high = leave_home(grid, home, j, scratch)
        if high == top:
            opening[j] = scratch[low] + suffix[low]
        else:
            opening[j] = best_sum(scratch[low : high + 1], row[low : high + 1])
        first[rental] = max(first[rental], opening[j])

        width = 0
        for i in grid.feeders[grid.feeder_offsets[j] : grid.feeder_offsets[j + 1]]:
            arrival, highest = grid.arrival_tick[i, grid.place[j]], top - grid.use[i]
            drive = grid.relocation_use[grid.destination[i], station]
            cost = grid.relocation_cost[grid.destination[i], station]
            if drive <= highest:
                if charges[station]:
                    width = _widen(waiting, width, tick[j] - arrival, scratch)
                _drive(after[i, drive : highest + 1], wear[drive:], wear, waiting, cost)
            if not charges[grid.destination[i]]:
                continue
            # Below `drive` the vehicle first charges just enough, and arrives later and empty.
            k = j
            for x in range(min(drive - 1, highest), -1, -1):
                while k != NONE and tick[k] < arrival + drive - x:
                    k = grid.next_departure[k]
                if k == NONE:
                    break
                value = from_empty[k, min(top, tick[k] - arrival - drive + x)]
                after[i, x] = max(after[i, x], value - wear[drive] - cost)
        if charges[station] and grid.last_departure[j] != NONE:
            _widen(waiting, width, tick[j] - tick[grid.last_departure[j]], scratch)
