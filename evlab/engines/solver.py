"""The one place that talks to SCIP and cvxpy about limits, bounds and statuses."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import pyscipopt
from scipy.sparse import csr_array

from evlab.arrays import Floats
from evlab.budget import Budget, Stop
from evlab.errors import InputError

SCIP_STOPS = {
    "timelimit": "time limit",
    "userinterrupt": "time limit",
    "totalnodelimit": "work limit",
    "gaplimit": "gap",
}
CHECK_EVERY = 20  # variables or rows that are added between two looks at the clock
PIVOTS = 2000

Item = TypeVar("Item")


@dataclass(frozen=True)
class Outcome:
    """How a maximisation in SCIP ended. `bound` is infinite if SCIP had none yet."""

    stop: str
    bound: float
    values: Floats | None = None  # of the variables asked for, in the best solution

    @property
    def found(self) -> bool:
        return self.values is not None


@dataclass(frozen=True)
class Subproblem:
    """The limits on a model that is one step of a search. Only a value above `cutoff` is of use."""

    cutoff: float
    nodes: int
    plain: bool = False  # branch at once, for a small model that already has its cuts


def maximise(model: pyscipopt.Model, variables: list[Any], budget: Budget, seed: int) -> Outcome:
    """Solve a model that is a whole method, under all of the budget's limits.

    SCIP can be deaf to them for minutes, in a large LP, so each of its solutions is copied at once.
    """
    events, so_far = pyscipopt.SCIP_EVENTTYPE, Outcome("time limit", math.inf)

    def copy(model: pyscipopt.Model, event: Any) -> None:
        nonlocal so_far
        if event.getType() == events.BESTSOLFOUND:
            so_far = replace(so_far, values=_best_values(model, variables))
        elif abs(bound := model.getDualbound()) < model.infinity():
            so_far = replace(so_far, bound=bound)
        if abs(best := model.getPrimalbound()) < model.infinity():
            budget.show(best, so_far.bound)

    watched = [events.BESTSOLFOUND, events.FIRSTLPSOLVED, events.NODESOLVED]
    model.attachEventHandlerCallback(copy, watched)
    model.setParams({"limits/gap": budget.gap, "randomization/randomseedshift": seed % 2**30})
    try:
        return _optimise(model, variables, budget, budget.work_limit or -1)
    except Stop:
        return so_far


def maximise_cvxpy(
    problem: Any, budget: Budget, seed: int, subproblem: Subproblem | None = None
) -> Outcome:
    """Solve a linear cvxpy maximisation on SCIP. If a solution is found, its variables hold it.

    `Problem.solve` drops empty rows, misplaces the bound and loses the incumbent at most limits,
    so cvxpy only compiles the model here. Raises `Stop` if the time is up before SCIP has it.
    """
    # min c @ x + offset, A x (= or <=) b
    data, chain, inverse = budget.wait_for(lambda: problem.get_problem_data("SCIP"))
    model, count = pyscipopt.Model(), len(data["c"])
    lower = np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"]
    upper = np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"]
    kinds = dict.fromkeys(data["int_vars_idx"], "I") | dict.fromkeys(data["bool_vars_idx"], "B")
    variables = [
        model.addVar(vtype=kinds.get(at, "C"), obj=-cost, lb=low, ub=high)
        for at, (cost, low, high) in in_time(
            enumerate(zip(data["c"], lower, upper, strict=True)), budget
        )
    ]
    equal = np.arange(len(data["b"])) < data["dims"].zero
    least = np.where(equal, data["b"], -np.inf)
    add_rows(model, variables, csr_array(data["A"]), least, data["b"], budget)
    model.addObjoffset(-float(inverse[-1]["offset"]))
    model.setMaximize()
    if subproblem:
        outcome = _as_part(model, variables, budget, subproblem)
    else:
        outcome = maximise(model, variables, budget, seed)
    if (primal := outcome.values) is not None:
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
    Raises `Stop` if SCIP does not answer in time.
    """
    model = pyscipopt.Model()
    variables = [model.addVar(vtype="B", obj=value) for value in in_time(values.tolist(), budget)]
    add_rows(model, variables, rows, lower, upper, budget)
    model.setMaximize()
    outcome = _as_part(model, variables, budget, limits)
    best = None if outcome.values is None else outcome.values.round()
    better = best is not None and values @ best > limits.cutoff
    return best if better else None, max(limits.cutoff, outcome.bound)


