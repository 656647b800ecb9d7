"""Array types, and the decorator for compiled kernels."""

import inspect
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


OPTIONS: dict[str, Any] = {"fastmath": {"nnan", "nsz"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile with numba, keeping the machine code on disk where a cache can be written.

    Kernels may assume finite numbers, which lets `max` vectorise. numba's cache does not notice
    an edit to a callee in another file, so the kernel's name there carries those files' checksum.
    """
    own = Path(inspect.getfile(function))
    sources = sorted(_kernel_files(function.__module__, set()) - {own})
    function.__qualname__ += f"_{zlib.crc32(b''.join(path.read_bytes() for path in sources)):x}"
    try:
        return cast(Function, numba.njit(cache=True, **OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a small kernel in an inner loop, which may not allocate. It counts no references, so
    passing it a tuple of arrays is free.
    """
    options: dict[str, Any] = {**OPTIONS, "_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def _kernel_files(module: str, found: set[Path]) -> set[Path]:
    """The file of `module`, and of each module whose kernels it has imported, and so on."""
    if (path := Path(inspect.getfile(sys.modules[module]))) not in found:
        found.add(path)
        for value in list(vars(sys.modules[module]).values()):
            if type(value).__module__.startswith("numba.core."):
                _kernel_files(value.__module__, found)
    return found
