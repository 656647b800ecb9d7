"""The network written out arc by arc, and flows on it taken apart into vehicles' paths."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.engines.network.moves import codes_of, decode, most_forgone
from evlab.engines.network.network import DRIVING, Network, Paths
from evlab.engines.network.quantities import Quantities


class Nodes(NamedTuple):
    scenario: Ints
    time: Ints
    station: Ints
    level: Ints


class Arcs(NamedTuple):
    """Each arc is a `move` from the node that the other fields name."""

    scenario: Ints
    time: Ints
    station: Ints
    level: Ints
    move: Ints

    def take(self, which: Ints | Flags) -> "Arcs":
        return Arcs(*(field[which] for field in self))

    @property
    def tail(self) -> Nodes:
        return Nodes(self.scenario, self.time, self.station, self.level)


def head(network: Network, arcs: Arcs) -> Nodes:
    """Where each arc leads. The night leads to the point after closing."""
    time, station, level = arcs.time + 1, arcs.station.copy(), arcs.level.copy()
    moves = decode(network, arcs.move)
    stay, relocation, trip = moves.is_stay, moves.is_relocation, moves.is_trip
    level[stay] = network.charged[moves.charger[stay], level[stay]] - moves.forgone[stay]
    station[relocation] = moves.destination[relocation]
    pair = arcs.station[relocation], station[relocation]
    time[relocation] += network.roads.intervals[pair] - 1
    level[relocation] -= network.roads.levels[pair]
    served = moves.trip[trip]
    time[trip], station[trip] = network.trips.end[served], network.trips.destination[served]
    level[trip] -= network.trips.levels[served]
    return Nodes(arcs.scenario, time, station, level)


def arc_costs(network: Network, arcs: Arcs) -> Floats:
    """The expected cost of a relocation's road, or of the wear that a stay's charge brings."""
    moves, heads = decode(network, arcs.move), head(network, arcs)
    road = network.roads.cost[arcs.station, heads.station] * network.cost_factor[arcs.time]
    wear = network.wear[heads.level] - network.wear[arcs.level]
    costs = np.select([moves.is_relocation, moves.is_stay], [road, wear])
    return network.probability[arcs.scenario] * costs


def arc_amounts(network: Network, of: Quantities, arcs: Arcs) -> csr_array:
    """What a vehicle on each arc adds to each quantity, but for `start`."""
    moves, heads = decode(network, arcs.move), head(network, arcs)
    day, time, station = arcs.scenario, arcs.time, arcs.station
    night, gain = time == network.closing, heads.level - arcs.level

    def count(among: Flags, block: Ints, *place: Ints, amount: Ints | None = None) -> csr_array:
        at = np.flatnonzero(among)
        cells = at, block[tuple(index[at] for index in place)]
        amounts = np.ones(len(at)) if amount is None else amount[at].astype(float)
        return csr_array((amounts, cells), shape=(len(day), of.size))

    metered = moves.is_stay & ~night & (network.meter is not None)
    return csr_array(
        count(night, of.end, day, station)
        + count(moves.is_trip, of.served[network.trips.row], moves.trip)
        + count(moves.is_relocation, of.relocations, day, time)
        + count(moves.is_relocation, of.relocations_from, day, time, station)
        + count(moves.is_relocation, of.relocations_to, day, time, heads.station)
        + count(moves.is_relocation, of.relocations_between, day, station, heads.station)
        + count(moves.is_stay, of.parked, day, time, station, moves.charger)
        + count(metered, of.charged, day, time, station, amount=gain)
    )


def count_arcs(network: Network) -> int:
    """The length of `all_arcs`, at most."""
    levels, trips = network.full + 1, network.trips
    places = len(network.probability) * (network.closing + 1) * len(network.vehicles)
    stays = places * (1 + most_forgone(network)).sum()
    road_levels = (levels - np.maximum(network.roads.levels, network.start_level)).clip(0)
    trip_levels = levels - np.maximum(trips.levels, network.start_level)
    relocations = (network.relocations.sum(axis=(0, 1)) * road_levels).sum()
    return int(stays + relocations + trip_levels.sum())


def all_arcs(network: Network) -> Arcs:
    """Every stay, relocation and trip, at every level that allows it."""
    codes, trips = codes_of(network), network.trips
    day, time, station, to = np.nonzero(network.relocations)
    needed = network.roads.levels[station, to]
    relocations = day, time, station, codes.first_relocation + to, needed
    moves = codes.first_trip + np.arange(len(trips.row))
    rentals = trips.scenario, trips.start, trips.origin, moves, trips.levels
    day, time, station, move, needed = np.hstack([relocations, rentals])
    enough = np.arange(network.full + 1) >= np.maximum(needed, network.start_level)[:, None]
    at, level = np.nonzero(enough)
    drives = Arcs(day[at], time[at], station[at], level, move[at])
    return Arcs(*np.hstack([_all_stays(network), drives]))


def _all_stays(network: Network) -> Arcs:
    most = most_forgone(network)
    kind, level, forgone = np.nonzero(np.arange(most.max() + 1) <= most[..., None])
    shape = len(network.probability), network.closing + 1, len(network.vehicles), len(kind)
    day, time, station, at = np.indices(shape).reshape(4, -1)
    stays = Arcs(day, time, station, level[at], (kind + len(most) * forgone)[at])
    return stays.take((time < network.closing) | (level >= network.night_level[kind])[at])


def arcs_of(network: Network, paths: Paths) -> tuple[Ints, Arcs]:
    """The steps of each path, in order: the path's position in `paths`, and the arc."""
    station, level = paths.home.copy(), np.full(len(paths.home), network.full)
    steps = []
    for time, moves in enumerate(paths.moves.T):
        at = np.flatnonzero(moves != DRIVING)
        arcs = Arcs(paths.scenario[at], np.full(len(at), time), station[at], level[at], moves[at])
        heads = head(network, arcs)
        station[at], level[at] = heads.station, heads.level
        steps.append(np.vstack([at, *arcs]))
    table = np.hstack(steps)
    path, *fields = table[:, np.argsort(table[0], kind="stable")]
    return path, Arcs(*fields)


