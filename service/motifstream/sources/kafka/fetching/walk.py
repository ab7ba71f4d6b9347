r"""Walks the records of listed batches, and copies their values into one buffer.

A record is its length, one byte of attributes, the deltas of its timestamp and offset, a key, a value and
headers. Numbers are varints; a key or value is its size, −1 for null, and then its bytes.

Uncompressed records are read where they lie in the response. Those of each codec are read from a buffer that
holds the next part of that codec's stream. The walk stops when such a buffer runs out or the piece that it
fills is full, and can go on from there.

For example, a batch with base offset 40 and base timestamp 1000 has these two records. The bytes are in
hexadecimal, and a varint stores n as 2n and −1 as 1:

    length   attributes   timestamp   offset   key   value      headers
    10       00           00          00       01    04 61 62   00
    0e       00           0a          02       01    02 63      00

The piece's buffer becomes `ab\n\0c\n\0`, where each zero byte is a count of headers. Its starts are [0, 4],
its ends [2, 5], its offsets [40, 41] and its timestamps [1000, 1005].
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motifkernels.arrays import Bytes, Ints
from motifkernels.compiler.bytewise import copy_bytes
from motifkernels.jit import kernel, step
from motifstream.messages import PADDING
from motifstream.sources.kafka.fetching.batches import UNCOMPRESSED, Batches
from motifstream.sources.kafka.fetching.wire import varint

# Why a walk stops. At NEEDS_INPUT and PIECE_FULL, `wanted_bytes` is the size of the next record.
FINISHED, NEEDS_INPUT, PIECE_FULL, DAMAGED = range(4)

WALK_STATE = np.dtype(
    [
        ("batch", np.int64),
        ("records_walked", np.int64),  # of that batch
        ("asked_offset", np.int64),  # a batch comes whole, with any records before the one asked for
        ("next_offset", np.int64),
        ("rows", np.int64),  # how much of the piece is filled
        ("size", np.int64),
        ("wanted_bytes", np.int64),
    ]
)
# One element of type WALK_STATE.
WalkState = NDArray[np.void]

LONGEST_VARINT = 10
_NEWLINE = ord("\n")


class Inputs(NamedTuple):
    """By codec, the bytes at hand and how far they have been read."""

    buffers: tuple[Bytes, ...]
    positions: Ints


class WalkOutput(NamedTuple):
    """Each value is followed in `buffer` by a newline, and then by its headers as Kafka wrote them."""

    buffer: Bytes
    starts: Ints
    ends: Ints
    offsets: Ints
    timestamps_ms: Ints


@kernel
def walk_records(batches: Batches, inputs: Inputs, state_array: WalkState, piece: WalkOutput) -> int:
    """Copy records into `piece`, from where the state says. Update the state, and return why it stopped."""
    return _walk_batches(batches, inputs, state_array[0], piece)


@step
def _walk_batches(batches: Batches, inputs: Inputs, state: np.void, piece: WalkOutput) -> int:
    while state["batch"] < len(batches.start):
        batch = state["batch"]
        codec = batches.codec[batch]
        data, stop = inputs.buffers[codec], len(inputs.buffers[codec])
        if codec == UNCOMPRESSED:
            stop = batches.stop[batch]
            inputs.positions[codec] = max(inputs.positions[codec], batches.start[batch])
        position, reason = _walk_batch(batches, data, inputs.positions[codec], stop, state, piece)
        inputs.positions[codec] = position
        if codec == UNCOMPRESSED and (reason == NEEDS_INPUT or (reason == FINISHED and position != stop)):
            return DAMAGED
        if reason != FINISHED:
            return reason
        state["batch"], state["records_walked"] = batch + 1, 0
    return FINISHED


@step
def _walk_batch(
    batches: Batches, data: Bytes, position: int, stop: int, state: np.void, piece: WalkOutput
) -> tuple[int, int]:
    """Copy one batch's remaining records. Return the position reached and the reason for stopping."""
    batch = state["batch"]
    base_offset, last_offset = batches.base_offset[batch], batches.last_offset[batch]
    while state["records_walked"] < batches.records[batch]:
        length, body = varint(data, position, stop)
        if body > stop:
            state["wanted_bytes"] = LONGEST_VARINT
            return position, NEEDS_INPUT if stop - position < LONGEST_VARINT else DAMAGED
        if not 0 < length < 2**31:
            return position, DAMAGED
        end = body + length
        state["wanted_bytes"] = end - position
        if end > stop:
            return position, NEEDS_INPUT
        timestamp_delta, offset_delta, after_deltas = read_deltas(data, body, end)
        value, headers = _locate_value(data, after_deltas, end)
        offset = base_offset + offset_delta
        if headers >= end or not base_offset <= offset <= last_offset:
            return position, DAMAGED
        if offset >= state["asked_offset"]:
            if offset < state["next_offset"]:
                return position, DAMAGED
            row, to = state["rows"], state["size"]
            if row == len(piece.starts) or to + length + PADDING > len(piece.buffer):
                return position, PIECE_FULL
            piece.offsets[row], state["next_offset"] = offset, offset + 1
            piece.timestamps_ms[row] = timestamp_of(batches, batch, timestamp_delta)
            state["rows"], state["size"] = row + 1, _copy_record(data, value, headers, end, piece, row, to)
        position = end
        state["records_walked"] += 1
    return position, FINISHED


@step
def read_deltas(data: Bytes, body: int, stop: int) -> tuple[int, int, int]:
    """The deltas of a record's timestamp and offset, and the position of its key."""
    timestamp_delta, position = varint(data, body + 1, stop)
    offset_delta, position = varint(data, position, stop)
    return timestamp_delta, offset_delta, position


@step
def timestamp_of(batches: Batches, batch: int, delta: int) -> int:
    return int(batches.timestamp_ms[batch] + (0 if batches.has_log_append_time[batch] else delta))


@step
def _locate_value(data: Bytes, key: int, end: int) -> tuple[int, int]:
    """Skip the key, and return the value's start and end. In a damaged record the end is `end` or more."""
    key_size, position = varint(data, key, end)
    value_size, position = varint(data, position + min(max(key_size, 0), end), end)
    return position, position + min(max(value_size, 0), end)


@step
def _copy_record(
    data: Bytes, value: int, headers: int, end: int, piece: WalkOutput, row: int, to: int
) -> int:
    """Write a record's value, a newline and its headers at `to`, and return the position after them."""
    newline = to + headers - value
    piece.starts[row], piece.ends[row] = to, newline
    copy_bytes(piece.buffer, to, data, value, headers - value)
    piece.buffer[newline], piece.buffer[newline + 1] = _NEWLINE, data[headers]
    copy_bytes(piece.buffer, newline + 2, data, headers + 1, end - headers - 1)
    return newline + 1 + end - headers


@kernel
def identify_record(batches: Batches, batch: int, data: Bytes) -> tuple[int, int]:
    """The offset and timestamp of the record with which `data` starts, which need not be whole."""
    _, body = varint(data, 0, len(data))
    timestamp_delta, offset_delta, _ = read_deltas(data, body, len(data))
    return batches.base_offset[batch] + offset_delta, timestamp_of(batches, batch, timestamp_delta)
