"""Sends each kind of record to the code that reads it.

What comes out of an envelope, or out of gzip, base64 or Avro, is treated as new messages and routed again.
"""

import functools
from dataclasses import dataclass, field

import numpy as np

from motifkernels.arrays import Ints
from motifstream.errors import UsageError
from motifstream.formats.columns import Column, Columns, Fields, Spelling
from motifstream.formats.decoded import MALFORMED, TOO_LARGE, Decoded, Outcomes, Refusal, shown
from motifstream.formats.limits import MAX_ENVELOPES
from motifstream.formats.lines import LineReader
from motifstream.formats.scan import record_table as kinds
from motifstream.formats.scan.buffer import OPEN_ARRAY
from motifstream.formats.scan.frames import TEXTS, VALUES
from motifstream.formats.scan.lines import find_json_tails
from motifstream.formats.scan.protobuf import DAMAGED, EXPECTED, FOREIGN
from motifstream.formats.step1_unpack import registered
from motifstream.formats.step1_unpack.compression import UnpackFunction, gunzipped, unpack_each
from motifstream.formats.step1_unpack.records import NO_EDGE, Records, grouped
from motifstream.formats.step2_unwrap.envelopes import Wrapping
from motifstream.formats.step2_unwrap.opening import from_base64, items_of, objects_from_pairs, unescaped
from motifstream.formats.step3_parse.objects import Framed, Framer, with_arrays_opened
from motifstream.formats.step3_parse.protobuf import FlowLayout
from motifstream.formats.step4_choose.by_names import candidates
from motifstream.formats.step4_choose.objects import EnvelopeLayout, RecordLayout
from motifstream.formats.step5_convert.converter import Converter
from motifstream.messages import Messages

_UNKNOWN = Refusal(MALFORMED, "is in no known format")
_NOT_GOFLOW2 = Refusal(MALFORMED, "is protobuf, but not goflow2's FlowMessage; have the producer write JSON")
_TOO_DEEP = Refusal(TOO_LARGE, f"lies inside more than {MAX_ENVELOPES} envelopes")
_UNEVEN = Refusal(MALFORMED, "has lists of ends and times that do not make edges together")
_UNLIKE = Refusal(MALFORMED, "is not like the file's other records")


@dataclass
class Level:
    """The state of decoding one set of messages, which were found inside `depth` nested envelopes."""

    depth: int = 0
    # Fields that the user named and that an enclosing envelope has, with a row for each message.
    inherited: Columns = field(default_factory=dict)
    takes_lines: bool = True  # false in a JSON file, where a line of other text is an error
    outcomes: Outcomes = field(default_factory=Outcomes)

    def inherited_by(self, batch: Records, records: Ints) -> Columns:
        return {name: column.take(batch.message_of[records]) for name, column in self.inherited.items()}


