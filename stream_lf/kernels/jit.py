"""How kernels are compiled and cached.

`entry` marks a kernel that Python calls, and `Stage` one that the engine calls through a pointer.
Both are cached on disk, with the `inner` functions that they call. `kernel` compiles with no cache.
"""

import hashlib
import logging
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger("stream_lf.compile")

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (stream_lf[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def kernel(function: F) -> F:
    return cast(F, numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    return cast(F, _cached(kernel(function), function))


class Stage:
    """A kernel of one record, compiled when its address is first asked for."""

    def __init__(self, function: Callable[[Any], None], record: Any) -> None:
        self._function = function
        self._record = record
        self._compiled: Any = None
        self._lock = threading.Lock()

    @property
    def address(self) -> int:
        with self._lock:
            if self._compiled is None:
                signature = ((numba.from_dtype(self._record),), numba.void)
                compiled = CFunc(self._function, signature, locals={}, options=dict(_OPTIONS))
                _cached(compiled, self._function).compile()
                self._compiled = compiled
        return int(self._compiled.address)


class _ImportAwareCache(FunctionCache):  # type: ignore[misc]
    """Numba notices a change to a kernel's own file only, and would keep stale callees."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _digest(self._py_func.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first load its whole compiler, a third of a short run. The runtime will do.
        rtsys.initialize(target_context)
        loaded = None
        with suppress(OSError):
            loaded = self._load_overload(sig, target_context)
        if loaded is None:
            _announce(self._py_func.__module__.removeprefix("stream_lf."))
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            log.warning("cannot keep the compiled kernels: %s", error)


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    try:
        compiled._cache = _ImportAwareCache(function)
    except RuntimeError:
        _warn_of_no_cache()
    return compiled


@cache
def _announce(module: str) -> None:
    log.info("compiling %s for this machine; it is kept for next time", module)


@cache
def _warn_of_no_cache() -> None:
    log.warning("compiling at every start, since no folder is writable: set NUMBA_CACHE_DIR")


@cache
def _digest(module: str) -> str:
    """A hash of a module's source, and of all that it imports from this package."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name in sources or not path.is_file():
            continue
        sources[name] = path.read_bytes()
        for parent, names in _IMPORT.findall(sources[name]):
            waiting.append(parent.decode())
            waiting += [f"{parent.decode()}.{word}" for word in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()
