"""A topic and a service that reads it, in simulated time. All times are seconds."""

from dataclasses import dataclass, field

import numpy as np

from motifstream.edges import Edges
from motifstream.ordering.limits import Limits
from motifstream.ordering.merger import Merger
from motifstream.ordering.rounds import NO_TIME
from motifstream.sources.base import Progress
from motifstream.state import codec
from motifstream.units import SECOND
from tests.ordering.driving import T0

LIVE = Limits(max_future_ns=1800 * SECOND)
# The default lateness, and how long after its time an edge is exported.
PLAIN, FLOWS = (5, (0, 0.5)), (120, (15, 75))


@dataclass
class Log:
    """One partition: each edge's time, its Kafka timestamp, and when it can first be read."""

    time: np.ndarray
    timestamp: np.ndarray
    readable: np.ndarray
    healthy: np.ndarray

    @classmethod
    def of(cls, *exporters):
        columns = [
            np.concatenate(column) for column in zip(*(vars(e).values() for e in exporters), strict=True)
        ]
        return cls(*columns)[np.argsort(columns[2], kind="stable")]

    def __getitem__(self, rows):
        return Log(*(column[rows] for column in vars(self).values()))

    def flushed(self, period, phase=0.0):
        """Through a collector that writes, and stamps, all that it has every so often."""
        written = np.ceil((self.readable - phase) / period) * period + phase
        return Log(self.time, written, written, self.healthy)

    def stalled(self, start, seconds, restamped=False):
        """What is written meanwhile reaches the broker at the end."""
        held = (start <= self.readable) & (self.readable < start + seconds)
        readable = np.where(held, start + seconds, self.readable)
        return Log(self.time, readable if restamped else self.timestamp, readable, self.healthy)

    def without(self, start, seconds):
        return self[(self.readable < start) | (self.readable >= start + seconds)]


def exporter(rng, rate, seconds, kind=PLAIN, skew=0.0, drift=0.0):
    """Its clock is `skew` fast at first, and `drift` more at the end."""
    written = np.sort(rng.uniform(0, seconds, max(1, round(rate * seconds))))
    time = written - rng.uniform(*kind[1], len(written)) + skew + drift * written / seconds
    return Log(time, written, written, np.full(len(written), not skew and not drift))


@dataclass
class Outcome:
    released: list = field(default_factory=list)
    # For each tick, the time and how far the watermark was behind it.
    delays: dict = field(default_factory=dict)
    merger: Merger = None
    lost: int = 0

    def worst_delay(self, start=0, end=np.inf):
        return max(delay for now, delay in self.delays.items() if start <= now <= end)


def nanoseconds(seconds):
    return T0 * SECOND + np.round(np.asarray(seconds) * SECOND).astype(np.int64)


def serve(logs, lateness, *, start=0, tick=1, most=10**9, cut_off=(), crashes=(), limits=LIVE, rng=None):
    """Read the logs from the time `start` on, at most `most` edges of a partition in a tick.

    `cut_off` lists the spans of time in which the broker does not answer. `crashes` lists pairs of ticks:
    that of a checkpoint, and that of a crash after which the service goes on from it.
    """
    edges = [
        Edges(np.arange(len(g.time)), np.full(len(g.time), -1 - p), nanoseconds(g.time))
        for p, g in enumerate(logs)
    ]
    stamps = [nanoseconds(log.timestamp) // 10**6 for log in logs]
    outcome, offsets, crashes = Outcome(), [0] * len(logs), dict(crashes)
    merger, saved = Merger(limits, lateness * SECOND), {}
    for step in range(10**5):
        now = start + step * tick
        if step in crashes:
            data = b"".join(codec.encode(merger.snapshot()))
            saved = {crashes[step]: (data, list(offsets), len(outcome.released))}
        if step in saved:
            data, offsets, released = saved.pop(step)
            merger = Merger(limits, lateness * SECOND)
            merger.restore(codec.decode(data))
            del outcome.released[released:]
        if any(first <= now < last for first, last in cut_off):
            continue
        ends, aged = zip(
            *(log.readable.searchsorted([now, now - 5], "right").tolist() for log in logs), strict=True
        )
        sizes = [
            0 if p in merger.paused else int(rng.integers(1, most + 1)) if rng else most
            for p in range(len(logs))
        ]
        stops = [min(end, offset + size) for end, offset, size in zip(ends, offsets, sizes, strict=True)]
        progress = {p: Progress(stop == ends[p], aged[p]) for p, stop in enumerate(stops)}
        merger.attend(progress, int(nanoseconds(now)), 0)
        for p, (first, stop) in enumerate(zip(offsets, stops, strict=True)):
            if first < stop:
                merger.add(p, edges[p][first:stop], stop - 1, stamps[p][first:stop])
        offsets = stops
        outcome.released.append(merger.release())
        has_watermark = merger.watermark_ns > NO_TIME
        outcome.delays[now] = T0 + now - merger.watermark_ns / SECOND if has_watermark else np.inf
        if offsets == list(map(len, edges)):
            break
    out = Edges.concat([*outcome.released, merger.finish()])
    assert out.is_in_time_order()
    assert len(out) == merger.stats.accepted == sum(map(len, edges)) - sum(merger.stats.skipped.values())
    outcome.released, outcome.merger = out, merger
    outcome.lost = sum(
        int(log.healthy.sum() - log.healthy[out.src[out.dst == -1 - p]].sum()) for p, log in enumerate(logs)
    )
    return outcome
