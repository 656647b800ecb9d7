"""When a solve stops, and what its result may then claim."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from numbers import Real
from typing import Any, NamedTuple, TypeVar

from evlab import background
from evlab.errors import AuditError, InputError
from evlab.progress import line

PROOF_GAP = 1e-6  # a relative gap this small (absolute, near zero) counts as closed
SOLVER_NOISE = 1e-5  # of the money at stake: how far SCIP's tolerances may move a bound
MOST_WORK = 2**62
GRACE_SECONDS = 0.3  # past the limit, for a step to end; then the solve goes on without it
WATCH_SECONDS = 0.05  # between two looks at the clock while a step runs

Answer = TypeVar("Answer")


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
    return PROOF_GAP * max(1.0, abs(objective)) if math.isfinite(objective) else 0.0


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


def whole_number(what: str, value: Any, least: int) -> int:
    if not (_is_number(value) and least <= value < math.inf and value % 1 == 0):
        raise InputError(f"The {what} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real)


class _Clock:
    def __init__(self) -> None:
        self.began, self.stopped_at = time.perf_counter(), math.inf


class Budget:
    """The limits on one solve, counted from `start`, and its progress line."""

    def __init__(
        self,
        time_limit: float,
        work_limit: int | None = None,
        gap: float = 0.0,
        progress: bool | None = False,
    ) -> None:
        if not (_is_number(time_limit) and time_limit > 0):
            raise InputError(
                f"The time limit must be above 0 seconds, not {time_limit!r}; math.inf is none."
            )
        if not (_is_number(gap) and 0 <= gap < 1):
            raise InputError(f"The gap is a share from 0 to below 1 (0.01 is 1%), not {gap!r}.")
        self.time_limit, self.gap, self.progress = float(time_limit), float(gap), progress
        self.work_limit = None
        if work_limit is not None:
            endless = _is_number(work_limit) and work_limit > MOST_WORK
            self.work_limit = MOST_WORK if endless else whole_number("work limit", work_limit, 1)
        self._work, self._clock = 0, _Clock()  # the clock is shared with the budget's parts
        self._interrupts: list[float] = []  # when they came; shared with the budget's parts
        self._line: Any = None

    def start(self) -> None:
        self._clock = _Clock()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The clock stands still, for compiling that only some solves need."""
        clock = self._clock
        clock.stopped_at = self.seconds
        try:
            yield
        finally:
            clock.began = time.perf_counter() - clock.stopped_at
            clock.stopped_at = math.inf

    def interrupt(self) -> None:
        """The time is up, now."""
        self._interrupts.append(self.seconds)

    @property
    def interrupted(self) -> bool:
        return bool(self._interrupts)

    @property
    def seconds(self) -> float:
        return min(self._clock.stopped_at, time.perf_counter() - self._clock.began)

    @property
    def seconds_left(self) -> float:
        return max(0.0, -self.seconds_over)

    @property
    def seconds_over(self) -> float:
        return self.seconds - min([self.time_limit, *self._interrupts])

    def check(self) -> None:
        """Raises `Stop` once nobody waits for the present step any longer."""
        if self.seconds_over > GRACE_SECONDS:
            raise Stop("time limit")

    def wait_for(
        self, step: Callable[[], Answer], hurry: Callable[[], None] = lambda: None
    ) -> Answer:
        """The answer of a step that may take long between its looks at the clock, or `Stop`.

        A step that is given up runs on, in its thread, until its next `check` or `step`.
        `hurry` is called again and again once the time is up.
        """
        self.check()
        future = background.start(step)
        try:
            while not wait([future], WATCH_SECONDS).done:
                if not self.seconds_left:
                    hurry()
                self.check()
        except Stop:
            raise
        except BaseException:  # as from a second Ctrl-C; the step must not compute on
            self.interrupt()
            hurry()
            raise
        return future.result()

    def part(self, share: float) -> "Budget":
        """For one stage of a method: the same gap and work limit, and a share of the time left."""
        part = copy.copy(self)
        part.time_limit = min(self.time_limit, self.seconds + share * self.seconds_left)
        return part

    def afresh(self, share: float) -> "Budget":
        """As `part`, for a further solve: its work counts from 0, and it shows no progress."""
        part = self.part(share)
        part._work, part._line = 0, None
        return part

    def step(self, objective: float, bound: float) -> None:
        """Count one unit of work on a maximisation. Raises `Stop` when there is to be no more.

        `objective` is -inf while there is no plan, and `bound` is too once there can be none.
        """
        self.show(objective, bound)
        if bound <= objective + proof_margin(objective):
            raise Stop("solved")
        if relative_gap(objective, bound) <= self.gap:
            raise Stop("gap")
        if self._work == self.work_limit:
            raise Stop("work limit")
        if not self.seconds_left:
            raise Stop("time limit")
        self._work += 1

    def open_line(self) -> None:
        """For a search, which then calls `show` or `step`."""
        shown = line(self.progress, desc="Solving", bar_format="{elapsed} {desc}")
        self._line = None if shown.disable else shown

    def show(self, objective: float, bound: float) -> None:
        if self._line is None:
            return
        gap = relative_gap(objective, bound)
        text = f"best {objective:,.2f}, bound {bound:,.2f}, gap {gap:.3%}"
        text = text if math.isfinite(bound) else f"best {objective:,.2f}"
        text = text if math.isfinite(objective) else "no plan yet"
        self._line.set_description_str(text, refresh=False)
        self._line.update()

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
