"""The decorators for compiled kernels."""

import inspect
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from evlab.engines.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


OPTIONS: dict[str, Any] = {
    "fastmath": {"nnan", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile with numba, keeping the machine code on disk where a cache can be written.

    Kernels may assume finite numbers, which lets `max` vectorise. They release the interpreter, so
    that the clock and Ctrl-C can be watched meanwhile.
    """
    kernel: Any = _kernel(function, nogil=True)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        with suppress(RuntimeError, OSError):  # no writable cache folder
            kernel._cache = KernelCache(function, _checksum(sys.modules[function.__module__]))
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """For a small kernel in an inner loop, which may not allocate, and which only kernels may call.
    It counts no references, so passing it a tuple of arrays is free.
    """
    return _kernel(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def inlined_or_called(function: Function) -> Function:
    """As `inlined`, for one that Python calls too. That takes longer to compile."""
    return _kernel(function, _nrt=False, forceinline=True)


def helper(function: Function) -> Function:
    """As `inlined`, for a larger kernel with several callers: it is compiled once, and called."""
    return _kernel(function, _nrt=False, no_cpython_wrapper=True)


def _kernel(function: Function, **options: Any) -> Function:
    """numba would compile a callee again for each constant that is passed to it."""
    kernel: Any = numba.njit(**OPTIONS, **options)(function)
    if template := getattr(kernel, "get_call_template", None):
        kernel.get_call_template = lambda given, named: template(
            tuple(map(numba.types.unliteral, given)), named
        )
    return cast(Function, kernel)


def _checksum(module: ModuleType) -> int:
    """Of all that is compiled into the module's kernels: numba itself watches only their file."""
    modules = _reached(module, {__name__: sys.modules[__name__]})
    checksum = 0
    for name in sorted(modules):
        source = Path(inspect.getfile(modules[name])).read_bytes()
        checksum = zlib.crc32(source + repr(_constants(modules[name])).encode(), checksum)
    return checksum


def _reached(module: ModuleType, found: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """The module, each whose kernels it has imported or that it has imported whole, and so on."""
    if module.__name__ not in found:
        found[module.__name__] = module
        package = module.__name__.partition(".")[0] + "."
        for value in list(vars(module).values()):
            if type(value).__module__.startswith("numba.core."):
                _reached(sys.modules[value.__module__], found)
            elif isinstance(value, ModuleType) and value.__name__.startswith(package):
                _reached(value, found)
    return found


def _constants(module: ModuleType) -> list[tuple[str, Any]]:
    """The values that numba would freeze into a kernel, wherever they were defined."""
    return [
        (name, value.tolist() if isinstance(value, np.ndarray) else value)
        for name, value in vars(module).items()
        if not name.startswith("__")
        and isinstance(value, int | float | str | tuple | np.ndarray | np.generic)
    ]
