"""Progress lines on standard error, and when they show without being asked for."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

QUIET_SECONDS = 2.0  # before a line that nobody asked for appears

_is_hushed = ContextVar("is_hushed", default=False)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def hushed() -> Iterator[None]:
    """For a caller that shows the progress of its solves itself."""
    token = _is_hushed.set(True)
    try:
        yield
    finally:
        _is_hushed.reset(token)


def line(progress: bool | None, steps: Iterable[Any] | None = None, **looks: Any) -> "tqdm[Any]":
    """With `progress` None, it shows in a notebook once the work proves long."""
    is_shown = in_notebook() and not _is_hushed.get() if progress is None else progress
    delay = QUIET_SECONDS if progress is None else 0
    options: dict[str, Any] = {"disable": not is_shown, "delay": delay, "mininterval": 1.0}
    return tqdm(steps, **options | looks)
