"""The first half of the pipeline: messages in, counting jobs out."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from motifstream.edges import Edges, State
from motifstream.estimators.cutter import WindowCutter
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.formats.decoded import SKIP_REASONS
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.ordering.limits import EDGE_BYTES, Limits
from motifstream.ordering.merger import Merger
from motifstream.ordering.rounds import DOUBTFUL, NO_TIME
from motifstream.ordering.stats import LATENESS_BOUNDS
from motifstream.runtime.serve.clock_faults import ClockFaults
from motifstream.runtime.serve.names import HeldNames
from motifstream.runtime.skip_log import SkipLog
from motifstream.sources.base import Batch, Fetch
from motifstream.units import SECOND, format_duration
from motifstream.views import IntakeView, PartitionView

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class IntakeSettings:
    """How messages are read, and which of their edges are let in."""

    reading: Reading = field(default_factory=Reading)
    # None takes what suits the format.
    lateness_ns: int | None = None
    limits: Limits = field(default_factory=Limits)


class Intake:
    """Decodes fetched messages, merges the partitions by event time, and cuts the result into jobs."""

    def __init__(
        self, plan: Plan, settings: IntakeSettings, edges_per_task: int, label: Callable[[int], str]
    ) -> None:
        self.names = HeldNames(settings.limits.buffered_bytes)
        self.merger = Merger(settings.limits)
        self.cutter = WindowCutter(plan, edges_per_task)
        self.position: State = {}
        self._settings = settings
        self._label = label
        self._decoder = Decoder(settings.reading)
        self._skip_log = SkipLog()
        self._faults = ClockFaults(self._decoder.exporter_of, label)
        self._messages = 0
        self._undecoded = Counter(dict.fromkeys(SKIP_REASONS, 0))
        self._advised_lateness_ns: int | None = None
        self._announced: tuple[str | None, int] | None = None
        self._settle_lateness()

    @property
    def skipped(self) -> dict[str, int]:
        ordering = self.merger.stats.skipped
        return {
            reason: self._undecoded[reason] + ordering.get(reason, 0)
            for reason in (*self._undecoded, *ordering)
        }

    @property
    def newest_ns(self) -> int | None:
        """An upper bound on the times of all edges accepted so far, or None if there are none."""
        newest = max((int(edges.time.max()) for edges in self.merger.held() if len(edges)), default=NO_TIME)
        newest = max(newest, self.merger.watermark_ns)
        return newest if newest > NO_TIME else None

    def take(self, fetch: Fetch, now: float) -> list[Job]:
        """Process one fetch at the wall time `now`, and return jobs for the windows that it closes."""
        self.position = fetch.position
        if not fetch.progress:  # the source is cut off, and nothing is known of its partitions
            return []
        if fetch.lateness_ns is not None:
            self._advised_lateness_ns = max(fetch.lateness_ns, self._advised_lateness_ns or 0)
        self.merger.attend(fetch.progress, int(now * SECOND), self.cutter.buffered_edges, self.names.bytes)
        for batch in fetch.batches:
            self._admit(batch, now)
        if fetch.batches:
            self._skip_log.log_warnings(self._decoder.warnings())
        edges = self.merger.release()
        return self.cutter.push(edges, self.merger.watermark_ns)

    def finish(self) -> tuple[list[Job], list[Job]]:
        """End the input.

        Return the jobs of the complete windows, and those of the windows that it cuts short.
        """
        edges = self.merger.finish()
        return self.cutter.push(edges, self.merger.watermark_at_rest()), self.cutter.flush()

    def prune_names(self, still_counting: Sequence[Edges]) -> None:
        """Forget the names of nodes that have left, once that is worth a pass over the buffer."""
        buffered = len(self.merger) + self.cutter.buffered_edges
        if self.names.is_worth_pruning(buffered + sum(map(len, still_counting))):
            self.names.prune([self.cutter.buffer, *self.merger.held(), *still_counting])

    def view(self, now: float = 0.0) -> IntakeView:
        merger, histogram = self.merger, self.merger.stats.lateness
        buffered = len(merger) + self.cutter.buffered_edges
        knows_lateness = self._settings.lateness_ns is not None or self._decoder.description is not None
        return IntakeView(
            messages=self._messages,
            edges=merger.stats.accepted,
            skipped=self.skipped,
            unreadable=self._skip_log.unreadable,
            format=self._decoder.description,
            lateness_buckets=list(
                zip((*LATENESS_BOUNDS, math.inf), histogram[:-1].cumsum().tolist(), strict=True)
            ),
            lateness_sum=float(histogram[-1]) / SECOND,
            lateness_seconds=merger.lateness_ns / SECOND if knows_lateness else None,
            watermark=_instant(merger.watermark_ns),
            next_window_close=_instant(self._next_close_ns()),
            buffered_edges=buffered,
            unconfirmed_edges=sum(len(partition.unconfirmed) for partition in merger.partitions.values()),
            buffer_limit=self._settings.limits.buffered_edges,
            node_names=len(self.names),
            sample_rate=self.cutter.sample_rate,
            partitions=[self._view_of(number) for number in sorted(merger.progress or merger.partitions)],
            clock_faults=self._faults.recent(now),
            buffered_bytes=buffered * EDGE_BYTES + self.names.bytes,
            buffer_limit_bytes=self._settings.limits.buffered_bytes,
        )

    def snapshot(self) -> State:
        return {
            "position": self.position,
            "messages": self._messages,
            "undecoded": dict(self._undecoded),
            "advised_lateness_ns": self._advised_lateness_ns,
            "decoder": self._decoder.snapshot(),
            "names": self.names.snapshot(),
            "merger": self.merger.snapshot(),
            "cutter": self.cutter.snapshot(),
        }

    def restore(self, state: State) -> None:
        self.position = state["position"]
        self._messages = state["messages"]
        self._undecoded.update(state["undecoded"])
        self._advised_lateness_ns = state["advised_lateness_ns"]
        self._decoder.restore(state["decoder"])
        self.names.restore(state["names"])
        self.merger.restore(state["merger"])
        self.cutter.restore(state["cutter"])
        self._settle_lateness()

    def _admit(self, batch: Batch, now: float) -> None:
        """Decode one batch, give its edges to the merger, keep their names, and log what was skipped."""
        decoded = self._decoder.decode(batch.messages)
        self._messages += len(batch.messages)
        self._undecoded.update(decoded.skipped)
        self._skip_log.log_skips(batch, decoded, now, self._label(batch.partition))
        if not len(decoded.edges):
            return
        self._settle_lateness()
        self._announce()
        merger, skipped = self.merger, self.merger.stats.skipped
        overflow, strays = skipped["overflow"], skipped["stray"]
        self._faults.note_arrival(batch.partition, now)
        stamps = batch.edge_timestamps_ms(decoded.message)
        verdicts = merger.add(batch.partition, decoded.edges, int(batch.offsets[-1]), stamps)
        if skipped["overflow"] == overflow or (verdicts == DOUBTFUL).any():  # or no edge of it is held
            self.names.learn_for(decoded.edges, decoded.names)
        if verdicts.any():
            self._faults.note(batch, decoded, verdicts, skipped["stray"] - strays, merger)
        if skipped["overflow"] > overflow:
            by_count = len(merger) + self.cutter.buffered_edges >= merger.limits.buffered_edges
            flag = "--buffer-limit" if by_count else "--buffer-bytes"
            self._skip_log.log_overflow(
                skipped["overflow"] - overflow, self._label(batch.partition), flag, now
            )

    def _view_of(self, number: int) -> PartitionView:
        merger = self.merger
        watermark, idle = _instant(merger.watermark_of(number)), number in merger.idle
        clock = merger.partitions[number].clock
        is_heard = merger.context.now_ns - clock.heard_at_ns < merger.limits.patience_ns
        trailing = clock.trailing_ns > 0 and is_heard
        return PartitionView(number, watermark, idle, number in merger.paused, self._label(number), trailing)

    def _settle_lateness(self) -> None:
        """Use the user's lateness, or else the larger of those that the format and the writer advise."""
        by_format = max(self._advised_lateness_ns or 0, self._decoder.default_lateness_ns)
        given = self._settings.lateness_ns
        self.merger.lateness_ns = by_format if given is None else given

    def _announce(self) -> None:
        description, lateness_ns = choice = self._decoder.description, self.merger.lateness_ns
        if choice != self._announced:
            log.info("messages are %s; the lateness is %s", description, format_duration(lateness_ns))
            self._announced = choice

    def _next_close_ns(self) -> int:
        """Return when the next window closes, going by the merger's edges if the cutter has none."""
        if self.cutter.next_close_ns is not None:
            return self.cutter.next_close_ns
        firsts = [int(edges.time[0]) for edges in self.merger.held() if len(edges)]
        return self.cutter.first_close_after(min(firsts)) if firsts else NO_TIME


def _instant(time_ns: int) -> float | None:
    return time_ns / SECOND if time_ns > NO_TIME else None
