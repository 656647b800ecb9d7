"""The network written out arc by arc, and flows on it taken apart into vehicles' paths."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.network.network import DRIVING, Network, Paths


class Nodes(NamedTuple):
    scenario: Ints
    time: Ints
    station: Ints
    level: Ints


class Arcs(NamedTuple):
    """Each arc is a `move`, numbered as in `Paths`, from the node that the other fields name."""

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


def kinds(network: Network, move: Ints) -> Kinds:
    stations, types = network.chargers.shape
    trip = move >= types + stations
    return Kinds(move < types, (move >= types) & ~trip, trip)


def trip_of(network: Network, move: Ints) -> Ints:
    return move - int(sum(network.chargers.shape))


def head(network: Network, arcs: Arcs) -> Nodes:
    """Where each arc leads. The night leads to the point after closing."""
    time, station, level = arcs.time + 1, arcs.station.copy(), arcs.level.copy()
    stay, relocation, trip = kinds(network, arcs.move)
    level[stay] = network.charged[arcs.move[stay], arcs.level[stay]]
    station[relocation] = arcs.move[relocation] - len(network.charged)
    pair = arcs.station[relocation], station[relocation]
    time[relocation] += network.roads.intervals[pair] - 1
    level[relocation] -= network.roads.levels[pair]
    served = trip_of(network, arcs.move[trip])
    time[trip], station[trip] = network.trips.end[served], network.trips.destination[served]
    level[trip] -= network.trips.levels[served]
    return Nodes(arcs.scenario, time, station, level)


def profits(network: Network, arcs: Arcs) -> Floats:
    """What a vehicle on each arc adds to (1)."""
    _, relocation, trip = kinds(network, arcs.move)
    profit = np.zeros(len(arcs.move))
    profit[trip] = network.trips.revenue[trip_of(network, arcs.move[trip])]
    pair = arcs.station[relocation], arcs.move[relocation] - len(network.charged)
    profit[relocation] = -network.roads.cost[pair] * network.cost_factor[arcs.time[relocation]]
    return network.probability[arcs.scenario] * profit


def count_arcs(network: Network) -> int:
    """The length of `all_arcs`, at most."""
    levels, trips = network.full + 1, network.trips
    stays = len(network.probability) * (network.closing + 1) * network.chargers.size * levels
    road_levels = (levels - np.maximum(network.roads.levels, network.start_level)).clip(0)
    trip_levels = levels - np.maximum(trips.levels, network.start_level)
    relocations = (network.relocations.sum(axis=(0, 1)) * road_levels).sum()
    return int(stays + relocations + trip_levels.sum())


def all_arcs(network: Network) -> Arcs:
    """Every stay, relocation and trip, at every level that allows it."""
    (stations, types), trips = network.chargers.shape, network.trips
    shape = len(network.probability), network.closing + 1, stations, types
    day, time, station, kind = np.indices(shape).reshape(4, -1)
    stays = day, time, station, kind, (time == network.closing) * network.night_level[kind]
    day, time, station, to = np.nonzero(network.relocations)
    needed = np.maximum(network.roads.levels[station, to], network.start_level)
    relocations = day, time, station, types + to, needed
    moves = types + stations + np.arange(len(trips.row))
    needed = np.maximum(trips.levels, network.start_level)
    rentals = trips.scenario, trips.start, trips.origin, moves, needed
    day, time, station, move, needed = np.hstack([stays, relocations, rentals])
    at, level = np.nonzero(np.arange(network.full + 1) >= needed[:, None])
    return Arcs(day[at], time[at], station[at], level, move[at])


def arcs_of(network: Network, fleet: Paths) -> tuple[Ints, Arcs]:
    """The steps of each path, in order: the path's position in `fleet`, and the arc."""
    station, level = fleet.home.copy(), np.full(len(fleet.home), network.full)
    steps = []
    for time, moves in enumerate(fleet.moves.T):
        at = np.flatnonzero(moves != DRIVING)
        arcs = Arcs(fleet.scenario[at], np.full(len(at), time), station[at], level[at], moves[at])
        station[at], level[at] = head(network, arcs)[2:]
        steps.append(np.vstack([at, *arcs]))
    table = np.hstack(steps)
    path, *fields = table[:, np.argsort(table[0], kind="stable")]
    return path, Arcs(*fields)


def decompose(network: Network, arcs: Arcs, flow: Ints) -> Paths:
    """A path for each vehicle. At a node, a vehicle keeps its charger if that arc has flow left."""
    arcs, types = arcs.take(np.repeat(np.arange(len(flow)), flow)), len(network.charged)
    leaving, heads = defaultdict(list), list(zip(*head(network, arcs), strict=True))
    for arc, node in enumerate(zip(*arcs.tail, strict=True)):
        leaving[node].append(arc)
    fleet = without_moves(network)
    present = defaultdict(list)
    for path, (scenario, home) in enumerate(zip(fleet.scenario, fleet.home, strict=True)):
        present[scenario, 0, home, network.full].append((path, DRIVING))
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


def without_moves(network: Network) -> Paths:
    """Every vehicle of every scenario at its station, with no moves yet."""
    home = np.repeat(np.arange(len(network.vehicles)), network.vehicles)
    days = len(network.probability)
    moves = np.full((days * len(home), network.closing + 1), DRIVING)
    return Paths(np.repeat(np.arange(days), len(home)), np.tile(home, days), moves)
