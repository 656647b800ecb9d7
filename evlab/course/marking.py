"""The two kinds of exercise, and what a learner is told."""

import inspect
import math
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

UNANSWERED = "Not answered yet: put your answer in place of the three dots."


def is_number(value: Any) -> bool:
    """Return whether `value` is one real number, which NumPy or cvxpy may have wrapped."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    return isinstance(value, Real | Decimal)


def _what_it_is(answer: Any) -> str:
    """Return a hint for an answer that is no number."""
    if answer is None:
        return "This is None, as from print, or from a function that lacks its `return`."
    if callable(answer):
        return "This is a function. Call it, and give what it returns."
    if isinstance(answer, str):
        return "This is text. Leave out the quotes and the unit."
    if isinstance(answer, complex):
        return "This one is complex, as a negative number has no real root."
    return f"This is of the type {type(answer).__name__}. Give one value, with a decimal point."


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
        if not is_number(answer):
            return Mark(False, f"Give a number, in {self.unit}. {_what_it_is(answer)}")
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


class _WrongFormError(Exception):
    """The learner's function returned something that cannot be judged. It holds the hint."""


@dataclass(frozen=True)
class Code:
    """An exercise whose answer is a function.

    Attributes:
        trials: tries the function on several inputs, and yields for each its fault, or None.
        arguments: the names of what the function is given.
        returns: what it must return, in words; None if that does not matter, as for a policy.
        has_form: whether a returned value is of that kind, be it right or wrong.
    """

    trials: Callable[[Callable[..., Any]], Iterator[str | None]]
    arguments: tuple[str, ...]
    returns: str | None = None
    has_form: Callable[[Any], bool] = is_number

    def mark(self, answer: Any) -> Mark:
        if answer is ... or _is_untouched(answer):
            return Mark(False, UNANSWERED)
        if not callable(answer):
            return Mark(False, "Give the function itself, without calling it.")
        if not _can_take(answer, self.arguments):
            return Mark(False, f"Not yet. Your function must take ({', '.join(self.arguments)}).")

        def watched(*arguments: Any) -> Any:
            return self._checked(answer(*arguments))

        passed = 0
        try:
            for fault in self.trials(watched):
                if fault:
                    return Mark(False, f"Not yet, at input {passed + 1}. {fault}")
                passed += 1
        except _WrongFormError as error:
            return Mark(False, f"Not yet, at input {passed + 1}. {error}")
        except Exception as error:  # a learner's slip must not stop the notebook
            ending = f"{type(error).__name__}: {error}{_learner_s_line(error, answer)}"
            return Mark(False, f"Not yet. Input {passed + 1} ends in {ending}")
        return Mark(True, f"Correct on all {passed} inputs.")

    def _checked(self, value: Any) -> Any:
        """Return what the learner's function returned, if the trials can judge it."""
        if self.returns is None:
            return value
        if value is None:
            raise _WrongFormError(
                f"Your function returns nothing. Is a `return` missing? Return {self.returns}."
            )
        if value is ...:
            raise _WrongFormError(
                f"Your function still ends in `return ...`. For the dots, put {self.returns}."
            )
        if isinstance(value, Iterator):
            value = list(value)
        if not self.has_form(value):
            raise _WrongFormError(f"Your function returns {value!r:.80}. Return {self.returns}.")
        return value


def _is_untouched(answer: Any) -> bool:
    """Return whether the function's whole body is still `return ...`."""
    code = getattr(answer, "__code__", None)
    if code is None or ... not in code.co_consts:
        return False
    return not code.co_names and code.co_nlocals == code.co_argcount


def _can_take(answer: Callable[..., Any], arguments: tuple[str, ...]) -> bool:
    try:
        inspect.signature(answer).bind(*arguments)
    except TypeError:
        return False
    except ValueError:  # some built-in functions do not tell
        pass
    return True


def _learner_s_line(error: Exception, answer: Any) -> str:
    """Return the line of the learner's cell at which `error` arose, if that is known."""
    cell = getattr(getattr(answer, "__code__", None), "co_filename", None)
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename == cell]
    return f"\nIt arose at: {frames[-1].line}" if frames and frames[-1].line else ""
