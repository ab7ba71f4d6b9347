"""Decompresses a file's bytes and converts its text to UTF-8."""

import bz2
import codecs
import gzip
import io
import itertools
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, cast

from motifstream.errors import UsageError
from motifstream.formats.decoded import NotEdgesError
from motifstream.formats.limits import MAX_EXPANSION, MAX_UNPACKED_BYTES, MIB

BLOCK_BYTES = MIB

_MAGIC_BYTES = 6
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNMARKED_UTF16 = re.compile(rb"(?P<little>(?:[\t-~]\0){3})|(?:\0[\t-~]){3}")
_UNREAD = {
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n"): (
        "a packet capture; read it with tshark -r FILE -T fields -e frame.time_epoch -e ip.src -e ip.dst "
        "-e ipv6.src -e ipv6.dst"
    ),
    (
        b"\x0c\xa5\x01\0",
        b"\x0c\xa5\x02\0",
        b"\xa5\x0c\0",
    ): "an nfcapd file; read it with nfdump -r FILE -o csv",
    (b"\xde\xad\xbe\xef",): "a SiLK flow file; read it with rwcut FILE",
    (b"\x83\x10\0\x20",): "an Argus file; read it with ra -r FILE -u -c ,",
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted Excel workbook; save it as xlsx or CSV",
    (b"SQLite format 3\0",): "an SQLite database; export it with sqlite3 -header -csv FILE 'select ...'",
    (b"7z\xbc\xaf", b"Rar!\x1a"): "a 7z or RAR archive; unpack it with 7z x FILE",
}


def refuse_unread_binary(head: bytes) -> None:
    """Raise NotEdgesError, with advice on converting it, for a known format that we cannot read."""
    for magics, what in _UNREAD.items():
        if head.startswith(magics):
            raise NotEdgesError(f"it is {what}")


class Expansion:
    """Guards against decompression bombs, by counting the bytes that come out of all layers of one file."""

    def __init__(self, packed_bytes: Callable[[], int]) -> None:
        self._packed_bytes = packed_bytes
        self._unpacked = 0

    def add(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > max(MAX_UNPACKED_BYTES, MAX_EXPANSION * self._packed_bytes()):
            raise UsageError(
                f"it unpacks to over {MAX_EXPANSION} times its size; unpack it first if it is real"
            )


class CountedStream(io.RawIOBase):
    """Counts the bytes of a file or pipe, and looks ahead at its first ones."""

    def __init__(self, file: io.RawIOBase | IO[bytes]) -> None:
        self.done = 0
        self._file = file
        self.magic = b""
        while len(self.magic) < _MAGIC_BYTES and (more := file.read(_MAGIC_BYTES - len(self.magic))):
            self.magic += more

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self.magic[self.done :][:size] or self._file.read(size) or b""
        self.done += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _arrow_codec(name: str) -> Callable[[IO[bytes]], Any]:
    def unpack(stream: IO[bytes]) -> Any:
        import pyarrow  # slow to import

        return pyarrow.CompressedInputStream(stream, name)

    return unpack


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\x28\xb5\x2f\xfd": _arrow_codec("zstd"),
    b"\x04\x22\x4d\x18": _arrow_codec("lz4"),
    **{b"BZh%d1A" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\0": lzma.open,
}


def unpacked_blocks(stream: CountedStream, seekable: bool, expansion: Expansion) -> Iterator[bytes]:
    """The bytes in blocks, of which the first is long enough to show a format's magic."""
    unpack = next((how for magic, how in _UNPACKERS.items() if stream.magic.startswith(magic)), None)
    if unpack is None:
        if seekable:
            yield stream.read(_MAGIC_BYTES) + stream.read(BLOCK_BYTES)
        yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
        return
    try:
        unpacked = unpack(cast(IO[bytes], io.BufferedReader(stream, 2**16)))
        while block := unpacked.read(BLOCK_BYTES):
            expansion.add(len(block))
            yield block
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise UsageError(f"it is damaged or cut short: {error}") from None


def as_utf8(head: bytes, blocks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """Return the text as UTF-8 blocks with no byte-order mark, and with newlines for bare carriage returns.

    A byte-order mark, or the look of UTF-16, overrides `encoding`. With no encoding, nothing is transcoded.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    if unmarked := _UNMARKED_UTF16.match(head):
        encoding = "utf-16-le" if unmarked["little"] else "utf-16-be"
    encoding = None if head.startswith(codecs.BOM_UTF8) else marked or encoding
    text: Iterator[bytes] = itertools.chain([head.removeprefix(codecs.BOM_UTF8)], blocks)
    if encoding:
        text = _transcoded(text, encoding)
    return _with_newlines(filter(None, text))


def _transcoded(blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        yield from (text.encode() for text in codecs.iterdecode(blocks, encoding))
    except UnicodeError as error:
        raise UsageError(f"it is not text in {encoding} ({error}); give --encoding") from None


def _with_newlines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn every carriage return into a newline if the first line ends in a carriage return alone."""
    for block in blocks:
        ending = re.search(rb"\n|\r[^\r\n]", block)
        if ending and ending[0] != b"\n":
            yield from (part.replace(b"\r", b"\n") for part in itertools.chain([block], blocks))
            return
        yield block
        if ending:
            yield from blocks
