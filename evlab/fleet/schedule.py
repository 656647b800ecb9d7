"""From chains of visits to a plan with every charge and relocation timed."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from evlab.data.city import City
from evlab.fleet.charging import FROM_STOP, LEAVE, START, charge_on_demand
from evlab.fleet.instance import SLACK, Instance
from evlab.fleet.visits import HOME, LAST_STOP, NONE, RENTAL, STOP, Chain, station_in
from evlab.plan import CHARGE, RELOCATION, TRIP, Step, to_table


class Move(NamedTuple):
    kind: str
    origin: int
    destination: int
    minutes: float
    soc_start: float
    soc_end: float


def schedule(city: City, instance: Instance, chains: list[Chain], on_demand: bool) -> pd.DataFrame:
    """The plan for `chains`. Unless they charge on demand, they start full, relocate as soon as the
    battery allows, and charge while idle between two rentals.
    """
    trips = city.trips["trip"].to_numpy()[instance.row].tolist()
    stations = city.travel.minutes.index[instance.station].tolist()
    if not on_demand:
        instance = instance._replace(starts_full=True)
    steps = [
        Step(
            vehicle,
            move.kind,
            None if rental == NONE else trips[rental],
            stations[move.origin],
            stations[move.destination],
            time,
            time + move.minutes,
            move.soc_start,
            move.soc_end,
        )
        for vehicle, chain in enumerate(sorted(chains, key=lambda each: each[0] & RENTAL), start=1)
        for time, rental, move in _timed(instance, chain, on_demand)
    ]
    plan, levels = to_table(steps, city.trips["start"].min()), ["soc_start", "soc_end"]
    plan[levels] = plan[levels].round(12).clip(0, 1) + 0.0  # the sum turns -0.0 into 0.0
    return plan


def _timed(instance: Instance, chain: Chain, on_demand: bool) -> Iterator[tuple[float, int, Move]]:
    """Moves between two rentals run back to back: just before the second if `on_demand`."""
    table, home = np.zeros((len(chain) + 1, 5)), station_in(chain[0], HOME)
    charge_on_demand(instance, np.array(chain), table)
    least = table[:, [LEAVE, FROM_STOP, START]].tolist()
    here = instance.origin[chain[0] & RENTAL] if home == NONE else home
    is_there = here == instance.origin[chain[0] & RENTAL] and station_in(chain[0], STOP) == NONE
    level, free = table[0, START if is_there else LEAVE], np.nan
    for k, visit in enumerate(chain):
        rental, spare = visit & RENTAL, 0.0
        start, origin = instance.start[rental], instance.origin[rental]
        is_early = k > 0 and not on_demand
        if is_early:
            spare = start - free
        moves = _way(instance, [here, station_in(visit, STOP), origin], level, least[k], spare)
        yield from _in_turn(
            moves, free if is_early else start - sum(each.minutes for each in moves)
        )
        level = moves[-1].soc_end if moves else level
        here, free = instance.destination[rental], instance.end[rental]
        left = level - instance.energy[rental]
        yield start, rental, Move(TRIP, origin, here, free - start, level, left)
        level = left
    if home != NONE:
        places = [here, station_in(chain[-1], LAST_STOP), home]
        yield from _in_turn(_way(instance, places, level, least[-1], 0.0), free)


def _in_turn(moves: list[Move], time: float) -> Iterator[tuple[float, int, Move]]:
    for move in moves:
        yield time, NONE, move
        time += move.minutes


def _way(
    instance: Instance, places: list[int], level: float, least: list[float], minutes: float
) -> list[Move]:
    """From one station, by a stop or `NONE`, to another, leaving each with at least so much.

    What is left of the `minutes` goes into charging at the last of them that can.
    """
    if places[1] == NONE:
        places, least = places[::2], least[::2]
    if places[0] == places[-1] and len(places) == 2:
        places, least = places[1:], least[1:]
    roads = list(pairwise(places))
    minutes -= sum(instance.relocation_minutes[road] for road in roads)
    last_charger = max((at for at, each in enumerate(places) if instance.charges[each]), default=-1)
    moves = []
    for at, place in enumerate(places):
        high = max(level, least[at])
        if at == last_charger:
            high = max(high, min(1.0, level + minutes * instance.charge_rate))
        charging = (high - level) / instance.charge_rate
        if high - level > SLACK or 0 < at < len(roads):
            moves.append(Move(CHARGE, place, place, charging, level, high))
            level, minutes = high, minutes - charging
        if at < len(roads):
            left = level - instance.relocation_energy[roads[at]]
            moves.append(
                Move(RELOCATION, *roads[at], instance.relocation_minutes[roads[at]], level, left)
            )
            level = left
    return moves
