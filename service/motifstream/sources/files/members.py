"""Lists the files in a folder, and the members of zip and tar archives and of workbooks."""

import contextlib
import io
import itertools
import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from motifstream.errors import UsageError
from motifstream.formats.limits import MAX_ARCHIVES
from motifstream.formats.safe_text import terminal_text
from motifstream.sources.files import unpacking
from motifstream.sources.files.unpacking import CountedStream, Expansion, unpacked_blocks

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_TAR_MAGIC_AT, _TAR_MAGIC = 257, (b"ustar\x0000", b"ustar  \0")
_ROTATED = re.compile(r"(.*?)\.(\d{1,3})(\.[a-z][a-z0-9]{1,2})?")
_MEMBER_COST = 4096  # bytes that each member counts for, so that endless empty ones reach the limit too
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


class ArchiveMember(NamedTuple):
    """One stream of bytes to decode: a member of an archive, a workbook's sheet, or a plain file."""

    name: str  # within the file; empty for the file itself
    blocks: Iterator[bytes]
    path: str | None = None  # set if a file on disk holds exactly these bytes
    is_utf8: bool = False


class BlockStream(io.RawIOBase):
    """Presents an iterator of blocks as a readable file."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._left = blocks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(self._left))
        buffer[:size], self._left = self._left[:size], self._left[size:]
        return size


def files_under(path: str) -> list[str]:
    """Return the path itself, or if it is a folder, the files at any depth in it that are not hidden."""
    if path == "-" or not os.path.isdir(path):
        return [path]

    def refuse(error: OSError) -> None:
        raise UsageError(f"cannot read {error.filename}: {error.strerror}")

    found = []
    for folder, folders, files in os.walk(path, onerror=refuse):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        found += [os.path.join(folder, name) for name in files if not _is_hidden(name)]
    return _oldest_first([file for file in found if os.path.isfile(file)])


def _is_hidden(path: str) -> bool:
    parts = [part for part in path.split("/") if part not in (".", "..")]
    return any(part.startswith(".") or part in ("__MACOSX", "_SUCCESS") for part in parts)


def _oldest_first(paths: list[str]) -> list[str]:
    """Sort by name with numbers by value, but put logrotate's `x.log.2.gz` and `x.log.1` before `x.log`."""
    present = set(paths)

    def key(path: str) -> tuple[list[str], int]:
        rotated = _ROTATED.fullmatch(path)
        stem, age = (rotated[1], 1 + int(rotated[2])) if rotated and rotated[1] in present else (path, 0)
        return [part.zfill(30) if part.isdecimal() else part for part in re.split(r"(\d+)", stem)], -age

    return sorted(paths, key=key)


def members_of(stream: CountedStream, path: str | None) -> Iterator[ArchiveMember]:
    """Yield what a file holds, each to be read before the next. `path` is given for a regular file."""
    size = os.path.getsize(path) if path and stream.magic.startswith(_ZIP_MAGIC) else 0
    return _members("", stream, path, Expansion(lambda: size or stream.done), 0)


def _members(
    name: str, stream: CountedStream, path: str | None, expansion: Expansion, depth: int
) -> Iterator[ArchiveMember]:
    """Decompress a stream and yield it, or if it is an archive, yield its members recursively."""
    blocks = unpacked_blocks(stream, path is not None or depth > 0, expansion)
    head = next(blocks, b"")
    # A pipe gives its first bytes in pieces. A tar header has no newline, and so a line of text never waits.
    while 0 < len(head) < _TAR_MAGIC_AT + 8 and b"\n" not in head and (more := next(blocks, b"")):
        head += more
    blocks = itertools.chain([head], blocks)
    path = path if head.startswith(stream.magic) else None
    is_zip = head.startswith(_ZIP_MAGIC)
    if not is_zip and not head.startswith(_TAR_MAGIC, _TAR_MAGIC_AT):
        yield ArchiveMember(name, blocks, path)
        return
    if depth == MAX_ARCHIVES:
        raise UsageError(f"{name} lies inside more than {MAX_ARCHIVES} archives")
    with _damage_named("zip" if is_zip else "tar"):
        for inner in _in_zip(blocks, path, expansion) if is_zip else _in_tar(blocks, expansion):
            inner_name = "/".join(filter(None, (name, terminal_text(inner.name))))
            expansion.add(_MEMBER_COST)
            if inner.is_utf8:
                yield inner._replace(name=inner_name)
            else:
                inner_stream = CountedStream(io.BufferedReader(BlockStream(inner.blocks)))
                yield from _members(inner_name, inner_stream, None, expansion, depth + 1)


@contextlib.contextmanager
def _damage_named(kind: str) -> Iterator[None]:
    """Turn the errors of a damaged archive into a UsageError that names the kind of archive."""
    try:
        yield
    except _DAMAGE as error:
        raise UsageError(
            f"it is a {kind} archive that is damaged, cut short or locked: {str(error)!r}"
        ) from None


def _counted(file: IO[bytes], kind: str, expansion: Expansion) -> Iterator[bytes]:
    """Yield a member's blocks, counting their size towards the limit on expansion."""
    with _damage_named(kind):
        while block := file.read(unpacking.BLOCK_BYTES):
            expansion.add(len(block))
            yield block


def _in_tar(blocks: Iterator[bytes], expansion: Expansion) -> Iterator[ArchiveMember]:
    with tarfile.open(fileobj=io.BufferedReader(BlockStream(blocks)), mode="r|") as archive:
        for entry in archive:
            if entry.isfile() and not _is_hidden(entry.name) and (file := archive.extractfile(entry)):
                yield ArchiveMember(entry.name, _counted(file, "tar", expansion))


def _in_zip(blocks: Iterator[bytes], path: str | None, expansion: Expansion) -> Iterator[ArchiveMember]:
    """Yield the members of a zip archive, or the sheets if it is an xlsx workbook.

    A zip's index is at its end, so one that comes from a pipe or another archive is first copied to disk.
    """
    with open(path, "rb") if path else tempfile.TemporaryFile() as file:
        if not path:
            file.writelines(blocks)
        with zipfile.ZipFile(file) as archive:
            names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
            if "xl/workbook.xml" in names:
                from motifstream.sources.files.workbook import sheets_as_csv  # openpyxl is slow to import

                expansion.add(sum(entry.file_size for entry in archive.infolist()))
                for title, text in sheets_as_csv(file, expansion):
                    yield ArchiveMember(f"sheet {title}", text, is_utf8=True)
            elif "content.xml" in names and "mimetype" in names:
                raise UsageError("it is an OpenDocument file; save it as xlsx or CSV")
            else:
                for name in _oldest_first([name for name in names if not _is_hidden(name)]):
                    with archive.open(name) as member:
                        yield ArchiveMember(name, _counted(member, "zip", expansion))
