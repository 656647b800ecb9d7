"""The one place that talks to SCIP and cvxpy about limits, bounds and statuses."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from scipy.sparse import csr_array

from evlab.arrays import Floats
from evlab.budget import Budget

SCIP_STOPS = {"timelimit": "time limit", "totalnodelimit": "work limit", "gaplimit": "gap"}


@dataclass(frozen=True)
class Outcome:
    """How a maximisation in SCIP ended. `bound` is infinite if SCIP had none yet."""

    stop: str
    bound: float
    found: bool


@dataclass(frozen=True)
class Subproblem:
    """The limits on a model that is one step of a search. Only a value above `cutoff` is of use."""

    cutoff: float
    nodes: int
    plain: bool = False  # branch at once, for a small model that already has its cuts


def maximise(model: pyscipopt.Model, budget: Budget, seed: int) -> Outcome:
    """Solve a model that is a whole method, under all of the budget's limits."""

    def show(model: pyscipopt.Model, _event: object) -> None:
        best, bound = model.getPrimalbound(), model.getDualbound()
        if max(abs(best), abs(bound)) < model.infinity():
            budget.show(best, bound)

    events = pyscipopt.SCIP_EVENTTYPE
    if budget.shows_progress:
        model.attachEventHandlerCallback(show, [events.BESTSOLFOUND, events.NODESOLVED])
    model.setParams({"limits/gap": budget.gap, "randomization/randomseedshift": seed % 2**30})
    return _optimise(model, budget, budget.work_limit or -1)


def maximise_cvxpy(
    problem: Any, budget: Budget, seed: int, subproblem: Subproblem | None = None
) -> Outcome:
    """Solve a linear cvxpy maximisation on SCIP. If a solution is found, its variables hold it.

    `Problem.solve` drops empty rows, misplaces the bound and loses the incumbent at most limits,
    so cvxpy only compiles the model here.
    """
    data, chain, inverse = problem.get_problem_data("SCIP")  # min c @ x + offset, A x (= or <=) b
    model, count = pyscipopt.Model(), len(data["c"])
    lower = np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"]
    upper = np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"]
    kinds = dict.fromkeys(data["int_vars_idx"], "I") | dict.fromkeys(data["bool_vars_idx"], "B")
    variables = [
        model.addVar(vtype=kinds.get(at, "C"), obj=-cost, lb=low, ub=high)
        for at, (cost, low, high) in enumerate(zip(data["c"], lower, upper, strict=True))
    ]
    equal = np.arange(len(data["b"])) < data["dims"].zero
    _add_rows(
        model, variables, csr_array(data["A"]), np.where(equal, data["b"], -np.inf), data["b"]
    )
    model.addObjoffset(-float(inverse[-1]["offset"]))
    model.setMaximize()
    outcome = _as_part(model, budget, subproblem) if subproblem else maximise(model, budget, seed)
    if outcome.found:
        primal = _best_values(model, variables)
        raw = {"status": "optimal", "value": data["c"] @ primal, "primal": primal}
        problem.unpack_results(raw | {"solve_time": 0.0, "num_iters": 0}, chain, inverse)
    return outcome


def maximise_binary(
    values: Floats,
    rows: csr_array,
    lower: Floats,
    upper: Floats,
    limits: Subproblem,
    budget: Budget,
) -> tuple[Floats | None, float]:
    """Maximise `values @ x` over binary x with `lower <= rows @ x <= upper`, as a subproblem.

    Returns the best x above the cutoff, if any, and a bound that is at least the cutoff.
    """
    model = pyscipopt.Model()
    variables = [model.addVar(vtype="B", obj=value) for value in values.tolist()]
    _add_rows(model, variables, rows, lower, upper)
    model.setMaximize()
    outcome = _as_part(model, budget, limits)
    best = _best_values(model, variables).round() if outcome.found else None
    better = best is not None and values @ best > limits.cutoff
    return best if better else None, max(limits.cutoff, outcome.bound)


class PackingProgram:
    """The linear program max c @ x with A x <= 1 and x >= 0, solved from its last basis."""

    def __init__(self, rows: int) -> None:
        self._lp = pyscipopt.LP(sense="maximize")
        self._lp.addRows([[]] * rows, [-self._lp.infinity()] * rows, [1.0] * rows)

    def add_columns(self, values: Floats, columns: csr_array) -> tuple[Floats, Floats]:
        """Columns of ones, one a line of `columns`. Like the others, returns x and the duals."""
        self._lp.addCols(_ones(columns), values.tolist())
        return self._solve(dual=False)

    def add_rows(self, rows: csr_array) -> tuple[Floats, Floats]:
        count = rows.shape[0]
        self._lp.addRows(_ones(rows), [-self._lp.infinity()] * count, [1.0] * count)
        return self._solve(dual=True)

    def fix(self, columns: list[int]) -> tuple[Floats, Floats]:
        """Hold these columns at 1 from now on."""
        for column in columns:
            self._lp.chgBound(column, 1.0, 1.0)
        return self._solve(dual=True)

    def _solve(self, dual: bool) -> tuple[Floats, Floats]:
        self._lp.solve(dual=dual)
        if not self._lp.isOptimal():
            raise RuntimeError("The linear program of a packing was not solved.")
        return np.array(self._lp.getPrimal()), np.array(self._lp.getDual())


def _ones(lines: csr_array) -> list[list[tuple[int, float]]]:
    entries = [(at, 1.0) for at in lines.indices.tolist()]
    return [entries[start:end] for start, end in pairwise(lines.indptr.tolist())]


def _as_part(model: pyscipopt.Model, budget: Budget, limits: Subproblem) -> Outcome:
    if math.isfinite(limits.cutoff):
        model.setObjlimit(limits.cutoff)
    for set_emphasis in (model.setPresolve, model.setSeparating, model.setHeuristics):
        set_emphasis(pyscipopt.SCIP_PARAMSETTING.FAST)
    if limits.plain:
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setParams({"branching/pscost/priority": 10**5, "conflict/enable": False})
        model.setParams({"misc/usesymmetry": 0, "presolving/maxrestarts": 0})
    return _optimise(model, budget, limits.nodes)


def _add_rows(
    model: pyscipopt.Model, variables: list[Any], rows: csr_array, lower: Floats, upper: Floats
) -> None:
    columns, weights, offsets = rows.indices.tolist(), rows.data.tolist(), rows.indptr.tolist()
    for (start, end), low, high in zip(
        pairwise(offsets), lower.tolist(), upper.tolist(), strict=True
    ):
        total = pyscipopt.quicksum(weights[at] * variables[columns[at]] for at in range(start, end))
        model.addCons(pyscipopt.ExprCons(total, lhs=max(low, -model.infinity()), rhs=high))


def _best_values(model: pyscipopt.Model, variables: list[Any]) -> Floats:
    best = model.getBestSol()
    return np.array([best[variable] for variable in variables])


def _optimise(model: pyscipopt.Model, budget: Budget, nodes: int) -> Outcome:
    model.hideOutput()
    model.setParams({"limits/time": min(budget.seconds_left, 1e20), "limits/totalnodes": nodes})
    model.optimize()
    status = model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status == "infeasible":
        return Outcome("solved", -math.inf, found=False)
    if status != "optimal" and status not in SCIP_STOPS:
        raise RuntimeError(f"SCIP stopped with the status {status!r}.")
    bound = model.getDualbound()
    known = abs(bound) < model.infinity()
    return Outcome(
        SCIP_STOPS.get(status, "solved"), bound if known else math.inf, model.getNSols() > 0
    )