def in_time(items: Iterable[Item], budget: Budget) -> Iterator[Item]:
    """For the loops that build a model. Raises `Stop` once the budget has run out."""
    for number, item in enumerate(items):
        if number % CHECK_EVERY == 0:
            budget.check()
        yield item


class PackingProgram:
    """The linear program max c @ x with A x <= 1 and x >= 0, solved from its last basis."""

    def __init__(self, rows: int, pause: Callable[[], None]) -> None:
        """`pause` is called every so many pivots, during which Python stands still."""
        self._lp, self._pause = pyscipopt.LP(sense="maximize"), pause
        self._lp.setIntParam(pyscipopt.SCIP_LPPARAM.LPITLIM, PIVOTS)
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
        self._pause()
        self._lp.solve(dual=dual)
        while not self._lp.isOptimal() and self._lp.getNIterations() >= PIVOTS:
            self._pause()
            self._lp.solve(dual=dual)
        if not self._lp.isOptimal():
            raise RuntimeError("The linear program of a packing was not solved.")
        return np.array(self._lp.getPrimal()), np.array(self._lp.getDual())


def _ones(lines: csr_array) -> list[list[tuple[int, float]]]:
    entries = [(at, 1.0) for at in lines.indices.tolist()]
    return [entries[start:end] for start, end in pairwise(lines.indptr.tolist())]


def _as_part(
    model: pyscipopt.Model, variables: list[Any], budget: Budget, limits: Subproblem
) -> Outcome:
    if math.isfinite(limits.cutoff):
        model.setObjlimit(limits.cutoff)
    for set_emphasis in (model.setPresolve, model.setSeparating, model.setHeuristics):
        set_emphasis(pyscipopt.SCIP_PARAMSETTING.FAST)
    if limits.plain:
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setParams({"branching/pscost/priority": 10**5, "conflict/enable": False})
        model.setParams({"misc/usesymmetry": 0, "presolving/maxrestarts": 0})
    return _optimise(model, variables, budget, limits.nodes)


def add_rows(
    model: pyscipopt.Model,
    variables: list[Any],
    rows: csr_array,
    lower: Floats,
    upper: Floats,
    budget: Budget,
) -> None:
    columns, weights, offsets = rows.indices.tolist(), rows.data.tolist(), rows.indptr.tolist()
    lines = zip(pairwise(offsets), lower.tolist(), upper.tolist(), strict=True)
    for (start, end), low, high in in_time(lines, budget):
        total = pyscipopt.quicksum(weights[at] * variables[columns[at]] for at in range(start, end))
        model.addCons(pyscipopt.ExprCons(total, lhs=max(low, -model.infinity()), rhs=high))


def _best_values(model: pyscipopt.Model, variables: list[Any]) -> Floats:
    best = model.getBestSol()
    return np.array([best[variable] for variable in variables])


def _optimise(model: pyscipopt.Model, variables: list[Any], budget: Budget, nodes: int) -> Outcome:
    """SCIP leaves Ctrl-C and the interpreter to Python, whose other threads must live on."""

    def hurry() -> None:
        if model.getStage() in (pyscipopt.SCIP_STAGE.PRESOLVING, pyscipopt.SCIP_STAGE.SOLVING):
            with suppress(Exception):  # it has just left that stage
                model.interruptSolve()

    model.hideOutput()
    model.setParams({"limits/time": min(budget.seconds_left, 1e20), "limits/totalnodes": nodes})
    model.setParam("misc/catchctrlc", False)
    budget.wait_for(model.optimizeNogil, hurry)
    status = model.getStatus()
    if status == "infeasible":
        return Outcome("solved", -math.inf)
    if status in ("unbounded", "inforunbd"):
        raise InputError("The model seems to have no limit. Give your own variables bounds.")
    if status != "optimal" and status not in SCIP_STOPS:
        raise RuntimeError(f"SCIP stopped with the status {status!r}.")
    bound = model.getDualbound()
    return Outcome(
        stop=SCIP_STOPS.get(status, "solved"),
        bound=bound if abs(bound) < model.infinity() else math.inf,
        values=_best_values(model, variables) if model.getNSols() else None,
    )
