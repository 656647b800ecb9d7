"""What every study's `solve` does before and after its method."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from pydantic import BaseModel

from evlab.background import deferring_ctrl_c
from evlab.budget import Budget, Verdict, whole_number
from evlab.data.city import City
from evlab.errors import InputError, unknown_name
from evlab.parameters import StudyParameters
from evlab.result import Result

Own = TypeVar("Own", bound=StudyParameters)
Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
_interrupted: list[Any] = []  # what the latest Ctrl-C has left, if anything


def checked_parameters(given: Any, own: type[Own]) -> Own:
    """None is the defaults, and a mapping holds values by name."""
    if given is None or isinstance(given, Mapping):
        return own(**{str(name): value for name, value in (given or {}).items()})
    if not isinstance(given, own):
        what = "another study's" if isinstance(given, StudyParameters) else f"{given!r:.60}, not"
        package = own.__module__.removesuffix(".parameters")
        raise InputError(f"These are {what} parameters. Give {package}.Parameters(...).")
    return given


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, 0)


def check_method(method: Any, known: Collection[str], what: str = "method") -> None:
    if not isinstance(method, str) or method not in known:
        raise unknown_name(what, str(method), known)


def assemble(
    city: City, parameters: BaseModel, claims: Verdict, notes: Iterable[str], **fields: Any
) -> Result:
    """A result with these other `fields`. The city's own notes come before the study's."""
    return Result(
        **claims._asdict(),
        parameters=parameters.model_dump(mode="json"),
        notes=(*city.notes, *notes),
        **fields,
    )


def within(budget: Budget, solve: Callable[[], Result]) -> Result:
    """Start the budget's clock and solve. Ctrl-C ends the time, so there is still a result.

    Raises:
        KeyboardInterrupt: after Ctrl-C, so that a loop of solves stops too. It has the `result`.
    """
    budget.start()
    with closing(budget), deferring_ctrl_c(budget.interrupt):
        result = solve()
    if not budget.interrupted:
        return result
    if result.stop == "time limit":
        result = replace(result, stop="interrupted")
    raise interruption(result, "the best plan so far")


def interruption(result: Any, meaning: str) -> KeyboardInterrupt:
    """Keep `result` for `interrupted_result`, and return the error to raise, which has it too."""
    _interrupted[:] = [result]
    error = KeyboardInterrupt(f"evlab.interrupted_result() has {meaning}.")
    error.result = result  # type: ignore[attr-defined]
    return error


def interruptible(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make a call that Ctrl-C stops with nothing to show drop what an earlier call has left."""

    @wraps(function)
    def watched(*arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        try:
            return function(*arguments, **options)
        except KeyboardInterrupt as error:
            if not hasattr(error, "result"):
                _interrupted.clear()
            raise

    return watched


def interrupted_result() -> Any:
    """Return what is left of the last call that Ctrl-C, or a notebook's stop button, cut short.

    Of a solve or of `optimise`, that is the audited `Result` with the best plan so far. Of a sweep,
    it is the table of the rows that were finished.

    Raises:
        InputError: if that call was stopped before it had anything to show.
    """
    if not _interrupted:
        raise InputError(
            "No solve has been interrupted after it began to search, or a later call was stopped "
            "with nothing to show."
        )
    return _interrupted[0]
