"""Decodes lists of Kafka messages in bulk."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from motifstream.edges import State
from motifstream.formats.assembly import Assembler
from motifstream.formats.decoded import Decoded, Findings
from motifstream.formats.layouts import Records
from motifstream.formats.names import NameReader
from motifstream.formats.presets import PLAIN, Preset
from motifstream.formats.reading import Reading
from motifstream.formats.records import NoEdgeError, RecordReader, framed, skip_comments
from motifstream.formats.scan.buffer import Buffer
from motifstream.formats.scan.frames import ARROW, KIND, LINE, MESSAGE, OBJECT, PROTOBUF, frame_messages
from motifstream.formats.times import TimeReader
from motifstream.messages import Messages
from motifstream.node_keys import name_of

_PATIENCE = 100


class Decoder:
    """Each message may be in any format. Bad data is skipped and counted, and never raises."""

    def __init__(self, reading: Reading) -> None:
        self._assembler = Assembler(reading, NameReader(), TimeReader(reading))
        self._reader = RecordReader(self._assembler, (OBJECT, LINE, PROTOBUF), _PATIENCE)
        self._arrow_formats: dict[str, Preset] = {}

    @property
    def description(self) -> str | None:
        """The formats and time units met so far."""
        formats = [*(layout.describe() for layout in self._reader.layouts), *self._arrow_formats]
        return " and ".join(dict.fromkeys(formats)) + self._assembler.times.describe() if formats else None

    @property
    def default_lateness_ns(self) -> int:
        presets = [*(layout.preset for layout in self._reader.layouts), *self._arrow_formats.values()]
        return max((preset.lateness_ns for preset in presets), default=PLAIN.lateness_ns)

    def decode(self, messages: Messages | Sequence[bytes | None]) -> Decoded:
        messages = list(messages)
        try:
            values = cast(Sequence[bytes], messages)
            lengths = np.fromiter(map(len, values), np.int64, len(values))
        except TypeError:  # a tombstone; looking for one first would cost every batch
            return self.decode([message or b"" for message in messages])
        buffer = Buffer(values)
        batch = framed(buffer, lambda table: frame_messages(buffer.array, lengths, table), len(values))
        findings = Findings()
        self._reader.read(batch, findings)
        skip_comments(batch, findings)
        self._read_arrow(batch, values, findings)
        message_of = batch.table[MESSAGE]
        return findings.decoded(lambda record: int(message_of[record]), message_of)

    def exporter_of(self, message: bytes) -> str | None:
        """Return the router or probe that reported a message's first edge, if its format names one."""
        for field in ("sampler_address", "SamplerAddress", "peer_ip_src", "observer.ip", "node_name"):
            found = Decoder(Reading(src_field=field)).decode([message])
            if len(found.edges):
                return name_of(int(found.edges.src[0]), found.names)
        return None

    def snapshot(self) -> State:
        return {"lessons": [[kind, raw.decode("latin-1")] for kind, raw in self._reader.lessons]}

    def restore(self, state: State) -> None:
        """Learn again from the same records, so that new settings or presets take effect."""
        for kind, text in state["lessons"]:
            try:
                self._reader.learn(int(kind), text.encode("latin-1"))
            except NoEdgeError:
                continue

    def _read_arrow(self, batch: Records, messages: Sequence[bytes], findings: Findings) -> None:
        for record in np.flatnonzero(batch.table[KIND] == ARROW).tolist():
            from motifstream.formats.arrow import read_message  # pyarrow is slow to import

            found = read_message(messages[batch.table[MESSAGE, record]], record, self._assembler, findings)
            if found and len(self._arrow_formats) < _PATIENCE:
                self._arrow_formats[found.description] = found.preset
