"""Runs a finite input through the core."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future

from motifkernels.task import Counts
from motifstream.edges import Edges
from motifstream.estimators.cutter import WindowCutter
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.totals import Totals
from motifstream.executors.base import Executor


def total_of(batches: Iterable[Edges], plan: Plan, executor: Executor) -> Totals:
    totals = Totals(plan)
    for job, counts in count_in_order(batches, plan, executor):
        totals.fold(job, counts)
    return totals


def count_in_order(batches: Iterable[Edges], plan: Plan, executor: Executor) -> Iterator[tuple[Job, Counts]]:
    """Every window of batches that are in time order, counted, in window order."""
    return run_jobs(cut(batches, plan, executor.edges_per_task), executor)


def cut(batches: Iterable[Edges], plan: Plan, edges_per_task: int) -> Iterator[Job]:
    cutter = WindowCutter(plan, edges_per_task)
    for edges in batches:
        if len(edges):
            yield from cutter.push(edges, int(edges.time[-1]))
    yield from cutter.flush()


def run_jobs(jobs: Iterable[Job], executor: Executor) -> Iterator[tuple[Job, Counts]]:
    """Results in the order of the jobs, with no more in flight than the executor has room for."""
    running: deque[tuple[Job, Future[Counts]]] = deque()
    try:
        for job in jobs:
            running.append((job, executor.submit(job.task)))
            while running and (len(running) >= executor.capacity or running[0][1].done()):
                oldest, future = running.popleft()
                yield oldest, future.result()
        while running:
            oldest, future = running.popleft()
            yield oldest, future.result()
    finally:
        for _, future in running:
            future.cancel()
