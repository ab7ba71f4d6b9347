"""The one place that reaches inside aiokafka, to get a response's bytes before it makes objects of them.

Its fetcher wraps each partition's bytes in `MemoryRecords`, and gives that to `PartitionRecords`, whose
generator makes two objects for each message. Both names are replaced here. For a consumer that has asked,
the generator yields a single `Unpacker` for the whole response and moves the position past it, so `getmany`
returns that. All else is still aiokafka's work, and other consumers in the process see no change.
"""

import functools
import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from aiokafka import AIOKafkaConsumer
from aiokafka.consumer import fetcher
from aiokafka.errors import CorruptRecordException

from motifstream.sources.kafka.fetching.batches import AT_DAMAGE, AT_OLDER_FORMAT, Aborted, list_batches
from motifstream.sources.kafka.fetching.unpacker import Unpacker

_EXPECTED_PARAMETERS = [
    *("tp", "records", "aborted_transactions", "fetch_offset"),
    *("key_deserializer", "value_deserializer", "check_crcs", "isolation_level"),
]


def ask_for_batches(consumer: AIOKafkaConsumer) -> bool:
    """Make the consumer's `getmany` return unpackers. Return False if this aiokafka cannot be patched."""
    # A consumer copies its settings into its fetcher when it starts.
    holder = getattr(consumer, "_fetcher", None) or consumer
    if not hasattr(holder, "_value_deserializer") or not _install():
        return False
    holder._value_deserializer = _wants_batches
    return True


def _wants_batches(value: bytes | None) -> bytes | None:
    """A deserializer that changes nothing. It marks the consumers that `ask_for_batches` was given."""
    return value


@functools.cache
def _install() -> bool:
    """Patch aiokafka's fetcher module, once. Return False if its internals are not as expected."""
    memory_records: Any = getattr(fetcher, "MemoryRecords", None)
    partition_records: Any = getattr(fetcher, "PartitionRecords", None)
    if not (memory_records and hasattr(partition_records, "_unpack_records")):
        return False
    if list(inspect.signature(partition_records).parameters) != _EXPECTED_PARAMETERS:
        return False

    class RecordsWithBytes:
        def __init__(self, data: bytes) -> None:
            self.data = data
            self._records = memory_records(data)

        def __getattr__(self, name: str) -> Any:
            return getattr(self._records, name)

    class PartitionBatches(partition_records):  # type: ignore[misc]
        next_fetch_offset: int
        _records: Any

        def _unpack_records(self) -> Iterator[Any]:
            if self._value_deserializer is _wants_batches:
                response = self._records.data
                if unpacker := unpacker_for(response, self.next_fetch_offset, self._aborted_transactions):
                    self.next_fetch_offset = unpacker.end_offset
                    yield unpacker
                    return
                self._records = memory_records(_in_first_format(response))
            yield from super()._unpack_records()

    fetcher.MemoryRecords, fetcher.PartitionRecords = RecordsWithBytes, PartitionBatches
    return True


def _in_first_format(response: bytes) -> bytes:
    """Cut a response where its message format changes, as aiokafka would read all of it in the first."""
    position = 0
    while response[position + 16 : position + 17] == response[16:17]:
        position += 12 + int.from_bytes(response[position + 8 : position + 12])
    return response[:position]


def unpacker_for(response: bytes, offset: int, aborted: list[tuple[int, int]]) -> Unpacker | None:
    """Return an Unpacker for a response's records from `offset` on, or None if they have an older format.

    `aborted` lists the producer and first offset of each aborted transaction, in order of offset. The batches
    before a damaged one are handed over. The next response then starts with the damaged one, and this raises.
    """
    data = np.frombuffer(response, np.uint8)
    listing = list_batches(data, offset, Aborted(*np.array(aborted, np.int64).reshape(-1, 2).T.copy()))
    if listing.next_offset == offset and listing.ending == AT_OLDER_FORMAT:
        return None
    if listing.next_offset == offset and listing.ending == AT_DAMAGE:
        raise CorruptRecordException(
            f"the batch at offset {offset} is damaged: its checksum or header is wrong"
        )
    return Unpacker(data, listing, offset)
