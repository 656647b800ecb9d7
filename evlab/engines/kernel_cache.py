"""numba's cache of machine code, made so that a fault in it costs time and never the run."""

import pickle
import warnings
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba

try:
    from numba.core.caching import FunctionCache
    from numba.core.serialize import dumps
except ImportError:  # a later numba; no `KernelCache` can then be made
    FunctionCache = object  # type: ignore[assignment, misc]


class KernelCache(FunctionCache):
    """An entry is used only if it is whole, and is that of this signature and these `sources`.

    numba checks none of the three: it would run damaged code, or that which another process saved
    under the same file name for another signature.

    This relies on numba's private names. Where one has changed, kernels are compiled on every run.

    Raises:
        RuntimeError: if there can be no cache.
    """

    def __init__(self, function: Callable[..., Any], sources: int) -> None:
        try:
            super().__init__(function)
        except (AttributeError, TypeError) as error:
            _warn_of_unknown_numba()
            raise RuntimeError("numba's cache has changed.") from error
        self._sources = sources

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # there is no entry, or a damaged one, which can raise anything
            context.refresh()
            key = self._index_key(signature, context.codegen())
            checksum, content = self._cache_file.load(key)
            if checksum == zlib.crc32(content):
                own_key, sources, code = pickle.loads(content)
                if (own_key, sources) == (key, self._sources):
                    return self._impl.rebuild(context, code)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._save(signature, compiled)
        except OSError:  # a full or read-only disk
            pass
        except Exception:
            _warn_of_unknown_numba()

    def _save(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        key = self._index_key(signature, compiled.codegen)
        content = dumps((key, self._sources, self._impl.reduce(compiled)))
        entry = zlib.crc32(content), content
        self._impl.locator.ensure_cache_path()
        try:
            self._cache_file.save(key, entry)
        except OSError:
            raise
        except Exception:  # a damaged index
            self.flush()
            self._cache_file.save(key, entry)


@cache
def _warn_of_unknown_numba() -> None:
    warnings.warn(
        f"evlab cannot keep compiled code with numba {numba.__version__}, so every run compiles "
        "it again. Install a version of numba that evlab's requirements allow.",
        stacklevel=1,
    )
