"""Kernels that only other kernels call, and that cost little to compile.

Numba optimises every function together with all its callees and turns it into machine code, so a
function five calls deep is compiled five times. These are kept as LLVM IR until the `Stage` or
`entry` that uses them is compiled.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar, cast

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from stream_lf.kernels.jit import _OPTIONS

F = TypeVar("F", bound=Callable[..., Any])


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
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), "inner")


def inner(function: F) -> F:
    options = {"no_cfunc_wrapper": True, "no_rewrites": True, **_OPTIONS}
    return cast(F, register_jitable(pipeline_class=_LinkOnlyCompiler, **options)(function))
