"""Edges as Kafka messages of a size that any broker takes."""

from collections.abc import Callable

from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.arrow import encode_arrow
from motifstream.formats.plain import encode_json_lines, encode_text_lines
from motifstream.node_keys import Names
from motifstream.sinks.clients import MOST_BATCH_BYTES

Encoder = Callable[[Edges, Names], list[bytes]]

ARROW_EDGES = 32_768


def arrow_messages(edges: Edges, names: Names) -> list[bytes]:
    """The edges in order, in as few messages as fit. No edges make one empty batch."""
    if len(edges) <= ARROW_EDGES:
        message = encode_arrow(edges, names)
        if len(message) <= MOST_BATCH_BYTES:
            return [message]
        if len(edges) <= 1:
            raise UsageError(f"the node names of one edge exceed a message's {MOST_BATCH_BYTES:,} bytes")
    half = len(edges) // 2
    return arrow_messages(edges[:half], names) + arrow_messages(edges[half:], names)


ENCODERS: dict[str, Encoder] = {"json": encode_json_lines, "text": encode_text_lines, "arrow": arrow_messages}
