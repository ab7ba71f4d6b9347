"""Reads and writes the Kafka headers of a packed topic.

The `pack` command (a packer) decodes a raw topic and writes its edges to a packed topic as Arrow batches. The
headers carry what a reader would otherwise learn from the raw topic: whether it is idle, its format's default
lateness, and the Kafka timestamps of its messages.
"""

import numpy as np
from aiokafka import TopicPartition

from motifkernels.arrays import Ints
from motifstream.sources.kafka.fetching.records import FetchedRecords

# IDLE says that the packer had read all of its input when it wrote the message.
PACK_HEADER = "motifstream-pack"
BUSY, IDLE = b"busy", b"idle"
LATENESS_HEADER = "motifstream-lateness-ns"
# The Kafka timestamps that the message's edges had in the raw topic, as runs of equal values.
TIMESTAMPS_HEADER = "motifstream-timestamps"

_RUN = np.dtype([("edges", "<u2"), ("timestamp_ms", "<i8")])
_MOST_EDGES = 2**16 - 1
# A packer repeats its idle mark every second, so one that is this much older than the rest has stopped.
_MARK_LAPSES_MS = 3000


def encode_timestamps(timestamps_ms: Ints) -> bytes:
    """The header for the edges of one message, of which there are 65,535 at most."""
    starts = np.flatnonzero(np.diff(timestamps_ms, prepend=timestamps_ms[:1] - 1))
    runs = np.empty(len(starts), _RUN)
    runs["edges"] = np.diff(starts, append=len(timestamps_ms))
    runs["timestamp_ms"] = timestamps_ms[starts]
    return runs.tobytes()


def decode_timestamps(header: bytes | None) -> Ints | None:
    """One timestamp for each edge, or None if the header is absent or is not one that `pack` wrote."""
    if not header or len(header) % _RUN.itemsize:
        return None
    runs = np.frombuffer(header, _RUN)
    return np.repeat(runs["timestamp_ms"], runs["edges"]) if runs["edges"].sum() <= _MOST_EDGES else None


class PackMarks:
    """Tracks what packers say in their headers: which partitions are idle, and the lateness they advise."""

    def __init__(self) -> None:
        self.lateness_ns: int | None = None
        self._packed_topics: set[str] = set()
        self._idle_since_ms: dict[TopicPartition, int] = {}
        self._newest_ms = 0

    def note(self, partition: TopicPartition, records: FetchedRecords, now_ms: int) -> None:
        """Update the state from the last of a partition's newly fetched records."""
        headers, written_ms = records.headers(len(records) - 1), int(records.timestamps_ms[-1])
        if PACK_HEADER not in headers:
            if partition.topic not in self._packed_topics:  # a raw topic that is read beside a packed one
                self._newest_ms = max(self._newest_ms, min(written_ms, now_ms))
            return
        self._packed_topics.add(partition.topic)
        self._newest_ms = max(self._newest_ms, written_ms)
        self._idle_since_ms.pop(partition, None)
        if headers[PACK_HEADER] == IDLE:
            self._idle_since_ms[partition] = written_ms
        lateness = headers.get(LATENESS_HEADER) or b""
        if lateness.isdigit() and len(lateness) < 20:
            # A packer that has yet to see a record cannot know the format, and advises too little.
            self.lateness_ns = max(self.lateness_ns or 0, int(lateness))

    def may_be_idle(self, partition: TopicPartition) -> bool:
        """Whether a partition that has no unread messages may be treated as idle.

        A packed partition needs a recent idle mark, since its packer may only be slow or not yet started.
        """
        if partition.topic not in self._packed_topics:
            return True
        marked_ms = self._idle_since_ms.get(partition)
        return marked_ms is not None and marked_ms >= self._newest_ms - _MARK_LAPSES_MS

    def raw_timestamps(self, partition: TopicPartition, records: FetchedRecords) -> dict[int, Ints]:
        """By message index, the timestamps that its edges had before they were packed."""
        if partition.topic not in self._packed_topics:
            return {}
        headers = (records.headers(index).get(TIMESTAMPS_HEADER) for index in range(len(records)))
        decoded = enumerate(map(decode_timestamps, headers))
        return {index: timestamps for index, timestamps in decoded if timestamps is not None}
