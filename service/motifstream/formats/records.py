"""Reads framed records, learning a layout from the first record that needs it."""

import functools
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from motifkernels.arrays import Ints
from motifstream.errors import UsageError
from motifstream.formats.assembly import Assembler
from motifstream.formats.decoded import (
    MALFORMED,
    NO_ADDRESS,
    NO_TIME,
    OTHER_EVENT,
    TOO_LARGE,
    Findings,
    quote,
)
from motifstream.formats.layouts import Layout, ObjectLayout, Records, RowLayout
from motifstream.formats.limits import MAX_MESSAGE_BYTES, MAX_NESTING, MAX_RECORD_BYTES, MIB
from motifstream.formats.matching import candidates, choose_preset, what_is_missing
from motifstream.formats.presets import Preset
from motifstream.formats.protobuf import FlowLayout
from motifstream.formats.reading import Reading
from motifstream.formats.scan.buffer import Buffer
from motifstream.formats.scan.frames import (
    BROKEN,
    COMMENT,
    EMPTY,
    KIND,
    LINE,
    MESSAGE,
    OBJECT,
    OVERSIZED,
    PROTOBUF,
)
from motifstream.formats.tables import find_table

_MOST_LAYOUTS = 32
_LONGEST_EXAMINED_LINE = 2**14
_LONGEST_PATH = 256
_TRAILING_COMMA = re.compile(r",(?=\s*[}\]])")
_TOO_LARGE = (
    f"passes a limit: {MAX_MESSAGE_BYTES // MIB} MiB for a message, {MAX_RECORD_BYTES // MIB} MiB for a "
    f"record, {MAX_NESTING} levels of nesting"
)
_UNREADABLE = {
    BROKEN: (MALFORMED, "is cut short or broken"),
    OVERSIZED: (TOO_LARGE, _TOO_LARGE),
    EMPTY: (MALFORMED, "is an empty message"),
}


class NoEdgeError(Exception):
    """A record teaches no layout. The arguments are the reason and the detail of its skip."""


def framed(buffer: Buffer, frame: Callable[[Ints], int], guess: int) -> Records:
    """The records that `frame` lists, which is called again if there are more than guessed."""
    table = np.empty((4, guess), np.int64)
    if (count := frame(table)) > guess:
        table = np.empty((4, count), np.int64)
        frame(table)
    return Records(buffer, table[:, :count])


