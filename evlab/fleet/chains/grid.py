"""A relaxation of the instance in which charge comes in whole cells.

Energy use is rounded down and charging time up, so no chain is worth less on the grid than it
is in truth. Where the data are whole multiples of some cell, the grid is exact.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.arrays import Flags, Floats, Ints
from evlab.battery import Wear
from evlab.fleet.chains.departures import (
    Departures,
    connections,
    departures_of,
    queues,
    stations_of_places,
)
from evlab.fleet.instance import UNREACHABLE, Instance, least_wear
from evlab.fleet.visits import NONE

NOISE = 1e-6  # cells


class Grid(NamedTuple):
    """Cell 0 is `min_soc` and cell `top` a full battery. A tick charges one cell."""

    top: int
    rounding: int  # cells by which the grid can err between the ends of two rentals
    return_cell: int
    wear: Floats  # of a cycle between cell 0 and each cell
    starts_full: bool
    vehicle_cost: float
    origin: Ints  # by rental
    destination: Ints
    gain: Floats
    use: Ints  # cells that each rental takes
    charges: Flags  # by station
    stops: Ints
    relocation_use: Ints  # by station pair; above `top` where there is no road
    relocation_cost: Floats
    rental: Ints  # by departure
    station: Ints
    place: Ints
    tick: Ints
    next_departure: Ints  # from the same place, or NONE
    last_departure: Ints  # the one before, or NONE
    first_reached: Ints  # [rental, place]: the first departure reached from its end, or NONE
    arrival_tick: Ints  # [rental, place]
    feeders: Ints  # rentals grouped by a departure that they reach first, latest arrival first
    feeder_offsets: Ints


def exact_cells(instance: Instance, most: int, roads_too: bool = True) -> int | None:
    """The fewest cells, up to `most`, on which no rental, and no road, needs rounding."""
    roads = (instance.relocation_minutes < UNREACHABLE) & roads_too
    minutes = np.concatenate([instance.start, instance.end, instance.relocation_minutes[roads]])
    amounts = np.concatenate(
        [
            [instance.return_soc - instance.min_soc],
            instance.energy,
            instance.relocation_energy[roads],
            minutes * instance.charge_rate,
        ]
    )
    shares = np.unique(amounts) / (1 - instance.min_soc)
    candidates = np.arange(1, most + 1)
    for sample in (shares[:: len(shares) // 8 + 1], shares):
        scaled = np.outer(candidates, sample)
        candidates = candidates[(np.abs(scaled - scaled.round()) < NOISE / 10).all(axis=1)][:16]
    return int(candidates[0]) if len(candidates) else None


def build_grid(
    instance: Instance,
    top: int,
    exact: bool,
    departures: Departures | None = None,
    links: Flags | None = None,
) -> Grid:
    """With only some `departures`, or some `links` from rentals to places, it proves nothing."""
    cell, departures = (1 - instance.min_soc) / top, departures or departures_of(instance)
    wear, stations = Wear(instance.wear_scale, instance.wear_exponent), len(instance.station)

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

    # It also takes time to charge. Rounding that and the clock together halves the error.
    lead = departures.station, instance.origin[departures.rental]
    energy = instance.energy[departures.rental] + instance.relocation_energy[lead]
    tick = use[departures.rental] + relocation_use[lead]
    tick -= cells_down(energy - departures.time * instance.charge_rate)
    tick = pd.Series(tick).groupby(departures.place).cummax().to_numpy(copy=True)
    first_reached, arrival = connections(instance, departures)
    if links is not None:
        first_reached[~links] = NONE
    feeder, place = np.nonzero(first_reached != NONE)
    reached = first_reached[feeder, place]
    road = instance.destination[feeder], stations_of_places(instance)[place]
    ready = cells_down(
        arrival[feeder, place] * instance.charge_rate + instance.relocation_energy[road]
    )
    ready = np.minimum(ready - relocation_use[road], tick[reached])
    arrival_tick = np.zeros_like(first_reached)
    arrival_tick[feeder, place] = ready
    order = np.lexsort((-ready, reached))
    next_departure, last_departure = queues(departures)
    exact = exact and bool(departures.place.max() < stations)
    return Grid(
        top=top,
        rounding=0 if exact else 5 if len(instance.stops) else 4,
        return_cell=int((instance.return_soc - instance.min_soc) / cell + NOISE),
        wear=wear.cycle(np.array(instance.min_soc), np.linspace(instance.min_soc, 1.0, top + 1)),
        starts_full=instance.starts_full,
        vehicle_cost=instance.vehicle_cost,
        origin=instance.origin,
        destination=instance.destination,
        gain=instance.gain - rental_rest,
        use=use,
        charges=instance.charges,
        stops=instance.stops,
        relocation_use=np.where(instance.relocation_minutes < UNREACHABLE, relocation_use, top + 1),
        relocation_cost=instance.relocation_cost + relocation_rest,
        rental=departures.rental,
        station=departures.station,
        place=departures.place,
        tick=tick,
        next_departure=next_departure,
        last_departure=last_departure,
        first_reached=first_reached,
        arrival_tick=arrival_tick,
        feeders=feeder[order],
        feeder_offsets=np.searchsorted(reached[order], np.arange(len(tick) + 1)),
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
