"""Cuts a finite input into jobs, runs them on an executor, and returns their results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from typing import TypeVar

from motifkernels.task import Counts
from motifstream.edges import Edges
from motifstream.estimators.cutter import WindowCutter
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import Plan
from motifstream.estimators.totals import Totals
from motifstream.executors.base import Executor, Result

Item = TypeVar("Item")


def total_of(batches: Iterable[Edges], plan: Plan, executor: Executor) -> Totals:
    totals = Totals(plan)
    for job, counts in count_in_order(batches, plan, executor):
        totals.fold(job, counts)
    return totals


def count_in_order(batches: Iterable[Edges], plan: Plan, executor: Executor) -> Iterator[tuple[Job, Counts]]:
    """Yield each job with its counts, in window order. The batches must be in time order."""
    return run_jobs(cut(batches, plan, executor.edges_per_task), executor)


def cut(batches: Iterable[Edges], plan: Plan, edges_per_task: int) -> Iterator[Job]:
    return (job for _, job in cut_for_each(batches, [plan], edges_per_task))


def cut_for_each(
    batches: Iterable[Edges], plans: Sequence[Plan], edges_per_task: int
) -> Iterator[tuple[int, Job]]:
    """The jobs of several plans in one pass over the batches, each with the number of its plan."""
    cutters = [WindowCutter(plan, edges_per_task) for plan in plans]
    for edges in filter(len, batches):
        for number, cutter in enumerate(cutters):
            yield from ((number, job) for job in cutter.push(edges, int(edges.time[-1])))
    for number, cutter in enumerate(cutters):
        yield from ((number, job) for job in cutter.flush())


def run_jobs(jobs: Iterable[Job], executor: Executor) -> Iterator[tuple[Job, Counts]]:
    return run_in_order(jobs, lambda job: executor.submit(job.task), executor)


def run_in_order(
    items: Iterable[Item], submit: Callable[[Item], Future[Result]], executor: Executor
) -> Iterator[tuple[Item, Result]]:
    """Results in the order of the items, with no more in flight than the executor has room for."""
    running: deque[tuple[Item, Future[Result]]] = deque()
    try:
        for item in items:
            running.append((item, submit(item)))
            while running and (len(running) >= executor.capacity or running[0][1].done()):
                oldest, future = running.popleft()
                yield oldest, future.result()
        while running:
            oldest, future = running.popleft()
            yield oldest, future.result()
    finally:
        for _, future in running:
            future.cancel()
