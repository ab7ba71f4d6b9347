"""How every kernel is compiled: without the GIL, with unsigned indices, and cached."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from motifkernels.cache import KernelCache
from motifkernels.steps import StepCompiler
from motifkernels.unsigned import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Compiler}
_STEP_OPTIONS = _OPTIONS | {"pipeline_class": StepCompiler, "_nrt": False, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or one that allocates arrays."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def step(function: Function) -> Function:
    """Compile a part of a kernel, to be inlined there. It may not allocate or return an array.

    In exchange it keeps no reference counts, whose atomic updates would dominate a short loop body.
    """
    return cast(Function, numba.njit(forceinline=True, **_STEP_OPTIONS)(function))


def rare_step(function: Function) -> Function:
    """A step off the usual path, which need not be copied into each caller."""
    return cast(Function, numba.njit(**_STEP_OPTIONS)(function))


def on_compile(notify: Callable[[], None]) -> None:
    """Call `notify` the first time that a kernel is missing from the cache."""
    once = functools.cache(notify)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            once()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