def decompose(network: Network, arcs: Arcs, flow: Ints, vehicles: Ints) -> Paths:
    """A path for each vehicle. At a node, a vehicle keeps its charger if that arc has flow left."""
    arcs = arcs.take(np.repeat(np.arange(len(flow)), flow))
    moves, heads = decode(network, arcs.move), list(zip(*head(network, arcs), strict=True))
    charger = np.where(moves.is_stay, moves.charger, DRIVING)
    leaving, present = defaultdict(list), defaultdict(list)
    for arc, node in enumerate(zip(*arcs.tail, strict=True)):
        leaving[node].append(arc)
    paths = without_moves(network, vehicles)
    for path, (scenario, home) in enumerate(zip(paths.scenario, paths.home, strict=True)):
        present[scenario, 0, home, network.full].append((path, DRIVING))
    for node in sorted(leaving):
        waiting, chosen, unused = [], [], sorted(leaving[node], key=lambda arc: -arcs.move[arc])
        for path, plugged in present[node]:
            same = [arc for arc in unused if charger[arc] == plugged != DRIVING]
            if same:
                unused.remove(same[0])
                chosen.append((path, same[0]))
            else:
                waiting.append((plugged == DRIVING, path))
        # Drives come first in `unused`, and go to the vehicles that cannot change their charger.
        chosen += zip((path for _, path in sorted(waiting)), unused, strict=True)
        for path, arc in chosen:
            paths.moves[path, node[1]] = arcs.move[arc]
            present[heads[arc]].append((path, charger[arc]))
    return paths


def without_moves(network: Network, vehicles: Ints) -> Paths:
    """So many `vehicles` at each station in every scenario, with no moves yet."""
    home, days = np.repeat(np.arange(len(vehicles)), vehicles), len(network.probability)
    moves = np.full((days * len(home), network.closing + 1), DRIVING)
    return Paths(np.repeat(np.arange(days), len(home)), np.tile(home, days), moves)


def no_paths(network: Network) -> Paths:
    return without_moves(network, np.zeros_like(network.vehicles))
