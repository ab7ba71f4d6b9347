"""The recent past, for people: the series and the alert episodes that the status page shows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from motifkernels.arrays import Floats
from motifkernels.motif import Motif
from motifstream.detection.scorer import Scores, matching_rows
from motifstream.detection.verdict import Verdict
from motifstream.edges import State
from motifstream.units import SECOND

POINTS = 240
EPISODES = 50
# Alerts with at most this many quiet windows between them are one episode.
EPISODE_GAP = 2
COLUMNS = ("value", "low", "high", "limit", "score")


class Journal:
    def __init__(self, motifs: Sequence[Motif], window_ns: int) -> None:
        self._motifs = motifs
        self._gap_ns = EPISODE_GAP * window_ns
        self._bounds = np.zeros((POINTS, 2), np.int64)
        self._points = np.full((POINTS, len(COLUMNS), len(motifs)), np.nan)
        self._written = 0
        # Episodes are replaced and never changed, since a status that was handed out shares them.
        self._episodes: list[dict[str, Any]] = []
        self._alert_end_ns: dict[str, int] = {}
        self.episodes_total = dict.fromkeys((motif.name for motif in motifs), 0)

    def add_point(self, start_ns: int, end_ns: int, scores: Scores, by_motif: Floats) -> None:
        """`by_motif` is each motif's score, or NaN while it warms up."""
        row = self._written % POINTS
        self._bounds[row] = start_ns, end_ns
        self._points[row] = scores.values, scores.low, scores.high, scores.limit, by_motif
        self._points[row, 1:, np.isnan(by_motif)] = np.nan
        self._written += 1

    def add_alert(self, verdict: Verdict) -> None:
        since_ns = verdict.start_ns - self._gap_ns
        continues = any(end_ns >= since_ns for end_ns in self._alert_end_ns.values())
        for finding in verdict.findings:
            if self._alert_end_ns.get(finding.motif, since_ns - 1) < since_ns:
                self.episodes_total[finding.motif] += 1
            self._alert_end_ns[finding.motif] = verdict.end_ns
        episode = _episode_of(verdict)
        if continues and self._episodes:
            episode = _merged(self._episodes.pop(), episode)
        self._episodes = [*self._episodes[1 - EPISODES :], episode]

    def status(self) -> dict[str, Any]:
        rows = np.arange(max(0, self._written - POINTS), self._written) % POINTS
        points = self._points[rows].T
        columns = np.where(np.isnan(points), np.array(None), np.floor(points * 1000 + 1e-6) / 1000).tolist()
        starts, ends = (self._bounds[rows].T / SECOND).tolist()
        return {
            "starts": starts,
            "ends": ends,
            "series": [
                {"name": motif.name, "pattern": motif.pattern, **dict(zip(COLUMNS, series, strict=True))}
                for motif, series in zip(self._motifs, columns, strict=True)
            ],
            "alerts": self._episodes[::-1],
        }

    def snapshot(self) -> State:
        return {
            "patterns": [motif.pattern for motif in self._motifs],
            "bounds": self._bounds.copy(),
            "points": self._points.copy(),
            "written": self._written,
            "episodes": list(self._episodes),
            "totals": [self.episodes_total[motif.name] for motif in self._motifs],
            "alert_ends": [self._alert_end_ns.get(motif.name) for motif in self._motifs],
        }

    def restore(self, state: State) -> None:
        rows, saved_rows = matching_rows([motif.pattern for motif in self._motifs], state["patterns"])
        self._bounds[:] = state["bounds"]
        self._points[:, :, rows] = state["points"][:, :, saved_rows]
        self._written, self._episodes = state["written"], list(state["episodes"])
        for row, saved_row in zip(rows, saved_rows, strict=True):
            name = self._motifs[row].name
            self.episodes_total[name] = state["totals"][saved_row]
            if state["alert_ends"][saved_row] is not None:
                self._alert_end_ns[name] = state["alert_ends"][saved_row]


def _episode_of(verdict: Verdict) -> dict[str, Any]:
    headline = verdict.findings[0]
    return verdict.as_json() | {
        "summary": headline.summary(),
        "lead": headline.lead,
        "value": headline.value,
        "usual": headline.usual,
        "shares": [culprit.share for culprit in headline.culprits],
        "motifs": [finding.motif for finding in verdict.findings],
        "other_nodes": [[motif, nodes] for motif, nodes in verdict.others().items() if nodes],
    }


def _merged(earlier: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """An episode is told by its worst window."""
    return max(earlier, later, key=lambda episode: episode["score"]) | {
        "start": earlier["start"],
        "end": later["end"],
        "motifs": list(dict.fromkeys(earlier["motifs"] + later["motifs"])),
    }