class Router:
    """Runs the five steps on a set of messages, calling itself for the messages nested in them."""

    def __init__(self, converter: Converter) -> None:
        self.converter = converter
        self.framer = Framer(converter.reading)
        self.lines = LineReader(converter)

    def read_values(self, values: Messages) -> Decoded:
        """Decode a batch of Kafka values. If the user gave an Avro schema, all are read with it."""
        level, schema = Level(), self.converter.reading.avro_schema
        if schema is None:
            return self._read(values, VALUES, level)
        everything, unpack = np.arange(len(values)), functools.partial(registered.by_given_schema, schema)
        self._unpack(values, everything, unpack, "Avro", level)
        return level.outcomes.decoded(int, everything)

    def _read(self, messages: Messages, mode: int, level: Level) -> Decoded:
        batch = self.framer.frame(messages, mode)
        self.route(batch, level)
        return level.outcomes.decoded(lambda record: int(batch.message_of[record]), batch.message_of)

    def route(self, batch: Framed, level: Level) -> None:
        """Read the batch's records a kind at a time, and add the outcome to `level.outcomes`."""
        outcomes, has_lines = level.outcomes, False
        for kind, records in grouped(batch.kinds):
            if kind >= kinds.FIRST_LAYOUT:
                self._objects(batch, kind, records, level)
            elif kind in (kinds.LINE, kinds.COMMENT):
                has_lines = True
            elif kind == kinds.PROTOBUF:
                self.read_flows(batch, records, batch.as_messages(records), outcomes)
            elif kind == kinds.ARROW:
                from motifstream.formats.arrow import read_message  # pyarrow is slow to import

                for record, start, end in zip(records.tolist(), *batch.bounds(records), strict=True):
                    # The copy aligns the columns, which a Kafka batch does not.
                    read_message(batch.buffer[start:end].copy().data, record, self.converter, outcomes)
            elif kind == kinds.GZIP:
                self._unpack(batch.as_messages(records), records, gunzipped, "gzip", level)
            elif kind == kinds.REGISTERED:
                self._registered(batch, records, level)
            elif kind == kinds.QUOTED_JSON:
                starts, ends = batch.bounds(records)
                ends = ends - (batch.buffer[ends - 1] == ord("\r"))
                text = unescaped(Column(batch.buffer, starts + 1, ends - 1, Spelling.JSON))
                self._descend(text, records, "a string", level.inherited_by(batch, records), level)
            else:
                batch.refuse(records, NO_EDGE[kind], outcomes)
        if has_lines:
            self._lines(batch, level)

    def read_flows(
        self,
        batch: Records,
        records: Ints,
        flows: Messages,
        outcomes: Outcomes,
        unreadable: Refusal = _UNKNOWN,
    ) -> None:
        """Convert goflow2 protobuf messages. Those that do not parse are skipped as `unreadable`."""
        layout = self._flow_layout
        if isinstance(layout, Refusal):
            batch.refuse(records, layout, outcomes)
            return
        fields, verdicts = layout.locate(flows, records)
        if verdicts.max() != EXPECTED:
            batch.refuse(records[verdicts == DAMAGED], unreadable, outcomes)
            batch.refuse(records[verdicts == FOREIGN], _NOT_GOFLOW2, outcomes)
            fields = fields.take(np.flatnonzero(verdicts == EXPECTED))
        self.converter.convert(layout.choice, "protobuf", fields, outcomes)

    @functools.cached_property
    def _flow_layout(self) -> FlowLayout | Refusal:
        try:
            return (
                FlowLayout(self.converter.reading)
                if candidates(self.converter.reading, ("protobuf",))
                else _UNKNOWN
            )
        except UsageError as error:
            return Refusal(MALFORMED, f"is protobuf, and {error}")

    def _registered(self, batch: Records, records: Ints, level: Level) -> None:
        """Read values that have a Schema Registry prefix. With no registry, they are tried as protobuf."""
        values = batch.as_messages(records)
        for rows, unpack in registered.by_schema(values, self.converter.reading):
            contents = registered.contents(values, rows, protobuf=unpack is None)
            if unpack is None:
                is_sound = contents.starts < contents.ends
                batch.refuse(records[rows[~is_sound]], registered.NEEDS_SCHEMA, level.outcomes)
                if len(rows := rows[is_sound]):
                    flows = registered.contents(values, rows, protobuf=True)
                    self.read_flows(batch, records[rows], flows, level.outcomes, registered.NEEDS_SCHEMA)
            elif isinstance(unpack, Refusal):
                batch.refuse(records[rows], unpack, level.outcomes)
            else:
                self._unpack(contents, records[rows], unpack, "Avro", level)

    def _lines(self, batch: Framed, level: Level) -> None:
        """Read text lines: as JSON where a record follows a prefix such as syslog's, and else as rows."""
        is_line = batch.kinds == kinds.LINE
        records = np.flatnonzero(is_line)
        starts, ends = batch.bounds(records)
        tails = np.empty_like(records)
        if find_json_tails(batch.buffer, starts, ends, tails):
            # The JSON counts only if it has an edge's fields, since a row's last cell may be JSON too.
            rows = np.flatnonzero(tails >= 0)
            found = self.framer.frame(Messages(batch.buffer, tails[rows], ends[rows]), TEXTS)
            for kind, objects in grouped(found.kinds):
                if kind >= kinds.FIRST_LAYOUT and isinstance(found.layout(kind), RecordLayout):
                    is_line[records[rows[found.message_of[objects]]]] = False
            rows = rows[~is_line[records[rows]]]
            contents = Messages(batch.buffer, tails[rows], ends[rows])
            self._descend(contents, records[rows], "a line", level.inherited_by(batch, records[rows]), level)
        if not level.takes_lines:
            batch.refuse(np.flatnonzero(is_line), _UNLIKE, level.outcomes)
        elif len(records := np.flatnonzero(is_line | (batch.kinds == kinds.COMMENT))):
            self.lines.read(batch, records, level.inherited, level.outcomes)

    def _objects(self, batch: Framed, kind: int, records: Ints, level: Level) -> None:
        """Handle JSON objects that share a layout: skip them, open them as envelopes, or convert them."""
        layout, inherited = batch.layout(kind), level.inherited_by(batch, records)
        if isinstance(layout, Refusal):
            level.outcomes.skip(layout.reason, int(records[0]), layout.detail, len(records))
        elif isinstance(layout, EnvelopeLayout):
            for slot, name in enumerate(layout.inherited, len(layout.carriers)):
                inherited[name] = batch.column(slot, records)
            for slot, (path, wrapping) in enumerate(layout.carriers):
                self._open(batch.column(slot, records), records, shown(path), wrapping, inherited, level)
        else:
            own = {name: batch.column(slot, records) for name, slot in layout.choice.places}
            fields = Fields(records, inherited | own)
            if layout.arrays:
                fields, uneven = with_arrays_opened(fields, layout, self.framer.members)
                batch.refuse(uneven, _UNEVEN, level.outcomes)
            self.converter.convert(layout.choice, "JSON", fields, level.outcomes)

    def _open(
        self,
        carrier: Column,
        records: Ints,
        within: str,
        wrapping: Wrapping,
        inherited: Columns,
        level: Level,
    ) -> None:
        """Decode the records inside `carrier`, which is the member of each envelope that holds them."""
        if wrapping is Wrapping.STRING:
            self._descend(unescaped(carrier), records, within, inherited, level)
        elif wrapping is Wrapping.BASE64:
            self._descend(from_base64(carrier), records, within, inherited, level)
        elif wrapping is Wrapping.PAIRS:
            self._descend(objects_from_pairs(carrier, self.framer.members), records, within, inherited, level)
        else:
            items = items_of(carrier, self.framer.members)
            is_array = (items.kinds == kinds.OBJECT) & (carrier.buffer[items.column.starts] == OPEN_ARRAY)
            for kind, chosen in grouped(np.where(is_array, -1, items.kinds)):
                column, rows = items.column.take(chosen), items.rows[chosen]
                passed_on = {name: outer.take(rows) for name, outer in inherited.items()}
                if kind == kinds.LINE or is_array[chosen[0]]:  # vflow's records are arrays of pairs
                    inner = Wrapping.STRING if kind == kinds.LINE else Wrapping.PAIRS
                    self._open(column, records[rows], within, inner, passed_on, level)
                else:
                    contents = Messages(column.buffer, column.starts, column.ends)
                    self._descend(contents, records[rows], within, passed_on, level)

    def _unpack(
        self, values: Messages, records: Ints, unpack: UnpackFunction, within: str, level: Level
    ) -> None:
        """Apply `unpack` to each value, and decode the results as nested messages."""
        for contents, rows in unpack_each(values, records, unpack, level.outcomes):
            self._descend(contents, records[rows], within, {}, level)

    def _descend(
        self, contents: Messages, records: Ints, within: str, inherited: Columns, level: Level
    ) -> None:
        """Decode nested messages one level down. Message i came out of record `records[i]`."""
        if len(records) and level.depth == MAX_ENVELOPES:
            level.outcomes.skip(
                _TOO_DEEP.reason, int(records[0]), f"a record {_TOO_DEEP.detail}", len(records)
            )
        elif len(records):
            level.outcomes.absorb(
                self._read(contents, VALUES, Level(level.depth + 1, inherited)), records, within
            )
