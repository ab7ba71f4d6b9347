"""Hands over the records of one partition's response a piece at a time, in bounded memory."""

import numpy as np
from aiokafka.errors import CorruptRecordException

from motifkernels.arrays import Bytes
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MIB
from motifstream.messages import PADDING, Messages
from motifstream.sources.kafka.fetching.batches import CODECS, UNCOMPRESSED, BatchList
from motifstream.sources.kafka.fetching.codecs import Decompressor
from motifstream.sources.kafka.fetching.records import FetchedRecords
from motifstream.sources.kafka.fetching.walk import (
    DAMAGED,
    FINISHED,
    NEEDS_INPUT,
    WALK_STATE,
    Inputs,
    WalkOutput,
    identify_record,
    walk_records,
)

PIECE_BYTES = 8 * MIB
PIECE_RECORDS = 2**17
# A larger compressed record is never held in memory. It is skipped, and replaced by a placeholder that the
# decoder counts as too large.
MAX_RECORD_BYTES = MAX_MESSAGE_BYTES + MIB
# So much is decompressed at a time, which stays in the processor's cache until it has been walked.
_READ_BYTES = MIB // 4
# A guess at what compression saves. It only sizes the buffers of small responses.
_USUAL_EXPANSION = 32
_RECORD_HEAD_BYTES = 32


class Unpacker:
    """Decompresses and walks one response, giving its records in pieces of bounded size.

    `next_offset` is the offset after the records handed over so far, and `end_offset` that after the
    response.
    """

    def __init__(self, data: Bytes, listing: BatchList, offset: int) -> None:
        self.next_offset, self.end_offset = offset, listing.next_offset
        self._data, self._batches = data, listing.batches
        self._decompressors: dict[int, Decompressor] = {}
        self._buffers = [data if codec == UNCOMPRESSED else data[:0] for codec in CODECS]
        self._positions = np.zeros(len(CODECS), np.int64)
        self._state_array = np.zeros(1, WALK_STATE)
        self._state = self._state_array[0]
        self._state["asked_offset"] = self._state["next_offset"] = offset
        self._likely_bytes = len(data) * (_USUAL_EXPANSION if self._batches.codec.any() else 1)

    @property
    def is_finished(self) -> bool:
        return self.next_offset == self.end_offset

    def next_piece(self) -> FetchedRecords:
        """Return the next records. There are none if the rest was aborted or precedes the asked offset."""
        piece = self._empty_piece()
        while (reason := self._walk(piece)) == NEEDS_INPUT:
            if self._state["wanted_bytes"] <= MAX_RECORD_BYTES:
                self._read_more()
            elif self._state["rows"]:
                break
            elif oversized := self._pass_oversized_record():
                return oversized
        if reason == DAMAGED:
            raise self._damage("a record does not fit its length or its batch")
        if reason == FINISHED:
            self._check_all_was_read()
        self.next_offset = self.end_offset if reason == FINISHED else int(self._state["next_offset"])
        return self._records_in(piece)

    def _walk(self, piece: WalkOutput) -> int:
        return walk_records(
            self._batches, Inputs(tuple(self._buffers), self._positions), self._state_array, piece
        )

    def _empty_piece(self) -> WalkOutput:
        """Allocate the next piece, with room for at least the record at which the walk stopped."""
        wanted = min(int(self._state["wanted_bytes"]), MAX_RECORD_BYTES)
        size = max(min(self._likely_bytes, PIECE_BYTES), wanted)
        rows = min(int(self._batches.records[self._state["batch"] :].sum()), PIECE_RECORDS)
        self._state["rows"] = self._state["size"] = 0
        self._likely_bytes *= 2
        return WalkOutput(np.empty(size + PADDING, np.uint8), *np.empty((4, rows), np.int64))

    def _records_in(self, piece: WalkOutput) -> FetchedRecords:
        rows, size = int(self._state["rows"]), int(self._state["size"])
        piece.buffer[size : size + PADDING] = ord("\n")
        messages = Messages(
            _read_only(piece.buffer[: size + PADDING]), piece.starts[:rows], piece.ends[:rows]
        )
        return FetchedRecords(messages, piece.offsets[:rows], piece.timestamps_ms[:rows])

    @property
    def _codec(self) -> int:
        return int(self._batches.codec[self._state["batch"]])

    def _unread(self, codec: int) -> Bytes:
        return self._buffers[codec][self._positions[codec] :]

    def _decompress(self, size: int) -> Bytes:
        """Refill the current codec's buffer: keep its unread bytes, and add up to `size` new ones."""
        codec, unread = self._codec, self._unread(self._codec)
        if codec not in self._decompressors:
            self._decompressors[codec] = Decompressor(self._data, self._batches, codec)
        buffer = np.empty(len(unread) + size, np.uint8)
        buffer[: len(unread)] = unread
        if not (added := self._decompressors[codec].read_into(buffer[len(unread) :])):
            raise self._damage("it ends before its last record does")
        self._buffers[codec], self._positions[codec] = _read_only(buffer[: len(unread) + added]), 0
        return self._buffers[codec]

    def _read_more(self) -> None:
        self._decompress(max(int(self._state["wanted_bytes"]), min(self._likely_bytes, _READ_BYTES)))

    def _pass_oversized_record(self) -> FetchedRecords | None:
        """Skip the next record. Return its placeholder, or None if it precedes the asked offset."""
        codec, batch, left = self._codec, int(self._state["batch"]), int(self._state["wanted_bytes"])
        buffer = self._decompress(_RECORD_HEAD_BYTES)
        offset, timestamp_ms = identify_record(self._batches, batch, buffer)
        while left > len(buffer):
            left, self._positions[codec] = left - len(buffer), len(buffer)
            buffer = self._decompress(_READ_BYTES)
        self._positions[codec] = left
        self._state["records_walked"] += 1
        self._state["wanted_bytes"] = 0
        if offset < self._state["asked_offset"]:
            return None
        if not self._state["next_offset"] <= offset <= self._batches.last_offset[batch]:
            raise self._damage("a record's offset is out of order")
        self.next_offset = self._state["next_offset"] = offset + 1
        # The zero after the newline says that it has no headers.
        stand_in = Messages.of([bytes(MAX_MESSAGE_BYTES + 1), b"\0"]).select(slice(1))
        return FetchedRecords(stand_in, np.array([offset]), np.array([timestamp_ms]))

    def _check_all_was_read(self) -> None:
        """Raise if decompressed bytes are left over after the last record.

        Batches are decompressed as one stream, so a wrong record count in one would misplace all later
        records.
        """
        for codec, decompressor in self._decompressors.items():
            if len(self._unread(codec)) or decompressor.read_into(np.empty(1, np.uint8)):
                raise self._damage("it holds more than its header says")

    def _damage(self, problem: str) -> Exception:
        batch = min(int(self._state["batch"]), len(self._batches.start) - 1)
        where = f"the batch at offset {self._batches.base_offset[batch]}"
        return CorruptRecordException(f"{where} is damaged: {problem}")  # type: ignore[no-any-return]


def _read_only(array: Bytes) -> Bytes:
    """Make an array read-only like a response, so that numba does not compile a kernel for each kind."""
    array.flags.writeable = False
    return array
