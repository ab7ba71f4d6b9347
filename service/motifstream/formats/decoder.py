"""Decodes Kafka messages in bulk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from motifstream.edges import State
from motifstream.errors import MotifstreamError
from motifstream.formats.decoded import MALFORMED, Decoded, Format, Outcomes, quote
from motifstream.formats.lines import NewHeaderError
from motifstream.formats.presets import PLAIN
from motifstream.formats.reading import Reading
from motifstream.formats.routing import Router
from motifstream.formats.step5_convert.converter import Converter
from motifstream.formats.step5_convert.filters import Filter, filters_of, idle_filters
from motifstream.formats.step5_convert.nodes import NameReader, address_in
from motifstream.formats.step5_convert.plausibility import Plausibility
from motifstream.formats.step5_convert.times import TimeReader
from motifstream.messages import Messages
from motifstream.node_keys import name_of

_MOST_FORMATS = 8
_FORMAT_1_LINE = 1
# A filter is reported as matching nothing only after _FEWEST_JUDGED records. Equal times are reported only
# after _MOST_JUDGED edges, because a busy stream has many edges in one second.
_FEWEST_JUDGED = 100
_MOST_JUDGED = 10**6


class Decoder:
    """Turns batches of Kafka messages into edges. Each message may be in any format.

    Bad data never raises: it is skipped and counted. A checkpoint holds only the table headers in force, the
    formats seen so far and the default lateness that they imply.
    """

    def __init__(self, reading: Reading, filters: Sequence[Filter] = ()) -> None:
        self.converter = Converter(reading, NameReader(), TimeReader(reading), filters or filters_of(reading))
        self._router = Router(self.converter)
        self._formats: list[str] = []
        self._lateness_ns = PLAIN.lateness_ns
        self._records = 0
        self._plausibility = Plausibility(10 * _FEWEST_JUDGED, _MOST_JUDGED)
        self._exporters: Decoder | None = None

    @property
    def description(self) -> str | None:
        """A phrase for the user that names the formats and time units seen, or None before any edge."""
        return " and ".join(self._formats) + self.converter.times.describe() if self._formats else None

    @property
    def default_lateness_ns(self) -> int:
        return self._lateness_ns

    def decode(self, messages: Messages | Sequence[bytes | None]) -> Decoded:
        """Decode one batch of messages.

        This raises only if the Schema Registry cannot be asked, because skipping would then lose valid
        records.
        """
        decoded = self._decode(messages if isinstance(messages, Messages) else Messages.of(messages))
        for found, gave_edges in decoded.formats.items():
            if gave_edges:
                self._note(found)
        self._records += len(decoded.edges) + sum(decoded.skipped.values())
        if self._plausibility.edges < _MOST_JUDGED:
            self._plausibility.add(decoded.edges)
        return decoded

    def warnings(self) -> list[str]:
        """Say what looks wrong with the stream so far, such as a filter that matches nothing."""
        idle = idle_filters(self.converter.filters) if self._records >= _FEWEST_JUDGED else []
        return idle + self._plausibility.warnings()

    def exporter_of(self, message: bytes) -> str | None:
        """Return the router or probe that reported a message's first edge, if its format names one."""
        if self._exporters is None:
            self._exporters = Decoder(
                replace(self.converter.reading, where=(), exclude=(), exporter_as_source=True)
            )
        self._exporters.restore(self.snapshot())
        found = self._exporters.decode([message])
        if not len(found.edges) or any("compact" in one.description for one in found.formats):
            return None
        name = name_of(int(found.edges.src[0]), found.names)
        return address_in(name) or name

    def snapshot(self) -> State:
        headers = [{"line": line, "has_rows": has_rows} for line, has_rows in self._router.lines.headers]
        return {"headers": headers, "formats": list(self._formats), "lateness_ns": self._lateness_ns}

    def restore(self, state: State) -> None:
        self._router.lines.takes_headers = True
        if "lessons" in state:
            self._restore_format_1([(kind, text.encode("latin-1")) for kind, text in state["lessons"]])
            return
        for header in state["headers"]:
            self._router.lines.adopt(header["line"], header["has_rows"])
        self._formats, self._lateness_ns = list(state["formats"]), int(state["lateness_ns"])

    def _restore_format_1(self, records: list[tuple[int, bytes]]) -> None:
        """Restore from checkpoint format 1, which saved the first record of each input format.

        Those records are decoded again to recover the headers and formats. They need not have given an edge.
        """
        for kind, record in records:
            line = record.decode(errors="replace").strip(" \r")
            if kind == _FORMAT_1_LINE and self._router.lines.adopt(line, has_rows=True):
                layout = self._router.lines.layout_under(line)
                self._note(Format(layout.choice.describe(layout.syntax), layout.choice.preset.lateness_ns))
            else:
                for found in self._decode(Messages.of([record])).formats:
                    self._note(found)

    def _note(self, found: Format) -> None:
        self._lateness_ns = max(self._lateness_ns, found.lateness_ns)
        if found.description not in self._formats and len(self._formats) < _MOST_FORMATS:
            self._formats.append(found.description)

    def _decode(self, messages: Messages) -> Decoded:
        """Decode the messages together, or if that fails, each half of them in turn.

        Halving isolates two kinds of message. One has a new header, which must apply only to later messages.
        The other makes a step raise unexpectedly, and is skipped without costing the rest of the batch.
        """
        self._router.lines.takes_headers = len(messages) == 1
        outcomes = Outcomes()
        try:
            return self._router.read_values(messages)
        except NewHeaderError:
            pass
        except Exception as error:
            if (type(error) is MotifstreamError) or not len(messages):
                raise
            if len(messages) == 1:
                outcomes.skip(
                    MALFORMED, 0, f"{quote(messages[0])} could not be decoded: {quote(repr(error))}"
                )
        everything, half = np.arange(len(messages)), len(messages) // 2
        for rows in (slice(half), slice(half, None)) if half else ():
            outcomes.absorb(self._decode(messages.select(rows)), everything[rows])
        return outcomes.decoded(int, everything)
