"""Runs the service's detector over recorded edges."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifstream.detection.detector import Detector
from motifstream.detection.findings import NameOf
from motifstream.detection.ties import TieNotice
from motifstream.detection.tuning import Tuning
from motifstream.detection.verdict import KINDS, Verdict
from motifstream.detection.windows import CountedWindows
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan
from motifstream.executors.base import Executor
from motifstream.runtime.finite.batch import count_in_order
from motifstream.units import DAY, SECOND, format_duration

HOUR = 3600 * SECOND


@dataclass(frozen=True)
class Backtest:
    """The result of a backtest, with a row for each scored window and each alerting silence."""

    plan: Plan
    tuning: Tuning
    detector: Detector
    start: Ints
    end: Ints
    # The row's highest score, and which kind and motif had it, as kind × number of motifs + motif.
    score: Floats
    place: Ints
    verdicts: dict[int, Verdict]
    found_instances: bool

    def json_lines(self) -> Iterator[str]:
        # There may be millions of calm windows, so the constant part of their lines is formatted only once.
        endings = [
            json.dumps({"alert": False, "motif": motif.name, "nodes": [], "kind": kind, "findings": []})[1:]
            for kind in KINDS
            for motif in self.plan.motifs
        ]
        rows = zip(
            *(column.tolist() for column in (self.start, self.end, self.score, self.place)), strict=True
        )
        for row, (start, end, score, place) in enumerate(rows):
            if row in self.verdicts:
                yield json.dumps(self.verdicts[row].as_json())
            else:
                bounds = f'"start": {start / SECOND}, "end": {end / SECOND}'
                yield f'{{{bounds}, "score": {score}, {endings[place]}'

    @property
    def days_with_traffic(self) -> float:
        """The time covered, in days, counting only hours in which a scored window starts.

        Gaps in a capture would otherwise dilute the rate of episodes.
        """
        starts = self.start[self.end - self.start == self.plan.window_ns]
        return max(len(np.unique(starts // HOUR)) * HOUR, len(starts) * self.plan.window_ns) / DAY

    def summary(self, suggest_ties: bool = True) -> str:
        if not len(self.start):
            return (
                f"no window was scored: the input has no more than the {self.tuning.warm_up} counted windows "
                f"of {format_duration(self.plan.window_ns)} that warm the detector up; "
                "lower --warm-up or --delta"
            )
        episodes = len({episode for verdict in self.verdicts.values() for episode in verdict.episodes})
        days = self.days_with_traffic
        rate = f" ({episodes / days:,.1f} a day with traffic)" if days >= 1 else ""
        text = f"windows scored: {len(self.start):,}; alerting: {len(self.verdicts):,}; "
        text += f"episodes: {episodes:,}{rate}"
        if self.found_instances:
            return text
        may_help = suggest_ties and self.plan.ties == "strict"
        ties = ", or --ties arrival if its times are coarse" if may_help else ""
        return f"{text}\nthe input has no instance of any motif: try a longer --delta{ties}"


def windows_of(batches: Iterable[Edges], plan: Plan, executor: Executor) -> Iterator[CountedWindows]:
    """Count batches that are in time order and free of self-loops, and yield the first grid's windows."""
    for job, counts in count_in_order(batches, plan, executor):
        yield CountedWindows.of(job, counts)


def backtest(
    runs: Iterable[CountedWindows],
    plan: Plan,
    tuning: Tuning,
    name_of: NameOf,
    ties: TieNotice | None = None,
    keep_evidence: bool = False,
) -> Backtest:
    """Run a new detector over the runs of windows, and collect every score and verdict."""
    detector = Detector(plan, tuning, keep_worst=True, keep_evidence=keep_evidence)
    nothing = np.empty(0, np.int64)
    parts: list[tuple[Ints, Ints, Floats, Ints]] = [(nothing, nothing, np.empty(0), nothing)]
    verdicts: dict[int, Verdict] = {}
    rows, found_instances = 0, False
    for windows in runs:
        judgement = detector.judge(windows, name_of)
        if ties:
            ties.observe_windows(windows, judgement)
        scores = judgement.scores.reshape(-1, len(KINDS) * len(plan.motifs))
        parts.append((judgement.start, judgement.end, scores.max(axis=1), scores.argmax(axis=1)))
        verdicts.update((rows + row, verdict) for row, verdict in judgement.verdicts.items())
        rows += len(scores)
        found_instances = found_instances or bool(windows.values.any())
    # The input ended part of the way through its last window, which is no collapse.
    if rows - 1 in verdicts and verdicts[rows - 1].motifs[0].kind == "collapse":
        rows -= 1
        last = verdicts.pop(rows)
        for episode in detector.episodes.named(last.episodes):
            if episode.start_ns >= last.start_ns:
                detector.episodes.remove(episode)
    start, end, score, place = (np.concatenate(column)[:rows] for column in zip(*parts, strict=True))
    return Backtest(plan, tuning, detector, start, end, score, place, verdicts, found_instances)
