"""The records that a buffer has been cut into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.formats.decoded import MALFORMED, OTHER_EVENT, TOO_LARGE, Outcomes, Refusal, quote
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MAX_NESTING, MAX_RECORD_BYTES, MIB
from motifstream.formats.scan.record_table import (
    BROKEN,
    COMMENT,
    EMPTY,
    END,
    KIND,
    MESSAGE,
    OVERSIZED,
    ROWS,
    START,
)
from motifstream.messages import Messages

PAST_A_LIMIT = Refusal(
    TOO_LARGE,
    f"passes a limit: {MAX_MESSAGE_BYTES // MIB} MiB for a message, {MAX_RECORD_BYTES // MIB} MiB for a "
    f"record, {MAX_NESTING} levels of nesting",
)
NO_EDGE = {
    BROKEN: Refusal(MALFORMED, "is cut short or broken"),
    OVERSIZED: PAST_A_LIMIT,
    EMPTY: Refusal(MALFORMED, "is an empty message"),
    COMMENT: Refusal(OTHER_EVENT, "is a comment"),
}
_QUOTED_BYTES = 256


@dataclass(frozen=True)
class Records:
    """A buffer, and a table with the span, kind and message of each record in it (see `scan.record_table`).

    `used` is the position after the last complete record. Methods take records by their index in the table.
    """

    buffer: Bytes
    table: Ints
    used: int

    @classmethod
    def listed_by(cls, scan: Callable[[Ints], tuple[int, int]], buffer: Bytes, guess: int) -> "Records":
        """Run a scanner, and run it again if it finds more records than were guessed."""
        table = np.empty((ROWS, guess), np.int64)
        count, used = scan(table)
        if count > guess:
            table = np.empty((ROWS, count), np.int64)
            scan(table)
        return cls(buffer, table[:, :count], used)

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def kinds(self) -> Ints:
        kinds: Ints = self.table[KIND]
        return kinds

    @property
    def message_of(self) -> Ints:
        messages: Ints = self.table[MESSAGE]
        return messages

    def bounds(self, records: Ints) -> tuple[Ints, Ints]:
        """Return the starts and ends of the given records, which must be distinct and in ascending order."""
        if len(records) == len(self) > 1:
            return self.table[START], self.table[END]
        return self.table[START][records], self.table[END][records]

    def as_messages(self, records: Ints) -> Messages:
        return Messages(self.buffer, *self.bounds(records))

    def raw(self, record: int, most: int = MAX_MESSAGE_BYTES) -> bytes:
        return self.buffer[self.table[START, record] : self.table[END, record]][:most].tobytes()

    def refuse(self, records: Ints, refusal: Refusal, outcomes: Outcomes) -> None:
        """Count the records as skipped, explained by an excerpt of the first and the refusal's text."""
        if len(records):
            first = int(records[0])
            detail = f"{quote(self.raw(first, _QUOTED_BYTES))} {refusal.detail}"
            outcomes.skip(refusal.reason, first, detail, len(records))


def grouped(labels: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each distinct label with the indexes that have it, in order of the labels' first appearance."""
    if len(labels) and labels.min() == labels.max():
        yield int(labels[0]), np.arange(len(labels))
    elif len(labels):
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, 1 + np.flatnonzero(np.diff(labels[order])))
        for places in sorted(groups, key=lambda places: places[0]):
            yield int(labels[places[0]]), places
