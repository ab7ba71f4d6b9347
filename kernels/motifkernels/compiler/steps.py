"""Compiles a step only as far as its callers need: to LLVM's own form, not optimised and not to machine code.

numba would finish every function by itself, and then again inside each caller. Nothing calls a step but
other compiled code, so once, inside the kernel, is enough.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen

from motifkernels.compiler.unsigned import Compiler

_ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"


class _LinkOnlyLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """numba stores each function's environment in a global, so the engine gets those and nothing else."""
        self._finalize_dynamic_globals()
        names = [value.name for value in self._final_module.global_variables]
        stubs = (
            f'@"{name}" = common global ptr null' for name in names if name.startswith(_ENVIRONMENT_PREFIX)
        )
        self._codegen._add_module(llvm.parse_assembly("\n".join(stubs)))
        self._codegen._engine.finalize_object()
        self._finalized = True


class StepCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
