"""Finds the fields of goflow2's FlowMessage. Versions 1 and 2 number them alike, except for the times."""

from dataclasses import replace

import numpy as np

from motifkernels.arrays import Ints
from motifstream.errors import UsageError
from motifstream.formats.columns import Column, Fields, Numbers, Spelling
from motifstream.formats.presets import GOFLOW2_PROTOBUF
from motifstream.formats.reading import Reading
from motifstream.formats.scan.protobuf import CLASHING, ONE_BYTE, UNWANTED, locate_in_protobuf, read_varints
from motifstream.formats.step4_choose.by_names import Choice, as_read, wanted_fields, with_user_fields
from motifstream.formats.step4_choose.vocabulary import simplified
from motifstream.messages import Messages

_ADDRESSES = {"src_addr": 6, "dst_addr": 7, "sampler_address": 11, "next_hop": 12}
_NUMBERS = {
    "type": 1, "TimeReceived": 2, "sampling_rate": 3, "sequence_num": 4, "TimeFlowEnd": 5, "bytes": 9,
    "packets": 10, "src_as": 14, "dst_as": 15, "in_if": 18, "out_if": 19, "proto": 20, "src_port": 21,
    "dst_port": 22, "TimeFlowStart": 38, "TimeFlowStartMs": 63, "TimeFlowEndMs": 64, "time_received_ns": 110,
    "time_flow_start_ns": 111, "time_flow_end_ns": 112,
}  # fmt: skip
_SIZED = 2
_TAGS = {simplified(name): number << 3 | _SIZED for name, number in _ADDRESSES.items()} | {
    simplified(name): number << 3 for name, number in _NUMBERS.items()
}
_V2_ONLY = ("time_received_ns", "time_flow_end_ns")
_V1_START = "TimeFlowStart"  # v2 gave its number to ip_flags
_LARGEST_IP_FLAGS = 7


class FlowLayout:
    """Knows which protobuf tags to extract for the user's options, and extracts them as columns.

    The constructor raises UsageError if the user names a field that FlowMessage does not have.
    """

    def __init__(self, reading: Reading) -> None:
        preset = with_user_fields(GOFLOW2_PROTOBUF, reading)
        preset = as_read(replace(preset, addresses=not (reading.src_field or reading.dst_field)), reading)
        self.choice = Choice(preset, ())
        for name in reading.named_fields:
            if "+" not in name and simplified(name) not in _TAGS:
                raise UsageError(
                    f"{name!r} is not one of the protobuf fields {', '.join(_ADDRESSES | _NUMBERS)}"
                )
        names = (*wanted_fields(preset, reading), *_V2_ONLY)
        self._tags = {
            name: _TAGS[simplified(name)] for name in names if simplified(name) in _TAGS and "+" not in name
        }
        # A known number with another wire type, or a large `type`, gives away another schema.
        self._slot_of_tag = np.full(max(_TAGS.values()) + 8, UNWANTED, np.int64)
        for tag in _TAGS.values():
            self._slot_of_tag[tag & ~7 : (tag | 7) + 1] = CLASHING
            self._slot_of_tag[tag] = ONE_BYTE if tag == _TAGS["type"] else UNWANTED
        wanted = sorted(set(self._tags.values()))
        self._slot_of_tag[wanted] = range(len(wanted))
        self._slots = len(wanted)
        self._asked = set(reading.named_fields)

    def locate(self, flows: Messages, records: Ints) -> tuple[Fields, Ints]:
        """Return the fields of the messages, and the verdict of `locate_in_protobuf` on each."""
        spans, verdicts = np.empty((self._slots, 2, len(flows)), np.int64), np.empty(len(flows), np.int64)
        locate_in_protobuf(flows.buffer, flows.starts, flows.ends, self._slot_of_tag, spans, verdicts)
        fields, times = Fields(records, {}), self.choice.preset.time
        starts_of = {name: spans[self._slot_of_tag[tag], 0] for name, tag in self._tags.items()}
        for name, tag in self._tags.items():
            starts, ends = spans[self._slot_of_tag[tag]]
            if tag & 7 == _SIZED:
                fields.columns[name] = Column(flows.buffer, starts, ends, Spelling.PACKED)
            elif name in self._asked or (name in times and starts.max() >= 0):
                values = np.empty_like(starts)
                read_varints(flows.buffer, starts, values)
                valid = starts >= (0 if name in times else -1)  # protobuf leaves zeros out
                if name == _V1_START:
                    valid &= (values > _LARGEST_IP_FLAGS) & (
                        np.maximum(*map(starts_of.__getitem__, _V2_ONLY)) < 0
                    )
                fields.columns[name] = Numbers(values, valid)
        return fields, verdicts
