"""One finite input, and the questions that can be put to it. The commands and the library both ask here.

Every question cuts the same windows as `count`, for all its δ in one pass, and only the work on them differs.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from motifkernels.attribution.periods import count_periods
from motifkernels.attribution.roles import count_roles, first_columns
from motifkernels.motif import Motif
from motifkernels.task import Task
from motifstream.analysis.labels import NodeLabeller
from motifstream.analysis.node_table import long_columns, wide_columns
from motifstream.analysis.null_models import NULL_MODELS
from motifstream.analysis.period_table import period_columns
from motifstream.analysis.significance_table import significance_columns
from motifstream.analysis.sums import KeyedSums
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Report, joined
from motifstream.estimators.totals import Totals
from motifstream.executors.base import Executor, GeneralExecutor, Result, Work
from motifstream.ordering.replay import Replay, in_batches
from motifstream.runtime.finite.batch import cut_for_each, run_in_order
from motifstream.runtime.finite.pace import PaceWatcher
from motifstream.runtime.finite.planner import Goal, answer
from motifstream.tabular.columns import Columns
from motifstream.tabular.table import Table
from motifstream.units import MAX_WINDOW_NS

# Passes batches on, and shows how many of a total of edges have gone by.
Progress = Callable[[Iterable[Edges], int], Iterable[Edges]]


@dataclass(frozen=True)
class Study:
    replay: Replay
    plans: Sequence[Plan]  # alike but for their δ
    executor: GeneralExecutor
    label: NodeLabeller
    # What the reader has left out so far, by reason.
    unread: Callable[[], Mapping[str, int]]
    # Tells the user one sentence.
    say: Callable[[str], object]
    progress: Progress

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

    def tasks(self, batches: Iterable[Edges]) -> Iterator[Task]:
        return (job.task for _, job in cut_for_each(batches, self.plans, self.executor.edges_per_task))

    def results(self, work: Work[Result], tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        return run_in_order(tasks, partial(self.executor.submit_work, work), self.executor)


def report_of(study: Study, goal: Goal) -> Report:
    """Counts or estimates. A goal beyond the plans takes passes of its own for each δ."""
    if goal == Goal() and len(study.plans) > 1:
        totals = study.replay.run(partial(_totals, study))
        reports = [each.report(study.replay.edges, {}) for each in totals]
    else:
        reports = [answer(goal, study.replay, plan, study.executor, study.say) for plan in study.plans]
    return replace(joined(reports, study.deltas_ns), skipped=study.skipped)


def _totals(study: Study, batches: Iterable[Edges]) -> list[Totals]:
    totals, executor = [Totals(plan) for plan in study.plans], _watched(study)
    jobs = cut_for_each(batches, study.plans, executor.edges_per_task)
    for (number, job), counts in run_in_order(jobs, lambda item: executor.submit(item[1].task), executor):
        totals[number].fold(job, counts)
    return totals


def _watched(study: Study) -> Executor:
    return study.executor if study.plans[0].budget else PaceWatcher(study.executor, study.say)


def nodes_of(study: Study, top: int | None, wide: bool) -> Table:
    if wide and top is not None:
        raise UsageError("a wide table has every node: leave out either wide or top")

    def add_up(batches: Iterable[Edges]) -> dict[int, KeyedSums]:
        sums = {delta_ns: KeyedSums(first_columns(study.motifs)[-1]) for delta_ns in study.deltas_ns}
        for task, roles in study.results(count_roles, study.tasks(batches)):
            sums[task.question.delta_ns].add(roles.keys, roles.counts)
        return sums

    totals = {delta_ns: sums.total() for delta_ns, sums in study.replay.run(add_up).items()}
    # Every edge is in some window, so all δ have the same nodes.
    keys, by_delta = totals[study.deltas_ns[0]][0], {delta: counts for delta, (_, counts) in totals.items()}
    if wide:
        return study.table(wide_columns(keys, by_delta, study.motifs, study.label))
    return study.table(long_columns(keys, by_delta, study.motifs, study.label, top))


def timeline_of(study: Study, period_ns: int) -> Table:
    if not 0 < period_ns <= MAX_WINDOW_NS:
        raise UsageError("the period must be above 0 and at most 31 years")

    def add_up(batches: Iterable[Edges]) -> dict[int, KeyedSums]:
        sums = {delta_ns: KeyedSums(len(study.motifs)) for delta_ns in study.deltas_ns}
        for task, periods in study.results(partial(count_periods, period_ns=period_ns), study.tasks(batches)):
            sums[task.question.delta_ns].add(periods.starts, periods.counts)
        return sums

    return replace(study.table(period_columns(study.replay.run(add_up), study.motifs)), period_ns=period_ns)


def significance_of(study: Study, null: str, shuffles: int) -> Table:
    """A null model moves edges across the whole input, so this holds all of them in memory."""
    if null not in NULL_MODELS:
        raise UsageError(f"the null model must be {' or '.join(NULL_MODELS)}, not {null!r}")
    if null == "shift" and (kept := [motif.name for motif in study.motifs if motif.node_count == 2]):
        study.say(
            f"shifting keeps each pair's own sequence, so it cannot test {', '.join(kept)}: "
            "use the null model shuffle for motifs of two nodes"
        )
    edges, seed = study.replay.run(lambda batches: Edges.concat(list(batches))), study.plans[0].seed
    draw, executor = NULL_MODELS[null](edges), _watched(study)
    networks = (draw(np.random.default_rng([seed, n])) if n else edges for n in range(1 + shuffles))
    tasks = (
        (network_number, plan_number, job.task)
        for network_number, network in enumerate(study.progress(networks, (1 + shuffles) * len(edges)))
        for plan_number, job in cut_for_each(in_batches(network), study.plans, executor.edges_per_task)
    )
    counts = np.zeros((1 + shuffles, len(study.plans), len(study.motifs)), object)
    for (network_number, plan_number, _), found in run_in_order(
        tasks, lambda t: executor.submit(t[2]), executor
    ):
        counts[network_number, plan_number] += np.array(found.sums, object)
    return replace(study.table(significance_columns(counts, study.motifs, study.deltas_ns)), seed=seed)
