"""Timing a solve, and measuring its memory, in a process of its own."""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from evlab.result import HEADLINE, Result


def measure(solve: Callable[..., Result], *arguments: Any, **options: Any) -> dict[str, Any]:
    """The result's headline, and the process's peak memory in GB (None on Windows)."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure_here, solve, arguments, options).result()


def _measure_here(
    solve: Callable[..., Result], arguments: tuple[Any, ...], options: dict[str, Any]
) -> dict[str, Any]:
    result, peak = solve(*arguments, **options), None
    if sys.platform != "win32":
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return {name: getattr(result, name) for name in HEADLINE} | {"memory_gb": peak}