class RecordReader:
    """Tries the layouts in the order in which they were learned, so batching changes nothing.

    Examining a record that no layout takes is slow; it is done for `patience` records of a message.
    """

    def __init__(self, assembler: Assembler, kinds: tuple[int, ...], patience: int) -> None:
        self.assembler = assembler
        self.layouts: list[Layout] = []
        self.lessons: list[tuple[int, bytes]] = []  # the record that taught each layout
        self._kinds = kinds
        self._patience = patience

    def read(self, batch: Records, findings: Findings) -> None:
        skip_unreadable(batch, findings)
        kinds = batch.table[KIND]
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            if kind in (OBJECT, LINE, PROTOBUF):
                records = np.flatnonzero(kinds == kind)
                for layout in self.layouts:
                    if layout.kind == kind and len(records):
                        records = self._apply(layout, batch, records, findings)
                self._examine(kind, batch, records, findings)

    def learn(self, kind: int, raw: bytes) -> Layout:
        """Add the layout that a record shows, or raise NoEdgeError."""
        try:
            layout = self._layout_of(kind, raw)
        except UsageError as error:
            raise NoEdgeError(MALFORMED, str(error)) from None
        known = any(_identity(other) == _identity(layout) for other in self.layouts)
        if known or len(self.layouts) == _MOST_LAYOUTS:
            raise NoEdgeError(MALFORMED, f"{quote(raw)} cannot be read as {layout.describe()}")
        self.layouts.append(layout)
        self.lessons.append((kind, raw))
        return layout

    def _apply(self, layout: Layout, batch: Records, records: Ints, findings: Findings) -> Ints:
        """Read the records that fit the layout, and return the others."""
        fields, fitting = layout.locate(batch, records)
        if fitting.any():
            self.assembler.assemble(layout.preset, fields, fitting, findings)
        return records[~fitting]

    def _examine(self, kind: int, batch: Records, records: Ints, findings: Findings) -> None:
        if kind not in self._kinds:
            _skip(batch, records, findings, MALFORMED, "is not like the file's other records")
            return
        tried: Counter[int] = Counter()
        messages = batch.table[MESSAGE]
        while len(records):
            record = int(records[0])
            tried[messages[record]] += 1
            if tried[messages[record]] > self._patience:
                rest = messages[records] == messages[record]
                _skip(batch, records[rest], findings, MALFORMED, "is in no known format")
                records = records[~rest]
                continue
            try:
                layout = self.learn(kind, batch.raw(record))
            except NoEdgeError as error:
                findings.skip(error.args[0], record, error.args[1])
                records = records[1:]
            else:
                records = self._apply(layout, batch, records, findings)

    def _layout_of(self, kind: int, raw: bytes) -> Layout:
        reading = self.assembler.reading
        if kind == OBJECT:
            return self._object_layout(raw)
        if kind == PROTOBUF and candidates(reading, "protobuf"):
            layout = FlowLayout(reading)
            alone = Records(Buffer([raw]), np.array([[0], [len(raw)]], np.int64))
            if layout.locate(alone, np.zeros(1, np.int64))[1][0]:
                return layout
        if kind == PROTOBUF or len(raw) > _LONGEST_EXAMINED_LINE:
            raise NoEdgeError(MALFORMED, f"{quote(raw)} is in no known format")
        return find_table([raw.decode(errors="replace")], reading)[0]

    def _object_layout(self, raw: bytes) -> Layout:
        # As lenient as the scanner, so that the first record is judged like those that follow.
        text = _TRAILING_COMMA.sub("", raw.decode(errors="replace"))
        try:
            fields = tuple(_paths(json.loads(text, parse_int=str, parse_float=str, strict=False)))
        except ValueError:
            raise NoEdgeError(MALFORMED, f"{quote(raw)} is not JSON") from None
        judge = _judge if sum(map(len, fields)) < _LONGEST_EXAMINED_LINE else _judge.__wrapped__
        verdict = judge(fields, self.assembler.reading)
        if isinstance(verdict, Preset):
            return ObjectLayout(verdict, self.assembler.reading)
        raise NoEdgeError(*verdict)


@functools.lru_cache(256)
def _judge(fields: tuple[str, ...], reading: Reading) -> Preset | tuple[str, str]:
    if preset := choose_preset(fields, "json", reading):
        return preset
    has_ends, detail = what_is_missing(fields, "json", reading)
    return NO_TIME if has_ends else NO_ADDRESS, detail


def skip_unreadable(batch: Records, findings: Findings) -> None:
    kinds = batch.table[KIND]
    if kinds.max(initial=0) >= min(_UNREADABLE):
        for kind, (reason, why) in _UNREADABLE.items():
            _skip(batch, np.flatnonzero(kinds == kind), findings, reason, why)


def skip_comments(batch: Records, findings: Findings) -> None:
    records = np.flatnonzero(batch.table[KIND] == COMMENT)
    _skip(batch, records, findings, OTHER_EVENT, "is a comment")


def _identity(layout: Layout) -> object:
    shape = (layout.columns, layout.delimiter) if isinstance(layout, RowLayout) else None
    return layout.kind, layout.preset, shape


def _skip(batch: Records, records: Ints, findings: Findings, reason: str, why: str) -> None:
    if len(records):
        first = int(records[0])
        findings.skip(reason, first, f"{quote(batch.raw(first))} {why}", len(records))


def _paths(value: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """The dotted path of every value; the top level's own fields come first."""
    yield from (prefix + key for key, item in value.items() if not (isinstance(item, dict) and item))
    for key, item in value.items():
        if isinstance(item, dict) and len(prefix) + len(key) < _LONGEST_PATH:
            yield from _paths(item, f"{prefix}{key}.")
