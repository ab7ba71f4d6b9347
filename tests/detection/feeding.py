"""Feeds a detector made-up windows: given counts, or edges that are really counted."""

from contextlib import closing

import numpy as np

from motifkernels.motif import parse_motifs
from motifstream.detection.detector import Detector
from motifstream.detection.tuning import Tuning
from motifstream.edges import Edges
from motifstream.estimators.jobs import Window
from motifstream.estimators.plan import Plan
from motifstream.executors.threads import ThreadExecutor
from motifstream.runtime.finite.backtest import backtest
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
        counts, errors = np.array(values, float), np.full(len(values), error)
        verdicts = self.detector.judge(
            Window(start, start + WINDOW, Edges.empty(), 1.0, counted, counts, errors), str
        )
        return max(verdicts, key=lambda verdict: verdict.score, default=None)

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


def alerts_in(parts, plan, name_of=str):
    with closing(ThreadExecutor(1)) as executor:
        result = backtest([Edges.concat(parts).in_time_order()], plan, Tuning(), executor, name_of)
    return [verdict for verdict in result.verdicts if verdict.alert]
