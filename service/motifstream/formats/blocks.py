"""Readers of one file's blocks, for JSON, protobuf and Kafka values in hexadecimal."""

import binascii
import functools
import re
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from motifkernels.arrays import Bytes
from motifstream.errors import UsageError
from motifstream.formats.decoded import Decoded, Outcomes
from motifstream.formats.decoder import Decoder
from motifstream.formats.routing import Level, Router
from motifstream.formats.scan.buffer import NEWLINE, padded
from motifstream.formats.scan.frames import OPEN_TEXT, TEXTS, frame_protobuf
from motifstream.formats.scan.record_table import BROKEN, COMMENT, PROTOBUF, START
from motifstream.formats.step1_unpack.records import NO_EDGE, Records, grouped
from motifstream.formats.step5_convert.converter import Converter
from motifstream.messages import Messages

USUAL_RECORD_BYTES = 20

_HIDDEN_BACKSLASH = re.compile(rb'[\x81-\xfe]\\"')


class BlockReader(ABC):
    """Decodes one file, a block of bytes at a time.

    `position` is the number of the line at which the next block starts, or of the record if `position_unit`
    says so. It is used to tell the user where a skipped record is.
    """

    position_unit = "line"

    def __init__(self, converter: Converter, position: int = 1) -> None:
        self.converter = converter
        self.position = position
        self.comments = 0

    @abstractmethod
    def read(self, block: bytes, last: bool) -> tuple[Decoded, int]:
        """Decode the complete records of a block. Return the result and how many bytes they took.

        The caller puts the remaining bytes before the next block. `last` says that no block follows.
        """

    def _by_line(self, batch: Records, outcomes: Outcomes) -> tuple[Decoded, int]:
        """Finish a block: give its skipped records their line numbers, and move `position` on."""
        decoded = outcomes.decoded(lambda record: self._line_of(batch, record))
        self.comments += int(np.count_nonzero(batch.kinds == COMMENT))
        self.position += _newlines(batch.buffer, batch.used)
        return decoded, batch.used

    def _line_of(self, batch: Records, record: int) -> int:
        return self.position + _newlines(batch.buffer, batch.table[START, record])


def _newlines(buffer: Bytes, end: int) -> int:
    return int(np.count_nonzero(buffer[:end] == NEWLINE))


class JsonReader(BlockReader):
    def __init__(self, converter: Converter) -> None:
        super().__init__(converter)
        self._router = Router(converter)

    def read(self, block: bytes, last: bool) -> tuple[Decoded, int]:
        whole = Messages(padded(block), np.zeros(1, np.int64), np.array([len(block)]))
        batch, level = (
            self._router.framer.frame(whole, TEXTS if last else OPEN_TEXT),
            Level(takes_lines=False),
        )
        for record in np.flatnonzero(batch.kinds == BROKEN).tolist():
            self._check_encoding(batch, record)
        self._router.route(batch, level)
        return self._by_line(batch, level.outcomes)

    def _check_encoding(self, batch: Records, record: int) -> None:
        """Raise UsageError if a JSON record seems broken only because it is not in UTF-8.

        In Shift JIS, Big5 and GBK, the second byte of a character may equal a backslash, which then appears
        to escape the string's closing quote.
        """
        raw = batch.raw(record)
        if (found := _HIDDEN_BACKSLASH.search(raw)) and raw[: found.start() + 1].decode(errors="replace")[
            -1
        ] == "\ufffd":
            raise UsageError(
                f"line {self._line_of(batch, record)} is not UTF-8, and one of its bytes reads as a "
                "backslash; give the file's encoding, as in --encoding cp932"
            )


class ProtobufReader(BlockReader):
    """Reads a file of goflow2 messages, each of which is preceded by its length."""

    position_unit = "record"

    def __init__(self, converter: Converter) -> None:
        super().__init__(converter)
        self._router = Router(converter)

    def read(self, block: bytes, last: bool) -> tuple[Decoded, int]:
        buffer, outcomes = padded(block), Outcomes()
        frame = functools.partial(frame_protobuf, buffer, len(block), last)
        batch = Records.listed_by(frame, buffer, len(block) // USUAL_RECORD_BYTES)
        for kind, records in grouped(batch.kinds):
            if kind == PROTOBUF:
                self._router.read_flows(batch, records, batch.as_messages(records), outcomes)
            else:
                batch.refuse(records, NO_EDGE[kind], outcomes)
        decoded = outcomes.decoded(lambda record: self.position + record)
        self.position += len(batch)
        return decoded, batch.used


class HexReader(BlockReader):
    """Reads a file in which each line is one Kafka value written in hexadecimal."""

    def __init__(self, converter: Converter) -> None:
        self._decoder = Decoder(converter.reading, converter.filters)
        super().__init__(self._decoder.converter)

    def read(self, block: bytes, last: bool) -> tuple[Decoded, int]:
        used = len(block) if last else block.rfind(b"\n") + 1
        lines = block[:used].split(b"\n")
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
