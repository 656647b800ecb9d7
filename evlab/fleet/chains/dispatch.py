"""A plan in one pass, for a search that is stopped before it has a good one."""

from functools import partial
from itertools import compress

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import compiled
from evlab.fleet.charging import from_each_home, rental_values, total_value
from evlab.fleet.instance import SLACK, Instance
from evlab.fleet.visits import Chain, apart

NOBODY = -1


def quick_plan(instance: Instance) -> list[Chain]:
    """Each rental goes to the nearest vehicle, or to a new one. Chains that lose are dropped."""
    owner = _dispatch(instance, instance.relocation_cost.T.copy())
    rentals = np.argsort(owner, kind="stable")[np.count_nonzero(owner == NOBODY) :]
    offsets = np.append(0, np.bincount(owner[rentals]).cumsum())
    plans = []
    for visits, starts in from_each_home(instance, rentals, offsets):
        values = np.add.reduceat(rental_values(instance, visits, starts)[0], starts[:-1])
        plans.append(list(compress(apart(visits, starts), values > 0)))
    return max(plans, key=partial(total_value, instance))


@compiled
def _dispatch(instance: Instance, costs_to: Floats) -> Ints:
    """Each rental's vehicle, if vehicles charge whenever they stand at a charger.

    `costs_to` has the relocations by destination, so that a rental reads one row of it.
    """
    count, vehicles = len(instance.row), 0
    owner, station = np.full(count, NOBODY), np.zeros(count, np.int64)
    free, level = np.zeros(count), np.zeros(count)
    for rental in range(count):
        origin, needed = instance.origin[rental], instance.energy[rental] + instance.return_soc
        chosen, least, charge = NOBODY, instance.gain[rental], 1.0
        if vehicles < instance.max_vehicles:
            chosen, least = vehicles, min(least, instance.vehicle_cost)
        for vehicle in range(vehicles):
            cost = costs_to[origin, station[vehicle]]
            if cost < least and free[vehicle] <= instance.start[rental] + SLACK:
                minutes = instance.relocation_minutes[station[vehicle], origin]
                idle = instance.start[rental] - free[vehicle] - minutes
                if idle >= -SLACK:
                    drive = instance.relocation_energy[station[vehicle], origin]
                    idle *= instance.charges[station[vehicle]] or instance.charges[origin]
                    reached = min(1.0, level[vehicle] - drive + idle * instance.charge_rate)
                    if reached >= needed:
                        chosen, least, charge = vehicle, cost, reached
        if chosen != NOBODY:
            owner[rental], vehicles = chosen, max(vehicles, chosen + 1)
            free[chosen], station[chosen] = instance.end[rental], instance.destination[rental]
            level[chosen] = charge - instance.energy[rental]
    return owner
