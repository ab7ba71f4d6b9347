"""What decoding gives: edges, and an account of every record that gave none."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.node_keys import Names

MALFORMED = "malformed"
NO_ADDRESS = "no_address"
NO_TIME = "no_time"
IMPOSSIBLE_TIME = "impossible_time"
OTHER_EVENT = "other_event"
FILTERED = "filtered"
TOO_LARGE = "too_large"
SKIP_REASONS = (MALFORMED, NO_ADDRESS, NO_TIME, IMPOSSIBLE_TIME, OTHER_EVENT, FILTERED, TOO_LARGE)

_LONGEST_QUOTE = 60


class NotEdgesError(UsageError):
    """A file is no table or log at all. In a folder or an archive, such a file is passed over."""


class Skip(NamedTuple):
    """An example of a skipped record, with which the user is told where it was and what was wrong."""

    reason: str
    position: int  # the index of a message, or the line or row of a file
    detail: str


class Refusal(NamedTuple):
    """Why some records give no edge."""

    reason: str
    detail: str


class Format(NamedTuple):
    """A format that was recognised: its description for the user, and its default lateness."""

    description: str
    lateness_ns: int


@dataclass(frozen=True)
class Decoded:
    """The edges of one batch in the order of their records, and the number of records skipped by reason."""

    edges: Edges
    names: Names
    message: Ints  # for each edge, the index of its message; 0 in a file
    skipped: dict[str, int]
    examples: list[Skip]  # the first skipped record of each reason
    formats: dict[Format, bool] = field(default_factory=dict)  # each format seen: did it give edges?


class Outcomes:
    """Collects the edges and the skipped records of one batch while it is being decoded.

    Records are handled a layout at a time, so their edges arrive out of order. `decoded` restores the order.
    """

    def __init__(self) -> None:
        self.names: Names = {}
        self.formats: dict[Format, bool] = {}
        self._edges: list[Edges] = []
        self._records: list[Ints] = []
        self._skipped: dict[str, int] = {}
        self._firsts: dict[str, Skip] = {}

    def keep(self, edges: Edges, records: Ints) -> None:
        """Add edges. `records[i]` is the record that gave edge i, and must not decrease."""
        if len(edges):
            self._edges.append(edges)
            self._records.append(records)

    def note_format(self, found: Format, gave_edges: bool) -> None:
        self.formats[found] = gave_edges or self.formats.get(found, False)

    def absorb(self, inner: Decoded, records: Ints, within: str | None = None) -> None:
        """Add the result of decoding nested messages, of which message i came out of record `records[i]`.

        `within` names the wrapper, such as gzip, for the description of the format.
        """
        self.names.update(inner.names)
        self.keep(inner.edges, records[inner.message])
        for reason, position, detail in inner.examples:
            self.skip(reason, int(records[position]), detail, inner.skipped[reason])
        for found, gave_edges in inner.formats.items():
            bare = found.description.partition(" inside ")[0]
            self.note_format(
                found._replace(description=f"{bare} inside {within}") if within else found, gave_edges
            )

    def skip(self, reason: str, record: int, detail: str, count: int = 1) -> None:
        """Count skipped records, and keep the earliest one of each reason as its example."""
        self._skipped[reason] = self._skipped.get(reason, 0) + count
        if reason not in self._firsts or record < self._firsts[reason].position:
            self._firsts[reason] = Skip(reason, record, detail)

    def skip_all(self, reason: str, records: Ints, chosen: Bools, explain: Callable[[int], str]) -> None:
        """Skip the records that `chosen` marks. `explain` gets the first one's index and says why."""
        if count := int(np.count_nonzero(chosen)):
            first = int(chosen.argmax())
            self.skip(reason, int(records[first]), explain(first), count)

    def decoded(self, position_of: Callable[[int], int], message_of: Ints | None = None) -> Decoded:
        """Return all that was collected, with the edges in the order of their records.

        `position_of` turns a record's number into the position that the user is told, such as a line number.
        `message_of` holds the index of each record's message, and is left out for a file.
        """
        edges = Edges.concat(self._edges)
        parts = self._records or [np.empty(0, np.int64)]
        records = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if any(earlier[-1] > later[0] for earlier, later in pairwise(parts)):
            order = np.argsort(records, kind="stable")
            edges, records = edges[order], records[order]
        names = self.names
        if names and self._skipped:
            keys = np.fromiter(names, np.int64)
            used = keys[np.isin(keys, np.concatenate([edges.src, edges.dst]))]
            names = {key: names[key] for key in used.tolist()}
        firsts = sorted(self._firsts.values(), key=lambda skip: skip.position)
        return Decoded(
            edges,
            names,
            np.zeros(len(edges), np.int64) if message_of is None else message_of.take(records),
            self._skipped,
            [skip._replace(position=position_of(skip.position)) for skip in firsts],
            self.formats,
        )


def quote(text: str | bytes) -> str:
    """A short excerpt of the input that is safe in a log line."""
    excerpt = text[:_LONGEST_QUOTE]
    if isinstance(excerpt, bytes):
        excerpt = excerpt.decode(errors="replace")
    return repr(excerpt.strip()) + ("…" if len(text) > _LONGEST_QUOTE else "")


def shown(field: str) -> str:
    """Return a field's name shortened and, if need be, escaped, so that it is safe in a log line."""
    return field[:_LONGEST_QUOTE] if field.isprintable() else repr(field[:_LONGEST_QUOTE])
