"""Method `milp`: the linearised model [EVFS-II], written in cvxpy and solved by SCIP."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import eye_array

from evlab.budget import Budget
from evlab.engines.solver import in_time, maximise_cvxpy
from evlab.fleet.decisions import Decisions
from evlab.fleet.instance import Instance, Solution
from evlab.fleet.linearise import Concave, breakpoints, tangents
from evlab.fleet.links import find_links, follow_links, link_amounts
from evlab.fleet.quantities import Quantities
from evlab.rules.own import OwnRules

__all__ = ["Decisions", "solve_milp"]  # programs may import the first from here


def solve_milp(
    instance: Instance,
    budget: Budget,
    seed: int,
    tolerance: float,
    of: Quantities,
    own: OwnRules | None,
) -> Solution:
    """Maximise (38) subject to (11)-(22), (25)-(31), (36) and (37).

    The names are those of `minlp`. The linearised wear never exceeds the true wear, so SCIP's
    bound holds for [EVFS] too. It is too high by at most 3 * C * `tolerance` a rental.
    """
    links, count = find_links(instance), len(instance.row)
    i, j = links.before, links.after
    x = cp.Variable(count + len(i), boolean=True)  # links from the dummy node come first
    served, fleet = cp.Variable(count, boolean=True), cp.Variable(integer=True)
    start, leave, charge_before, charge_after = (
        cp.Variable(count, bounds=[0, 1]) for _ in range(4)
    )
    opens, rentals = x[:count], eye_array(count, format="csc")
    first_level = 1.0 if instance.starts_full else instance.return_soc

    profit = instance.base_profit + instance.gain @ served - instance.vehicle_cost * fleet
    profit -= np.append(np.zeros(count), links.cost) @ x
    constraints = [
        rentals[:, np.append(np.arange(count), j)] @ x == served,  # (11)
        cp.sum(opens) <= fleet,  # (13)
        fleet <= instance.max_vehicles,
        start >= instance.energy + instance.return_soc * served,  # (14), (22)
        leave == start - instance.energy + charge_after,  # (16)
        start <= first_level + charge_before + 1 - opens,  # (17)
    ]
    if len(i):
        used = x[count:]
        charging = (charge_after[i] + charge_before[j]) / instance.charge_rate
        between = instance.start[j] - instance.end[i]
        constraints += [
            rentals[:, i] @ used <= served,  # (12); what is left returns to the dummy node
            leave[i] >= cp.multiply(links.energy + instance.min_soc, used),  # (15)
            start[j]
            <= leave[i] - links.energy + charge_before[j] + links.big_charge * (1 - used),  # (17)
            charging + cp.multiply(links.minutes, used)
            <= between + links.big_minutes * (1 - used),  # (18)
        ]
    if instance.wear_scale:
        exponent = instance.wear_exponent
        on_arrival, chords = _convex_term(start - charge_before, exponent, tolerance)
        renting, rent_cuts = _concave_term(
            start, [Concave(exponent, each) for each in instance.energy], tolerance, budget
        )
        leaving, leave_cuts = _concave_term(leave, [Concave(exponent)] * count, tolerance, budget)
        profit += instance.wear_scale * (on_arrival + renting + leaving)  # (35)
        constraints += [*chords, rent_cuts, leave_cuts]
    if own is not None:
        rules, cost = own.tied_to(link_amounts(instance, links, of).T @ cp.hstack([served, x]))
        constraints, profit = constraints + rules, profit - cost

    outcome = maximise_cvxpy(cp.Problem(cp.Maximize(profit), constraints), budget, seed)
    if x.value is None:
        return Solution(None, outcome.bound, outcome.stop)
    chains = follow_links(instance, links, *np.split(x.value, [count]))
    return Solution(chains, outcome.bound, outcome.stop, linearised_profit=float(profit.value))


def _convex_term(level: Any, exponent: float, tolerance: float) -> tuple[Any, list[Any]]:
    """The sum of g(G_i), each as a mix of two adjacent breakpoints."""
    points = np.array(breakpoints(exponent, tolerance))
    weights = cp.Variable((level.size, len(points)), nonneg=True)  # lambda
    segment = cp.Variable((level.size, len(points) - 1), boolean=True)  # delta
    ends_of_segments = np.eye(len(points) - 1, len(points)) + np.eye(
        len(points) - 1, len(points), 1
    )
    return cp.sum(weights @ -((1 - points) ** exponent)), [
        weights @ points == level,  # (25)
        cp.sum(weights, axis=1) == 1,  # (26)
        cp.sum(segment, axis=1) == 1,  # (27)
        weights <= segment @ ends_of_segments,  # (28)-(30)
    ]


def _concave_term(
    level: Any, curves: list[Concave], tolerance: float, budget: Budget
) -> tuple[Any, Any]:
    """The sum of the proxies A_i or B_i, each held below its tangents: (36) and (37)."""
    lines = {curve: tangents(curve, tolerance) for curve in in_time(set(curves), budget)}
    owner = np.repeat(np.arange(len(curves)), [len(lines[curve]) for curve in curves])
    slope, intercept = np.concatenate([lines[curve] for curve in curves]).T
    proxy = cp.Variable(len(curves))
    return cp.sum(proxy), proxy[owner] <= cp.multiply(slope, level[owner]) + intercept
