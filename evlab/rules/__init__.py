"""A user's own constraints and costs: written once in cvxpy, for every method and the audit."""

from collections.abc import Callable, Sequence
from typing import Any

Constraints = Callable[[Any], Sequence[Any]]  # from a study's `Decisions` to cvxpy constraints
Costs = Callable[[Any], Any]  # and to one cvxpy expression
