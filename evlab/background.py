"""Threads for steps that cannot watch the clock or Ctrl-C themselves, and deferring Ctrl-C."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

ECHO_SECONDS = 0.5  # a launcher may pass on a Ctrl-C that has also come from the terminal

Answer = TypeVar("Answer")
_running: set[Future[Any]] = set()


def start(step: Callable[[], Answer]) -> Future[Answer]:
    future = _threads(os.getpid()).submit(step)
    _running.add(future)
    future.add_done_callback(_running.discard)
    return future


def is_busy() -> bool:
    """Whether a step is running. Python waits for it before it exits."""
    return not all(future.done() for future in list(_running))


@cache
def _threads(_process: int) -> ThreadPoolExecutor:
    """Idle threads are used again, as SCIP's derivatives have room for only so many in a process.

    A forked process needs its own.
    """
    return ThreadPoolExecutor(1000, "evlab")


@contextmanager
def deferring_ctrl_c(on_first: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C only calls `on_first`. A second one raises as usual.

    A program that has a handler of its own keeps it.
    """
    pressed: list[float] = []

    def handle(_signal: int, _frame: object) -> None:
        pressed.append(time.monotonic())
        if len(pressed) == 1:
            on_first()
        elif pressed[-1] - pressed[0] > ECHO_SECONDS:
            raise KeyboardInterrupt

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
