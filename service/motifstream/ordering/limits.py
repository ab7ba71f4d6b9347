"""What the ordering stage will wait for, and how much it will hold."""

from dataclasses import dataclass

from motifstream.units import SECOND

# Long enough for a producer that flushes once a minute, or that retries for two minutes.
PATIENCE_NS = 150 * SECOND
# An edge takes 24 bytes, and twice that while the buffer is joined.
EDGE_BYTES = 48


@dataclass(frozen=True)
class Limits:
    buffered_edges: int = 10_000_000
    # How far ahead of the wall clock an edge may be. None turns off this check, and the cap.
    max_future_ns: int | None = None
    # For the buffered edges and their names together.
    buffered_bytes: int = 2**63 - 1
    # How long a partition that has had traffic is waited for.
    patience_ns: int = PATIENCE_NS
