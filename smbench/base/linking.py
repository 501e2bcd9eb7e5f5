"""A shorter way through numba's compiler for the steps of a kernel.

numba optimizes each function and makes machine code of it. It then does both again in each caller,
which holds a copy of the function. A step is only ever called from compiled code, so both can wait
until the kernel's entry point is compiled. `compiler.py` passes `StepCompiler` to numba for each
step.

This overrides private methods of numba, so it is not even imported under a numba that is newer
than the last one tested: see `numba_internals.py`.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _UnfinishedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of one step, left in LLVM's intermediate form for its callers to copy."""

    is_inlined = False

    @property
    def codegen(self) -> Any:
        """A stand-in for numba's code generator, which does nothing.

        numba would search the machine code for a place to put the function's Python objects. A
        step has neither machine code nor such objects.
        """
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        """Optimize only the inlined steps.

        They are small, and the weighted solver is 2% slower if they are left to the entry point.
        """
        if self.is_inlined:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        """Mark the library as finished, without making machine code."""
        self._finalized = True


class StepCompiler(Compiler):  # type: ignore[misc]
    """numba's usual pipeline, which puts its result into an `_UnfinishedLibrary`."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _UnfinishedLibrary(self.state.targetctx.codegen(), "part")
        self.state.library.is_inlined = self.state.flags.forceinline
