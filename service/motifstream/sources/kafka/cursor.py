"""How far a partition has been read, and proof that its log is still the one that was read."""

import zlib
from typing import NamedTuple

from motifstream.sources.kafka.fetching.records import FetchedRecords


class Cursor(NamedTuple):
    next_offset: int
    # The last message read. aiokafka is not told a topic's id, so reading that message again
    # is the only way to know a log that was cut or made anew, and then filled past the saved offset.
    last_offset: int = -1
    last_fingerprint: int = 0
    # No message that was read has a later Kafka timestamp. It is −1 where that is not known.
    newest_timestamp_ms: int = -1

    def after(self, records: FetchedRecords | None, position: int) -> "Cursor":
        """The client's position may be past the last record: transactions and compaction leave holes."""
        next_offset = max(position, self.next_offset)
        if not records:
            return self._replace(next_offset=next_offset)
        newest_ms = max(self.newest_timestamp_ms, int(records.timestamps_ms.max()))
        return Cursor(
            next_offset, int(records.offsets[-1]), fingerprint(records, len(records) - 1), newest_ms
        )

    def loss(self, first: int, end: int) -> str | None:
        """What is missing, given the offsets that the partition has now."""
        if self.next_offset < first:
            return f"offsets {self.next_offset} to {first - 1} were deleted, by retention or by hand, unread"
        if self.next_offset > end:
            return (
                f"it ends at offset {end} but was read to {self.next_offset}, "
                "so the topic was created anew or truncated"
            )
        return None

    def mismatch(self, records: FetchedRecords) -> str | None:
        """What is wrong with the first record that comes when reading from `last_offset`."""
        offset = int(records.offsets[0])
        is_same = offset == self.last_offset and fingerprint(records, 0) == self.last_fingerprint
        if is_same or offset >= self.next_offset:  # compaction may have removed it
            return None
        return (
            f"the message at offset {offset} is not the one read before, "
            "so the topic was created anew or truncated"
        )


def fingerprint(records: FetchedRecords, index: int) -> int:
    return zlib.crc32(records.messages[index], zlib.crc32(b"%d" % records.timestamps_ms[index]))
