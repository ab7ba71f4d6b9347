"""Counts for each node, for each period, and beside random networks, over the windows of a study."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from motifkernels.attribution.periods import count_periods
from motifkernels.attribution.roles import count_roles, first_columns
from motifkernels.task import Task
from motifstream.analysis.node_table import long_columns, wide_columns
from motifstream.analysis.null_models import NULL_MODELS
from motifstream.analysis.period_table import period_columns
from motifstream.analysis.significance_table import significance_columns
from motifstream.analysis.sums import KeyedSums
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.executors.base import Result, Work
from motifstream.ordering.replay import in_batches
from motifstream.runtime.finite.batch import cut_for_each, run_in_order
from motifstream.runtime.finite.pace import PaceWatcher
from motifstream.runtime.finite.study import Study
from motifstream.tabular.table import Table
from motifstream.units import MAX_WINDOW_NS


def nodes_of(study: Study, top: int | None, wide: bool) -> Table:
    """Count exactly by node, motif and role."""
    if wide and top is not None:
        raise UsageError("a wide table has every node: leave out either wide or top")

    def add_up(batches: Iterable[Edges]) -> dict[int, KeyedSums]:
        sums = {delta_ns: KeyedSums(first_columns(study.motifs)[-1]) for delta_ns in study.deltas_ns}
        for task, roles in _results(study, count_roles, batches):
            sums[task.question.delta_ns].add(roles.keys, roles.counts)
        return sums

    totals = {delta_ns: sums.total() for delta_ns, sums in study.replay.run(add_up).items()}
    # Every edge is in some window, so all δ have the same nodes.
    keys, by_delta = totals[study.deltas_ns[0]][0], {delta: counts for delta, (_, counts) in totals.items()}
    if wide:
        return study.table(wide_columns(keys, by_delta, study.motifs, study.label))
    return study.table(long_columns(keys, by_delta, study.motifs, study.label, top))


def timeline_of(study: Study, period_ns: int) -> Table:
    """Count exactly by period, where an instance belongs to the period of its last edge."""
    if not 0 < period_ns <= MAX_WINDOW_NS:
        raise UsageError("the period must be above 0 and at most 31 years")

    def add_up(batches: Iterable[Edges]) -> dict[int, KeyedSums]:
        sums = {delta_ns: KeyedSums(len(study.motifs)) for delta_ns in study.deltas_ns}
        for task, periods in _results(study, partial(count_periods, period_ns=period_ns), batches):
            sums[task.question.delta_ns].add(periods.starts, periods.counts)
        return sums

    return replace(study.table(period_columns(study.replay.run(add_up), study.motifs)), period_ns=period_ns)


def significance_of(study: Study, null: str, shuffles: int) -> Table:
    """Compare the real counts with those of `shuffles` random networks drawn from the null model `null`.

    A null model moves edges across the whole input, so this holds all of them in memory.
    """
    if null not in NULL_MODELS:
        raise UsageError(f"the null model must be {' or '.join(NULL_MODELS)}, not {null!r}")
    if null == "shift" and (kept := [motif.name for motif in study.motifs if motif.node_count == 2]):
        study.say(
            f"shifting keeps each pair's own sequence, so it cannot test {', '.join(kept)}: "
            "use the null model shuffle for motifs of two nodes"
        )
    edges, seed = study.replay.run(lambda batches: Edges.concat(list(batches))), study.plans[0].seed
    draw, executor = NULL_MODELS[null](edges), study.paced_executor()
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


def _results(study: Study, work: Work[Result], batches: Iterable[Edges]) -> Iterator[tuple[Task, Result]]:
    """Run `work` on each task and yield the results in order. Tells the user if that will take very long."""
    executor, pace = study.executor, PaceWatcher(study.executor, study.say)
    return run_in_order(
        study.tasks(batches), lambda task: pace.watch(executor.submit_work(work, task), len(task)), executor
    )
