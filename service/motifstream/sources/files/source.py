"""Files and pipes as a source of edges."""

import contextlib
import io
import os
import re
import stat
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from motifstream.errors import UsageError
from motifstream.formats.decoded import FILTERED, OTHER_EVENT, Decoded, NotEdgesError, Skip
from motifstream.formats.reading import Reading
from motifstream.formats.safe_text import terminal_text
from motifstream.formats.step5_convert.filters import filters_of, idle_filters
from motifstream.formats.step5_convert.plausibility import Plausibility
from motifstream.sources.files.contents import Contents, NoContents, contents_of
from motifstream.sources.files.members import ArchiveMember, files_under, members_of
from motifstream.sources.files.unpacking import CountedStream

STANDARD_INPUT = "-"

ProgressCallback = Callable[[int, int | None], None]

_DOCUMENTATION = re.compile(
    r"(^|/)(sheet )?(read ?me|licen[cs]e|copying|citation)[^/]*$|\.(md|rst|pdf|html|png|jpg|py|sh)$",
    re.IGNORECASE,
)
_FEWEST_JUDGED = 4  # edges needed before a warning about wrongly chosen columns
_MOST_LISTED = 10  # with more files than this, those that have the same note share one line
# A file is given up once this many records have failed and none has been understood.
_MOST_FAILURES = 200_000


@dataclass
class _FileReport:
    """Counts one file's edges and skipped records, for the notes that the user gets."""

    name: str
    contents: Contents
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
        return not understood and self.skipped.total() > _MOST_FAILURES

    def skips(self) -> list[str]:
        return [
            f"skipped {count:,} as {reason}, first at {self.contents.position_unit} "
            f"{self.firsts[reason].position}: {self.firsts[reason].detail}"
            for reason, count in self.skipped.most_common()
        ]

    def notes(self) -> list[str]:
        return [*self.contents.notes(), *self.skips()]

    def refusal(self) -> str:
        return f"no usable record ({'; '.join([*self.contents.notes()[:1], *self.skips()]) or 'it is empty'})"


class FileInput:
    """Decodes files in order as it is iterated, in memory that does not grow with their size.

    A folder or an archive stands for the files in it, and each file's format is detected separately.
    `rereadable` says whether it can be iterated again, which it cannot if one of the inputs is a pipe.
    """

    def __init__(
        self,
        paths: Sequence[str],
        reading: Reading,
        keep_names: bool = True,
        progress: ProgressCallback | None = None,
    ) -> None:
        self._named = [os.fspath(path) for path in paths]
        self._paths = [file for path in self._named for file in files_under(path)]
        self._reading = reading
        self._keep_names = keep_names
        self._progress = progress
        self._reports: list[_FileReport] = []
        self._filters = filters_of(reading)
        self._plausibility = Plausibility(_FEWEST_JUDGED, _FEWEST_JUDGED)
        sizes = [_size_of(path) for path in self._paths]
        self.rereadable = None not in sizes
        self._total = sum(filter(None, sizes)) if self.rereadable else None

    @property
    def skipped(self) -> dict[str, int]:
        return dict(sum((report.skipped for report in self._reports), Counter[str]()))

    def notes(self) -> list[str]:
        """Say how each file was read and what was skipped, and then what looks wrong."""
        if len(self._reports) <= _MOST_LISTED:
            notes = [f"{report.name}: {note}" for report in self._reports for note in report.notes()]
        else:
            names: dict[str, list[str]] = {}
            for report in self._reports:
                for note in report.notes():
                    names.setdefault(note, []).append(report.name)
            notes = [
                first + (f" and {len(others):,} more" if others else "") + f": {note}"
                for note, (first, *others) in names.items()
            ]
        return notes + [
            f"warning: {text}" for text in idle_filters(self._filters) + self._plausibility.warnings()
        ]

    def __iter__(self) -> Iterator[Decoded]:
        self._reports = []
        self._plausibility = Plausibility(_FEWEST_JUDGED, _FEWEST_JUDGED)
        done = 0
        for path in self._paths:
            name = "standard input" if path == STANDARD_INPUT else terminal_text(path)
            with _named(name), _open(path) as file:
                stream = CountedStream(file)
                for member in members_of(stream, None if _size_of(path) is None else path):
                    for decoded in self._read(member, name, is_named=path in self._named and not member.name):
                        if self._progress:
                            self._progress(done + stream.done, self._total)
                        yield decoded if self._keep_names else replace(decoded, names={})
                done += stream.done
        if self._named and not any(report.edges for report in self._reports):
            if not self._reports:
                raise UsageError(f"{terminal_text(self._named[0])}: it holds no files")
            worst = max(self._reports, key=lambda report: report.skipped.total())
            raise UsageError("; ".join([f"{worst.name}: {worst.refusal()}", *idle_filters(self._filters)]))

    def _read(self, member: ArchiveMember, file_name: str, is_named: bool) -> Iterator[Decoded]:
        """Read a file or a member. One that the user did not name is passed over if it is no log or table."""
        with _named(member.name):
            try:
                if not is_named and _DOCUMENTATION.search(member.name or file_name):
                    raise NotEdgesError("by its name it is documentation")
                contents = contents_of(member, self._reading, self._filters)
            except NotEdgesError as error:
                if is_named:
                    raise
                contents = NoContents(f"passed over: {error}")
            report = _FileReport(": ".join(filter(None, (file_name, member.name))), contents)
            self._reports.append(report)
            for decoded in contents:
                report.add(decoded)
                if report.is_hopeless():
                    raise UsageError(report.refusal())
                self._plausibility.add(decoded.edges)
                yield decoded
            report.contents = NoContents(
                *contents.notes(), position_unit=contents.position_unit
            )  # frees its buffers


@contextlib.contextmanager
def _named(name: str) -> Iterator[None]:
    """Put the file's name before the message of any UsageError that is raised inside."""
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{name}: {error}" if name else str(error)) from None


def _size_of(path: str) -> int | None:
    """Return a regular file's size, or None for an input that can be read only once, such as a pipe."""
    if path == STANDARD_INPUT:
        return None
    try:
        status = os.stat(path)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _open(path: str) -> io.FileIO:
    try:
        return io.FileIO(sys.stdin.fileno(), closefd=False) if path == STANDARD_INPUT else io.FileIO(path)
    except OSError as error:
        raise UsageError(f"cannot be read: {error.strerror}") from None
