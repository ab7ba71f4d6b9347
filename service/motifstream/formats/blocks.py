"""Readers of one file's blocks, one for each way of framing records."""

import binascii
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.assembly import Assembler, unit_for
from motifstream.formats.decoded import MALFORMED, Decoded, Findings, quote
from motifstream.formats.decoder import Decoder
from motifstream.formats.layouts import Records, RowLayout
from motifstream.formats.matching import listing
from motifstream.formats.presets import PLAIN
from motifstream.formats.records import RecordReader, framed, skip_unreadable
from motifstream.formats.scan.buffer import NEWLINE, Buffer
from motifstream.formats.scan.frames import (
    COMMENT,
    KIND,
    LINE,
    OBJECT,
    PROTOBUF,
    START,
    frame_objects,
    frame_protobuf,
)
from motifstream.formats.scan.rows import frame_rows
from motifstream.formats.scan.simple import SHORTEST_ROW, read_simple_rows
from motifstream.formats.scan.times import INFERRED, NANOSECONDS

_PATIENCE = 20_000
_USUAL_RECORD_BYTES = 20

Framer = Callable[[Bytes, int, bool, Ints], tuple[int, int]]


class BlockReader(ABC):
    """`position` is the line, or whatever `counts` says, at which the next block starts."""

    counts = "line"

    def __init__(self, assembler: Assembler, position: int = 1) -> None:
        self.assembler = assembler
        self.position = position
        self.comments = 0

    @abstractmethod
    def describe(self) -> str | None: ...

    @abstractmethod
    def read(self, buffer: Buffer, last: bool) -> tuple[Decoded, int]:
        """Decode the buffer's whole records, and return with them the number of bytes that they take."""

    def _frame(self, buffer: Buffer, last: bool, framer: Framer) -> tuple[Records, int]:
        used = 0

        def frame(table: Ints) -> int:
            nonlocal used
            count, used = framer(buffer.array, buffer.size, last, table)
            return count

        batch = framed(buffer, frame, buffer.size // _USUAL_RECORD_BYTES)
        self.comments += int(np.count_nonzero(batch.table[KIND] == COMMENT))
        return batch, used

    def _by_line(self, batch: Records, findings: Findings, used: int) -> tuple[Decoded, int]:
        def newlines(end: int) -> int:
            return int(np.count_nonzero(batch.buffer.array[:end] == NEWLINE))

        decoded = findings.decoded(lambda record: self.position + newlines(batch.table[START, record]))
        self.position += newlines(used)
        return decoded, used


class JsonReader(BlockReader):
    kind = OBJECT

    def __init__(self, assembler: Assembler) -> None:
        super().__init__(assembler)
        self._reader = RecordReader(assembler, (self.kind,), _PATIENCE)

    def describe(self) -> str | None:
        formats = " and ".join(dict.fromkeys(layout.describe() for layout in self._reader.layouts))
        return formats + self.assembler.times.describe() if formats else None

    def read(self, buffer: Buffer, last: bool) -> tuple[Decoded, int]:
        batch, used = self._frame(buffer, last, frame_objects)
        findings = Findings()
        self._reader.read(batch, findings)
        return self._by_line(batch, findings, used)


class ProtobufReader(JsonReader):
    kind = PROTOBUF
    counts = "record"

    def read(self, buffer: Buffer, last: bool) -> tuple[Decoded, int]:
        batch, used = self._frame(buffer, last, frame_protobuf)
        findings = Findings()
        self._reader.read(batch, findings)
        decoded = findings.decoded(lambda record: self.position + record)
        self.position += batch.table.shape[1]
        return decoded, used


class HexReader(BlockReader):
    """Kafka values in hexadecimal, one a line."""

    def __init__(self, assembler: Assembler) -> None:
        super().__init__(assembler)
        self._decoder = Decoder(assembler.reading)

    def describe(self) -> str | None:
        return self._decoder.description

    def read(self, buffer: Buffer, last: bool) -> tuple[Decoded, int]:
        used = buffer.size if last else buffer.data.rfind(b"\n", 0, buffer.size) + 1
        lines = buffer.data[:used].split(b"\n")
        filled = {number: line.strip() for number, line in enumerate(lines, self.position) if line.strip()}
        self.position += len(lines) - 1
        decoded, numbers = self._decoder.decode(list(map(_from_hex, filled.values()))), list(filled)
        examples = [skip._replace(position=numbers[skip.position]) for skip in decoded.examples]
        return replace(decoded, message=np.zeros_like(decoded.message), examples=examples), used


def _from_hex(line: bytes) -> bytes:
    try:
        return binascii.unhexlify(line)
    except binascii.Error:
        return line


class TableReader(BlockReader):
    def __init__(self, assembler: Assembler, layout: RowLayout, position: int) -> None:
        super().__init__(assembler, position)
        self._layout = layout
        self._scratch: Ints = np.empty((3, 0), np.int64)
        reading, preset = assembler.reading, layout.preset
        for field, _ in reading.where:
            if field not in layout.places:
                raise UsageError(f"--where: {field!r} is not among the columns {listing(layout.columns)}")
        self._simple = (
            preset.name == PLAIN.name
            and not (reading.where or reading.add_reply)
            and layout.main_columns[:2] == [0, 1]
            and layout.main_columns[2] > 1
            and all(first == last for first, last in layout.places.values())
        )

    def describe(self) -> str:
        return self._layout.describe() + self.assembler.times.describe()

    def read(self, buffer: Buffer, last: bool) -> tuple[Decoded, int]:
        return (self._simple and self._read_simple(buffer, last)) or self._read_any(buffer, last)

    def _read_simple(self, buffer: Buffer, last: bool) -> tuple[Decoded, int] | None:
        layout, times = self._layout, self.assembler.times
        used = buffer.size if last else buffer.data.rfind(b"\n", 0, buffer.size) + 1
        if self._scratch.shape[1] <= used // SHORTEST_ROW:
            self._scratch = np.empty((3, used // (SHORTEST_ROW - 1) + 1), np.int64)
        time = layout.main_columns[2]
        unit = unit_for(layout.preset.time[0], layout.preset, self.assembler.reading)
        shape = ord(layout.delimiter), time - 2, len(layout.columns) - time - 1
        count, written = read_simple_rows(buffer.array, used, *shape, unit, self._scratch)
        if count > 0:
            shared = np.array([written])
            if unit == INFERRED:
                times.check_units(shared)
            if shared[0] > NANOSECONDS:
                return None
            times.seen.add(written)
        elif count < 0:
            return None
        self.position += count
        edges = Edges(*(row[:count].copy() for row in self._scratch))
        return Decoded(edges, {}, np.zeros(count, np.int64), {}, []), used

    def _read_any(self, buffer: Buffer, last: bool) -> tuple[Decoded, int]:
        layout, findings = self._layout, Findings()
        delimiter = ord(layout.delimiter)
        batch, used = self._frame(buffer, last, functools.partial(frame_rows, delimiter=delimiter))
        skip_unreadable(batch, findings)
        rows = np.flatnonzero(batch.table[KIND] == LINE)
        fields, fitting = layout.locate(batch, rows)
        why = f"is not a row of {len(layout.columns)} columns"
        findings.skip_all(MALFORMED, rows, ~fitting, lambda row: f"{quote(batch.raw(rows[row]))} {why}")
        if fitting.any():
            self.assembler.assemble(layout.preset, fields, fitting, findings)
        return self._by_line(batch, findings, used)
