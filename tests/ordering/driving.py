"""Drives a Merger as a source would, with times in seconds and no clock."""

import numpy as np

from motifstream.edges import Edges
from motifstream.ordering.limits import Limits
from motifstream.ordering.merger import Merger
from motifstream.ordering.rounds import NO_TIME
from motifstream.sources.base import Progress
from motifstream.units import SECOND

T0 = 1_700_000_000
HOUR = 3600
YEAR = 365 * 24 * HOUR
PATIENCE = 150

BEHIND = Progress(drained=False, aged_offset=2**62)
JUST_DRAINED = Progress(drained=True, aged_offset=-1)
QUIET = Progress(drained=True, aged_offset=2**62)
ENDED = Progress(drained=True, aged_offset=-1, ended=True)


class Driver:
    """An edge goes from its offset to -1 - partition, so the output shows where each came from."""

    def __init__(self, partitions=1, lateness=0, limits=None, now=T0 + 100 * YEAR):
        self.limits = limits or Limits()
        self.merger = Merger(self.limits, int(lateness * SECOND))
        self.progress = dict.fromkeys(range(partitions), BEHIND)
        self.sent = dict.fromkeys(range(partitions), 0)
        self.now = now
        self.released = []
        self.peak = 0

    def send(self, partition, seconds):
        self.fetch({partition: seconds})

    def send_in_batches(self, partition, seconds, size=500):
        for first in range(0, len(seconds), size):
            self.send(partition, seconds[first : first + size])

    def confirm(self, progress, *partitions):
        self.progress = self.progress | dict.fromkeys(partitions or self.progress, progress)
        self.fetch({})

    def wait(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.fetch({})

    def fall_silent(self, *partitions):
        """For longer than the patience."""
        self.confirm(QUIET, *partitions)
        self.wait(PATIENCE + 1)

    def fetch(self, batches):
        self.merger.attend(self.progress, self.now * SECOND, 0)
        for partition, seconds in batches.items():
            time = (np.asarray(seconds) * SECOND).astype(np.int64)
            offsets = self.sent.get(partition, 0) + np.arange(len(time))
            self.sent[partition] = int(offsets[-1]) + 1
            self.merger.add(partition, Edges(offsets, np.full(len(time), -1 - partition), time), offsets[-1])
        before = self.merger.watermark_ns
        edges = self.merger.release()
        assert before <= self.merger.watermark_ns
        assert ((before <= edges.time) & (edges.time < self.merger.watermark_ns)).all()
        self.released.append(edges)
        self.peak = max(self.peak, len(self.merger))

    def restart(self):
        saved, self.merger = self.merger.snapshot(), Merger(self.limits, self.merger.lateness_ns)
        self.merger.restore(saved)

    def finish(self):
        """Every accepted edge as (seconds, partition, offset), in the order of release."""
        edges = Edges.concat([*self.released, self.merger.finish()])
        assert len(edges) == self.merger.stats.accepted
        assert len(edges) + sum(self.skipped.values()) == sum(self.sent.values())
        columns = (edges.time // SECOND, -1 - edges.dst, edges.src)
        return list(zip(*(column.tolist() for column in columns), strict=True))

    @property
    def skipped(self):
        return {reason: count for reason, count in self.merger.stats.skipped.items() if count}

    @property
    def watermark(self):
        return self.merger.watermark_ns / SECOND if self.merger.watermark_ns > NO_TIME else None


def steady(count, start=T0, per_second=10):
    return start + np.arange(count) // per_second
