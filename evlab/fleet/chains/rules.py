"""Own rules as rows over chains. Their duals, the *tolls*, become gains and costs in pricing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats
from evlab.engines.generation import binding_limits
from evlab.engines.linear import TOLERANCE, Linear, is_met
from evlab.fleet.instance import Instance, dearer_than_a_vehicle
from evlab.fleet.quantities import Quantities
from evlab.fleet.visits import Chain


class Rules(NamedTuple):
    """As in `Linear`. With no rows, each method returns at once."""

    of: Quantities
    matrix: csr_array
    lower: Floats
    upper: Floats

    @property
    def rows(self) -> int:
        return len(self.upper)

    def entries(self, instance: Instance, fragments: Sequence[Sequence[int]]) -> csr_array:
        """What each fragment adds to each row."""
        if not self.rows:
            return csr_array((len(fragments), 0))
        return csr_array(self.of.of_runs(instance, fragments) @ self.matrix)

    def usage(self, instance: Instance, chains: list[Chain]) -> Floats:
        if not self.rows:
            return np.zeros(0)
        return np.asarray((self.of.of_chains(instance, chains) @ self.matrix).sum(axis=0))

    def hold(self, instance: Instance, chains: list[Chain]) -> bool:
        """And whether the chains serve all rentals, if they must."""
        if instance.bonus and sum(map(len, chains)) < len(instance.row):
            return False
        return is_met(self.usage(instance, chains), self.lower, self.upper)

    def after(self, instance: Instance, chains: list[Chain]) -> "Rules":
        """For the rest of a plan that has these chains."""
        used = self.usage(instance, chains)
        return self._replace(lower=self.lower - used, upper=self.upper - used)

    def fitting(self, instance: Instance, chains: list[Chain]) -> list[bool]:
        """Take the chains in turn, each unless it overdraws a row that no chain can relieve."""
        if not self.rows:
            return [True] * len(chains)
        relieved = np.bincount(self.matrix.indices, self.matrix.data < 0, self.rows) > 0
        room, fits = np.where(relieved, np.inf, self.upper) + TOLERANCE, []
        for used in (self.of.of_chains(instance, chains) @ self.matrix).toarray():
            fits.append(bool((used <= room).all()))
            room -= used * fits[-1]
        return fits

    def priced(self, instance: Instance, tolls: Floats) -> Instance:
        return self.of.charged_for(instance, self.matrix @ tolls) if tolls.any() else instance

    def refund(self, tolls: Floats) -> float:
        """The most that a plan which meets the rules pays in tolls."""
        return float(tolls @ binding_limits(tolls, self.lower, self.upper))

    def adjusted(self, tolls: Floats, usage: Floats, step: float) -> Floats:
        """Tolls rise where a row is broken and, more slowly, fall where it has room."""
        excess, equal = (usage - self.upper).clip(-1, 1), self.lower == self.upper
        moved = tolls + step * np.where(equal | (excess > 0), excess, excess / 3)
        return np.where(equal, moved, moved.clip(0))


NO_RULES = Rules(Quantities(0, 0), csr_array((1, 0)), np.zeros(0), np.zeros(0))


def under(instance: Instance, of: Quantities, own: Linear) -> tuple[Instance, Rules]:
    """The instance with the own costs, and the own rules.

    A dear relocation is needless only if no rule minds a further vehicle in its place, and if it
    cannot be one half of a stop.
    """
    instance = of.charged_for(instance, own.cost)
    needless = dearer_than_a_vehicle(instance) & (not len(instance.stops))
    roads, by_row = of.roads_of(instance)[needless], own.matrix.T.tocsr()
    harmless = np.ones(len(roads), bool)
    for row in np.unique(own.matrix[of.vehicles :].indices):
        coefficients = by_row[[row]].toarray()[0]
        change = coefficients[of.vehicles] - coefficients[roads]
        harmless &= change == 0 if own.lower[row] == own.upper[row] else change <= 0
    needless[needless] = harmless
    instance = instance._replace(
        needless=needless, base_profit=instance.base_profit - own.fixed_cost
    )
    return instance, Rules(of, own.matrix, own.lower, own.upper)
