"""How kernels are compiled and cached.

`entry` marks a kernel that Python calls, and `Stage` one that is called through a pointer. Both are
cached on disk, with the `inner` functions that they call. `kernel` compiles with no cache.
"""

import gc
import hashlib
import logging
import os
import re
import threading
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

log = logging.getLogger("stream_lf.compile")

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (stream_lf[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def _find_internals() -> Any:
    try:
        if not os.environ.get("STREAM_LF_PLAIN_NUMBA"):
            from stream_lf.kernels import internals

            return internals
    except (ImportError, AttributeError) as error:
        log.warning("compiling slowly at every start, as this Numba is not known (%s)", error)
    return None


_internals = _find_internals()


def inner(function: F) -> F:
    """A kernel that only other kernels call."""
    options = _internals.INNER_OPTIONS if _internals else {}
    return cast(F, register_jitable(**options, **_OPTIONS)(function))


def inner_view(function: F) -> F:
    """The same for one that returns an `array_at`, which Numba allows only where it counts them."""
    options = _internals.INNER_OPTIONS | _internals.COUNTING if _internals else {}
    return cast(F, register_jitable(**options, **_OPTIONS)(function))


def kernel(function: F) -> F:
    return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


def entry(function: F) -> F:
    return cast(F, _cached(kernel(function), function))


class Stage:
    """A kernel of one record, compiled when its address is first asked for."""

    def __init__(self, function: Callable[[Any], None], record: Any, allocates: bool) -> None:
        """One that makes no arrays is spared their bookkeeping."""
        self.function, self._record, self._allocates = function, record, allocates
        self._compiled: Any = None
        self._lock = threading.Lock()

    @cached_property
    def _callback(self) -> Any:
        signature = (numba.from_dtype(self._record),), numba.void
        options = _OPTIONS | ({} if self._allocates else _internals.NO_COUNTING)
        callback = _internals.uncompiled_callback(self.function, signature, options)
        return _cached(callback, self.function)

    @property
    def awaits_caching(self) -> bool:
        """Whether it would help this process if another one compiled it."""
        return not self._compiled and bool(_internals and _internals.will_be_cached(self._callback))

    @property
    def address(self) -> int:
        with self._lock:
            if self._compiled is None:
                collects = gc.isenabled()
                gc.disable()  # it would take a fifth of the time, and find little
                try:
                    self._compiled = self._compile()
                finally:
                    if collects:
                        gc.enable()
        return int(self._compiled.address)

    def _compile(self) -> Any:
        if not _internals:
            signature = numba.void(numba.from_dtype(self._record))
            return numba.cfunc(signature, **_OPTIONS)(self.function)
        self._callback.compile()
        return self._callback


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    """Numba's own cache would keep stale callees, so without ours there is none."""
    module = function.__module__

    def tell(error: OSError | None) -> None:
        if error:
            log.warning("cannot keep the compiled kernels: %s", error)
        else:
            _announce()

    if _internals and not _internals.add_cache(compiled, function, lambda: _digest(module), tell):
        _warn_of_no_cache()
    return compiled


@cache
def _announce() -> None:
    log.info("compiling for this machine; it is kept for next time")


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
        if not path.is_file():  # in a checkout, `consumers` lies beside the package
            path = _ROOT.joinpath(*name.split(".")[1:] or ["_"]).with_suffix(".py")
        if name in sources or not path.is_file():
            continue
        sources[name] = path.read_bytes()
        for parent, names in _IMPORT.findall(sources[name]):
            waiting.append(parent.decode())
            waiting += [f"{parent.decode()}.{word}" for word in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()
