"""The first half of the pipeline: messages in, counting jobs out."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from motifstream.edges import Edges, State
from motifstream.estimators.cutter import WindowCutter
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.formats.decoded import SKIP_REASONS
from motifstream.formats.decoder import Decoder
from motifstream.formats.reading import Reading
from motifstream.metrics.views import IntakeView, PartitionView
from motifstream.node_keys import NameBook
from motifstream.ordering.merger import Limits, Merger
from motifstream.ordering.tally import LATENESS_BOUNDS
from motifstream.ordering.verdicts import NO_TIME
from motifstream.runtime.complaints import Complaints
from motifstream.sources.base import Batch, Fetch
from motifstream.units import SECOND, format_duration

log = logging.getLogger(__name__)

_SPARE_NAMES = 4096


@dataclass(frozen=True)
class Admission:
    """How messages are read, and which of their edges are let in."""

    reading: Reading = field(default_factory=Reading)
    # None takes what suits the format.
    lateness_ns: int | None = None
    limits: Limits = field(default_factory=Limits)


class Intake:
    def __init__(self, plan: Plan, admission: Admission, edges_per_task: int) -> None:
        self.names = NameBook()
        self.merger = Merger(admission.limits)
        self.cutter = WindowCutter(plan, edges_per_task)
        self.position: State = {}
        self._admission = admission
        self._decoder = Decoder(admission.reading)
        self._complaints = Complaints()
        self._messages = 0
        self._undecoded = Counter(dict.fromkeys(SKIP_REASONS, 0))
        self._advised_lateness_ns: int | None = None
        self._names_kept = 0
        self._announced: tuple[str | None, int] | None = None
        self._settle_lateness()

    @property
    def skipped(self) -> dict[str, int]:
        ordering = self.merger.tally.skipped
        return {
            reason: self._undecoded[reason] + ordering.get(reason, 0)
            for reason in (*self._undecoded, *ordering)
        }

    def take(self, fetch: Fetch, now: float) -> list[Job]:
        self.position = fetch.position
        if not fetch.progress:  # the source is cut off, and nothing is known of its partitions
            return []
        if fetch.lateness_ns is not None:
            self._advised_lateness_ns = max(fetch.lateness_ns, self._advised_lateness_ns or 0)
        self.merger.attend(fetch.progress, int(now * SECOND), self.cutter.buffered_edges)
        for batch in fetch.batches:
            self._admit(batch, now)
        edges = self.merger.release()
        return self.cutter.push(edges, self.merger.watermark_ns)

    def finish(self) -> tuple[list[Job], list[Job]]:
        """End the input: the jobs of the windows that are whole, and of those that it cuts short."""
        edges = self.merger.finish()
        return self.cutter.push(edges, self.merger.watermark_at_rest()), self.cutter.flush()

    def prune_names(self, still_counting: Sequence[Edges]) -> None:
        """Forget the names of nodes that have left, once that is worth a pass over the buffer."""
        buffered = len(self.merger) + self.cutter.buffered_edges + sum(map(len, still_counting))
        if len(self.names) > min(2 * self._names_kept + buffered // 16, 4 * buffered) + _SPARE_NAMES:
            held = [self.cutter.buffer, *self.merger.held(), *still_counting]
            self.names.keep_only(np.concatenate([k[k < 0] for edges in held for k in (edges.src, edges.dst)]))
            self._names_kept = len(self.names)

    def view(self) -> IntakeView:
        merger, histogram = self.merger, self.merger.tally.lateness
        knows_lateness = self._admission.lateness_ns is not None or self._decoder.description is not None
        return IntakeView(
            messages=self._messages,
            edges=merger.tally.accepted,
            skipped=self.skipped,
            unreadable=self._complaints.unreadable,
            format=self._decoder.description,
            lateness_buckets=list(
                zip((*LATENESS_BOUNDS, math.inf), histogram[:-1].cumsum().tolist(), strict=True)
            ),
            lateness_sum=float(histogram[-1]) / SECOND,
            lateness_seconds=merger.lateness_ns / SECOND if knows_lateness else None,
            watermark=_instant(merger.watermark_ns),
            next_window_close=_instant(self._next_close_ns()),
            buffered_edges=len(merger) + self.cutter.buffered_edges,
            unconfirmed_edges=sum(len(lane.unconfirmed) for lane in merger.lanes.values()),
            buffer_limit=self._admission.limits.buffered_edges,
            node_names=len(self.names),
            sample_rate=self.cutter.sample_rate,
            partitions=[
                PartitionView(p, _instant(merger.watermark_of(p)), p in merger.idle, p in merger.paused)
                for p in sorted(merger.lanes)
            ],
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
        decoded = self._decoder.decode(batch.messages)
        self._messages += len(batch.messages)
        self._undecoded.update(decoded.skipped)
        self._complaints.of_decoding(batch, decoded, now)
        if not len(decoded.edges):
            return
        self._settle_lateness()
        self._announce()
        self.names.learn(decoded.names)
        before = dict(self.merger.tally.skipped)
        self.merger.add(batch.partition, decoded.edges, int(batch.offsets[-1]))
        where = f"in partition {batch.partition}, up to offset {batch.offsets[-1]}"
        self._complaints.of_ordering(where, before, self.merger.tally.skipped, now)

    def _settle_lateness(self) -> None:
        choices = (self._admission.lateness_ns, self._advised_lateness_ns, self._decoder.default_lateness_ns)
        self.merger.lateness_ns = next(choice for choice in choices if choice is not None)

    def _announce(self) -> None:
        description, lateness_ns = choice = self._decoder.description, self.merger.lateness_ns
        if choice != self._announced:
            log.info("messages are %s; the lateness is %s", description, format_duration(lateness_ns))
            self._announced = choice

    def _next_close_ns(self) -> int:
        """Before any edge has reached the windows, the end of the first that will hold one."""
        if self.cutter.next_close_ns is not None:
            return self.cutter.next_close_ns
        firsts = [int(edges.time[0]) for edges in self.merger.held() if len(edges)]
        return self.cutter.first_close_after(min(firsts)) if firsts else NO_TIME


def _instant(time_ns: int) -> float | None:
    return time_ns / SECOND if time_ns > NO_TIME else None
