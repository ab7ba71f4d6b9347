"""Cuts messages into records and finds the fields of their JSON objects, with a cache of known shapes."""

import json
import re
import secrets
from dataclasses import dataclass

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.formats.columns import Column, Fields, Spelling
from motifstream.formats.decoded import MALFORMED, Refusal
from motifstream.formats.limits import MAX_MEMBERS, MAX_MESSAGE_BYTES, MAX_RECORD_BYTES, MAX_SHAPES
from motifstream.formats.presets import PLAIN
from motifstream.formats.reading import Reading
from motifstream.formats.scan.frames import FIRST_WANTED, KNOWN_SHAPE, TEXTS, WANTED_COUNT, frame_messages
from motifstream.formats.scan.objects import COLON_AT
from motifstream.formats.scan.record_table import FIRST_LAYOUT, OBJECT, OVERSIZED, ROWS, SHAPE
from motifstream.formats.step1_unpack.records import Records
from motifstream.formats.step2_unwrap.opening import scalars_of
from motifstream.formats.step4_choose.objects import (
    EnvelopeLayout,
    JsonMember,
    Layout,
    RecordLayout,
    layout_of,
)
from motifstream.messages import Messages

_KEY = re.compile(rb'"((?:[^"\\]|\\.)*)"\s*', re.DOTALL)
_LONGEST_PATH = 256
_MOST_PAIRS = 2**20  # of one record's lists of sources and destinations


@dataclass(frozen=True)
class Framed(Records):
    """Records, together with the layouts of the JSON objects among them and the spans of their wanted values.

    `spans[slot, :, record]` is the start and end of one value. The record's layout says which field a slot
    is.
    """

    spans: Ints
    layouts: list[Layout]

    def layout(self, kind: int) -> Layout:
        return self.layouts[kind - FIRST_LAYOUT]

    def column(self, slot: int, records: Ints) -> Column:
        starts, ends = self.spans[slot, :, : len(self)]
        column = Column(self.buffer, starts, ends, Spelling.JSON)
        return column if len(records) == len(self) else column.take(records)


