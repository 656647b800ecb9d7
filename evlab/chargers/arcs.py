"""The network written out arc by arc, and flows on it taken apart into vehicles' paths."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.chargers.instance import DRIVING, Fleet, Instance


class Nodes(NamedTuple):
    scenario: Ints
    time: Ints
    station: Ints
    level: Ints


class Arcs(NamedTuple):
    """Each arc is a `move`, numbered as in `Fleet`, from the node that the other fields name."""

    scenario: Ints
    time: Ints
    station: Ints
    level: Ints
    move: Ints

    def take(self, which: Ints | Flags) -> "Arcs":
        return Arcs(*(field[which] for field in self))

    @property
    def tail(self) -> Nodes:
        return Nodes(*self[:4])


class Kinds(NamedTuple):
    stay: Flags
    relocation: Flags
    trip: Flags


def kinds(instance: Instance, move: Ints) -> Kinds:
    stations, types = instance.chargers.shape
    trip = move >= types + stations
    return Kinds(move < types, (move >= types) & ~trip, trip)


def trip_of(instance: Instance, move: Ints) -> Ints:
    return move - int(sum(instance.chargers.shape))


def head(instance: Instance, arcs: Arcs) -> Nodes:
    """Where each arc leads. The night leads to the point after closing."""
    time, station, level = arcs.time + 1, arcs.station.copy(), arcs.level.copy()
    stay, relocation, trip = kinds(instance, arcs.move)
    level[stay] = instance.charged[arcs.move[stay], arcs.level[stay]]
    station[relocation] = arcs.move[relocation] - len(instance.charged)
    pair = arcs.station[relocation], station[relocation]
    time[relocation] += instance.roads.intervals[pair] - 1
    level[relocation] -= instance.roads.levels[pair]
    served = trip_of(instance, arcs.move[trip])
    time[trip], station[trip] = instance.trips.end[served], instance.trips.destination[served]
    level[trip] -= instance.trips.levels[served]
    return Nodes(arcs.scenario, time, station, level)


def profits(instance: Instance, arcs: Arcs) -> Floats:
    """What a vehicle on each arc adds to (1)."""
    _, relocation, trip = kinds(instance, arcs.move)
    profit = np.zeros(len(arcs.move))
    profit[trip] = instance.trips.revenue[trip_of(instance, arcs.move[trip])]
    pair = arcs.station[relocation], arcs.move[relocation] - len(instance.charged)
    profit[relocation] = -instance.roads.cost[pair] * instance.cost_factor[arcs.time[relocation]]
    return instance.probability[arcs.scenario] * profit


def count_arcs(instance: Instance) -> int:
    """The length of `all_arcs`, at most."""
    levels, trips = instance.full + 1, instance.trips
    stays = len(instance.probability) * (instance.closing + 1) * instance.chargers.size * levels
    road_levels = (levels - np.maximum(instance.roads.levels, instance.start_level)).clip(0)
    trip_levels = levels - np.maximum(trips.levels, instance.start_level)
    relocations = (instance.relocations.sum(axis=(0, 1)) * road_levels).sum()
    return int(stays + relocations + trip_levels.sum())


def all_arcs(instance: Instance) -> Arcs:
    """Every stay, relocation and trip, at every level that allows it."""
    (stations, types), trips = instance.chargers.shape, instance.trips
    shape = len(instance.probability), instance.closing + 1, stations, types
    day, time, station, kind = np.indices(shape).reshape(4, -1)
    stays = day, time, station, kind, (time == instance.closing) * instance.night_level[kind]
    day, time, station, to = np.nonzero(instance.relocations)
    needed = np.maximum(instance.roads.levels[station, to], instance.start_level)
    relocations = day, time, station, types + to, needed
    moves = types + stations + np.arange(len(trips.row))
    needed = np.maximum(trips.levels, instance.start_level)
    rentals = trips.scenario, trips.start, trips.origin, moves, needed
    day, time, station, move, needed = np.hstack([stays, relocations, rentals])
    at, level = np.nonzero(np.arange(instance.full + 1) >= needed[:, None])
    return Arcs(day[at], time[at], station[at], level, move[at])


def arcs_of(instance: Instance, fleet: Fleet) -> tuple[Ints, Arcs]:
    """The steps of each path, in order: the path's position in `fleet`, and the arc."""
    station, level = fleet.home.copy(), np.full(len(fleet.home), instance.full)
    steps = []
    for time, moves in enumerate(fleet.moves.T):
        at = np.flatnonzero(moves != DRIVING)
        arcs = Arcs(fleet.scenario[at], np.full(len(at), time), station[at], level[at], moves[at])
        station[at], level[at] = head(instance, arcs)[2:]
        steps.append(np.vstack([at, *arcs]))
    table = np.hstack(steps)
    path, *fields = table[:, np.argsort(table[0], kind="stable")]
    return path, Arcs(*fields)


def decompose(instance: Instance, arcs: Arcs, flow: Ints) -> Fleet:
    """A path for each vehicle. At a node, a vehicle keeps its charger if that arc has flow left."""
    arcs, types = arcs.take(np.repeat(np.arange(len(flow)), flow)), len(instance.charged)
    leaving, heads = defaultdict(list), list(zip(*head(instance, arcs), strict=True))
    for arc, node in enumerate(zip(*arcs.tail, strict=True)):
        leaving[node].append(arc)
    fleet = without_moves(instance)
    present = defaultdict(list)
    for path, (scenario, home) in enumerate(zip(fleet.scenario, fleet.home, strict=True)):
        present[scenario, 0, home, instance.full].append((path, DRIVING))
    for node in sorted(leaving):
        waiting, unused = [], sorted(leaving[node], key=lambda arc: -arcs.move[arc])
        chosen = []
        for path, plugged in present[node]:
            same = [arc for arc in unused if arcs.move[arc] == plugged]
            if same:
                unused.remove(same[0])
                chosen.append((path, same[0]))
            else:
                waiting.append((plugged == DRIVING, path))
        # Drives come first in `unused`, and go to the vehicles that cannot change their charger.
        chosen += zip((path for _, path in sorted(waiting)), unused, strict=True)
        for path, arc in chosen:
            move = fleet.moves[path, node[1]] = arcs.move[arc]
            present[heads[arc]].append((path, move if move < types else DRIVING))
    return fleet


def without_moves(instance: Instance) -> Fleet:
    """Every vehicle of every scenario at its station, with no moves yet."""
    home = np.repeat(np.arange(len(instance.vehicles)), instance.vehicles)
    days = len(instance.probability)
    moves = np.full((days * len(home), instance.closing + 1), DRIVING)
    return Fleet(np.repeat(np.arange(days), len(home)), np.tile(home, days), moves)
