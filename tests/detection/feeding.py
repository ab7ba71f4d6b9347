"""Feeds a detector made-up windows: given counts, or edges that are really counted."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np

from motifkernels.motif import parse_motifs
from motifstream.detection.detector import Detector
from motifstream.detection.tuning import Tuning
from motifstream.detection.windows import CountedWindows
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan
from motifstream.executors.threads import ThreadExecutor
from motifstream.runtime.finite.backtest import backtest, windows_of
from motifstream.units import SECOND

WINDOW = 100 * SECOND


def plan_of(*motifs, **settings):
    return Plan(parse_motifs(motifs), 10 * SECOND, **{"estimator": "overlap"} | settings)


class Feed:
    """Windows with the counts that a test names, and no edges."""

    def __init__(self, *motifs, **tuning):
        self.detector = Detector(plan_of(*(motifs or ["relay"])), Tuning(**tuning))
        self.index = 0
        self.random = np.random.default_rng(1)

    def window(self, *values, counted=True, error=0.0):
        start, self.index = self.index * WINDOW, self.index + 1
        bounds, counts = np.array([[start], [start + WINDOW]]), np.array([values], float)
        windows = CountedWindows(
            *bounds, np.array([counted]), counts, np.full_like(counts, error**2), Edges.empty()
        )
        judgement = self.detector.judge(windows, str)
        if not len(judgement.start):
            return None
        verdict = max(judgement.verdicts.values(), key=lambda verdict: verdict.score, default=None)
        return SimpleNamespace(score=judgement.scores.max(), alert=verdict is not None, verdict=verdict)

    def alerts(self, values):
        return [bool((verdict := self.window(value)) and verdict.alert) for value in values]

    def around(self, value, windows):
        return self.alerts(value * self.random.lognormal(0, 0.2, windows))


def edges_at(src, dst, seconds):
    time = (np.asarray(seconds) * SECOND).astype(np.int64)
    return Edges(np.full(len(time), src, np.int64), np.full(len(time), dst, np.int64), time)


def visitors(server, seconds, per_second=2):
    """Many clients of one server."""
    random = np.random.default_rng(server)
    when = random.uniform(0, seconds, seconds * per_second)
    return edges_at(random.integers(10_000, 20_000, len(when)), server, when)


def counted(parts, plan):
    with closing(ThreadExecutor(1)) as executor:
        return list(windows_of([Edges.concat(parts).in_time_order()], plan, executor))


def alerts_in(parts, plan, name_of=str, **tuning):
    return list(backtest(counted(parts, plan), plan, Tuning(**tuning), name_of).verdicts.values())


def sweep(host, start, targets=200, seconds=20):
    return edges_at(host, 50_000 + np.arange(targets), np.linspace(start, start + seconds, targets))
