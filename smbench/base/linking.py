"""A shorter way through numba for the parts of a kernel.

numba optimizes each function and makes machine code of it, and does so again in each of its callers, which hold a copy.
A part is only ever called from compiled code, so both can wait for the kernel's entry point. The methods that this
replaces are numba's own. If a later version drops them, compiling is only as slow as before.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    is_inlined = False

    @property
    def codegen(self) -> Any:
        """numba would look in the machine code for a place to put Python objects, which a part has none of."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        """Inlined parts are small, and the weighted solver is 2% slower if they are left to the entry point."""
        if self.is_inlined:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True


class PartCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Unfinished(self.state.targetctx.codegen(), "part")
        self.state.library.is_inlined = self.state.flags.forceinline
