"""The anomaly detector. It scores one grid's windows in event time, and does no I/O.

`Detector.judge` takes a run of windows through four steps:

- `ignoring` removes the edges of hosts that the operator has excluded.
- `scorer` compares each motif's count with its history (`motifs`), and each host's activity with that host's
  own peak (`hosts`). A stretch of empty windows, called a silence, is scored as one row. A score of 1 or more
  is an alert.
- `explaining` makes a verdict for each alerting window, with a finding for each host and motif.
- `episodes` groups a host's findings over time, and keeps a sample of its edges as `evidence`.

For example, let fan-out be counted, and let the warm-up be over. A host that was never seen before, 7, sends
the edges 7>10, 7>11, 7>12 and 7>13, a second apart. They make four instances, too few to be a surge. The
host's counter of peers rises to about 4, against a peak of 0. With that counter's prior of 4 and limit of 6,
the host's score is log((4 + 4) / (0 + 4)) / log(6), or about 0.4, so nothing alerts. A sensitivity of 4
lowers the limit to the fourth root of 6, which is 1.57. The third edge then crosses it, the window scores
about 1.5, and its verdict has a finding for host 7, which opens an episode.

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

# The hosts that usually make up each steady motif (its regulars) are noted once in this many counted windows.
REGULARS_EVERY = 256


class Detector:
    """Judges one grid's windows, which must be given in order. Windows that are left out count as empty.

    `keep_worst` keeps the worst episodes in place of the newest, as a backtest wants. Without
    `keep_evidence`, episodes hold no edges or instances.
    """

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
        """Score a run of windows, learn from them, and add their findings to the episodes.

        `name_of` gives the name of a node key. An episode that ends by `backfill_until_ns` is marked as
        backfill, and notifies nobody.
        """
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
        """Return the rows that need work in Python: the alerts, and calm rows at which to note the regulars.

        Each note replaces the one before, so only the last that is due before an alert or the end is made.
        """
        counted = self._counted + scored.is_counted.cumsum()
        self._counted = int(counted[-1])
        is_due = scored.is_counted & ~is_alert & ((counted - self._tuning.warm_up) % REGULARS_EVERY == 1)
        rows = np.flatnonzero(is_due | is_alert)
        return rows.compress(is_alert[rows] | np.append(is_alert[rows[1:]], True)[: len(rows)])

    def _record(self, verdict: Verdict, windows: CountedWindows, name_of: NameOf, until_ns: int) -> Verdict:
        """Add a verdict to the journal and the episodes, and return it with the ids of those episodes."""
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
        """Return the edges of the verdict's window, preceded by up to RECENT_EDGES earlier ones."""
        own = windows.edges_between(verdict.start_ns, verdict.end_ns)
        return self._last_edges(windows, verdict.end_ns, len(own) + RECENT_EDGES)

    def _last_edges(self, windows: CountedWindows, end_ns: int, count: int) -> Edges:
        """Return the last `count` edges before `end_ns`, reaching back into earlier runs if need be."""
        new = windows.edges_between(int(windows.start[0]), end_ns)[-count:]
        return Edges.concat([self._recent[max(0, len(self._recent) + len(new) - count) :], new])

    def _conclude(self, scored: Scored, is_alert: Bools, verdicts: dict[int, Verdict]) -> Judgement:
        """Add the rows to the journal, and return those that alerted or were counted after warm-up."""
        known = scored.is_counted | scored.is_silence
        by_motif = np.where(scored.warm, scored.scores.max(axis=1), np.nan)
        columns = (scored.start, scored.end, scored.values, scored.usual, by_motif)
        self._journal.add_points(np.flatnonzero(known), *columns)
        rows = np.flatnonzero(is_alert | (scored.is_counted & scored.warm.any(axis=1)))
        by_place = dict(zip(rows.searchsorted(list(verdicts)).tolist(), verdicts.values(), strict=True))
        return Judgement(scored.start[rows], scored.end[rows], scored.scores[rows], by_place)

    def rewind(self) -> None:
        """Prepare for event time to go back. Baselines and counters stay, and all episodes are closed."""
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
        """Return the JSON of the shown episodes with their evidence, keyed by id and newest first."""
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
