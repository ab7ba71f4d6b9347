"""Lets the edges of some files be iterated several times, even when they come from a pipe."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np

from motifstream.edges import Edges
from motifstream.node_keys import NameBook
from motifstream.sources.files.source import FileInput


@contextmanager
def edge_batches(files: FileInput, names: NameBook) -> Iterator[Iterable[Edges]]:
    """Give the files' edges as an iterable that can be repeated, and add their node names to `names`."""
    if files.rereadable:
        yield _Read(files, names)
    else:
        with tempfile.TemporaryFile() as spool:
            yield _Spooled(iter(_Read(files, names)), spool)


@dataclass(frozen=True)
class _Read:
    files: FileInput
    names: NameBook

    def __iter__(self) -> Iterator[Edges]:
        for decoded in self.files:
            self.names.learn(decoded.names)
            yield decoded.edges


class _Spooled:
    """Saves batches to disk as they pass, at 24 bytes an edge, and replays them on later iterations."""

    def __init__(self, batches: Iterator[Edges], spool: IO[bytes]) -> None:
        self._batches, self._spool = batches, spool
        self._sizes: list[int] = []

    def __iter__(self) -> Iterator[Edges]:
        self._spool.seek(0)
        for size in self._sizes:
            yield Edges(*(np.frombuffer(self._spool.read(8 * size), np.int64).copy() for _ in range(3)))
        for edges in self._batches:
            self._spool.writelines(column.tobytes() for column in (edges.src, edges.dst, edges.time))
            self._sizes.append(len(edges))
            yield edges
