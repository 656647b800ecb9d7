"""numba's cache of machine code, made so that a fault in it costs time and never the run."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class KernelCache(FunctionCache):
    """An entry is used only if it is whole, and is that of this signature and these `sources`.

    numba checks none of the three: it would run damaged code, or that which another process saved
    under the same file name for another signature.
    """

    def __init__(self, function: Callable[..., Any], sources: int) -> None:
        super().__init__(function)
        self._sources = sources

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        key = self._index_key(signature, context.codegen())
        try:
            checksum, content = self._cache_file.load(key)
            if checksum == zlib.crc32(content):
                own_key, sources, code = pickle.loads(content)
                if (own_key, sources) == (key, self._sources):
                    return self._impl.rebuild(context, code)
        except Exception:  # there is no entry, or a damaged one, which can raise anything
            pass
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._impl.check_cachable(compiled):
            return
        key = self._index_key(signature, compiled.codegen)
        content = dumps((key, self._sources, self._impl.reduce(compiled)))
        entry = zlib.crc32(content), content
        with suppress(OSError):  # a full or read-only disk
            self._impl.locator.ensure_cache_path()
            try:
                self._cache_file.save(key, entry)
            except OSError:
                raise
            except Exception:  # a damaged index
                self.flush()
                self._cache_file.save(key, entry)
