"""Reads the headers of one partition's record batches, and lists those that hold committed records.

A batch starts with these 61 bytes; its records follow, compressed together or not at all.

     0 base offset       16 magic        23 last offset delta   43 producer id
     8 length from 12    17 CRC from 21  27 base timestamp      51 producer epoch, 53 base sequence
    12 leader epoch      21 attributes   35 max timestamp       57 record count

Aborted transactions are dropped as the Java consumer drops them. The broker lists each by its producer and
first offset. From there, that producer's transactional batches are left out until its abort marker.

For example, take a response with a 78-byte batch for offsets 40 and 41, a transactional batch of producer 7
for 42 and 43, and the first 30 bytes of a third batch. The broker lists (7, 42) as aborted. `list_batches`
gives one row, with start 61, stop 78 and two records. It ends with AT_END and the next offset 44.
"""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bools, Bytes, Ints, signed
from motifkernels.compiler.bytewise import crc32c
from motifkernels.jit import kernel, step
from motifstream.sources.kafka.fetching.wire import big_endian, varint

UNCOMPRESSED, GZIP, SNAPPY, LZ4, ZSTD = CODECS = range(5)
# Why the listing ended. The broker cuts a response off at its size limit, so a partial batch is no fault.
AT_END, AT_OLDER_FORMAT, AT_DAMAGE = range(3)

_HEADER_BYTES = 61
_CODEC_BITS, _LOG_APPEND_TIME, _TRANSACTIONAL, _CONTROL = 0x07, 0x08, 0x10, 0x20
_ABORT = 0


class Batches(NamedTuple):
    """Columns with a row for each batch. Its records, still compressed, are `data[start:stop]`."""

    start: Ints
    stop: Ints
    codec: Ints
    records: Ints
    base_offset: Ints
    last_offset: Ints
    timestamp_ms: Ints
    # The broker stamped the batch, so `timestamp_ms` holds for every record and their deltas do not count.
    has_log_append_time: Bools


class BatchList(NamedTuple):
    batches: Batches
    # The offset after the last whole batch, listed or not. Compaction may have removed its last records.
    next_offset: int
    ending: int


class Aborted(NamedTuple):
    """The aborted transactions of a response, in order of their first offsets."""

    producer: Ints
    first_offset: Ints


def list_batches(data: Bytes, offset: int, aborted: Aborted) -> BatchList:
    """The batches of a response that have committed records at `offset` or later."""
    room = len(data) // _HEADER_BYTES
    start, stop, codec, records, base_offset, last_offset, timestamp_ms = np.empty((7, room), np.int64)
    batches = Batches(
        start, stop, codec, records, base_offset, last_offset, timestamp_ms, np.empty(room, bool)
    )
    count, next_offset, ending = _list(data, offset, aborted, np.empty_like(aborted.producer), batches)
    return BatchList(Batches._make(column[:count] for column in batches), next_offset, ending)


@kernel
def _list(
    data: Bytes, offset: int, aborted: Aborted, aborting: Ints, batches: Batches
) -> tuple[int, int, int]:
    """Fill `batches`, and return their number, the next offset to fetch and why the listing ended.

    `aborting` is scratch space: its first `open_count` items are the producers that are inside an aborted
    transaction. Every batch is written to row `count`, which advances only if the batch is to be kept.
    """
    position = count = begun = open_count = 0
    while position + 17 <= len(data):
        stop = position + 12 + big_endian(data, position + 8, 4)
        if stop > len(data):
            break
        if data[position + 16] < 2:
            return count, offset, AT_OLDER_FORMAT
        if not _is_sound(data, position, stop):
            return count, offset, AT_DAMAGE
        _describe(data, position, stop, batches, count)
        attributes, producer = signed(data[position + 22]), big_endian(data, position + 43, 8)
        last_offset = batches.last_offset[count]
        while begun < len(aborting) and aborted.first_offset[begun] <= last_offset:
            open_count = _without(aborting, open_count, aborted.producer[begun]) + 1
            aborting[open_count - 1] = aborted.producer[begun]
            begun += 1
        if attributes & _CONTROL:
            if _is_abort_marker(data, position + _HEADER_BYTES, stop):
                open_count = _without(aborting, open_count, producer)
        elif not (attributes & _TRANSACTIONAL and _index_of(aborting, open_count, producer) < open_count):
            count += batches.records[count] > 0 and last_offset >= offset
        position, offset = stop, max(offset, last_offset + 1)
    return count, offset, AT_END


@step
def _is_sound(data: Bytes, position: int, stop: int) -> bool:
    """Whether a batch has format 2, the right checksum, and plausible values in its header."""
    return bool(
        stop >= position + _HEADER_BYTES
        and data[position + 16] == 2
        and big_endian(data, position + 17, 4) & 0xFFFFFFFF == crc32c(data, position + 21, stop)
        and data[position + 22] & _CODEC_BITS <= ZSTD
        and 0 <= big_endian(data, position, 8) < 2**62
        and big_endian(data, position + 57, 4) >= 0
    )


@step
def _describe(data: Bytes, position: int, stop: int, batches: Batches, row: int) -> None:
    attributes = signed(data[position + 22])
    batches.start[row], batches.stop[row] = position + _HEADER_BYTES, stop
    batches.codec[row] = attributes & _CODEC_BITS
    batches.records[row] = big_endian(data, position + 57, 4)
    batches.base_offset[row] = big_endian(data, position, 8)
    batches.last_offset[row] = batches.base_offset[row] + big_endian(data, position + 23, 4)
    batches.has_log_append_time[row] = attributes & _LOG_APPEND_TIME != 0
    batches.timestamp_ms[row] = big_endian(data, position + (35 if attributes & _LOG_APPEND_TIME else 27), 8)


@step
def _is_abort_marker(data: Bytes, position: int, stop: int) -> bool:
    """Whether a control batch's record marks an abort. Its key holds a version and then the type.

    Compaction can leave a control batch with no record at all, which is not a marker.
    """
    _, position = varint(data, position, stop)  # the record's length
    _, position = varint(data, position + 1, stop)  # its timestamp, after its attributes
    _, position = varint(data, position, stop)  # its offset
    key_size, position = varint(data, position, stop)
    return key_size >= 4 and position + 4 <= stop and big_endian(data, position + 2, 2) == _ABORT


@step
def _index_of(producers: Ints, count: int, producer: int) -> int:
    index = 0
    while index < count and producers[index] != producer:
        index += 1
    return index


@step
def _without(producers: Ints, count: int, producer: int) -> int:
    """Remove a producer from the first `count`, if it is there, and return how many are left."""
    index = _index_of(producers, count, producer)
    if index == count:
        return count
    producers[index] = producers[count - 1]
    return count - 1
