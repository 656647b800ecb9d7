"""How the search spends its work on each kind of day. None of it bears on the truth of a bound."""

from dataclasses import dataclass

from evlab.engines.solver import Subproblem
from evlab.fleet.instance import Instance

SMALLEST_CORE, LARGEST_CORE = 250, 450  # rentals left in a dive when SCIP may take over
LARGE_DAY = 1800  # departures, beyond which long chains get their first dive early, and a quick one
HURRIED_ROUNDS = 70  # of column generation before that dive
MOST_STEPS = 500_000  # of one enumeration; keeps memory in bounds
NOISE, NOISE_SERVING_ALL = 0.005, 0.1  # of a typical gain, as the local search begins


@dataclass(frozen=True)
class Tuning:
    """For one round of the search.

    Attributes:
        long_chains: vehicles have so many rentals that local search beats integer programs.
        effort: 1 in the first round, and doubled in each.
    """

    instance: Instance
    long_chains: bool = False
    effort: int = 1

    @property
    def _has_stops(self) -> bool:
        return len(self.instance.stops) > 0

    @property
    def _serves_all(self) -> bool:
        return self.instance.bonus > 0

    @property
    def _hurries(self) -> bool:
        departures = len(self.instance.row) * (1 + len(self.instance.stops))
        is_large = self.long_chains and departures > LARGE_DAY
        return is_large and self.effort == 1 and not self._serves_all

    @property
    def has_many_ways(self) -> bool:
        """Pricing is then thinned, and a dive ends with local search."""
        return self.long_chains or self._has_stops

    @property
    def has_core(self) -> bool:
        """Whether SCIP solves the last rentals of a dive again."""
        return not self.long_chains and len(self.instance.row) > SMALLEST_CORE

    @property
    def rounds(self) -> int:
        """Of column generation, at most."""
        if self._hurries:
            return HURRIED_ROUNDS
        return 100 + (100 if self._has_stops else 50) * self.effort

    @property
    def patience(self) -> int:
        """Rounds of column generation with little progress."""
        return (45 if self._serves_all else 15) * self.effort

    @property
    def finest(self) -> int:
        """The most cells of the grid."""
        return 2048 * self.effort if self.has_many_ways else 512 * self.effort**4

    @property
    def dives(self) -> int:
        return (2 if self.has_core and not self._has_stops else 1) + self.effort // 4

    @property
    def dive_stages(self) -> int:
        """Each fixes at least one in so many of the vehicles."""
        return 6 if self._hurries else 10

    @property
    def stage_rounds(self) -> int:
        """Of column generation, after each stage of a dive."""
        return 16 if self.long_chains and not self._hurries else 8

    @property
    def moves(self) -> int:
        """Of the local search after a dive."""
        return (4 if self._serves_all else 2) * min(self.effort, 4) * len(self.instance.row)

    @property
    def noise(self) -> float:
        """The money that a move may lose, at first."""
        return self.instance.typical_gain * (NOISE_SERVING_ALL if self._serves_all else NOISE)

    @property
    def enumeration_steps(self) -> int:
        steps = self.effort * (5000 + 10 * len(self.instance.row))
        return min(MOST_STEPS, steps * (4 if len(self.instance.homes) else 1))

    def subproblem(self, cutoff: float) -> Subproblem:
        """SCIP's limits, when it chooses among the chains enumerated."""
        nodes = (1000 if self._serves_all else 100) * self.effort
        return Subproblem(cutoff, nodes, plain=self._serves_all)
