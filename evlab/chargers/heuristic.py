"""The grouping heuristic of section 4.2, judged as Table 3 judges it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evlab.arrays import Floats, Ints
from evlab.budget import Budget, Stop
from evlab.chargers.grouping import diameter, group_by_covering, group_by_milp
from evlab.chargers.instance import relocation_arcs
from evlab.chargers.networks import restrict
from evlab.chargers.parameters import Parameters
from evlab.chargers.within import Placement, at_the_busiest, place_chargers, traffic
from evlab.engines.network.arcs import Arcs, arc_costs, arcs_of
from evlab.engines.network.milp import solve_milp
from evlab.engines.network.moves import decode
from evlab.engines.network.network import Design, Network, Roads, Solution
from evlab.engines.network.paths.search import solve_auto
from evlab.errors import InputError

ENGINES: dict[str, Callable[[Network, Budget, int], Solution]] = {
    "auto": solve_auto,
    "milp": solve_milp,
}
STOPS = ("solved", "gap", "work limit", "time limit")  # a run of several stages reports the last
LAST_SECONDS = 1.0


class Steps(NamedTuple):
    """What the three steps decided."""

    group: Ints  # by station
    grouped: Network
    design: Design  # on the groups
    arcs: Arcs  # that it uses
    placements: list[Placement]  # of the groups with several stations, if step 3 solved them
    unplaced: int  # the groups that it did not
    upgrades: Ints  # by station
    stop: str


def three_steps(
    instance: Network, km: Floats, parameters: Parameters, method: str, budget: Budget, seed: int
) -> Steps:
    """Raises `Stop` if the budget ends before step 1 or 2 has any solution."""
    find_groups = group_by_milp if method == "milp" else group_by_covering
    group = find_groups(km, parameters.groups or len(km), budget.part(1 / 3), seed)
    if math.isinf(diameter(km, group)):
        raise InputError(
            f"With {parameters.groups} groups, one would hold two stations that have no road "
            "between them. Use more groups."
        )
    grouped = restrict(merge(instance, group), parameters.network, parameters.relocation_window)
    design, _, stop = ENGINES[method](grouped, budget.part(1 / 3), seed)
    if design is None:
        raise Stop(stop)
    arcs, upgrades, placements = arcs_of(grouped, design.paths)[1], design.upgrades[group], []
    step_3, unplaced = budget.part(3 / 4), 0
    for number in np.flatnonzero(np.bincount(group) > 1).tolist():
        stations = np.flatnonzero(group == number)
        decided = traffic(instance, grouped, arcs, number, stations, design.upgrades[number])
        try:
            placement = place_chargers(
                instance, decided, method == "auto", step_3.part(1 / 2), seed
            )
        except Stop as reason:
            upgrades[stations], unplaced = at_the_busiest(instance, decided), unplaced + 1
            stop = max(stop, str(reason), key=STOPS.index)
        else:
            placements.append(placement)
            upgrades[stations], stop = (
                placement.upgrades,
                max(stop, placement.stop, key=STOPS.index),
            )
    return Steps(group, grouped, design, arcs, placements, unplaced, upgrades, stop)


class Judged(NamedTuple):
    solution: Solution
    group: Ints | None  # by station
    kpis: dict[str, float]
    notes: tuple[str, ...] = ()


def solve_grouped(
    instance: Network, km: Floats, parameters: Parameters, method: str, budget: Budget, seed: int
) -> Judged:
    """Site the chargers in three steps; then fix them, and plan on the full network."""
    try:
        steps = three_steps(instance, km, parameters, method, budget, seed)
    except Stop as stop:
        kpis = {"heuristic_seconds": budget.seconds}
        design = ENGINES[method](instance, _last_part(budget), seed).design
        note = f"The grouping reached its {stop}, so the chargers are chosen without groups."
        return Judged(Solution(design, math.inf, str(stop)), None, kpis, (note,))
    kpis, notes = _indicators(instance, km, steps) | {"heuristic_seconds": budget.seconds}, []
    if steps.unplaced:
        notes.append(
            f"Groups for which step 3 found no solution within its {steps.stop}: {steps.unplaced}. "
            "Their chargers are at their busiest stations. Raise the limit, or use more groups."
        )
    fixed = instance._replace(least=steps.upgrades, most=steps.upgrades, total=-1)
    design, _, last = ENGINES[method](fixed, _last_part(budget), seed)
    solution = Solution(design, math.inf, max(steps.stop, last, key=STOPS.index))
    return Judged(solution, steps.group, kpis, tuple(notes))


def _last_part(budget: Budget) -> Budget:
    """No step before the last makes a plan, so that one gets a moment even after Ctrl-C."""
    if budget.interrupted:
        return Budget(LAST_SECONDS, budget.work_limit, budget.gap)
    return budget.part(1)


def _indicators(instance: Network, km: Floats, steps: Steps) -> dict[str, float]:
    """Those of step 3 only if it solved every group."""
    weight, arcs = instance.probability, steps.arcs
    made = decode(steps.grouped, arcs.move)
    relocation, trip, served = made.is_relocation, made.is_trip, made.trip[made.is_trip]
    rented = weight[arcs.scenario[trip]] @ (instance.trips.end - instance.trips.start)[served]
    between = {
        "group_diameter_km": diameter(km, steps.group),
        "group_profit": steps.design.profit,
        "group_served": float(weight[arcs.scenario[trip]].sum()),
        "group_utilisation": float(rented / max(instance.closing * instance.vehicles.sum(), 1)),
        "between_group_relocations": float(weight[arcs.scenario[relocation]].sum()),
        "between_group_cost": float(arc_costs(steps.grouped, arcs)[relocation].sum()),
    }
    if steps.unplaced:
        return between
    cost = float(sum(each.cost for each in steps.placements))
    moves = float(sum(weight[each.moves[:, 0]].sum() for each in steps.placements))
    return between | {
        "within_group_cost": cost,
        "within_group_relocations": moves,
        "heuristic_profit": steps.design.profit - cost,
    }


def merge(instance: Network, group: Ints) -> Network:
    """Each group as one large station, as far from another as the farthest of their stations.

    An upgrade costs what it does at the group's cheapest station; step 3 pays any more.
    """
    members = group == np.arange(group.max() + 1)[:, None]
    order, trips = np.argsort(group), instance.trips
    first = np.searchsorted(group[order], np.arange(len(members)))

    def longest(table: Any) -> Any:
        by_origin = np.maximum.reduceat(table[order], first)
        return np.ascontiguousarray(np.maximum.reduceat(by_origin[:, order], first, axis=1))

    roads, days = Roads(*map(longest, instance.roads)), len(instance.probability)
    return instance._replace(
        trips=trips._replace(origin=group[trips.origin], destination=group[trips.destination]),
        roads=roads,
        relocations=relocation_arcs(roads, instance.closing, instance.staff, days),
        vehicles=members @ instance.vehicles,
        chargers=members @ instance.chargers,
        charger_cost=np.minimum.reduceat(instance.charger_cost[order], first),
        least=members @ instance.least,
        most=members @ instance.most,
    )
