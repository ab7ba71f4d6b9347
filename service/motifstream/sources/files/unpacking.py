"""Takes a file's bytes out of their compression and character encoding."""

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
_ARCHIVES = {b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV"} | dict.fromkeys(
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n\x1c"),
    "a packet capture; read it with tshark -T fields -e frame.time_epoch -e ip.src -e ip.dst",
)


class CountedStream(io.RawIOBase):
    """Counts the bytes of a file or pipe, and looks ahead at its first ones."""

    def __init__(self, file: io.RawIOBase) -> None:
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


def unpacked_blocks(stream: CountedStream, seekable: bool) -> Iterator[bytes]:
    """The bytes in blocks, of which the first is long enough to show a format's magic."""
    for magic, what in _ARCHIVES.items():
        if stream.magic.startswith(magic):
            raise UsageError(f"it is {what}")
    unpack = next((how for magic, how in _UNPACKERS.items() if stream.magic.startswith(magic)), None)
    if unpack is None:
        if seekable:
            yield stream.read(_MAGIC_BYTES) + stream.read(BLOCK_BYTES)
        yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
        return
    size = 0
    try:
        unpacked = unpack(cast(IO[bytes], io.BufferedReader(stream, 2**16)))
        while block := unpacked.read(BLOCK_BYTES):
            size += len(block)
            if size > max(MAX_UNPACKED_BYTES, MAX_EXPANSION * stream.done):
                raise UsageError(
                    f"it unpacks to over {MAX_EXPANSION} times its size; unpack it first if it is real"
                )
            yield block
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise UsageError(f"it is damaged or cut short: {error}") from None


def as_utf8(head: bytes, blocks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """The text with no byte-order mark and with newlines. Bytes in no known encoding pass unchanged."""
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
    """Where the first line ends in a carriage return alone, every one is taken to end a line."""
    for block in blocks:
        ending = re.search(rb"\n|\r[^\r\n]", block)
        if ending and ending[0] != b"\n":
            yield from (part.replace(b"\r", b"\n") for part in itertools.chain([block], blocks))
            return
        yield block
        if ending:
            yield from blocks
