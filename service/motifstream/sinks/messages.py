"""Encodes edges as Kafka messages that fit a broker's default size limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Ints
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.formats.arrow import encode_arrow
from motifstream.formats.plain import encode_json_lines, encode_text_lines
from motifstream.node_keys import Names
from motifstream.sinks.clients import MOST_BATCH_BYTES
from motifstream.sources.kafka.packed import encode_timestamps

Encoder = Callable[[Edges, Names], list[bytes]]

ARROW_EDGES = 32_768


class PackedMessage(NamedTuple):
    value: bytes
    timestamps_header: bytes


def arrow_messages(edges: Edges, names: Names) -> list[bytes]:
    """Encode the edges in order as Arrow messages that each fit the limit. No edges give one message."""
    return [message.value for message in packed_messages(edges, names, np.zeros(len(edges), np.int64))]


def packed_messages(edges: Edges, names: Names, timestamps_ms: Ints) -> list[PackedMessage]:
    """Encode edges as `arrow_messages` does, with a header that holds their original Kafka timestamps.

    The edges are halved until each part fits in one message.
    """
    if len(edges) <= ARROW_EDGES:
        value, header = encode_arrow(edges, names), encode_timestamps(timestamps_ms)
        if len(value) + len(header) <= MOST_BATCH_BYTES:
            return [PackedMessage(value, header)]
        if len(edges) <= 1:
            raise UsageError(f"the node names of one edge exceed a message's {MOST_BATCH_BYTES:,} bytes")
    halves = slice(len(edges) // 2), slice(len(edges) // 2, None)
    return [
        message for half in halves for message in packed_messages(edges[half], names, timestamps_ms[half])
    ]


ENCODERS: dict[str, Encoder] = {"json": encode_json_lines, "text": encode_text_lines, "arrow": arrow_messages}
