"""A plan in one pass, for a search that is stopped before it has a good one."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled, inlined
from evlab.fleet.charging import from_homes, make_drivable, rental_values, way_cost
from evlab.fleet.instance import SLACK, UNREACHABLE, Instance
from evlab.fleet.visits import LAST_STOP, NONE, RENTAL, STOP, Chain, end_to_end, naming

NOBODY = -1
HOMES_TRIED = 4  # for each chain, so that the work does not grow with the number of homes
CANNOT = -1.0  # the charge after a way that cannot be driven


class Surroundings(NamedTuple):
    """What lies near each station."""

    costs_to: Floats  # the relocations by destination, so that a rental reads one row of them
    nearest_stop: Ints  # or NONE
    opening: Floats  # the most charge with which a vehicle can begin its day there
    reserve: Floats  # the charge to keep there, so as to reach a charger or else a home


class Valued(NamedTuple):
    value: float
    chain: Chain


def quick_plan(instance: Instance) -> list[Chain]:
    """Give each rental to the nearest vehicle or to a new one, and each vehicle a home.

    A rental that is then left out gets a vehicle of its own, where that pays. Returns the chains
    that earn something, the most profitable first.
    """
    near = _surroundings(instance)
    owner, stops = _dispatch(instance, near)
    rentals = np.argsort(owner, kind="stable")[np.count_nonzero(owner == NOBODY) :]
    offsets = np.append(0, np.bincount(owner[rentals]).cumsum())
    plan = _earning(instance, near, rentals + naming(stops[rentals], STOP), offsets)
    served = end_to_end([each.chain for each in plan])[0] & RENTAL
    left_out = np.setdiff1d(np.arange(len(owner)), served)
    if spare_vehicles := instance.max_vehicles - len(plan):
        alone = _earning(instance, near, left_out, np.arange(len(left_out) + 1))
        plan += sorted(alone, reverse=True)[:spare_vehicles]
    return [each.chain for each in sorted(plan, reverse=True)]


def _earning(instance: Instance, near: Surroundings, visits: Ints, offsets: Ints) -> list[Valued]:
    """Return each of these chains as driven from its best home, unless it then earns nothing."""
    best_values = np.zeros(len(offsets) - 1)
    best: dict[int, Ints] = {}
    for driven, starts in _housed(instance, near, visits, offsets):
        chain_of_visit = np.repeat(np.arange(len(best_values)), np.diff(starts))
        added = rental_values(instance, driven, np.unique(starts))[0]
        values = np.bincount(chain_of_visit, added, len(best_values))
        for at in np.flatnonzero(values > best_values).tolist():
            best[at] = driven[starts[at] : starts[at + 1]]
        best_values = np.maximum(best_values, values)
    return [Valued(float(best_values[at]), chain.tolist()) for at, chain in best.items()]


def _housed(
    instance: Instance, near: Surroundings, visits: Ints, offsets: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """Yield the chains made drivable from each of their likely homes.

    Each home is tried with and without a stop on the way out, and on the way back.
    """
    if not len(instance.homes):
        yield make_drivable(instance, visits, offsets)
        return
    first = offsets[:-1]
    last = offsets[1:] - 1
    origins = instance.origin[visits[first] & RENTAL]
    destinations = instance.destination[visits[last] & RENTAL]
    stop_out = near.nearest_stop[origins]
    stop_back = near.nearest_stop[destinations]
    choices = (False, True) if len(instance.stops) else (False,)
    for homes in _likely_homes(instance, origins, destinations):
        for stops_out, stops_back in product(choices, repeat=2):
            varied = visits.copy()
            if stops_out:
                varied[first] += naming(np.where(stop_out == origins, NONE, stop_out), STOP)
            if stops_back:
                varied[last] += naming(np.where(stop_back == homes, NONE, stop_back), LAST_STOP)
            yield from_homes(instance, varied, offsets, homes)


def _likely_homes(instance: Instance, origins: Ints, destinations: Ints) -> Ints:
    """Return rows with a home for each chain that begins and ends at these stations."""
    homes = instance.homes
    if len(homes) <= HOMES_TRIED:
        return np.repeat(homes[:, None], len(origins), axis=1)
    price_of_charge = instance.wear_scale + instance.typical_gain
    costs = instance.relocation_cost + price_of_charge * instance.relocation_energy
    costs[instance.relocation_minutes >= UNREACHABLE] = UNREACHABLE
    round_trips = costs[homes].T[origins] + costs[:, homes][destinations]
    return homes[np.argpartition(round_trips, HOMES_TRIED)[:, :HOMES_TRIED].T]


def _surroundings(instance: Instance) -> Surroundings:
    stations = len(instance.station)
    energy = instance.relocation_energy
    nearest_stop = np.full(stations, NONE)
    if len(instance.stops):
        nearest_stop = instance.stops[instance.relocation_minutes[:, instance.stops].argmin(axis=1)]
    opening = np.ones(stations)
    reserve = np.full(stations, instance.return_soc)
    remote = ~instance.charges
    if len(instance.homes):
        sources = np.union1d(instance.homes, instance.stops)
        opening[remote] -= energy[sources].min(axis=0)[remote]
    havens = instance.stops if len(instance.stops) else instance.homes
    if len(havens):
        to_haven = instance.min_soc + energy[:, havens].min(axis=1)
        reserve[remote] = np.maximum(reserve, to_haven)[remote]
    return Surroundings(instance.relocation_cost.T.copy(), nearest_stop, opening, reserve)


@inlined
def _charge_after(
    instance: Instance, here: int, stop: int, there: int, minutes: float, level: float
) -> float:
    """Return the most charge to be had `there` after so many minutes, or `CANNOT`."""
    turn = there if stop == NONE else stop
    minutes -= instance.relocation_minutes[here, turn] + instance.relocation_minutes[turn, there]
    if minutes < -SLACK:
        return CANNOT
    spare = minutes * instance.charge_rate
    for station, onward in ((here, turn), (turn, there), (there, there)):
        if instance.charges[station]:
            gained = min(spare, 1 - level)
            spare -= gained
            level += gained
        level -= instance.relocation_energy[station, onward]
        if level < instance.min_soc - SLACK:
            return CANNOT
    return level


@compiled
def _dispatch(instance: Instance, near: Surroundings) -> tuple[Ints, Ints]:
    """Return each rental's vehicle, and the stop that this makes on its way there.

    Vehicles charge whenever they stand at a charger. One whose charge would not suffice may stop
    at the charger nearest to either end of its way.
    """
    count = len(instance.row)
    ways = 3 if len(instance.stops) else 1
    vehicles = 0
    owner = np.full(count, NOBODY)
    stops = np.full(count, NONE)
    station = np.zeros(count, np.int64)
    free_at = np.zeros(count)
    level = np.zeros(count)
    for rental in range(count):
        origin = instance.origin[rental]
        needed = instance.energy[rental] + near.reserve[instance.destination[rental]]
        chosen = NOBODY
        least = instance.gain[rental]
        charge = near.opening[origin]
        if vehicles < instance.max_vehicles:
            chosen = vehicles
            least = min(least, instance.vehicle_cost)
        for vehicle in range(vehicles):
            here = station[vehicle]
            minutes = instance.start[rental] - free_at[vehicle]
            if near.costs_to[origin, here] >= least or minutes < -SLACK:
                continue
            for way in range(ways):
                stop = (NONE, near.nearest_stop[here], near.nearest_stop[origin])[way]
                cost = way_cost(instance, here, stop, origin)
                if cost >= least or stop in (here, origin):
                    continue
                reached = _charge_after(instance, here, stop, origin, minutes, level[vehicle])
                if reached >= needed:
                    chosen = vehicle
                    least = cost
                    charge = reached
                    stops[rental] = stop
        if chosen != NOBODY:
            owner[rental] = chosen
            vehicles = max(vehicles, chosen + 1)
            free_at[chosen] = instance.end[rental]
            station[chosen] = instance.destination[rental]
            level[chosen] = charge - instance.energy[rental]
    return owner, stops
