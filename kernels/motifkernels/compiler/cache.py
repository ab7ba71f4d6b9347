"""Keeps compiled kernels on disk, where they cannot go stale and where damage costs only a compilation.

numba's own cache judges a function by its source file alone, so it would keep the old code of a callee or a
constant from another module. It also fails for good on one empty file. Here a kernel's file is named after
all that shaped it, the source of every project module that its own imports included, and has a checksum.
The folder is outside the package, which may be read-only.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import uuid
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

_PROJECT_IMPORT = re.compile(rb"^from (motif(?:kernels|stream)[\w.]*) import", re.MULTILINE)
_CHECKSUM_BYTES = 4


def cached_on_disk(dispatcher: Any) -> Any:
    dispatcher._cache = KernelCache(dispatcher.py_func)
    return dispatcher


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks before it compiles a function, and tells after."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._sources = _fingerprint(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            stored = self._path(signature, context).read_bytes()
        except OSError:
            return None
        checksum, pickled = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if not pickled or checksum != _checksum(pickled):
            return None
        return _rebuilt(context, *pickle.loads(pickled))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        pickled = serialize.dumps(_reduced(result))
        with contextlib.suppress(OSError):  # on a full disk, the next start compiles again
            path = self._path(signature, result.target_context)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                draft.write_bytes(_checksum(pickled) + pickled)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, context: Any) -> Path:
        if (root := cache_root()) is None:
            raise FileNotFoundError
        function = self._function
        captured = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        compiler_facts = numba.__version__, sys.version_info[:2], numba.config.BOUNDSCHECK, numba.config.OPT
        facts = self._sources, function.__code__.co_firstlineno, captured, signature, compiler_facts
        digest = hashlib.sha256(repr((facts, context.codegen().magic_tuple())).encode())
        return root / f"{function.__module__}.{function.__name__}-{digest.hexdigest()[:20]}.nbc"


def _reduced(result: Any) -> tuple[Any, ...]:
    """What numba would store, less the empty environments, for each of which it would import a module."""
    (name, kind, (machine_code, bitcode)), *details, environments = result._reduce()
    module = result.library._get_module_for_linking()
    symbols = {
        value.name for value in (*module.functions, *module.global_variables) if not value.is_declaration
    }
    library = name, kind, (machine_code, llvm.parse_assembly("").as_bitcode())
    return (library, *details, [each for each in environments if each.consts]), symbols, bitcode


def _rebuilt(context: Any, stored: tuple[Any, ...], symbols: set[str], bitcode: bytes) -> Any:
    """Load the machine code alone. numba would also import its compiler and parse the bitcode.

    Those serve only to compile a caller, and they made up half of a warm start.
    """
    rtsys.initialize(context)
    context.codegen()._engine._defined_symbols |= symbols
    result = compiler.CompileResult._rebuild(context, *stored)
    result.library._get_module_for_linking = functools.cache(lambda: llvm.parse_bitcode(bitcode))
    return result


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


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


@functools.cache
def _fingerprint(module_name: str) -> str:
    source = Path(sys.modules[module_name].__file__ or "").read_bytes()
    digest = hashlib.sha256(source)
    for imported in map(bytes.decode, _PROJECT_IMPORT.findall(source)):
        if imported in sys.modules:
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()