class Framer:
    """Cuts messages into records, and caches the layout of every JSON shape that it has met.

    A layout depends only on the shape and the options, so the cache may be emptied at any time.
    """

    def __init__(self, reading: Reading) -> None:
        self.members = np.empty((MAX_MEMBERS + 2, 4), np.int64)
        self._reading = reading
        self._seed = secrets.randbits(63)  # so that no sender can make two shapes collide
        self._room = 0
        self._forget()

    def frame(self, messages: Messages, mode: int) -> Framed:
        """Scan the messages. If they have new shapes, choose a layout for each and scan once more."""
        if len(self._known) > MAX_SHAPES:
            self._forget()
        batch = self._scan(messages, mode)
        if len(batch) and batch.kinds.min() == OBJECT:
            unknown = np.flatnonzero(batch.kinds == OBJECT)
            unknown = unknown[~self._too_varied(batch)[unknown]]
            self._learn(batch, unknown[np.unique(batch.table[SHAPE][unknown], return_index=True)[1]])
            batch = self._scan(messages, mode)
            batch.kinds[self._too_varied(batch)] = OVERSIZED
        return batch

    def _forget(self) -> None:
        self._known: Ints = np.empty((0, FIRST_WANTED), np.int64)
        self._layouts: list[Layout] = []
        self._kind_of: dict[tuple[type, Layout], int] = {}

    def _scan(self, messages: Messages, mode: int) -> Framed:
        """Run the compiled scanner, and again with larger tables if the records did not fit."""
        room = max(len(messages), self._room)
        while True:
            table = np.empty((ROWS, room), np.int64)
            spans = np.empty((self._known.shape[1] - FIRST_WANTED, 2, room), np.int64)
            count, used = frame_messages(
                messages.buffer,
                messages.starts,
                messages.ends,
                mode,
                self._seed,
                self._known,
                self.members,
                spans,
                table,
            )
            if count <= room:
                # Leave room for messages of many records, so that they are seldom scanned twice.
                self._room = max(self._room * 7 // 8, count * 5 // 4 if count > len(messages) else 0)
                return Framed(messages.buffer, table[:, :count], used, spans, self._layouts)
            room = count

    @staticmethod
    def _too_varied(batch: Records) -> Bools:
        """Mark the objects of messages with so many shapes that looking at each would stall the stream."""
        marked = np.zeros(len(batch), np.bool_)
        for message in np.flatnonzero(np.bincount(batch.message_of) > MAX_SHAPES).tolist():
            objects = (batch.message_of == message) & (
                (batch.kinds == OBJECT) | (batch.kinds >= FIRST_LAYOUT)
            )
            marked |= objects & (len(np.unique(batch.table[SHAPE][objects])) > MAX_SHAPES)
        return marked

    def _learn(self, batch: Records, examples: Ints) -> None:
        """Choose the layout of each example object, and add its shape to the table of known shapes."""
        rows = []
        for record in examples.tolist():
            members = self._members_of(batch, record)
            layout, wanted = (
                (members, []) if isinstance(members, Refusal) else layout_of(members, self._reading)
            )
            kind = self._kind_of.setdefault((type(layout), layout), FIRST_LAYOUT + len(self._layouts))
            if kind == FIRST_LAYOUT + len(self._layouts):
                self._layouts.append(layout)
            is_batch = isinstance(layout, EnvelopeLayout) or (
                isinstance(layout, RecordLayout) and len(layout.arrays) > 2
            )
            longest = MAX_MESSAGE_BYTES if is_batch else MAX_RECORD_BYTES
            rows.append(
                [batch.table[SHAPE, record], kind, longest, len(wanted), *(index + 1 for index in wanted)]
            )
        known = np.zeros(
            (len(self._known) + len(rows), max([self._known.shape[1], *map(len, rows)])), np.int64
        )
        known[len(rows) :, : self._known.shape[1]] = self._known
        for place, row in enumerate(rows):
            known[place, : FIRST_WANTED + row[WANTED_COUNT]] = row
        self._known = known[np.argsort(known[:, KNOWN_SHAPE])]

    def _members_of(self, batch: Records, record: int) -> list[JsonMember] | Refusal:
        """Scan one object again, and name its members by their dotted paths."""
        raw = batch.raw(record)
        rows = self.members[1 : 1 + raw.count(b":")]
        rows[:, COLON_AT] = -1
        alone, table = Messages.of([raw]), np.empty((ROWS, 1), np.int64)
        none, no_spans = np.empty((0, FIRST_WANTED), np.int64), np.empty((0, 2, 1), np.int64)
        frame_messages(alone.buffer, alone.starts, alone.ends, TEXTS, 0, none, self.members, no_spans, table)
        members, path = [], [""]
        for key_at, colon_at, depth, kind in rows[rows[:, COLON_AT] >= 0].tolist():
            if not (key := _KEY.fullmatch(raw, key_at, colon_at)):
                return Refusal(
                    MALFORMED, "a record is not JSON: one of its keys is not a string in double quotes"
                )
            path[depth - 1 :] = [_key_text(key[1][:_LONGEST_PATH])]
            members.append(JsonMember(".".join(path)[: 2 * _LONGEST_PATH], kind))
        return members


def _key_text(raw: bytes) -> str:
    text = raw.decode(errors="replace")
    try:
        return str(json.loads(f'"{text}"', strict=False)) if "\\" in text else text
    except ValueError:
        return text


def with_arrays_opened(fields: Fields, layout: RecordLayout, members: Ints) -> tuple[Fields, Ints]:
    """Replace fields that are arrays by their items, giving one row for each edge.

    Return the new fields, and the records that were left out because their arrays are uneven or too large.

    Under a producer's preset, only an array's first item is used, such as a tunnel's outer address. In plain
    records, lists of sources and destinations give an edge for every combination. If the time is a list too,
    the lists are instead read in parallel, and must have the same length.
    """
    preset = layout.choice.preset
    spread = [preset.src[0], preset.dst[0], preset.time[0]] if preset.name == PLAIN.name else []
    opened = {
        name: scalars_of(column, members)
        for name, column in fields.columns.items()
        if name in layout.arrays and isinstance(column, Column)
    }
    counts = [opened[name][1] if name in opened else np.ones_like(fields.records) for name in spread]
    are_columns = bool(spread) and spread[2] in opened
    if are_columns:
        edges = counts[2]
        sound = np.logical_and.reduce([opened[name][1] == edges for name in spread if name in opened])
    else:
        edges = counts[0] * counts[1] if spread else np.ones_like(fields.records)
        sound = edges <= (np.minimum(_MOST_PAIRS, 16 * (counts[0] + counts[1])) if spread else 1)
    edges = edges * sound
    rows = np.arange(len(edges)).repeat(edges)
    nth = np.arange(len(rows)) - (np.cumsum(edges) - edges)[rows]
    spread_out = fields.take(rows)
    for name, (items, count) in opened.items():
        if are_columns:
            item = np.minimum(nth, count[rows] - 1)
        else:
            item = nth // counts[1][rows] if spread[:1] == [name] else nth % count[rows] * (name in spread)
        spread_out.columns[name] = items.take((np.cumsum(count) - count)[rows] + item)
    return spread_out, fields.records[~sound]
