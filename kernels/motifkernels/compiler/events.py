"""Tells the rest of the program when numba compiles, so that it can explain the wait or leave it out."""

import functools
from collections.abc import Callable

from numba.core import event


class _Compilations(event.Listener):  # type: ignore[misc]
    """numba compiles under one lock, so this needs none."""

    def __init__(self) -> None:
        self.running = 0
        self.observers: list[Callable[[], None]] = []

    def on_start(self, _: object) -> None:
        self.running += 1
        for observer in self.observers:
            observer()

    def on_end(self, _: object) -> None:
        self.running -= 1


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def is_compiling() -> bool:
    return _compilations.running > 0


def on_compile(notify: Callable[[], None]) -> None:
    """Call `notify` the first time that a kernel is missing from the cache."""
    _compilations.observers.append(functools.cache(notify))
