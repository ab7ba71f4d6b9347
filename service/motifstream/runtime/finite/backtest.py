"""Runs the service's detector over recorded edges."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from motifstream.detection.blame import NameOf
from motifstream.detection.detector import Detector
from motifstream.detection.journal import EPISODE_GAP
from motifstream.detection.tuning import Tuning
from motifstream.detection.verdict import Verdict
from motifstream.edges import Edges
from motifstream.estimators.jobs import Window
from motifstream.estimators.plan import Plan
from motifstream.executors.base import Executor
from motifstream.runtime.finite.batch import count_in_order
from motifstream.units import DAY, format_duration


@dataclass(frozen=True)
class Backtest:
    plan: Plan
    tuning: Tuning
    verdicts: list[Verdict]
    found_instances: bool

    def summary(self) -> str:
        if not self.verdicts:
            return (
                f"no window was scored: the input has no more than the {self.tuning.warm_up} counted windows "
                f"of {format_duration(self.plan.window_ns)} that warm the detector up; "
                "lower --warm-up or --delta"
            )
        alerts = [(verdict.start_ns, verdict.end_ns) for verdict in self.verdicts if verdict.alert]
        episodes = count_episodes(alerts, self.plan.window_ns)
        days = (self.verdicts[-1].end_ns - self.verdicts[0].start_ns) / DAY
        rate = f" ({episodes / days:,.1f} a day)" if days >= 1 else ""
        text = (
            f"windows scored: {len(self.verdicts):,}; alerting: {len(alerts):,}; episodes: {episodes:,}{rate}"
        )
        if self.found_instances:
            return text
        ties = ", or --ties arrival if its times are coarse" if self.plan.ties == "strict" else ""
        return f"{text}\nthe input has no instance of any motif: try a longer --delta{ties}"


def backtest(
    batches: Iterable[Edges], plan: Plan, tuning: Tuning, executor: Executor, name_of: NameOf
) -> Backtest:
    """`batches` are in time order and free of self-loops."""
    detector, verdicts, found_instances = Detector(plan, tuning), [], False
    for window in windows_of(batches, plan, executor):
        verdicts += detector.judge(window, name_of)
        found_instances = found_instances or bool(window.values.any())
    if verdicts and verdicts[-1].findings[0].kind == "collapse":
        verdicts.pop()  # the input ended part of the way through that window
    return Backtest(plan, tuning, verdicts, found_instances)


def windows_of(batches: Iterable[Edges], plan: Plan, executor: Executor) -> Iterator[Window]:
    for job, counts in count_in_order(batches, plan, executor):
        yield from job.each_window(counts)


def count_episodes(alerts: list[tuple[int, int]], window_ns: int) -> int:
    """How many episodes the (start, end) spans of alerts make."""
    gaps = (later[0] - earlier[1] for earlier, later in pairwise(alerts))
    return len(alerts) and 1 + sum(gap > EPISODE_GAP * window_ns for gap in gaps)
