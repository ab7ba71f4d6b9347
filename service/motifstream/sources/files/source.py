"""Files and pipes as a source of edges."""

import contextlib
import io
import itertools
import os
import stat
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from motifstream.errors import UsageError
from motifstream.formats.decoded import FILTERED, OTHER_EVENT, Decoded, Skip
from motifstream.formats.documents import PREFIXED_FLOW, Document
from motifstream.formats.reading import Reading
from motifstream.sources.files.unpacking import CountedStream, as_utf8, unpacked_blocks

STANDARD_INPUT = "-"

Progress = Callable[[int, int | None], None]

_COLUMNAR_MAGIC = (b"PAR1\x15", b"ARROW1", b"\xff\xff\xff\xff")
# A file is given up once this many records have failed and none has been understood.
_HOPELESS = 200_000


class _Contents(Protocol):
    @property
    def counts(self) -> str: ...

    def notes(self) -> list[str]: ...

    def __iter__(self) -> Iterator[Decoded]: ...


@dataclass
class _Account:
    """What has come of one file so far."""

    name: str
    contents: _Contents
    edges: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    firsts: dict[str, Skip] = field(default_factory=dict)

    def add(self, decoded: Decoded) -> None:
        self.edges += len(decoded.edges)
        self.skipped.update(decoded.skipped)
        for skip in decoded.examples:
            self.firsts.setdefault(skip.reason, skip)

    def is_hopeless(self) -> bool:
        understood = self.edges or self.skipped[FILTERED] or self.skipped[OTHER_EVENT]
        return not understood and self.skipped.total() > _HOPELESS

    def skips(self) -> list[str]:
        return [
            f"skipped {count:,} as {reason}, first at {self.contents.counts} {self.firsts[reason].position}: "
            f"{self.firsts[reason].detail}"
            for reason, count in self.skipped.most_common()
        ]

    def notes(self) -> list[str]:
        return [f"{self.name}: {note}" for note in (*self.contents.notes(), *self.skips())]

    def refusal(self) -> str:
        return f"no usable record ({'; '.join([*self.contents.notes()[:1], *self.skips()]) or 'it is empty'})"


class _EmptyFile:
    counts = "line"

    def notes(self) -> list[str]:
        return ["it is empty"]

    def __iter__(self) -> Iterator[Decoded]:
        return iter(())


class FileInput:
    """Iterating decodes the files in order, in flat memory. Each file's format is detected afresh."""

    def __init__(
        self,
        paths: Sequence[str],
        reading: Reading,
        keep_names: bool = True,
        progress: Progress | None = None,
    ) -> None:
        self._paths = [os.fspath(path) for path in paths]
        self._reading = reading
        self._keep_names = keep_names
        self._progress = progress
        self._accounts: list[_Account] = []
        sizes = [_size_of(path) for path in self._paths]
        self.rereadable = None not in sizes
        self._total = sum(filter(None, sizes)) if self.rereadable else None

    @property
    def skipped(self) -> dict[str, int]:
        return dict(sum((account.skipped for account in self._accounts), Counter[str]()))

    def notes(self) -> list[str]:
        return [note for account in self._accounts for note in account.notes()]

    def __iter__(self) -> Iterator[Decoded]:
        self._accounts = []
        done = 0
        for path in self._paths:
            name = "standard input" if path == STANDARD_INPUT else path
            with _named(name), _open(path) as file:
                stream = CountedStream(file)
                account = _Account(name, self._contents(path, stream))
                self._accounts.append(account)
                for decoded in account.contents:
                    account.add(decoded)
                    if account.is_hopeless():
                        raise UsageError(account.refusal())
                    if self._progress:
                        self._progress(done + stream.done, self._total)
                    yield decoded if self._keep_names else replace(decoded, names={})
                done += stream.done
        if self._accounts and not any(account.edges for account in self._accounts):
            worst = max(self._accounts, key=lambda account: account.skipped.total())
            raise UsageError(f"{worst.name}: {worst.refusal()}")

    def _contents(self, path: str, stream: CountedStream) -> _Contents:
        regular = _size_of(path) is not None
        blocks = unpacked_blocks(stream, regular)
        head = next(blocks, b"")
        if not head:
            return _EmptyFile()
        if head.startswith(_COLUMNAR_MAGIC):
            from motifstream.sources.files.columnar import ColumnarFile  # pyarrow is slow to import

            mappable = regular and head.startswith(stream.magic)
            return ColumnarFile(path if mappable else None, itertools.chain([head], blocks), self._reading)
        if PREFIXED_FLOW.match(head):
            return Document(itertools.chain([head], blocks), self._reading)
        return Document(as_utf8(head, blocks, self._reading.encoding), self._reading)


@contextlib.contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None


def _size_of(path: str) -> int | None:
    """None for what can be read only once."""
    if path == STANDARD_INPUT:
        return None
    try:
        status = os.stat(path)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
    if stat.S_ISDIR(status.st_mode):
        raise UsageError(f"cannot read {path}: it is a folder; name the files in it")
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _open(path: str) -> io.FileIO:
    try:
        return io.FileIO(sys.stdin.fileno(), closefd=False) if path == STANDARD_INPUT else io.FileIO(path)
    except OSError as error:
        raise UsageError(f"cannot be read: {error.strerror}") from None
