"""Decodes the bytes of one file, whatever kind of records it holds."""

import itertools
import re
from collections.abc import Iterator

from motifstream.errors import UsageError
from motifstream.formats.assembly import Assembler
from motifstream.formats.blocks import BlockReader, HexReader, JsonReader, ProtobufReader, TableReader
from motifstream.formats.decoded import Decoded, quote
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MAX_RECORD_BYTES, MIB
from motifstream.formats.names import NameReader
from motifstream.formats.reading import Reading
from motifstream.formats.scan.buffer import Buffer
from motifstream.formats.scan.times import SECONDS
from motifstream.formats.tables import find_table
from motifstream.formats.times import FileTimeReader
from motifstream.units import SECOND

LEGACY_ENCODING = "windows-1252"

# A length, and then a flow's first field, which is its kind unless that is unknown.
PREFIXED_FLOW = re.compile(
    rb"[\x80-\xff]{0,2}[\x01-\x7f](?:\x08[\x00-\x04]|\x10[\x80-\xff]|[\x18\x32][\x04\x10])"
)

_SAMPLE_BYTES = 2**16
_SAMPLE_LINES = 300
_SERIAL_DAYS = (32_874 * SECOND, 54_789 * SECOND)  # 1990 to 2050, if days were read as seconds
_JSON_LINE = re.compile(rb'^[ \t]{0,16}(?:\[[ \t]{0,16})?\{\s{0,64}"', re.MULTILINE)
_HEX_LINE = re.compile(rb"\s*(?:[0-9a-fA-F]{2}){16,}\s*$")


def file_assembler(reading: Reading) -> Assembler:
    return Assembler(reading, NameReader(LEGACY_ENCODING), FileTimeReader(reading))


class Document:
    """UTF-8 text or protobuf, in blocks that may be cut anywhere and are decoded as they come."""

    def __init__(self, blocks: Iterator[bytes], reading: Reading) -> None:
        self._blocks = blocks
        self._assembler = file_assembler(reading)
        self._remarks: list[str] = []
        self._like_serial_days = reading.time_unit is None
        self._reader, self._head = self._look_at_head()

    @property
    def counts(self) -> str:
        return self._reader.counts

    def notes(self) -> list[str]:
        description = self._reader.describe()
        notes = [f"read as {description}"] if description else []
        if name := self._assembler.names.legacy_example:
            notes.append(f"{quote(name)} is not UTF-8 and was read as {LEGACY_ENCODING}; see --encoding")
        if name := self._assembler.names.number_example:
            notes.append(f"the name {quote(name)} looks like a reformatted number, and was taken as it is")
        if self._like_serial_days and SECONDS in self._assembler.times.seen:
            notes.append(
                "the times were read as seconds, but would also fit a spreadsheet's serial days; if they are "
                "days, save them as dates, and if not, --time-unit s says so"
            )
        if comments := self._reader.comments:
            notes.append(f"passed over comment lines, which start with # or %: {comments:,}")
        return notes + self._remarks

    def __iter__(self) -> Iterator[Decoded]:
        left = b""
        for block in itertools.chain([self._head], self._blocks, [None]):
            if len(left) > MAX_MESSAGE_BYTES:
                where = f"{self.counts} {self._reader.position:,}"
                raise UsageError(f"{where} is longer than {MAX_MESSAGE_BYTES // MIB} MiB")
            if left or block:
                buffer = Buffer([left + (block or b"")])
                decoded, used = self._reader.read(buffer, block is None)
                left = buffer.data[used : buffer.size]
                if self._like_serial_days and len(times := decoded.edges.time):
                    self._like_serial_days = _SERIAL_DAYS[0] <= times.min() and times.max() <= _SERIAL_DAYS[1]
                yield decoded

    def _look_at_head(self) -> tuple[BlockReader, bytes]:
        """Read no more than it takes to tell the format, since a pipe may be slow to give more."""
        head = b""
        while True:
            block = next(self._blocks, b"")
            head += block
            try:
                return self._reader_for(head, ended=not block)
            except UsageError:
                if not block or len(head) > MAX_RECORD_BYTES or head.count(b"\n") > _SAMPLE_LINES:
                    raise

    def _reader_for(self, head: bytes, ended: bool) -> tuple[BlockReader, bytes]:
        """A reader, and what is left of the head for it to read."""
        if PREFIXED_FLOW.match(head):
            return ProtobufReader(self._assembler), head
        if _JSON_LINE.search(head[:_SAMPLE_BYTES]):
            return JsonReader(self._assembler), head
        lines = head.split(b"\n", _SAMPLE_LINES)
        if len(lines) == 1 and len(head) > MAX_RECORD_BYTES:
            raise UsageError(f"line 1 is longer than {MAX_RECORD_BYTES // MIB} MiB")
        if not ended or len(lines) > _SAMPLE_LINES:
            lines.pop()  # it may be cut short
        if lines and _HEX_LINE.match(lines[0][:_SAMPLE_BYTES]):
            return HexReader(self._assembler), head
        sample = [_text(line) if len(line) < _SAMPLE_BYTES else "" for line in lines]
        layout, above = find_table(sample, self._assembler.reading)
        reader = TableReader(self._assembler, layout, 1 + above)
        if titles := [line for line in sample[: max(above - 1, 0)] if line.strip("\t;,| \r")[:1] not in "#%"]:
            self._remarks.append(f"passed over {quote(titles[0])}, above the header on line {above}")
        return reader, head[sum(len(line) + 1 for line in lines[:above]) :]


def _text(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(LEGACY_ENCODING, errors="replace")
