"""The anomaly detector: windows in, verdicts out. It does no I/O and knows only event time."""

from dataclasses import replace
from typing import Any

import numpy as np

from motifkernels.motif import Motif
from motifstream.detection.blame import NameOf, culprits_around, culprits_of
from motifstream.detection.journal import Journal
from motifstream.detection.scorer import COLLAPSE, HOST, KINDS, SURGE, Scorer, Scores
from motifstream.detection.tuning import THRESHOLD, Tuning
from motifstream.detection.verdict import Culprit, Finding, Verdict
from motifstream.edges import Edges, State
from motifstream.estimators.jobs import Window
from motifstream.estimators.plan import Plan

# A collapse leaves nobody to name, so who carries each steady motif is noted every so many windows,
# from no more than so many edges.
REGULARS_EVERY = 256
REGULARS_EDGES = 2_000
# Culprits are sought for so many of a window's alerting motifs.
MOST_BLAMED = 4


class Detector:
    """Feed it one grid's windows in order. Windows that are left out are taken to be empty."""

    threshold = THRESHOLD

    def __init__(self, plan: Plan, tuning: Tuning) -> None:
        self._plan = plan
        self._tuning = tuning
        self._scorer = Scorer(plan, tuning)
        self._journal = Journal(plan.motifs, plan.window_ns)
        self._scores = np.zeros(len(plan.motifs))
        self._regulars: dict[str, tuple[Culprit, ...]] = {}
        self._counted = 0
        self._end_ns: int | None = None

    @property
    def warmed_up(self) -> bool:
        return self._scorer.windows_to_warm_up == 0

    @property
    def alerts_total(self) -> dict[str, int]:
        """Alert episodes so far, by motif."""
        return dict(self._journal.episodes_total)

    def scores(self) -> dict[str, float]:
        """By motif, the highest score that the last counted window, or the silence before it, was given."""
        return dict(zip((motif.name for motif in self._plan.motifs), self._scores.tolist(), strict=True))

    def judge(self, window: Window, name_of: NameOf) -> list[Verdict]:
        """Verdicts on the window and, if it is an alert, on the silence before it; none during warm-up."""
        silent_since_ns, self._end_ns = self._end_ns, window.end_ns
        if window.counted:
            self._scores = np.zeros(len(self._scores))
        verdicts = []
        if silent_since_ns is not None and window.start_ns > silent_since_ns:
            verdicts += self._judge_silence(silent_since_ns, window.start_ns, name_of)
        if window.counted:
            verdicts += self._judge_counts(window, name_of)
        return verdicts

    def _judge_silence(self, start_ns: int, end_ns: int, name_of: NameOf) -> list[Verdict]:
        scores = self._scorer.score_silence(max(1, (end_ns - start_ns) // self._plan.window_ns))
        return [v for v in self._conclude(start_ns, end_ns, scores, Edges.empty(), name_of) if v.alert]

    def _judge_counts(self, window: Window, name_of: NameOf) -> list[Verdict]:
        scores = self._scorer.score(window.edges, window.values, window.errors)
        verdicts = self._conclude(window.start_ns, window.end_ns, scores, window.edges, name_of)
        self._counted += 1
        due = (self._counted - self._tuning.warm_up) % REGULARS_EVERY == 0
        if due and not any(verdict.alert for verdict in verdicts):
            self._note_regulars(window.edges[:REGULARS_EDGES], name_of)
        return verdicts

    def _conclude(
        self, start_ns: int, end_ns: int, scores: Scores, edges: Edges, name_of: NameOf
    ) -> list[Verdict]:
        by_motif = scores.by_kind.max(axis=0)
        self._scores = np.maximum(self._scores, by_motif)
        self._journal.add_point(start_ns, end_ns, scores, np.where(scores.warm, by_motif, np.nan))
        if not scores.warm.any():
            return []
        rows = np.flatnonzero(by_motif >= THRESHOLD).tolist() or [int(by_motif.argmax())]
        row_of = {self._finding(scores, row): row for row in rows}
        findings = sorted(row_of, key=lambda finding: _billing(finding, self._plan.motifs[row_of[finding]]))
        if findings[0].score >= THRESHOLD:
            findings[:MOST_BLAMED] = [
                self._blamed(finding, scores, row_of[finding], edges, name_of)
                for finding in findings[:MOST_BLAMED]
            ]
        verdict = Verdict(start_ns, end_ns, tuple(findings))
        if verdict.alert:
            self._journal.add_alert(verdict)
        return [verdict]

    def _finding(self, scores: Scores, row: int) -> Finding:
        by_kind = scores.by_kind[:, row]
        kind = SURGE if by_kind[SURGE] >= THRESHOLD else int(by_kind.argmax())
        value, usual = float(scores.values[row]), round(float(scores.usual[row]), 3)
        return Finding(self._plan.motifs[row].name, KINDS[kind], float(by_kind.max()), value, usual)

    def _blamed(self, finding: Finding, scores: Scores, row: int, edges: Edges, name_of: NameOf) -> Finding:
        motif = self._plan.motifs[row]
        if finding.kind == KINDS[COLLAPSE]:
            culprits = self._regulars.get(motif.pattern, ())
        elif finding.kind == KINDS[HOST]:
            culprits = culprits_around(int(scores.odd_hosts[row]), edges, motif, self._plan, name_of)
        else:
            culprits = culprits_of(edges, motif, self._plan, name_of)
        return replace(finding, culprits=culprits)

    def _note_regulars(self, edges: Edges, name_of: NameOf) -> None:
        for row in np.flatnonzero(self._scorer.steady):
            motif = self._plan.motifs[row]
            self._regulars[motif.pattern] = culprits_of(edges, motif, self._plan, name_of)

    def status(self) -> dict[str, Any]:
        """JSON for the status page. Later windows do not change it."""
        return {
            "threshold": THRESHOLD,
            "sensitivity": self._tuning.sensitivity,
            "warmed_up": self.warmed_up,
            "warm_up": self._tuning.warm_up,
            "windows_to_warm_up": self._scorer.windows_to_warm_up,
            "window_seconds": self._plan.window_ns / 10**9,
            **self._journal.status(),
        }

    def snapshot(self) -> State:
        return {
            "scorer": self._scorer.snapshot(),
            "journal": self._journal.snapshot(),
            "regulars": {key: [[c.name, c.share] for c in nodes] for key, nodes in self._regulars.items()},
            "counted": self._counted,
            "end_ns": self._end_ns,
        }

    def restore(self, state: State) -> None:
        """Motifs are matched by pattern; one that the snapshot lacks warms up on its own."""
        self._scorer.restore(state["scorer"])
        self._journal.restore(state["journal"])
        self._regulars = {key: tuple(Culprit(*c) for c in nodes) for key, nodes in state["regulars"].items()}
        self._counted, self._end_ns = state["counted"], state["end_ns"]


def _billing(finding: Finding, motif: Motif) -> tuple[int, float]:
    """Sorts first the finding that tells most of the story.

    A flood crowds out the usual traffic, so a surge comes before a collapse. Each hop of a relay chain is
    a burst as well, so a shape with more pairs of nodes comes before a plainer one of about its score.
    """
    pairs = min(len(set(motif.edges)), 3)
    return KINDS.index(finding.kind), -finding.score * pairs**0.5
