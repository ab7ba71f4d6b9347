"""How far each partition has been read, and proof that the topic is still the one that was read."""

import logging
import zlib
from typing import NamedTuple

from motifstream.errors import MotifstreamError
from motifstream.sources.kafka.fetching.records import Records

log = logging.getLogger(__name__)


class DataLoss(MotifstreamError):
    """Messages that were not read are gone."""


class Cursor(NamedTuple):
    next_offset: int
    # The last message read. aiokafka is not told a topic's id, so reading
    # that message again is the only way to know a topic made anew and filled past the saved offset.
    last_offset: int = -1
    last_fingerprint: int = 0

    def after(self, records: Records | None, position: int) -> "Cursor":
        """The client's position may be past the last record: transactions and compaction leave holes."""
        if records:
            return Cursor(position, int(records.offsets[-1]), fingerprint(records, len(records) - 1))
        return self._replace(next_offset=max(position, self.next_offset))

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

    def mismatch(self, records: Records) -> str | None:
        """What is wrong with the first record that comes when reading from `last_offset`."""
        offset = int(records.offsets[0])
        is_same = offset == self.last_offset and fingerprint(records, 0) == self.last_fingerprint
        if is_same or offset >= self.next_offset:  # compaction may have removed it
            return None
        return f"the message at offset {offset} is not the one read before: the topic was created anew"


def fingerprint(records: Records, index: int) -> int:
    return zlib.crc32(records.messages[index], zlib.crc32(b"%d" % records.timestamps_ms[index]))


class Losses:
    """Stops the service at a loss, or logs and counts it if the user has chosen to go on."""

    def __init__(self, topic: str, accepted: bool) -> None:
        self.count = 0
        self._topic = topic
        self._accepted = accepted

    def report(self, partition: int, loss: str) -> None:
        where = f"partition {partition} of {self._topic}"
        if not self._accepted:
            raise DataLoss(
                f"{where}: {loss}; give --accept-data-loss to keep the totals and go on "
                "with what is there, or another --state-dir to count afresh"
            )
        self.count += 1
        log.error("%s: %s; going on with what is there", where, loss)
