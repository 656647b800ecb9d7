"""Step 3 of the grouping heuristic: which stations of a group get its chargers."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from evlab.arrays import Flags, Ints
from evlab.budget import Budget, Stop
from evlab.engines.network.arcs import Arcs, Nodes, head
from evlab.engines.network.milp import sum_into
from evlab.engines.network.moves import decode
from evlab.engines.network.network import Network
from evlab.engines.solver import Subproblem, maximise_cvxpy

REDUCED_NODES = 20  # of SCIP's tree


class Traffic(NamedTuple):
    """What step 2 decided for one group. Counts are by scenario, point in time and level."""

    stations: Ints
    upgrades: Ints  # F_p
    coming: Ints  # R
    going: Ints  # R bar
    returned: Ints  # by accepted trips, and at opening; by station too
    rented: Ints
    stays: Flags  # whether a vehicle stays; by its level afterwards too


class Placement(NamedTuple):
    upgrades: Ints  # by station of the group and type
    cost: float  # expected: of the moves, and what the upgrades cost above the group's cheapest
    moves: Ints  # one row a move: scenario, time, origin, destination
    coming: Ints  # one row a relocation from another group: scenario, time, level, station
    going: Ints
    stop: str


def traffic(
    instance: Network, grouped: Network, arcs: Arcs, group: int, stations: Ints, upgrades: Ints
) -> Traffic:
    """From the `arcs` that step 2 used. Both instances list their trips in the same order."""
    levels, heads = instance.full + 1, head(grouped, arcs)
    moves = decode(grouped, arcs.move)
    stay, relocation, trip = moves.is_stay, moves.is_relocation, moves.is_trip

    def count(nodes: Nodes, among: Flags, further: Ints, size: int) -> Ints:
        at = among & (nodes.station == group)
        counts = np.zeros((len(instance.probability), instance.closing + 1, levels, size), np.int64)
        np.add.at(counts, (nodes.scenario[at], nodes.time[at], nodes.level[at], further[at]), 1)
        return counts

    nowhere, origin, destination = np.zeros((3, len(trip)), np.int64)
    served = moves.trip[trip]
    origin[trip] = np.searchsorted(stations, instance.trips.origin[served])
    destination[trip] = np.searchsorted(stations, instance.trips.destination[served])
    returned = count(heads, trip, destination, len(stations))
    returned[:, 0, instance.full] += instance.vehicles[stations]  # (31)
    return Traffic(
        stations=stations,
        upgrades=upgrades,
        coming=count(heads, relocation, nowhere, 1)[..., 0],
        going=count(arcs.tail, relocation, nowhere, 1)[..., 0],
        returned=returned,
        rented=count(arcs.tail, trip, origin, len(stations)),
        stays=count(arcs.tail, stay, heads.level, levels) > 0,
    )


def at_the_busiest(instance: Network, group: Traffic) -> Ints:
    """Without a model: the group's upgrades in turn, by Sainte-Laguë's method on the arrivals."""
    own, arrivals = group.stations, group.returned.sum(axis=(0, 1, 2)) + 1
    placed, regular = instance.least[own].copy(), instance.chargers[own, 0]
    for kind in np.repeat(np.arange(len(group.upgrades)), group.upgrades - placed.sum(axis=0)):
        count = placed.sum(axis=1)
        room = (count < regular) & (placed[:, kind] < instance.most[own, kind])
        placed[(room * arrivals / (2 * count + 1)).argmax(), kind] += 1
    upgrades: Ints = placed
    return upgrades


class GroupArcs(NamedTuple):
    """A group's arcs. A *state* is a scenario, point in time and level; each station has all."""

    states: tuple[Ints, ...]
    stay_exists: Flags  # by state and charger type
    stay_leads: Ints  # to this state
    moves: tuple[Ints, ...]  # state, origin, destination


def _group_arcs(instance: Network, group: Traffic, reduced: bool) -> GroupArcs:
    """The `reduced` network still always holds a solution. Levels rise in it as in step 2, and
    vehicles move at opening, at closing, to a trip's origin or from its destination.
    """
    present = group.stays.sum(axis=3) + group.going + group.rented.sum(axis=3) > 0
    present[:, -1, -1] = True  # so that a group which no vehicle visits has a model too
    states = np.nonzero(present | (not reduced))
    number = np.zeros(present.shape, np.int64)
    number[states] = np.arange(len(states[0]))
    day, time, level = (index[:, None] for index in states)
    after = instance.charged.T[states[2]]
    by_day = group.stays[day, time, level, after] | (not reduced)
    exists = np.where(time == instance.closing, level >= instance.night_level, by_day)

    returned, rented = (ends.sum(axis=2)[states[:2]] > 0 for ends in (group.returned, group.rented))
    any_pair = np.isin(time, [0, instance.closing]) | (not reduced)
    useful = (returned | any_pair)[:, :, None] | rented[:, None, :]
    moves = np.nonzero(useful & ~np.eye(len(group.stations), dtype=bool))
    return GroupArcs(
        states, exists, number[day, np.minimum(time + 1, instance.closing), after], moves
    )


