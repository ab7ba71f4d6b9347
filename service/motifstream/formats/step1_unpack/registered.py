"""Reads values that start with the Schema Registry's prefix: a zero byte, and a schema's id in four more."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from motifkernels.arrays import Ints
from motifstream.formats.decoded import MALFORMED, Refusal
from motifstream.formats.reading import Reading
from motifstream.formats.scan.frames import REGISTRY_PREFIX_BYTES
from motifstream.formats.scan.protobuf import skip_message_indexes
from motifstream.formats.step1_unpack.compression import UnpackFunction
from motifstream.formats.step1_unpack.records import grouped
from motifstream.messages import Messages

if TYPE_CHECKING:
    from motifstream.formats.step1_unpack.avro import AvroSchema

NEEDS_SCHEMA = Refusal(
    MALFORMED,
    "has a Schema Registry prefix and is probably Avro; give --schema-registry URL or --avro-schema FILE",
)


@functools.lru_cache(256)
def avro_schema(text: str) -> "AvroSchema":
    from motifstream.formats.step1_unpack.avro import AvroSchema  # fastavro is slow to import

    return AvroSchema(text)


def by_given_schema(text: str, value: bytes) -> bytes | Refusal:
    """Read a value by the user's own schema, with the prefix or without."""
    if value[:1] == b"\0" and len(value) > REGISTRY_PREFIX_BYTES:
        found = avro_schema(text).to_json(value[REGISTRY_PREFIX_BYTES:])
        if not isinstance(found, Refusal):
            return found
    return avro_schema(text).to_json(value)


def by_schema(values: Messages, reading: Reading) -> Iterator[tuple[Ints, UnpackFunction | Refusal | None]]:
    """Group values by schema id, and yield each group's rows with the way to read them.

    That is a function that turns a value's content into JSON, a Refusal, or None for protobuf. With no
    registry to ask, all values are taken for protobuf.
    """
    if reading.schema_registry is None:
        yield np.arange(len(values)), None
        return
    ids = np.zeros(len(values), np.int64)
    for offset in range(1, REGISTRY_PREFIX_BYTES):
        ids = ids << 8 | values.buffer[values.starts + offset]
    for schema_id, rows in grouped(ids):
        schema = reading.schema_registry(schema_id)
        if schema is None:
            yield rows, Refusal(MALFORMED, f"names schema {schema_id}, which the registry does not have")
        elif schema.kind != "AVRO":
            yield rows, None if schema.kind == "PROTOBUF" else bytes
        else:
            try:
                yield rows, avro_schema(schema.text).to_json
            except ValueError as error:
                yield rows, Refusal(MALFORMED, f"names schema {schema_id}, which is {error}")


def contents(values: Messages, rows: Ints, protobuf: bool) -> Messages:
    """Return the values in `rows` without their prefix, which for protobuf includes the message indexes."""
    starts, ends = values.starts[rows] + REGISTRY_PREFIX_BYTES, values.ends[rows]
    if protobuf:
        skip_message_indexes(values.buffer, starts, ends)
    return Messages(values.buffer, starts, ends)
