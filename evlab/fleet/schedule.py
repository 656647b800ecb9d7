"""From chains of rentals to a plan with every charge and relocation timed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evlab.arrays import Floats
from evlab.data.city import City
from evlab.fleet.charging import ARRIVE, END, LEAVE, START, charge_on_demand
from evlab.fleet.instance import SLACK, Chain, Instance
from evlab.plan import CHARGE, RELOCATION, TRIP, Step, to_table


def schedule(city: City, instance: Instance, chains: list[Chain], on_demand: bool) -> pd.DataFrame:
    """The plan for `chains`, charging on demand or else whenever idle between two rentals."""
    names = city.trips[["trip", "origin", "destination"]].to_numpy()[instance.row].tolist()
    steps: list[Step] = []
    for vehicle, chain in enumerate(sorted(chains), start=1):
        levels = np.zeros((len(chain), 5))
        if on_demand:
            charge_on_demand(instance, np.array(chain), levels)
        else:
            _charge_when_idle(instance, chain, levels)
        steps += _steps(instance, names, vehicle, chain, levels, late=on_demand)
    return to_table(steps, city.trips["start"].min())


def _charge_when_idle(instance: Instance, chain: Chain, levels: Floats) -> None:
    """Start full, relocate as soon as the battery allows, and charge until the next rental."""
    levels[0, START], levels[0, END] = 1.0, 1 - instance.energy[chain[0]]
    for k in range(1, len(chain)):
        before, rental, level = chain[k - 1], chain[k], levels[k - 1, END]
        pair = instance.destination[before], instance.origin[rental]
        idle = instance.start[rental] - instance.end[before] - instance.relocation_minutes[pair]
        drive = instance.relocation_energy[pair]
        levels[k, LEAVE] = max(level, instance.min_soc + drive)
        levels[k, ARRIVE] = levels[k, LEAVE] - drive
        levels[k, START] = min(1.0, level - drive + idle * instance.charge_rate)
        levels[k, END] = levels[k, START] - instance.energy[rental]


def _steps(
    instance: Instance,
    names: list[list[str]],
    vehicle: int,
    chain: Chain,
    levels: Floats,
    late: bool,
) -> Iterator[Step]:
    """Steps between two rentals run back to back: just before the second if `late`."""
    levels = levels.round(12).clip(0, 1) + 0.0
    for k, rental in enumerate(chain):
        trip, origin, destination = names[rental]
        leave, arrive, start, end = levels[k, [LEAVE, ARRIVE, START, END]].tolist()
        if k > 0:
            before, level = chain[k - 1], levels[k - 1, END]
            here = names[before][2]
            drive = instance.relocation_minutes[
                instance.destination[before], instance.origin[rental]
            ]
            moves = [
                (CHARGE, here, here, (leave - level) / instance.charge_rate, level, leave),
                (RELOCATION, here, origin, drive, leave, arrive),
                (CHARGE, origin, origin, (start - arrive) / instance.charge_rate, arrive, start),
            ]
            time = (
                instance.start[rental] - sum(move[3] for move in moves)
                if late
                else instance.end[before]
            )
            for kind, source, target, minutes, low, high in moves:
                if source != target or high - low > SLACK:
                    yield Step(vehicle, kind, None, source, target, time, time + minutes, low, high)
                time += minutes
        yield Step(
            vehicle,
            TRIP,
            trip,
            origin,
            destination,
            instance.start[rental],
            instance.end[rental],
            start,
            end,
        )
