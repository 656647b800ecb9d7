"""When a solve stops, and what its result may then claim."""

import copy
import math
import time
from typing import NamedTuple

from tqdm import tqdm

from evlab.errors import AuditError, InputError

PROOF_GAP = 1e-6  # a relative gap this small (absolute, near zero) counts as closed
SOLVER_NOISE = 1e-5  # of the money at stake: how far SCIP's tolerances may move a bound


class Stop(Exception):  # noqa: N818
    """Unwinds a search whose budget is spent or whose gap is reached. Holds the reason."""


def relative_gap(objective: float, bound: float) -> float:
    """|bound - objective| / |bound|; infinite while there is no bound."""
    difference = abs(bound - objective)
    if abs(bound) <= PROOF_GAP or math.isinf(bound):
        return 0.0 if difference <= PROOF_GAP else math.inf
    return difference / abs(bound)


def proof_margin(objective: float) -> float:
    """How far above `objective` a bound may lie and still prove it optimal."""
    return PROOF_GAP * max(1.0, abs(objective))


class Verdict(NamedTuple):
    """The fields of a `Result` that say what was found and what was proved."""

    status: str
    objective: float | None
    bound: float | None
    gap: float | None


def verdict(profit: float | None, bound: float, at_stake: float) -> Verdict:
    """From the audited `profit`, if there is a plan, and a method's bound, if it is finite."""
    if profit is None:
        return Verdict(
            "infeasible" if bound == -math.inf else "no_plan", None, _finite(bound), None
        )
    if profit > bound + SOLVER_NOISE * (1 + at_stake):
        raise AuditError(f"The plan earns {profit}, more than the bound of {bound}.")
    status = "optimal" if bound - profit <= proof_margin(profit) else "feasible"
    bound = profit if bound - profit <= 1e-12 * (1 + at_stake) else bound
    return Verdict(status, profit, _finite(bound), _finite(relative_gap(profit, bound)))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")


class Budget:
    """The limits on one solve, counted from now, and its progress line."""

    def __init__(
        self,
        time_limit: float,
        work_limit: int | None = None,
        gap: float = 0.0,
        progress: bool = False,
    ) -> None:
        if not time_limit > 0:
            raise InputError(f"The time limit must be above 0 seconds, not {time_limit}.")
        if work_limit is not None and work_limit < 1:
            raise InputError(f"The work limit must be at least 1, not {work_limit}.")
        if not 0 <= gap < 1:
            raise InputError(f"The gap is a share from 0 to below 1 (0.01 is 1%), not {gap}.")
        self.time_limit, self.work_limit, self.gap = time_limit, work_limit, gap
        self._work, self._began = 0, time.perf_counter()
        self._line = (
            tqdm(desc="Solving", bar_format="{elapsed} {desc}", mininterval=1.0)
            if progress
            else None
        )

    @property
    def shows_progress(self) -> bool:
        return self._line is not None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self.seconds)

    def part(self, share: float) -> "Budget":
        """For one stage of a method: the same gap and work limit, and a share of the time left."""
        part = copy.copy(self)
        part.time_limit = self.seconds + share * self.seconds_left
        return part

    def step(self, objective: float, bound: float) -> None:
        """Count one unit of work on a maximisation. Raises `Stop` when there is to be no more."""
        self.show(objective, bound)
        if bound - objective <= proof_margin(objective):
            raise Stop("solved")
        if relative_gap(objective, bound) <= self.gap:
            raise Stop("gap")
        if self._work == self.work_limit:
            raise Stop("work limit")
        if not self.seconds_left:
            raise Stop("time limit")
        self._work += 1

    def show(self, objective: float, bound: float) -> None:
        if self._line is not None:
            gap = relative_gap(objective, bound)
            text = f"best {objective:,.2f}, bound {bound:,.2f}, gap {gap:.3%}"
            text = text if math.isfinite(bound) else f"best {objective:,.2f}"
            self._line.set_description_str(text, refresh=False)
            self._line.update()

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
