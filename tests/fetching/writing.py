"""Writes record batches byte by byte, so that tests can make what no producer would."""

import struct
from typing import NamedTuple

from aiokafka import codec
from aiokafka.record.util import calc_crc32c

from motifstream.sources.kafka.fetching.seam import unpacker_for

# By name, the number in the attributes and the compressor.
CODECS = {
    "none": (0, bytes),
    "gzip": (1, codec.gzip_encode),
    "snappy, framed": (2, lambda data: codec.snappy_encode(data, xerial_blocksize=50)),
    "snappy, raw": (2, lambda data: bytes(codec.snappy_encode(data, xerial_compatible=False))),
    "lz4": (3, codec.lz4_encode),
    "zstd": (4, codec.zstd_encode),
}
LOG_APPEND_TIME, TRANSACTIONAL, CONTROL = 0x08, 0x10, 0x20
BASE_MS, APPENDED_MS = 1_700_000_000_000, 1_800_000_000_000


class Record(NamedTuple):
    offset: int
    value: bytes | None = b"value"
    timestamp_ms: int = BASE_MS
    headers: tuple = ()
    key: bytes | None = None


def varint(number):
    number, encoded = number << 1 ^ number >> 63, b""
    while number > 0x7F:
        encoded, number = encoded + bytes([number & 0x7F | 0x80]), number >> 7
    return encoded + bytes([number])


def sized(data):
    return varint(-1) if data is None else varint(len(data)) + data


def record_bytes(record, base_offset):
    body = b"\0" + varint(record.timestamp_ms - BASE_MS) + varint(record.offset - base_offset)
    headers = b"".join(sized(name.encode()) + sized(value) for name, value in record.headers)
    return sized(body + sized(record.key) + sized(record.value) + varint(len(record.headers)) + headers)


def sealed(payload, offsets, count, attributes=0, producer=-1):
    """A batch around a payload, with a checksum that is right whatever the payload is."""
    fields = attributes, offsets[1] - offsets[0], BASE_MS, APPENDED_MS, producer, 0, 0, count
    checked = struct.pack(">hiqqqhii", *fields) + payload
    return struct.pack(">qiibI", offsets[0], len(checked) + 9, 0, 2, calc_crc32c(checked)) + checked


def batch(records, compression="none", flags=0, producer=-1, offsets=None):
    """`offsets` are the first and last that the batch had before compaction."""
    offsets = offsets or (records[0].offset, records[-1].offset)
    number, compress = CODECS[compression]
    payload = b"".join(record_bytes(record, offsets[0]) for record in records)
    return sealed(compress(payload) if records else b"", offsets, len(records), number | flags, producer)


def marker(offset, producer, commits):
    record = Record(offset, bytes(6), key=struct.pack(">hh", 0, commits))
    return batch([record], flags=TRANSACTIONAL | CONTROL, producer=producer)


def rows_of(records):
    """As `Record`s with no key, and with an empty value for a null one."""
    columns = records.offsets.tolist(), records.messages, records.timestamps_ms.tolist()
    headers = (tuple(records.headers(index).items()) for index in range(len(records)))
    return list(map(Record, *columns, headers))


def as_read(record):
    return record._replace(value=record.value or b"", key=None)


def pieces_of(unpacker):
    while not unpacker.is_finished:
        yield unpacker.next_piece()


def read(response, offset=0, aborted=()):
    """The records of a response, and the offset from which to fetch next."""
    unpacker = unpacker_for(response, offset, list(aborted))
    return [row for piece in pieces_of(unpacker) for row in rows_of(piece)], unpacker.next_offset
