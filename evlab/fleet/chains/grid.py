"""A relaxation of the instance in which charge comes in whole cells.

Energy use is rounded down and charging time up, so no chain is worth less on the grid than it
is in truth. Where the data are whole multiples of some cell, the grid is exact.
"""

from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.battery import Wear
from evlab.fleet.instance import SLACK, UNREACHABLE, Instance, least_wear

NOISE = 1e-6  # cells


class Grid(NamedTuple):
    """Cell 0 is `min_soc` and cell `top` a full battery. A tick charges one cell."""

    top: int
    rounding: int  # cells by which the grid can err between the ends of two rentals
    return_cell: int
    wear: Floats  # of a cycle between cell 0 and each cell
    starts_full: bool
    vehicle_cost: float
    origin: Ints
    destination: Ints
    gain: Floats
    use: Ints  # cells that each rental takes
    tick: Ints  # of each departure
    next_departure: Ints  # from the same station, or -1
    last_departure: Ints  # the one before, or -1
    relocation_use: Ints  # by station pair
    relocation_cost: Floats  # by station pair
    first_reached: Ints  # [rental, station]: the first departure reached from its end, or -1
    arrival_tick: Ints  # [rental, station]
    feeders: Ints  # rentals grouped by a departure that they reach first, latest arrival first
    feeder_offsets: Ints


def exact_cells(instance: Instance, most: int) -> int | None:
    """The fewest cells, up to `most`, on which nothing needs rounding."""
    reachable = instance.relocation_minutes < UNREACHABLE
    minutes = np.concatenate([instance.start, instance.end, instance.relocation_minutes[reachable]])
    amounts = np.concatenate(
        [
            [instance.return_soc - instance.min_soc],
            instance.energy,
            instance.relocation_energy[reachable],
            minutes * instance.charge_rate,
        ]
    )
    shares = np.unique(amounts) / (1 - instance.min_soc)
    candidates = np.arange(1, most + 1)
    for sample in (shares[:: len(shares) // 8 + 1], shares):
        scaled = np.outer(candidates, sample)
        candidates = candidates[(np.abs(scaled - scaled.round()) < NOISE / 10).all(axis=1)][:16]
    return int(candidates[0]) if len(candidates) else None


def build_grid(instance: Instance, top: int, exact: bool) -> Grid:
    cell = (1 - instance.min_soc) / top
    wear = Wear(instance.wear_scale, instance.wear_exponent)

    def cells_down(charge: Floats) -> Ints:
        return np.floor(charge / cell + NOISE).astype(np.int64)

    # The energy that rounding drops still bears wear, at the lowest level where it can be used.
    use, relocation_use = cells_down(instance.energy), cells_down(instance.relocation_energy)
    rental_rest = least_wear(instance, instance.return_soc, instance.energy) - least_wear(
        instance, instance.return_soc, use.astype(np.float64) * cell
    )
    relocation_rest = least_wear(
        instance, instance.min_soc, instance.relocation_energy - relocation_use * cell
    )

    first_reached, arrival = connections(instance)
    arrival_tick = cells_down(np.where(first_reached < 0, 0.0, arrival) * instance.charge_rate)
    feeder, station = np.nonzero(first_reached >= 0)
    reached = first_reached[feeder, station]
    order = np.lexsort((-arrival_tick[feeder, station], reached))
    next_departure, last_departure = departure_order(instance)
    return Grid(
        top=top,
        rounding=0 if exact else 4,
        return_cell=int((instance.return_soc - instance.min_soc) / cell + NOISE),
        wear=wear.cycle(np.array(instance.min_soc), np.linspace(instance.min_soc, 1.0, top + 1)),
        starts_full=instance.starts_full,
        vehicle_cost=instance.vehicle_cost,
        origin=instance.origin,
        destination=instance.destination,
        gain=instance.gain - rental_rest,
        use=use,
        tick=-cells_down(-instance.start * instance.charge_rate),
        next_departure=next_departure,
        last_departure=last_departure,
        relocation_use=relocation_use,
        relocation_cost=instance.relocation_cost + relocation_rest,
        first_reached=first_reached,
        arrival_tick=arrival_tick,
        feeders=feeder[order],
        feeder_offsets=np.searchsorted(reached[order], np.arange(len(instance.row) + 1)),
    )


def repriced(grid: Grid, built_for: Instance, priced: Instance) -> Grid:
    """The grid of an instance that differs in its gains and costs alone."""
    if priced is built_for:
        return grid
    return grid._replace(
        gain=grid.gain + (priced.gain - built_for.gain),
        relocation_cost=grid.relocation_cost + (priced.relocation_cost - built_for.relocation_cost),
        vehicle_cost=priced.vehicle_cost,
    )


def connections(instance: Instance) -> tuple[Ints, Floats]:
    """For each rental and station: the first departure reached (or -1) and the arrival time."""
    travel = instance.relocation_minutes[instance.destination]
    arrival = instance.end[:, None] + travel
    first = np.full(arrival.shape, -1)
    for station in np.unique(instance.origin):
        departures = np.flatnonzero(instance.origin == station)
        at = np.searchsorted(instance.start[departures], arrival[:, station] - SLACK)
        first[:, station] = np.append(departures, -1)[at]
    first[travel >= UNREACHABLE] = -1
    first[instance.needless[instance.destination]] = -1
    return first, arrival


def departure_order(instance: Instance) -> tuple[Ints, Ints]:
    """For each rental, the next and the previous departure from its station, or -1."""
    order = np.argsort(instance.origin, kind="stable")
    same = instance.origin[order[1:]] == instance.origin[order[:-1]]
    following, preceding = np.full((2, len(order)), -1)
    following[order[:-1][same]] = order[1:][same]
    preceding[order[1:][same]] = order[:-1][same]
    return following, preceding
