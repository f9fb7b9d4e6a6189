"""Every use of Numba's private classes. They make compiling and loading quicker, and no more.

If a release lacks any of them, this module fails to import, and jit.py keeps to the public API.
"""

from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

from numba.core import typed_passes, untyped_passes
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

PRIVATE_METHODS = {
    JITCodeLibrary: ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function"),
    FunctionCache: ("_index_key", "_load_overload", "load_overload", "save_overload"),
    CFunc: ("compile", "address", "_targetdescr"),
    Compiler: ("define_pipelines",),
}
for _owner, _names in PRIVATE_METHODS.items():
    for _name in _names:
        getattr(_owner, _name)

# Kernels have no closures, `with`, `raise` or literal loops for these to work on.
_IDLE_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NoPythonSupportedFeatureValidation,
)


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba would store the function's Python environment at its address, and it has none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    """Numba optimises every function together with all its callees and turns it into machine code,
    so a function five calls deep is compiled five times. This leaves it as LLVM IR."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "inner")

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


INNER_OPTIONS = {"pipeline_class": _LinkOnlyCompiler, "no_rewrites": True, "no_cfunc_wrapper": True}
NO_COUNTING, COUNTING = {"_nrt": False}, {"_nrt": True}
"""Of references to arrays. Callees take it over from their callers."""


class _ImportAwareCache(FunctionCache):  # type: ignore[misc]
    """Numba notices a change to a kernel's own file only, and would keep stale callees."""

    def __init__(self, function: Any, digest: Callable[[], str], tell: Callable[[Any], None]):
        super().__init__(function)
        self._digest, self._tell = digest, tell

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), self._digest()

    def has(self, sig: Any, codegen: Any) -> bool:
        with suppress(OSError):
            return self._index_key(sig, codegen) in self._cache_file._load_index()
        return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first load its whole compiler, a third of a short run. The runtime will do.
        rtsys.initialize(target_context)
        loaded = None
        with suppress(OSError):
            loaded = self._load_overload(sig, target_context)
        if loaded is None:
            self._tell(None)
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            self._tell(error)


def uncompiled_callback(function: Any, signature: Any, options: dict[str, Any]) -> Any:
    return CFunc(function, signature, locals={}, options=options)


def add_cache(
    compiled: Any, function: Any, digest: Callable[[], str], tell: Callable[[Any], None]
) -> bool:
    """False if no folder is writable. `tell` hears of a miss as None, and of a failed write."""
    try:
        compiled._cache = _ImportAwareCache(function, digest, tell)
    except RuntimeError:
        return False
    return True


def will_be_cached(callback: Any) -> bool:
    """Whether it is missing from a cache that could keep it."""
    cache, codegen = callback._cache, callback._targetdescr.target_context.codegen()
    return isinstance(cache, _ImportAwareCache) and not cache.has(callback._sig, codegen)
