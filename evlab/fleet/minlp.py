"""Method `minlp`: the nonlinear model [EVFS] as printed, solved globally by SCIP."""

from typing import Any

import numpy as np
from pyscipopt import Model, quicksum
from scipy.sparse import csr_array

from evlab.budget import Budget
from evlab.engines.linear import Linear
from evlab.engines.solver import add_rows, in_time, maximise
from evlab.fleet.instance import Instance, Solution
from evlab.fleet.links import find_links, follow_links, link_amounts
from evlab.fleet.quantities import Quantities


def solve_minlp(
    instance: Instance, budget: Budget, seed: int, of: Quantities, own: Linear | None
) -> Solution:
    """Maximise the profit (10), with the wear (9), subject to (11)-(22).

    The variables are the paper's: x (`opens` for links from the dummy node, `used` for the
    others), z (`served`), f (`fleet`), R (`start`), Q (`leave`), e^o (`charge_before`) and
    e^d (`charge_after`). With overnight wear a vehicle leaves the dummy node drained, so
    that its first charge is among the e^o and bears wear.
    """
    model, links, rentals = Model(), find_links(instance), range(len(instance.row))
    model.setParam("numerics/feastol", 1e-8)  # wear is infinitely steep at a full battery
    opens, served = ([model.addVar(vtype="B") for _ in rentals] for _ in range(2))
    used = [model.addVar(vtype="B") for _ in in_time(links.before, budget)]
    fleet = model.addVar(vtype="I", ub=instance.max_vehicles)
    start, leave, charge_before, charge_after = (
        [model.addVar(ub=1) for _ in rentals] for _ in range(4)
    )
    first_level = 1.0 if instance.starts_full else instance.return_soc

    model.addCons(quicksum(opens) <= fleet)  # (13)
    wear = []
    for i, energy in in_time(enumerate(instance.energy.tolist()), budget):
        arriving, leaving = (
            quicksum(used[k] for k in np.flatnonzero(end == i))
            for end in (links.after, links.before)
        )
        model.addCons(opens[i] + arriving == served[i])  # (11)
        model.addCons(leaving <= served[i])  # (12); what is left returns to the dummy node
        model.addCons(start[i] >= energy + instance.return_soc * served[i])  # (14), (22)
        model.addCons(leave[i] == start[i] - energy + charge_after[i])  # (16)
        model.addCons(start[i] <= first_level + charge_before[i] + 1 - opens[i])  # (17)
        wear.append(_wear(model, instance, start[i] - charge_before[i], start[i]))
        wear.append(_wear(model, instance, start[i] - energy, leave[i]))
    by_link = zip(used, *(column.tolist() for column in links[:4]), strict=True)
    for x, i, j, minutes, energy in in_time(by_link, budget):
        charging = (charge_after[i] + charge_before[j]) / instance.charge_rate
        between = float(instance.start[j] - instance.end[i])
        model.addCons(leave[i] >= (energy + instance.min_soc) * x)  # (15)
        model.addCons(
            start[j] <= leave[i] - energy + charge_before[j] + links.big_charge * (1 - x)
        )  # (17)
        model.addCons(charging + minutes * x <= between + links.big_minutes * (1 - x))  # (18)

    gains = quicksum(gain * z for gain, z in zip(instance.gain.tolist(), served, strict=True))
    relocating = quicksum(cost * x for cost, x in zip(links.cost.tolist(), used, strict=True))
    costs = relocating + instance.vehicle_cost * fleet + quicksum(wear)
    if own is not None:
        amounts, decisions = link_amounts(instance, links, of), served + opens + used
        add_rows(
            model, decisions, csr_array((amounts @ own.matrix).T), own.lower, own.upper, budget
        )
        priced = zip((amounts @ own.cost).tolist(), decisions, strict=True)
        costs += own.fixed_cost + quicksum(cost * each for cost, each in priced if cost)
    model.setObjective(instance.base_profit + gains - costs, "maximize")  # (10)

    outcome, chains = maximise(model, opens + used, budget, seed), None
    if outcome.values is not None:
        chains = follow_links(instance, links, *np.split(outcome.values, [len(opens)]))
    return Solution(chains, outcome.bound, outcome.stop)


def _wear(model: Model, instance: Instance, low: Any, high: Any) -> Any:
    """The wear of one charge in (9), as a variable: SCIP takes only a linear objective."""
    if not instance.wear_scale:
        return 0.0
    cycles, room_before, room_after = (model.addVar(ub=1) for _ in range(3))
    model.addCons(room_before == 1 - low)
    model.addCons(room_after == 1 - high)
    model.addCons(
        cycles >= room_before**instance.wear_exponent - room_after**instance.wear_exponent
    )
    return instance.wear_scale * cycles
