"""A study is a finite input together with all that is needed to count it. Commands and library both use it.

Every analysis cuts the same windows as `count`, for all its δ in one pass, and only the work on them differs.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from motifkernels.motif import Motif
from motifkernels.task import Task
from motifstream.analysis.labels import NodeLabeller
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Report, joined
from motifstream.estimators.totals import Totals
from motifstream.executors.base import Executor, GeneralExecutor
from motifstream.ordering.replay import Replay
from motifstream.runtime.finite.batch import cut_for_each, run_in_order
from motifstream.runtime.finite.pace import PaceWatcher
from motifstream.runtime.finite.planner import Goal, answer
from motifstream.tabular.columns import Columns
from motifstream.tabular.table import Table

# Passes batches on, and shows how many of a total of edges have gone by.
ProgressBar = Callable[[Iterable[Edges], int], Iterable[Edges]]


@dataclass(frozen=True)
class Study:
    """An input, a plan for each δ, an executor, and the means to name nodes and to talk to the user."""

    replay: Replay
    plans: Sequence[Plan]  # alike but for their δ
    executor: GeneralExecutor
    label: NodeLabeller
    # What the reader has left out so far, by reason.
    unread: Callable[[], Mapping[str, int]]
    # Tells the user one sentence.
    say: Callable[[str], object]
    progress: ProgressBar

    @property
    def motifs(self) -> tuple[Motif, ...]:
        return self.plans[0].motifs

    @property
    def deltas_ns(self) -> list[int]:
        return [plan.delta_ns for plan in self.plans]

    @property
    def skipped(self) -> dict[str, int]:
        unread = {reason: count for reason, count in self.unread().items() if count}
        return {"self_loop": self.replay.self_loops, "malformed": 0, "late": 0} | unread

    def table(self, columns: Columns) -> Table:
        return Table(columns, self.replay.edges, self.skipped, tuple(self.deltas_ns))

    def paced_executor(self) -> Executor:
        """An executor that says so if counting without a budget is going to take very long."""
        return self.executor if self.plans[0].budget else PaceWatcher(self.executor, self.say)

    def tasks(self, batches: Iterable[Edges]) -> Iterator[Task]:
        return (job.task for _, job in cut_for_each(batches, self.plans, self.executor.edges_per_task))


def report_of(study: Study, goal: Goal) -> Report:
    """Count or estimate the study's motifs. An error or an r takes separate passes for each δ."""
    if goal == Goal() and len(study.plans) > 1:
        totals = study.replay.run(partial(_totals, study))
        reports = [each.report(study.replay.edges, {}) for each in totals]
    else:
        reports = [answer(goal, study.replay, plan, study.executor, study.say) for plan in study.plans]
    return replace(joined(reports, study.deltas_ns), skipped=study.skipped)


def _totals(study: Study, batches: Iterable[Edges]) -> list[Totals]:
    totals, executor = [Totals(plan) for plan in study.plans], study.paced_executor()
    jobs = cut_for_each(batches, study.plans, executor.edges_per_task)
    for (number, job), counts in run_in_order(jobs, lambda item: executor.submit(item[1].task), executor):
        totals[number].fold(job, counts)
    return totals
