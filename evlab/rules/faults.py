"""Why a user's constraint or cost cannot be taken, in words."""

import dis
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import BinaryOperator, DivExpression
from cvxpy.reductions.eval_params import replace_params_with_consts

NOT_CONVEX = (
    "it is piecewise linear but not convex. A max, abs or pos may only be kept small, and a min "
    "large; the other way round needs a boolean variable of your own, and method='milp'"
)
UNSIGNED = (
    "a cvxpy Parameter of unknown sign multiplies a max, min or abs, so it may not be convex. "
    "Give the Parameter nonneg=True or nonpos=True, or use a plain number"
)


def fault_of_constraint(constraint: Any) -> str | None:
    """Return what is wrong with the constraint, or None."""
    if isinstance(constraint, bool | np.bool_):
        return f"it is plain {constraint}, as when a sum runs over no trips"
    if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
        return f"it is a {type(constraint).__name__}, and no comparison by <=, == or >="
    return _fault_of(constraint.expr, is_equation=isinstance(constraint, cp.constraints.Equality))


def fault_of_cost(cost: Any) -> str | None:
    """Return what is wrong with the cost, or None."""
    if not isinstance(cost, cp.Expression):
        return f"it is a {type(cost).__name__}"
    if cost.size != 1:
        return f"it has the shape {cost.shape}, which cvxpy.sum adds up"
    if not all(np.isfinite(_dense(each.value)).all() for each in cost.constants()):
        return "a number in it is not finite"
    return _fault_of(cost, is_equation=False)


def fault_of_call(error: Exception) -> str | None:
    """Return what a function did that Python cannot do with a decision; None for other errors."""
    message = str(error)
    if "Strict inequalities" in message:
        if _is_raised_by_comparison(error):
            return "compares decisions by < or >. Use <= or >=; for a count, < 5 is <= 4"
        return (
            "calls Python's max, min or sorted on decisions, which have no values yet. Use "
            "cvxpy.maximum(a, b) or cvxpy.minimum(a, b), or write a constraint for each"
        )
    if "truth value of a constraint" in message:
        return (
            "uses a comparison of decisions as true or false, as do if, and, or, != and "
            "1 <= x <= 3. List each comparison by <=, == or >= on its own"
        )
    if "built-in abs" in message:
        return "calls Python's abs on a decision. Use cvxpy.abs"
    if "NumPy function on a CVXPY" in message or "Expression.sum()" in message:
        return "calls a NumPy function on a decision. Use cvxpy's, such as cvxpy.sum"
    return None


def _is_raised_by_comparison(error: Exception) -> bool:
    """Return whether the last step outside cvxpy was < or >. The built-in max compares unseen."""
    step = error.__traceback__
    operation = ""
    while step is not None:
        if not step.tb_frame.f_globals.get("__name__", "").startswith("cvxpy."):
            operation = dis.opname[step.tb_frame.f_code.co_code[step.tb_lasti]]
        step = step.tb_next
    return operation == "COMPARE_OP"


def _fault_of(expression: Any, is_equation: bool) -> str | None:
    """SCIP is handed rows alone, so a cone would be read as something else."""
    if not expression.is_pwl() or (not expression.is_dcp() and _has_product(expression)):
        return "it is nonlinear, as a product, ratio or power of decisions is"
    if any(each.value is None for each in expression.parameters()):
        return "a cvxpy Parameter in it has no value"
    if any(np.isnan(_dense(each.value)).any() for each in expression.constants()):
        return "a number in it is NaN"
    if is_equation and not expression.is_affine():
        return "an equation on a max, min or abs is not convex, though a limit on one side may be"
    if not expression.is_convex():
        with_values: Any = replace_params_with_consts(expression)
        return UNSIGNED if with_values.is_convex() else NOT_CONVEX
    return None


def _has_product(expression: Any) -> bool:
    """Return whether decisions multiply or divide each other, which cvxpy's `is_pwl` lets pass."""
    if isinstance(expression, BinaryOperator):
        left, right = (not side.is_constant() for side in expression.args)
        if right and (left or isinstance(expression, DivExpression)):
            return True
    return any(map(_has_product, expression.args))


def _dense(value: Any) -> Any:
    return value.data if hasattr(value, "tocsr") else value
