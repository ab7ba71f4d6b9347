"""The second half of the pipeline: counts in, estimates and alerts out."""

import logging
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from motifkernels.task import Counts
from motifstream.detection.alerting import HeldHosts, HeldScores
from motifstream.detection.backfill import Backfill
from motifstream.detection.detector import Detector
from motifstream.detection.ties import TieNotice
from motifstream.detection.tuning import Tuning
from motifstream.detection.verdict import Judgement, Verdict
from motifstream.detection.windows import CountedWindows
from motifstream.edges import State
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Estimate
from motifstream.estimators.totals import Totals
from motifstream.views import ResultsView

log = logging.getLogger(__name__)

# The metrics name so many hosts at most, and so does the log for one window.
MOST_HOSTS = 100


class Results:
    """Owns the totals and the detector, logs the alerts, and holds them for the metrics."""

    def __init__(self, plan: Plan, tuning: Tuning) -> None:
        self.totals = Totals(plan)
        self.backfill = Backfill(plan.window_ns)
        self._plan = plan
        self._detector = Detector(plan, tuning)
        self._ties = TieNotice(plan.motifs, plan.delta_ns, plan.ties, lambda text: log.warning("%s", text))
        self._scores, self._unattributed = (HeldScores(m.name for m in plan.motifs) for _ in range(2))
        self._hosts = HeldHosts()
        self._counting_seconds = 0.0
        # The parts of the view that are costly to build, cached until the next job.
        self._summary: tuple[list[Estimate], dict[str, Any], dict[str, dict[str, Any]]] | None = None

    def fold(self, job: Job, counts: Counts) -> None:
        self.totals.fold(job, counts)
        self._counting_seconds += counts.seconds
        self._summary = None

    def watch(self, job: Job, counts: Counts, name_of: Callable[[int], str], now: float) -> None:
        """Run the detector over a job's windows, and log and hold its alerts."""
        windows = CountedWindows.of(job, counts)
        if not len(windows):
            return
        judgement = self._detector.judge(windows, name_of, self.backfill.until_ns)
        self._ties.observe_windows(windows, judgement)
        for verdict in judgement.verdicts.values():
            self._log(verdict)
        self._hold(judgement, now)
        self._summary = None

    def _log(self, verdict: Verdict) -> None:
        mark = " (backfill)" if self.backfill.covers(verdict.start_ns) else ""
        lines = verdict.lines()
        for line in islice(lines, MOST_HOSTS):
            log.warning("%s%s", line, mark)
        if more := sum(1 for _ in lines):
            log.warning("%d more hosts alert in that window", more)

    def _hold(self, judgement: Judgement, now: float) -> None:
        """Keep a judgement's alerting hosts and scores for the next scrape.

        Scores of a backfill count as 0.
        """
        ids = [episode for verdict in judgement.verdicts.values() for episode in verdict.episodes]
        if ids:
            self._hosts.note(self._detector.episodes.named(ids), now)
        if not len(judgement.start):
            return
        is_live = ~self.backfill.covers(judgement.start)[:, np.newaxis]
        scores = judgement.scores.max(axis=1)
        unattributed = np.zeros(scores.shape)
        for row, verdict in judgement.verdicts.items():
            for finding in verdict.unattributed:
                unattributed[row, self._plan.motifs.index(finding.motif)] = finding.score
        for held, by_row in ((self._scores, scores * is_live), (self._unattributed, unattributed * is_live)):
            held.note(by_row.max(axis=0).tolist(), by_row[-1].tolist(), now)

    def rewind(self) -> None:
        """Tell the detector that the watermark has been set back."""
        self._detector.rewind()
        self._summary = None

    def view(self, now: float) -> ResultsView:
        totals, detector = self.totals, self._detector
        if self._summary is None:
            self._summary = totals.estimates(), detector.status(), detector.episodes_with_evidence()
        estimates, detection, episodes = self._summary
        names = [estimate.name for estimate in estimates]
        hosts = self._hosts.current(detector.episodes.open(), now)
        return ResultsView(
            estimates=estimates,
            sampled_searches=dict(zip(names, totals.sampled_searches.tolist(), strict=True)),
            windows_counted=totals.windows_counted,
            windows_skipped=totals.windows_skipped,
            counting_seconds=self._counting_seconds,
            scores=self._scores.current(now),
            threshold=detector.threshold,
            alerts=detector.alerts_total,
            warmed_up=detector.warmed_up,
            detection=detection,
            hosts=hosts[:MOST_HOSTS],
            hosts_left_out=len(hosts[MOST_HOSTS:]),
            unattributed=self._unattributed.current(now),
            episodes=episodes,
        )

    def snapshot(self) -> State:
        return {"totals": self.totals.snapshot(), "detector": self._detector.snapshot()}

    def restore(self, state: State) -> None:
        self.totals.restore(state["totals"])
        self._detector.restore(state["detector"])
        self._summary = None
