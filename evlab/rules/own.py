"""Own rules as the user wrote them, and what each method and the audit make of them."""

import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array, vstack

from evlab.arrays import Floats
from evlab.audit import refuse
from evlab.budget import Budget
from evlab.engines.linear import Linear, tidied
from evlab.engines.solver import maximise_cvxpy
from evlab.errors import InputError
from evlab.rules import Constraints, Costs
from evlab.rules.faults import fault_of_call, fault_of_constraint, fault_of_cost
from evlab.rules.terms import Terms

AUDIT_TOLERANCE = 1e-6  # relative to the two sides of a constraint
LONGEST_TEXT = 100
THE_COST = "The cost"


@dataclass(frozen=True)
class OwnRules:
    terms: Terms
    constraints: dict[int, Any]  # by their position in the user's list, from 1
    cost: Any = field(default_factory=lambda: cp.Constant(0.0))

    def only(self, numbers: Sequence[int]) -> "OwnRules":
        """Some of the constraints, and no cost."""
        kept = {number: self.constraints[number] for number in numbers}
        return replace(self, constraints=kept, cost=cp.Constant(0.0))

    def describe(self, number: int) -> str:
        constraint = self.constraints[number]
        text = constraint.label or str(constraint)
        return f"{number} ({textwrap.shorten(text, LONGEST_TEXT, placeholder=' ...')})"

    def linear(self, method: str) -> Linear:
        """For a `method` that takes rows alone."""
        for what, expression in self._expressions():
            if not expression.is_affine():
                raise InputError(
                    f"{what} is only piecewise linear, and the method {method} prices linear "
                    "rows. Write a row for each piece, or give method='milp'."
                )
            if foreign := [each for each in expression.variables() if not self.terms.defines(each)]:
                raise InputError(
                    f"{what} has a variable of your own, {foreign[0].name()}, which the method "
                    f"{method} cannot decide. Give method='milp'."
                )
        self._assign(np.zeros(self.terms.size))
        *rows, cost = (self._lines(what, expression) for what, expression in self._expressions())
        matrix = vstack([csr_array((0, self.terms.size)), *(lines for lines, _ in rows)], "csr")
        upper = -np.concatenate([np.zeros(0), *(constant for _, constant in rows)])
        equal = np.repeat(
            [isinstance(each, cp.constraints.Equality) for each in self.constraints.values()],
            [len(constant) for _, constant in rows],
        )
        return Linear(
            *tidied(csr_array(matrix), upper, equal.astype(bool)),
            cost=cost[0].toarray()[0],
            fixed_cost=float(cost[1][0]),
        )

    def tied_to(self, amounts: Any) -> tuple[list[Any], Any]:
        """The constraints and the cost, in a model whose quantities are the vector `amounts`."""
        ties = [
            cp.vec(variable, order="F") == self.terms.matrix([variable]) @ amounts
            for variable in self._variables()
            if variable.ndim
        ]
        if scalars := [variable for variable in self._variables() if not variable.ndim]:
            ties.append(cp.hstack(scalars) == self.terms.matrix(scalars) @ amounts)
        return [*ties, *self.constraints.values()], self.cost

    def audit(self, amounts: Floats) -> float:
        """The cost of a plan with these quantities, by cvxpy's own evaluation.

        Raises:
            AuditError: if the plan breaks a constraint.
        """
        used = (each for _, expression in self._expressions() for each in expression.variables())
        if not all(map(self.terms.defines, used)):
            return self._least_cost(amounts)
        self._assign(amounts)
        faults = []
        for number, constraint in self.constraints.items():
            size = 1 + sum(
                np.abs(np.nan_to_num(side.value, posinf=0, neginf=0)) for side in constraint.args
            )
            if (constraint.residual > AUDIT_TOLERANCE * size).any():
                by = np.max(constraint.residual)
                faults.append(f"breaks your constraint {self.describe(number)} by {by:g}")
        refuse(faults)
        return float(np.sum(self.cost.value))

    def _least_cost(self, amounts: Floats) -> float:
        """A plan does not hold the values of the user's own variables, so they are found anew."""
        constraints, cost = self.tied_to(amounts)
        outcome = maximise_cvxpy(cp.Problem(cp.Maximize(-cost), constraints), Budget(math.inf), 0)
        if not outcome.found:
            refuse(["breaks your constraints, whatever the values of your own variables"])
        return float(np.sum(cost.value))

    def _expressions(self) -> list[tuple[str, Any]]:
        rules = [(f"Constraint {number}", each.expr) for number, each in self.constraints.items()]
        return [*rules, (THE_COST, self.cost)]

    def _variables(self) -> list[Any]:
        """Those of the decisions that are used."""
        used = {each.id: each for _, whole in self._expressions() for each in whole.variables()}
        return [variable for variable in used.values() if self.terms.defines(variable)]

    def _assign(self, amounts: Floats) -> None:
        variables = self._variables()
        values, start = self.terms.matrix(variables) @ amounts, 0
        for variable in variables:
            own, start = values[start : start + variable.size], start + variable.size
            variable.save_value(own.reshape(variable.shape, order="F"))

    def _lines(self, what: str, expression: Any) -> tuple[csr_array, Floats]:
        """The coefficients of each entry, and its constant. The variables must hold zeros."""
        constant = np.ravel(expression.value, order="F").astype(float)
        if not (variables := expression.variables()):
            return csr_array((len(constant), self.terms.size)), constant
        gradient = expression.grad
        slopes = [_as_matrix(gradient[each], each.size, len(constant)) for each in variables]
        lines = csr_array(vstack(slopes).T @ self.terms.matrix(variables))
        if not np.isfinite(lines.data).all():
            raise InputError(f"{what} has a coefficient that is not a finite number.")
        return lines, constant


def _as_matrix(slopes: Any, *shape: int) -> csr_array:
    return csr_array(np.reshape(slopes, shape) if np.ndim(slopes) < 2 else slopes)


def own_rules(
    terms: Terms, decisions: Any, constraints: Constraints | None, costs: Costs | None
) -> OwnRules:
    """Call the user's functions, once each, and refuse what is not linear or piecewise linear."""
    given = _called("constraints", constraints, decisions, [])
    if not isinstance(given, list | tuple):
        raise InputError(f"constraints must return a list, not {type(given).__name__}.")
    for number, each in enumerate(given, 1):
        if reason := fault_of_constraint(each):
            raise InputError(
                f"Constraint {number} is no linear cvxpy constraint: {reason}. Write it like "
                "decisions.relocations <= 5."
            )
    cost = _called("costs", costs, decisions, 0.0)
    if isinstance(cost, int | float | np.number) and not isinstance(cost, bool):
        cost = cp.Constant(float(cost))
    if reason := fault_of_cost(cost):
        raise InputError(
            f"costs must return one linear cvxpy expression, but {reason}. Write it like "
            "4 * decisions.relocations."
        )
    return OwnRules(terms, dict(enumerate(given, 1)), cp.sum(cost))


def _called(name: str, function: Callable[[Any], Any] | None, decisions: Any, default: Any) -> Any:
    if function is None:
        return default
    if not callable(function):
        raise InputError(f"{name} must be a function of the decisions, like lambda d: ...")
    try:
        return function(decisions)
    except Exception as error:  # cvxpy raises a plain Exception, among others
        if reason := fault_of_call(error):
            raise InputError(f"The function for {name} {reason}.") from error
        raise
