"""The two kinds of exercise, and what a learner is told."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

UNANSWERED = "Not answered yet: put your answer in place of the three dots."


@dataclass(frozen=True, repr=False)
class Mark:
    """True for a correct answer. It shows as its text."""

    is_correct: bool
    text: str

    def __bool__(self) -> bool:
        return self.is_correct

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Number:
    """An answer may be off by `within`. `slips` are likely wrong answers, each with its hint."""

    truth: Callable[[], float | None]
    unit: str
    within: float
    hint: str
    slips: Mapping[float, str] = field(default_factory=dict)

    def mark(self, answer: Any) -> Mark:
        if answer is ...:
            return Mark(False, UNANSWERED)
        if not isinstance(answer, Real):
            return Mark(False, f"Give a number, in {self.unit}, not a {type(answer).__name__}.")
        value, truth = float(answer), self.truth()
        assert truth is not None
        if self._is_near(value, truth):
            return Mark(True, "Correct.")
        hints = [hint for slip, hint in self.slips.items() if self._is_near(value, slip)]
        if self._is_near(value / 100, truth) or self._is_near(value * 100, truth):
            hints.append(f"It is off by a factor of 100. The unit is {self.unit}.")
        if self._is_near(-value, truth):
            hints.append("Look at the sign.")
        if abs(value - truth) < min(10 * self.within, 0.03 * abs(truth)):
            hints.append(
                f"It is close, but must be right to {self.within:g}. Round only at the end."
            )
        return Mark(False, f"Not yet. {[*hints, self.hint][0]}")

    def _is_near(self, value: float, other: float) -> bool:
        return math.isclose(value, other, abs_tol=self.within * 1.001)


class _UnwrittenError(Exception):
    """The learner's function still returns its three dots."""


@dataclass(frozen=True)
class Code:
    """`trials` tries a function on several inputs, and yields for each its fault, or None."""

    trials: Callable[[Callable[..., Any]], Iterator[str | None]]

    def mark(self, answer: Any) -> Mark:
        if answer is ...:
            return Mark(False, UNANSWERED)
        if not callable(answer):
            return Mark(False, "Give the function itself, without calling it.")

        def watched(*arguments: Any) -> Any:
            if (value := answer(*arguments)) is ...:
                raise _UnwrittenError
            return value

        passed = 0
        try:
            for fault in self.trials(watched):
                if fault:
                    return Mark(False, f"Not yet, at input {passed + 1}. {fault}")
                passed += 1
        except _UnwrittenError:
            return Mark(False, UNANSWERED)
        except Exception as error:  # a learner's slip must not stop the notebook
            return Mark(
                False, f"Not yet. Input {passed + 1} ends in {type(error).__name__}: {error}"
            )
        return Mark(True, f"Correct on all {passed} inputs.")
