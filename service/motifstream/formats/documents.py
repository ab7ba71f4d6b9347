"""Decodes the bytes of one file, whatever kind of records it holds."""

import itertools
import re
from collections.abc import Iterator, Sequence

from motifstream.errors import UsageError
from motifstream.formats.blocks import BlockReader, HexReader, JsonReader, ProtobufReader
from motifstream.formats.decoded import Decoded, quote
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MAX_RECORD_BYTES, MIB
from motifstream.formats.reading import Reading
from motifstream.formats.scan.times import SECONDS
from motifstream.formats.step4_choose.tables import find_table
from motifstream.formats.step5_convert.converter import Converter
from motifstream.formats.step5_convert.filters import Filter, filters_of
from motifstream.formats.step5_convert.nodes import NameReader
from motifstream.formats.step5_convert.times import FileTimeReader
from motifstream.formats.table_blocks import LEGACY_ENCODING, TableReader, text_of
from motifstream.units import SECOND

# The start of a goflow2 protobuf file: a length, and then the first field. That is the flow's type, or a
# later field if the type is zero, since protobuf leaves zeros out.
PREFIXED_FLOW = re.compile(
    rb"[\x80-\xff]{0,2}[\x01-\x7f](?:\x08[\x00-\x04]|\x10[\x80-\xff]|[\x18\x32][\x04\x10])"
)

_MOST_FORMATS = 8
_SAMPLE_BYTES = 2**16
_SAMPLE_LINES = 300
_SERIAL_DAYS = (32_874 * SECOND, 54_789 * SECOND)  # 1990 to 2050, if days were read as seconds
_JSON_LINE = re.compile(rb'^[ \t]{0,16}(?:\[[ \t]{0,16})?\{\s{0,64}"|^"\{\\"', re.MULTILINE)
_JSON_TAIL = re.compile(rb'[ \t:]\{".*\}\]?\r?$')
_HEX_LINE = re.compile(rb"\s*(?:[0-9a-fA-F]{2}){16,}\s*$|00(?:[0-9a-fA-F]{2}){6,}\s*$")


def file_converter(reading: Reading, filters: Sequence[Filter] = ()) -> Converter:
    return Converter(
        reading, NameReader(LEGACY_ENCODING), FileTimeReader(reading), filters or filters_of(reading)
    )


def read_as(formats: dict[str, bool], converter: Converter) -> list[str]:
    """Name the formats that gave edges, or if none did, those that were met."""
    named = [name for name, gave_edges in formats.items() if gave_edges] or list(formats)
    return [f"read as {' and '.join(named)}{converter.times.describe()}"] if named else []


def note_formats(formats: dict[str, bool], decoded: Decoded) -> None:
    """Add a block's formats to `formats`, which says of each whether it has given edges so far."""
    for (name, _), gave_edges in decoded.formats.items():
        if name in formats or sum(known == gave_edges for known in formats.values()) < _MOST_FORMATS:
            formats[name] = gave_edges or formats.get(name, False)


class Document:
    """Decodes one file of UTF-8 text or protobuf. Iterating gives a `Decoded` for each block.

    The format is detected from the first blocks. A block may end in the middle of a record, whose bytes are
    then carried over to the next.
    """

    def __init__(self, blocks: Iterator[bytes], reading: Reading, filters: Sequence[Filter] = ()) -> None:
        self._blocks = blocks
        self._converter = file_converter(reading, filters)
        self._formats: dict[str, bool] = {}
        self._remarks: list[str] = []
        self._like_serial_days = reading.time_unit is None
        self._reader, self._head = self._detect_format()

    @property
    def position_unit(self) -> str:
        return self._reader.position_unit

    def notes(self) -> list[str]:
        """Return what the user should know about how the file was read."""
        notes = read_as(self._formats, self._reader.converter)
        if name := self._converter.nodes.legacy_example:
            notes.append(f"{quote(name)} is not UTF-8 and was read as {LEGACY_ENCODING}; see --encoding")
        if name := self._converter.nodes.number_example:
            notes.append(f"the name {quote(name)} looks like a reformatted number, and was taken as it is")
        if self._like_serial_days and SECONDS in self._converter.times.seen:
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
                where = f"{self.position_unit} {self._reader.position:,}"
                raise UsageError(f"{where} is longer than {MAX_MESSAGE_BYTES // MIB} MiB")
            if left or block:
                left += block or b""
                decoded, used = self._reader.read(left, block is None)
                left = left[used:]
                note_formats(self._formats, decoded)
                if self._like_serial_days and len(times := decoded.edges.time):
                    self._like_serial_days = _SERIAL_DAYS[0] <= times.min() and times.max() <= _SERIAL_DAYS[1]
                yield decoded

    def _detect_format(self) -> tuple[BlockReader, bytes]:
        """Return the reader for this file, and the bytes already taken that it still has to read.

        No more blocks are taken than it needs to tell the format, since a pipe may be slow to give more.
        """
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
        """Choose a reader from the file's first bytes, or raise UsageError if none fits.

        The bytes are returned with it, less a table's header and the lines above that.
        """
        if PREFIXED_FLOW.match(head):
            return ProtobufReader(self._converter), head
        if _JSON_LINE.search(head[:_SAMPLE_BYTES]):
            return JsonReader(self._converter), head
        lines = head.split(b"\n", _SAMPLE_LINES)
        if len(lines) == 1 and len(head) > MAX_RECORD_BYTES:
            raise UsageError(f"line 1 is longer than {MAX_RECORD_BYTES // MIB} MiB")
        if not ended or len(lines) > _SAMPLE_LINES:
            lines.pop()  # it may be cut short
        if lines and _HEX_LINE.match(lines[0][:_SAMPLE_BYTES]):
            return HexReader(self._converter), head
        if any(map(self._ends_in_record, lines[:3])):
            return JsonReader(self._converter), head
        sample = [text_of(line) if len(line) < _SAMPLE_BYTES else "" for line in lines]
        layout, above = find_table(sample, self._converter.reading)
        reader = TableReader(self._converter, layout, 1 + above)
        if titles := [line for line in sample[: max(above - 1, 0)] if line.strip("\t;,| \r")[:1] not in "#%"]:
            self._remarks.append(f"passed over {quote(titles[0])}, above the header on line {above}")
        return reader, head[sum(len(line) + 1 for line in lines[:above]) :]

    def _ends_in_record(self, line: bytes) -> bool:
        """Whether a line is a JSON record after a prefix, such as syslog's or a Kafka key."""
        if len(line) > _SAMPLE_BYTES or not _JSON_TAIL.search(line):
            return False
        return bool(JsonReader(file_converter(self._converter.reading)).read(line, True)[0].formats)
