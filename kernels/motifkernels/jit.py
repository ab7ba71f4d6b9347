"""How every kernel is compiled: without the GIL, with unsigned indices, and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from motifkernels.compiler.cache import cached_on_disk
from motifkernels.compiler.steps import StepCompiler
from motifkernels.compiler.unsigned import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Compiler}
_STEP_OPTIONS = _OPTIONS | {"pipeline_class": StepCompiler, "_nrt": False, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or one that allocates arrays."""
    return cast(Function, cached_on_disk(numba.njit(nogil=True, **_OPTIONS)(function)))


def step(function: Function) -> Function:
    """Compile a function that only compiled code calls, and inline it there.

    A step may not allocate or return an array. In exchange it keeps no reference counts, whose atomic updates
    would dominate a short loop body.
    """
    return cast(Function, numba.njit(forceinline=True, **_STEP_OPTIONS)(function))


def rare_step(function: Function) -> Function:
    """Compile a step without forcing it inline, so that seldom-run code does not swell each caller."""
    return cast(Function, numba.njit(**_STEP_OPTIONS)(function))
