"""How every kernel is compiled: without the GIL, and cached where the cache cannot go stale.

numba judges a cached function by its own source file alone, so it would keep the old code of a callee
or a constant from another module. Here the cache folder is named after the module's source and that of
all the project modules it imports. The folder is outside the package, which may be read-only.
"""

import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from motifkernels.unsigned import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "pipeline_class": Compiler}
_STEP_OPTIONS = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_PROJECT_IMPORT = re.compile(rb"^from (motif(?:kernels|stream)[\w.]*) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or one that allocates arrays."""
    root = cache_root()
    if root is None:
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = configured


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


@functools.cache
def cache_root() -> Path | None:
    """The first writable cache folder, or None if every start has to compile."""
    for folder in _cache_candidates():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


def _cache_candidates() -> Iterator[Path]:
    if configured := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(configured)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "motifstream"


@functools.cache
def _fingerprint(module_name: str) -> str:
    source = Path(sys.modules[module_name].__file__ or "").read_bytes()
    digest = hashlib.sha256(source)
    for imported in map(bytes.decode, _PROJECT_IMPORT.findall(source)):
        if imported in sys.modules:
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
