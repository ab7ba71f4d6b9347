"""The layout of goflow2's FlowMessage, which v1 and v2 number alike but for the times."""

import ipaddress
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.errors import UsageError
from motifstream.formats.assembly import Fields, text_fields
from motifstream.formats.columns import Column, Numbers, Spelling
from motifstream.formats.layouts import Records, no_spans
from motifstream.formats.matching import simplified, with_user_fields
from motifstream.formats.presets import GOFLOW2_PROTOBUF
from motifstream.formats.reading import Reading
from motifstream.formats.scan.frames import PROTOBUF
from motifstream.formats.scan.protobuf import locate_in_protobuf, read_varints
from motifstream.formats.scan.trie import Trie, build_trie
from motifstream.node_keys import IPV4_MAPPED

_ADDRESSES = {"src_addr": 6, "dst_addr": 7, "sampler_address": 11, "next_hop": 12}
_NUMBERS = {
    "type": 1,
    "TimeReceived": 2,
    "sampling_rate": 3,
    "TimeFlowEnd": 5,
    "src_as": 14,
    "dst_as": 15,
    "in_if": 18,
    "out_if": 19,
    "proto": 20,
    "src_port": 21,
    "dst_port": 22,
    "TimeFlowStart": 38,
    "TimeFlowStartMs": 63,
    "TimeFlowEndMs": 64,
    "time_received_ns": 110,
    "time_flow_start_ns": 111,
    "time_flow_end_ns": 112,
}
_TAGS = {simplified(name): number << 3 | 2 for name, number in _ADDRESSES.items()} | {
    simplified(name): number << 3 for name, number in _NUMBERS.items()
}
_V2_ONLY = ("time_received_ns", "time_flow_end_ns")
_V1_START = "TimeFlowStart"  # v2 gave its number to ip_flags
_LARGEST_IP_FLAGS = 7
_WORDS = {
    "sflow_5": 1,
    "netflow_v5": 2,
    "netflow_v9": 3,
    "ipfix": 4,
    "icmp": 1,
    "tcp": 6,
    "udp": 17,
    "gre": 47,
    "esp": 50,
    "ipv6-icmp": 58,
    "icmpv6": 58,
    "sctp": 132,
}


@dataclass(frozen=True)
class _WireColumn(Column):
    trie_of: Callable[[tuple[str, ...]], Trie]

    def is_one_of(self, values: tuple[str, ...]) -> Bools:
        found = self.matches(self.trie_of(values))
        return found | ~self.present() if "0" in values else found  # protobuf leaves zeros out


class FlowLayout:
    kind = PROTOBUF

    def __init__(self, reading: Reading) -> None:
        self.preset = replace(with_user_fields(GOFLOW2_PROTOBUF, reading), addresses=True)
        self._texts = text_fields(self.preset, reading)
        self._tags = {name: _tag_of(name) for name in (*self._texts, *self.preset.time, *_V2_ONLY)}
        tags = sorted(set(self._tags.values()))
        self._slot_of_tag = np.full(tags[-1] + 1, -1, np.int64)
        self._slot_of_tag[tags] = range(len(tags))
        self._tries = {
            values: build_trie({form: 0 for value in values for form in _wire_forms(value)}, any_case=False)
            for _, values in reading.where
        }

    def describe(self) -> str:
        return "goflow2 protobuf"

    def locate(self, batch: Records, records: Ints) -> tuple[Fields, Bools]:
        spans, sound = no_spans(self._slot_of_tag.max() + 1, len(records)), np.empty(len(records), np.bool_)
        locate_in_protobuf(batch.buffer.array, *batch.bounds(records), self._slot_of_tag, spans, sound)
        columns = {}
        for name, tag in self._tags.items():
            starts, ends = spans[self._slot_of_tag[tag]]
            columns[name] = _WireColumn(batch.buffer, starts, ends, Spelling.PACKED, self._tries.__getitem__)
        times = {name: _numbers(columns[name]) for name in self.preset.time}
        fields = Fields(records, columns, times)
        if _V1_START in times:
            start = times[_V1_START]
            start.valid[fields.has_any(_V2_ONLY) | (start.values <= _LARGEST_IP_FLAGS)] = False
        return fields, sound & fields.has_any(tuple(columns))


def _numbers(column: Column) -> Numbers:
    values = np.empty_like(column.starts)
    read_varints(column.buffer.array, column.starts, values)
    return Numbers(values, column.present())


def _tag_of(field: str) -> int:
    if simplified(field) not in _TAGS:
        raise UsageError(f"{field!r} is not one of the protobuf fields {', '.join(_ADDRESSES | _NUMBERS)}")
    return _TAGS[simplified(field)]


def _wire_forms(value: str) -> list[bytes]:
    """The bytes that stand for a value of --where."""
    if value.lower() in _WORDS or value.isdecimal():
        number = _WORDS.get(value.lower()) or int(value)
        groups = [number >> shift & 0x7F for shift in range(0, max(number.bit_length(), 1), 7)]
        return [bytes([group | 0x80 for group in groups[:-1]] + groups[-1:])]
    try:
        packed = ipaddress.ip_address(value).packed
    except ValueError:
        raise UsageError(f"--where: in protobuf, {value!r} has to be a number or an IP address") from None
    return [packed, IPV4_MAPPED + packed]
