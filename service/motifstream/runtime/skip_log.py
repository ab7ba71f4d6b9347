"""Logs skipped records at a limited rate, and logs an error when nearly all records fail to decode."""

import logging
from collections.abc import Iterable

from motifstream.formats.decoded import FILTERED, OTHER_EVENT, Decoded
from motifstream.sources.base import Batch

log = logging.getLogger(__name__)

_QUIET_SECONDS = 60
_NEARLY_ALL = 0.95
# The share of failures is taken over about this many records, and not before there are a few.
_RECENT_RECORDS = 1000
_FEWEST_RECORDS = 2


class SkipLog:
    """Logs each kind of skip at most once a minute, and tracks the recent share of records that failed."""

    def __init__(self) -> None:
        self._failed = self._records = 0.0
        self._last_failure = ""
        self._has_seen_edges = False
        self._said_at: dict[str, float] = {}
        self._warned: set[str] = set()

    @property
    def unreadable(self) -> bool:
        return self._records > _FEWEST_RECORDS and self._failed >= _NEARLY_ALL * self._records

    def log_skips(self, batch: Batch, decoded: Decoded, now: float, label: str | None = None) -> None:
        """Log examples of the records that a batch skipped.

        `label` names the partition, if not its number.
        """
        for skip in decoded.examples:
            if skip.reason == FILTERED:  # the user asked for that
                continue
            where = f"partition {label or batch.partition}, offset {batch.offsets[skip.position]}"
            self._last_failure = f"{where} ({skip.reason}): {skip.detail}"
            if self._is_due(skip.reason, now):
                level = logging.INFO if skip.reason == OTHER_EVENT else logging.WARNING
                log.log(level, "skipped a record at %s", self._last_failure)
        # A topic may well be mostly other events, so long as it has edges too.
        self._has_seen_edges |= len(decoded.edges) > 0
        harmless = (FILTERED, OTHER_EVENT) if self._has_seen_edges else (FILTERED,)
        failed = sum(count for reason, count in decoded.skipped.items() if reason not in harmless)
        self._weigh(failed, failed + len(decoded.edges))
        if failed and self.unreadable and self._is_due("unreadable", now):
            log.error(
                "nearly all messages cannot be read, so next to nothing is counted; check --format, "
                "--src-field, --dst-field and --time-field. The latest is at %s",
                self._last_failure,
            )

    def log_warnings(self, warnings: Iterable[str]) -> None:
        """Log each of the decoder's warnings once."""
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                log.warning("%s", warning)

    def log_overflow(self, edges: int, label: str, flag: str, now: float) -> None:
        if self._is_due("overflow", now):
            log.warning(
                "skipped %d as overflow in partition %s, so the counts are too low; "
                "raise %s, or lower --delta, -c or --lateness",
                *(edges, label, flag),
            )

    def _weigh(self, failed: int, records: int) -> None:
        """Add a batch to the exponentially decaying counts of failed records and of all records."""
        fading = (1 - 1 / _RECENT_RECORDS) ** records
        self._failed = self._failed * fading + failed
        self._records = self._records * fading + records

    def _is_due(self, subject: str, now: float) -> bool:
        """Whether `subject` may be logged now. If so, it may not be again for _QUIET_SECONDS."""
        if subject in self._said_at and 0 <= now - self._said_at[subject] < _QUIET_SECONDS:
            return False
        self._said_at[subject] = now
        return True
