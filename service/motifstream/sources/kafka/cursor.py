"""How far a partition has been read, and proof that its log is still the one that was read."""

import zlib
from typing import NamedTuple

from motifstream.sources.kafka.fetching.records import FetchedRecords


class Cursor(NamedTuple):
    """The position in one partition that a checkpoint saves."""

    next_offset: int
    # The offset and checksum of the last message read. aiokafka is not told a topic's id, so only reading
    # that message again reveals a log that was truncated or recreated and has since grown past the cursor.
    last_offset: int = -1
    last_fingerprint: int = 0
    # No message that was read has a later Kafka timestamp. It is −1 where that is not known.
    newest_timestamp_ms: int = -1

    def after(self, records: FetchedRecords | None, position: int) -> "Cursor":
        """Return the cursor after these records, given the consumer's position.

        That position may be beyond the last record, since transactions and compaction leave gaps in the
        offsets.
        """
        next_offset = max(position, self.next_offset)
        if not records:
            return self._replace(next_offset=next_offset)
        newest_ms = max(self.newest_timestamp_ms, int(records.timestamps_ms.max()))
        return Cursor(
            next_offset, int(records.offsets[-1]), fingerprint(records, len(records) - 1), newest_ms
        )

    def loss(self, first: int, end: int) -> str | None:
        """Describe the data lost if the cursor is outside the partition's offsets, or else return None."""
        if self.next_offset < first:
            return f"offsets {self.next_offset} to {first - 1} were deleted, by retention or by hand, unread"
        if self.next_offset > end:
            return (
                f"it ends at offset {end} but was read to {self.next_offset}, "
                "so the topic was created anew or truncated"
            )
        return None

    def mismatch(self, records: FetchedRecords) -> str | None:
        """Check records that were fetched from `last_offset`: the first should be the message read before.

        Return a description of the problem if it is not, and otherwise None.
        """
        offset = int(records.offsets[0])
        is_same = offset == self.last_offset and fingerprint(records, 0) == self.last_fingerprint
        if is_same or offset >= self.next_offset:  # compaction may have removed it
            return None
        return (
            f"the message at offset {offset} is not the one read before, "
            "so the topic was created anew or truncated"
        )


def fingerprint(records: FetchedRecords, index: int) -> int:
    """Return a checksum of one message's timestamp and value."""
    return zlib.crc32(records.messages[index], zlib.crc32(b"%d" % records.timestamps_ms[index]))
