"""What the headers of a packed topic say about the partitions behind it."""

from motifstream.sources.kafka.fetching.records import Records

PACK_HEADER = "motifstream-pack"
LATENESS_HEADER = "motifstream-lateness-ns"
BUSY, IDLE = b"busy", b"idle"

# A packer repeats its idle mark every second, so one that is this much older than the rest has stopped.
_MARK_LAPSES_MS = 3000


class PackMarks:
    def __init__(self) -> None:
        self.is_packed = False
        self.lateness_ns: int | None = None
        self._idle_since_ms: dict[int, int] = {}
        self._newest_ms = 0

    def note(self, partition: int, records: Records) -> None:
        headers, written_ms = records.headers(len(records) - 1), int(records.timestamps_ms[-1])
        if PACK_HEADER not in headers:
            return
        self.is_packed = True
        self._newest_ms = max(self._newest_ms, written_ms)
        self._idle_since_ms.pop(partition, None)
        if headers[PACK_HEADER] == IDLE:
            self._idle_since_ms[partition] = written_ms
        lateness = headers.get(LATENESS_HEADER) or b""
        if lateness.isdigit() and len(lateness) < 20:
            # A packer that has yet to see a record cannot know the format, and advises too little.
            self.lateness_ns = max(self.lateness_ns or 0, int(lateness))

    def may_be_idle(self, partition: int) -> bool:
        """An empty packed partition may only mean that its packer is slow, or has not started."""
        if not self.is_packed:
            return True
        marked_ms = self._idle_since_ms.get(partition)
        return marked_ms is not None and marked_ms >= self._newest_ms - _MARK_LAPSES_MS
