"""The anomaly detector: windows in, verdicts and episodes out. It does no I/O and knows only event time.

A run of windows is scored in compiled code, and Python runs only for those that alert. No result depends on
how the windows are grouped into runs.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from motifkernels.arrays import Bools, Ints
from motifstream.detection.episodes import MOST_SHOWN, Episodes
from motifstream.detection.evidence import RECENT_EDGES
from motifstream.detection.explaining import Explainer
from motifstream.detection.findings import NameOf
from motifstream.detection.ignoring import IgnoreList
from motifstream.detection.journal import Journal
from motifstream.detection.scorer import Scored, Scorer
from motifstream.detection.tuning import THRESHOLD, Tuning
from motifstream.detection.verdict import KINDS, Judgement, Verdict
from motifstream.detection.windows import CountedWindows
from motifstream.edges import Edges, State
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan
from motifstream.units import DAY, MAX_TIME_NS, MAX_WINDOW_NS, SECOND, format_duration

# Who carries each steady motif is noted once in so many counted windows.
REGULARS_EVERY = 256


class Detector:
    """Feed it one grid's windows in order. Windows that are left out are taken to be empty."""

    threshold = THRESHOLD

    def __init__(
        self, plan: Plan, tuning: Tuning, keep_worst: bool = False, keep_evidence: bool = True
    ) -> None:
        if plan.window_ns > MAX_WINDOW_NS:
            longest = format_duration(MAX_WINDOW_NS // DAY * DAY)
            raise UsageError(f"delta times the window factor may be at most {longest}")
        self.episodes = Episodes(plan.window_ns, keep_worst)
        self._plan = plan
        self._tuning = tuning
        self._keep_evidence = keep_evidence
        self._ignored = IgnoreList(tuning.ignored, plan)
        self._scorer = Scorer(plan, tuning, self._ignored)
        self._explainer = Explainer(plan, self._ignored, self._scorer.column_of)
        self._journal = Journal(plan.motifs, plan.window_ns)
        self._recent = Edges.empty()
        self._counted = 0

    @property
    def warmed_up(self) -> bool:
        return self._scorer.motifs.windows_to_warm_up == 0

    @property
    def alerts_total(self) -> dict[str, int]:
        """Alert episodes so far, by motif."""
        return dict(self._journal.episodes_total)

    def judge(
        self, windows: CountedWindows, name_of: NameOf, backfill_until_ns: int = -MAX_TIME_NS
    ) -> Judgement:
        end_ns = int(windows.end[-1]) if len(windows) else self.episodes.now_ns
        windows = self._ignored.apply(windows, name_of)
        if not len(windows):
            self.episodes.now_ns = end_ns
            return Judgement(
                windows.start, windows.end, np.empty((0, len(KINDS), len(self._plan.motifs))), {}
            )
        scored = self._scorer.score(windows, name_of)
        is_alert = scored.scores.reshape(len(scored.start), -1).max(axis=1) >= THRESHOLD
        is_alert[list(scored.crossings)] = True
        verdicts = {}
        for row in self._rows_to_visit(scored, is_alert).tolist():
            edges = windows.edges_between(
                int(scored.start[row]) - self._plan.lookback_ns, int(scored.end[row])
            )
            if is_alert[row]:
                self.episodes.now_ns = int(scored.end[row])
                verdict = self._explainer.explain(scored, row, edges, self.episodes, name_of)
                verdicts[row] = self._record(verdict, windows, name_of, backfill_until_ns)
            else:
                self._explainer.note_regulars(scored, row, edges, name_of)
        self.episodes.now_ns = end_ns
        if self._keep_evidence:
            self._recent = self._last_edges(windows, end_ns, RECENT_EDGES)
        return self._conclude(scored, is_alert, verdicts)

    def _rows_to_visit(self, scored: Scored, is_alert: Bools) -> Ints:
        """The alerts. Before each and before the end, also the last calm row due to name the regulars."""
        counted = self._counted + scored.is_counted.cumsum()
        self._counted = int(counted[-1])
        is_due = scored.is_counted & ~is_alert & ((counted - self._tuning.warm_up) % REGULARS_EVERY == 1)
        rows = np.flatnonzero(is_due | is_alert)
        return rows.compress(is_alert[rows] | np.append(is_alert[rows[1:]], True)[: len(rows)])

    def _record(self, verdict: Verdict, windows: CountedWindows, name_of: NameOf, until_ns: int) -> Verdict:
        self._journal.add_alert(verdict)
        id_of = {}
        recent = self._history(windows, verdict) if self._keep_evidence and verdict.findings else None
        for rank, findings in enumerate(verdict.by_subject()):
            # The silence after a backfill, up to the first live edge, is part of it.
            is_old = findings[0].host is None and verdict.start_ns <= until_ns + self._plan.window_ns
            episode = self.episodes.add(findings, MAX_TIME_NS if is_old else until_ns)
            id_of[findings[0].host or findings[0].motif] = episode.id
            if recent is not None and findings[0].host and rank < MOST_SHOWN:
                evidence = episode.evidence.extended(findings, recent, verdict.start_ns, self._plan, name_of)
                self.episodes.put(replace(episode, evidence=evidence))
        self.episodes.trim()
        ids = tuple(
            id_of[finding.host or finding.motif] for finding in (*verdict.findings, *verdict.unattributed)
        )
        return replace(verdict, episodes=ids)

    def _history(self, windows: CountedWindows, verdict: Verdict) -> Edges:
        """The window's edges, after the last that came before it."""
        own = windows.edges_between(verdict.start_ns, verdict.end_ns)
        return self._last_edges(windows, verdict.end_ns, len(own) + RECENT_EDGES)

    def _last_edges(self, windows: CountedWindows, end_ns: int, count: int) -> Edges:
        new = windows.edges_between(int(windows.start[0]), end_ns)[-count:]
        return Edges.concat([self._recent[max(0, len(self._recent) + len(new) - count) :], new])

    def _conclude(self, scored: Scored, is_alert: Bools, verdicts: dict[int, Verdict]) -> Judgement:
        known = scored.is_counted | scored.is_silence
        by_motif = np.where(scored.warm, scored.scores.max(axis=1), np.nan)
        columns = (scored.start, scored.end, scored.values, scored.usual, by_motif)
        self._journal.add_points(np.flatnonzero(known), *columns)
        rows = np.flatnonzero(is_alert | (scored.is_counted & scored.warm.any(axis=1)))
        by_place = dict(zip(rows.searchsorted(list(verdicts)).tolist(), verdicts.values(), strict=True))
        return Judgement(scored.start[rows], scored.end[rows], scored.scores[rows], by_place)

    def rewind(self) -> None:
        """Be ready for windows earlier than those judged so far. What was learned stays."""
        self._scorer.rewind()
        self._journal.rewind()
        self.episodes.cut_off(list(self.episodes))
        self._recent = Edges.empty()

    def status(self) -> dict[str, Any]:
        """JSON for the status page. Later windows do not change it."""
        return {
            "threshold": THRESHOLD,
            "sensitivity": self._tuning.sensitivity,
            "warmed_up": self.warmed_up,
            "warm_up": self._tuning.warm_up,
            "windows_to_warm_up": self._scorer.motifs.windows_to_warm_up,
            "hosts_warmed_up": self._scorer.hosts.warmed_up,
            "window_seconds": self._plan.window_ns / SECOND,
            "ignored": list(map(str, self._tuning.ignored)),
            **self._journal.status(),
            "episodes": list(map(self.episodes.as_json, self.episodes.shown())),
        }

    def episodes_with_evidence(self) -> dict[str, dict[str, Any]]:
        """By id, newest first."""
        return {
            episode.id: self.episodes.as_json(episode) | {"evidence": episode.evidence.as_json()}
            for episode in self.episodes.shown()
        }

    def snapshot(self) -> State:
        return self._scorer.snapshot() | {
            "journal": self._journal.snapshot(),
            **self._explainer.snapshot(),
            "counted": self._counted,
            "episodes": self.episodes.snapshot(),
            "recent": self._recent.snapshot(),
        }

    def restore(self, state: State) -> None:
        """Motifs are matched by pattern; one that the snapshot lacks warms up on its own."""
        self._scorer.restore(state)
        self._journal.restore(state["journal"])
        self._explainer.restore(state)
        self._counted = state["counted"]
        if state["episodes"] is not None:
            self.episodes.restore(state["episodes"])
            self._recent = Edges(**state["recent"])
            self.episodes.cut_off(
                e for e in self.episodes.open() if e.host and self._ignored.covers(e.host, e.scores)
            )
