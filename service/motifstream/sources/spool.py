"""The edges of some files as batches that can be gone through again, also when they come from a pipe."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from motifstream.edges import Edges
from motifstream.sources.files import FileInput


@contextmanager
def edge_batches(files: FileInput) -> Iterator[Iterable[Edges]]:
    if files.rereadable:
        yield _Reread(files)
    else:
        with tempfile.TemporaryFile() as spool:
            yield _Spooled((decoded.edges for decoded in files), spool)


class _Reread:
    def __init__(self, files: FileInput) -> None:
        self._files = files

    def __iter__(self) -> Iterator[Edges]:
        return (decoded.edges for decoded in self._files)


class _Spooled:
    """Keeps what has passed on disk, at 24 bytes an edge."""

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
