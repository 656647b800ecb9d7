"""Column generation in which a first-order method moves the duals a little in each round.

The duals are approximate, but any prices give a valid Lagrangian bound, so their accuracy affects
only its strength.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Flags, Floats, Ints
from evlab.engines import first_order

IN_USE = 1e-6  # the least share of a column in the relaxed solution


class ColumnGeneration(ABC):
    """The loop. A subclass keeps the pool of columns, and knows how to find more.

    Attributes:
        bound: the least that any prices have proved.
        estimate: the relaxation's value so far, which proves nothing.
        convergence_gap: how far that estimate lies from the bound, or from the one before.
    """

    def __init__(self, duals: Floats, bound: float, primal_weight: float, stiffness: float) -> None:
        """`first_order.improve` explains the last two."""
        self.duals = self._smoothed = duals
        self.bound, self.estimate, self.convergence_gap = bound, 0.0, np.inf
        self._primal_weight, self._stiffness = primal_weight, stiffness

    def step(self) -> None:
        """One round."""
        self._smoothed = (self._smoothed + self.duals) / 2
        self.price(self._smoothed)
        before, self.estimate = self.estimate, self.improve()
        self.convergence_gap = max(abs(self.bound - self.estimate), abs(before - self.estimate))

    @abstractmethod
    def price(self, duals: Floats) -> None:
        """Pool the best columns at these duals, and take the bound that they prove."""

    @abstractmethod
    def improve(self) -> float:
        """Replace `duals` with better ones, by `iterate` on the pool. Returns the estimate."""

    def iterate(
        self,
        values: Floats,
        columns: csr_array,
        lower: Floats,
        upper: Floats,
        x: Floats,
        duals: Floats,
    ) -> float:
        """Move `x` and `duals` in place, and return the Lagrangian's value there."""
        first_order.improve(
            values, columns, lower, upper, x, duals, self._primal_weight, self._stiffness, 1
        )
        excess = x @ columns - binding_limits(duals, lower, upper)
        return float((values * x).sum() - (duals * excess).sum())


def binding_limits(duals: Floats, lower: Floats, upper: Floats) -> Floats:
    """The limit of each row that its dual prices; 0 where there is no price."""
    return np.where(duals > 0, upper, np.where(duals < 0, lower, 0.0))


def best_first(reduced_values: Floats, in_use: Flags) -> Ints:
    """The order in which to keep columns: those in use, then the others by their reduced value."""
    return np.argsort(-np.where(in_use, np.inf, reduced_values), kind="stable")
