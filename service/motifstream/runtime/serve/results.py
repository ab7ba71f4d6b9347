"""The second half of the pipeline: counts in, estimates and alerts out."""

import logging
import math
from collections import deque
from collections.abc import Callable
from typing import Any

from motifkernels.task import Counts
from motifstream.detection.backfill import Backfill
from motifstream.detection.detector import Detector
from motifstream.detection.tuning import Tuning
from motifstream.edges import State
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Estimate
from motifstream.estimators.totals import Totals
from motifstream.metrics.views import ResultsView

log = logging.getLogger(__name__)

# Longer than the usual scrape intervals, so that no spike slips between two scrapes.
PEAK_SECONDS = 60


class Peaks:
    """The highest score of each motif in the last minute, kept second by second."""

    def __init__(self) -> None:
        self._seconds: deque[tuple[int, dict[str, float]]] = deque(maxlen=PEAK_SECONDS + 1)

    def note(self, scores: dict[str, float], now: float) -> None:
        if self._seconds and self._seconds[-1][0] == math.ceil(now):
            scores = {name: max(score, scores[name]) for name, score in self._seconds.pop()[1].items()}
        self._seconds.append((math.ceil(now), scores))

    def above(self, latest: dict[str, float], now: float) -> dict[str, float]:
        recent = [latest, *(scores for second, scores in self._seconds if now - second < PEAK_SECONDS)]
        return {name: max(scores[name] for scores in recent) for name in latest}


class Results:
    def __init__(self, plan: Plan, tuning: Tuning) -> None:
        self.totals = Totals(plan)
        self._detector = Detector(plan, tuning)
        self.backfill = Backfill(plan.window_ns)
        self._peaks = Peaks()
        self._counting_seconds = 0.0
        # The dear parts of the view, kept until the next job.
        self._summary: tuple[list[Estimate], dict[str, Any]] | None = None

    def fold(self, job: Job, counts: Counts) -> None:
        self.totals.fold(job, counts)
        self._counting_seconds += counts.seconds
        self._summary = None

    def watch(self, job: Job, counts: Counts, name_of: Callable[[int], str], now: float) -> None:
        for window in job.each_window(counts):
            for verdict in self._detector.judge(window, name_of):
                if verdict.alert:
                    log.warning("%s", verdict.describe())
            self._peaks.note(self._detector.scores(), now)

    def view(self, now: float) -> ResultsView:
        totals, detector = self.totals, self._detector
        estimates, detection = self._summary = self._summary or (totals.estimates(), detector.status())
        names = [estimate.name for estimate in estimates]
        return ResultsView(
            estimates=estimates,
            sampled_searches=dict(zip(names, totals.sampled_searches.tolist(), strict=True)),
            windows_counted=totals.windows_counted,
            windows_skipped=totals.windows_skipped,
            counting_seconds=self._counting_seconds,
            scores=self._peaks.above(detector.scores(), now),
            threshold=detector.threshold,
            alerts=detector.alerts_total,
            warmed_up=detector.warmed_up,
            detection=detection,
        )

    def snapshot(self) -> State:
        return {"totals": self.totals.snapshot(), "detector": self._detector.snapshot()}

    def restore(self, state: State) -> None:
        self.totals.restore(state["totals"])
        self._detector.restore(state["detector"])
