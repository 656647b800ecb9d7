"""Loading a study's kernels before its clock starts, and compiling them on two cores if need be."""

import gc
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from evlab import progress


@contextmanager
def loading(meanwhile: Callable[[], None] | None = None) -> Iterator[None]:
    """Around calls that load kernels. If they have to be compiled, a user who waits is told.

    Another process then runs `meanwhile`, whose kernels this one will find on disk.
    """
    watcher = _Watcher(meanwhile)
    try:
        with event.install_listener("numba:compile", watcher):
            yield
        if watcher.process is not None:
            watcher.process.wait()
    finally:
        watcher.close()


def in_another_process(function: Callable[[], None]) -> "subprocess.Popen[bytes] | None":
    """Start a module's function, silently. It only saves time, so its failure is no error."""
    call = f"import {function.__module__} as m; m.{function.__name__}()"
    code = f"import gc, os; gc.disable(); {call}; os._exit(0)"  # tidying up takes half a second
    with suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parents[2],  # where this very evlab is found first
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    return None


class _Watcher(event.Listener):
    """numba tells it of each function that it compiles, and of none that it finds on disk."""

    def __init__(self, meanwhile: Callable[[], None] | None) -> None:
        self._meanwhile, self._collects = meanwhile, gc.isenabled()
        self._line: Any = None
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, _event: Any) -> None:
        if self._line is None:
            gc.disable()  # collecting the compiler's many small objects would take a tenth longer
            self._line = progress.line(
                progress.in_notebook() or sys.stderr.isatty(),
                bar_format="{elapsed} Compiling, once for this installation: {n} functions",
            )
            self.process = self._meanwhile and in_another_process(self._meanwhile)

    def on_end(self, _event: Any) -> None:
        self._line.update()

    def close(self) -> None:
        if self._collects:
            gc.enable()
        if self._line is not None:
            self._line.close()
        if self.process is not None:
            self.process.kill()
            self.process.wait()