def place_chargers(
    instance: Network, group: Traffic, reduced: bool, budget: Budget, seed: int
) -> Placement:
    """Model (22)-(30). A move within the group takes no time, energy or staff.

        min  sum P_s (RC + PC) r                                                  (22)
        the stations share out the relocations from and to other groups           (23), (24)
        q + trips and moves that arrive = sum_p b                                 (25)
        q_bar + trips and moves that leave = sum_p b_bar                          (26)
        sum_j f_jp = F_p                                                          (27)
        (4)-(9), (31), (34)                                                       (28)

    Raises `Stop` if the budget ends before a solution is found.
    """
    budget.check()
    states, exists, leads, (when, origin, to) = _group_arcs(instance, group, reduced)
    own, (day, time, level) = group.stations, states
    grid, types = (len(day), len(own)), len(instance.charged)
    state, station, kind = np.nonzero(np.broadcast_to(exists[:, None], (*grid, types)))
    night, nodes = time[state] == instance.closing, (grid[0] * grid[1], types)
    cost = instance.probability[day[when]] * instance.roads.cost[own[origin], own[to]]
    cost *= instance.cost_factor[time[when]]
    surcharge = instance.charger_cost[own] - instance.charger_cost[own].min(axis=0)

    stays, moves = (cp.Variable(len(each), integer=True, nonneg=True) for each in (state, when))
    coming, going = (cp.Variable(grid, integer=True, nonneg=True) for _ in range(2))  # q
    plugging, unplugging = (cp.Variable(nodes, nonneg=True) for _ in range(2))  # b
    limits = [instance.least[own], instance.most[own]]
    upgrades = cp.Variable((len(own), types), integer=True, bounds=limits)
    arriving = coming + group.returned[states] + sum_into(moves, [when, to], grid)
    leaving = going + group.rented[states] + sum_into(moves, [when, origin], grid)
    staying = sum_into(stays, [state * len(own) + station, kind], nodes)
    stayed = sum_into(stays, [leads[state, kind] * len(own) + station, kind], nodes, ~night)
    overnight = sum_into(stays, [day[state], station], (len(instance.probability), len(own)), night)
    spots = day[state] * (instance.closing + 1) + time[state], station, kind
    constraints = [
        cp.sum(coming, axis=1) == group.coming[states],  # (23)
        cp.sum(going, axis=1) == group.going[states],  # (24)
        cp.vec(arriving, order="C") == cp.sum(plugging, axis=1),  # (25)
        cp.vec(leaving, order="C") == cp.sum(unplugging, axis=1),  # (26)
        cp.sum(upgrades, axis=0) == group.upgrades,  # (27)
        stayed + plugging - unplugging == staying,  # (4)-(6)
        _within_spots(stays, spots, instance.chargers[own], upgrades),  # (7)-(9)
        overnight == instance.vehicles[own][None],  # (34)
    ]
    total = cost @ moves + cp.sum(cp.multiply(surcharge, upgrades))
    problem = cp.Problem(cp.Maximize(-total), constraints)
    outcome = maximise_cvxpy(
        problem, budget, seed, Subproblem(-np.inf, REDUCED_NODES) if reduced else None
    )
    if not outcome.found:
        raise Stop(outcome.stop)
    moved, arrived, left, placed = (
        np.rint(each.value).astype(np.int64) for each in (moves, coming, going, upgrades)
    )
    state, station = np.indices(grid).reshape(2, -1)
    ends = np.column_stack([day[state], time[state], level[state], own[station]])
    return Placement(
        upgrades=placed,
        cost=float(cost @ moved + (surcharge * placed).sum()),
        moves=np.column_stack([day[when], time[when], own[origin], own[to]]).repeat(moved, axis=0),
        coming=ends.repeat(arrived.ravel(), axis=0),
        going=ends.repeat(left.ravel(), axis=0),
        stop=outcome.stop,
    )


def _within_spots(stays: Any, spots: tuple[Ints, Ints, Ints], chargers: Ints, upgrades: Any) -> Any:
    """(7)-(9). A stay has a moment (its scenario and interval), a station and a type."""
    (moment, station, kind), types = spots, chargers.shape[1]
    occupied = sum_into(stays, [moment, station * types + kind], (moment.max() + 1, chargers.size))
    converted = np.eye(types) - np.eye(types)[0]  # an upgrade replaces a regular charger
    return occupied <= cp.reshape(chargers + upgrades @ converted, (1, chargers.size), order="C")
