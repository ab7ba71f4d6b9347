"""Keeps the recent history that the status page shows: each motif's series, and runs of alerting windows.

A run of alerts concerns the whole network, unlike an episode of `episodes`, which concerns one host. The
checkpoint and the metric `alerts_total` call these runs episodes too.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifkernels.baseline import HIGH, LIMIT, LOW
from motifkernels.motif import Motif
from motifstream.detection.levels import Scale
from motifstream.detection.motifs import matching_rows
from motifstream.detection.verdict import Verdict
from motifstream.edges import State
from motifstream.units import SECOND

POINTS = 240
MOST_RUNS = 50
# Alerts with at most this many quiet windows between them are one run.
RUN_GAP = 2
COLUMNS = ("value", "low", "high", "limit", "score")


class Journal:
    """A ring of the last POINTS windows, the last runs of alerts, and each motif's number of runs so far."""

    def __init__(self, motifs: Sequence[Motif], window_ns: int) -> None:
        self._motifs = motifs
        self._scale = Scale([len(motif.edges) for motif in motifs])
        self._gap_ns = RUN_GAP * window_ns
        self._bounds = np.zeros((POINTS, 2), np.int64)
        self._points = np.full((POINTS, len(COLUMNS), len(motifs)), np.nan)
        self._written = 0
        # Runs are replaced and never changed, since a status that was handed out shares them.
        self._runs: list[dict[str, Any]] = []
        self._alert_end_ns: dict[str, int] = {}
        self.episodes_total = dict.fromkeys((motif.name for motif in motifs), 0)

    def add_points(
        self, rows: Ints, start: Ints, end: Ints, values: Floats, usual: Floats, scores: Floats
    ) -> None:
        """Append the given `rows` of the other arguments to the ring.

        `usual` holds levels, as in the kernel's `Scores.usual`. `scores` is NaN during a motif's warm-up.
        """
        self._written += len(rows)
        rows = rows[-POINTS:]
        points = np.empty((len(rows), len(COLUMNS), len(self._motifs)))
        points[:, 1:-1], points[:, -1] = self._scale.count(usual[rows][:, [LOW, HIGH, LIMIT]]), scores[rows]
        points = np.where(np.isnan(scores[rows, np.newaxis]), np.nan, points)
        points[:, 0] = values[rows]
        places = np.arange(self._written - len(rows), self._written) % POINTS
        self._bounds[places, 0], self._bounds[places, 1], self._points[places] = (
            start[rows],
            end[rows],
            points,
        )

    def add_alert(self, verdict: Verdict) -> None:
        """Extend the last run of alerts with this verdict, or start a new run."""
        since_ns = verdict.start_ns - self._gap_ns
        continues = any(end_ns >= since_ns for end_ns in self._alert_end_ns.values())
        for name in (finding.motif.name for finding in verdict.motifs):
            if self._alert_end_ns.get(name, since_ns - 1) < since_ns:
                self.episodes_total[name] += 1
            self._alert_end_ns[name] = verdict.end_ns
        run = _run_of(verdict)
        if continues and self._runs:
            run = _merged(self._runs.pop(), run)
        self._runs = [*self._runs[1 - MOST_RUNS :], run]

    def rewind(self) -> None:
        self._alert_end_ns.clear()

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
            "alerts": self._runs[::-1],
        }

    def snapshot(self) -> State:
        return {
            "patterns": [motif.pattern for motif in self._motifs],
            "bounds": self._bounds.copy(),
            "points": self._points.copy(),
            "written": self._written,
            "episodes": list(self._runs),
            "totals": [self.episodes_total[motif.name] for motif in self._motifs],
            "alert_ends": [self._alert_end_ns.get(motif.name) for motif in self._motifs],
        }

    def restore(self, state: State) -> None:
        rows, saved_rows = matching_rows([motif.pattern for motif in self._motifs], state["patterns"])
        self._bounds[:] = state["bounds"]
        self._points[:, :, rows] = state["points"][:, :, saved_rows]
        self._written, self._runs = state["written"], list(state["episodes"])
        for row, saved_row in zip(rows, saved_rows, strict=True):
            name = self._motifs[row].name
            self.episodes_total[name] = state["totals"][saved_row]
            if state["alert_ends"][saved_row] is not None:
                self._alert_end_ns[name] = state["alert_ends"][saved_row]


def _run_of(verdict: Verdict) -> dict[str, Any]:
    headline, *others = verdict.motifs
    nodes = [culprit.name for culprit in headline.culprits]
    other_nodes = ([f.motif.name, [c.name for c in f.culprits if c.name not in nodes]] for f in others)
    return {
        "start": verdict.start_ns / SECOND,
        "end": verdict.end_ns / SECOND,
        "score": verdict.score,
        "alert": True,
        "motif": verdict.motif,
        "nodes": nodes,
        "kind": headline.kind,
        "summary": headline.summary(),
        "lead": headline.lead,
        "value": headline.value,
        "usual": headline.usual,
        "shares": [culprit.share for culprit in headline.culprits],
        "motifs": [finding.motif.name for finding in verdict.motifs],
        "other_nodes": [pair for pair in other_nodes if pair[1]],
    }


def _merged(earlier: dict[str, Any], later: dict[str, Any]) -> dict[str, Any]:
    """Join two runs of alerts.

    The one with the higher score describes the result, but a collapse ranks last.
    """
    return max(earlier, later, key=lambda run: (run["kind"] != "collapse", run["score"])) | {
        "score": max(earlier["score"], later["score"]),
        "start": earlier["start"],
        "end": later["end"],
        "motifs": list(dict.fromkeys(earlier["motifs"] + later["motifs"])),
    }
