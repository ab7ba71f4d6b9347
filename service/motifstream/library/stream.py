"""Running estimates for edges that come in batches."""

from collections import deque
from contextlib import closing

from motifkernels.motif import DEFAULT_NAMES
from motifkernels.task import Counter
from motifstream.estimators.cutter import WindowCutter
from motifstream.estimators.jobs import Job
from motifstream.estimators.plan import DEFAULT_BUDGET, EstimatorName, Ties
from motifstream.estimators.report import Report
from motifstream.estimators.totals import Totals
from motifstream.executors.threads import ThreadExecutor
from motifstream.library.columns import Column, Duration, TimeUnit, edges_of, nanoseconds_in
from motifstream.library.settings import Motifs, executor_of, plan_of
from motifstream.ordering.runs import Runs, merge_before
from motifstream.runtime.finite.batch import run_jobs
from motifstream.units import MAX_TIME_NS


class MotifStream:
    """Keeps running estimates over edges that come in batches, and holds only the open windows in memory.

    Feed it with `update`, and read it at any time with `report`. The rows of a batch may be in any order. A
    row that is more than `lateness` older than the newest row of an earlier batch is skipped, and counted as
    late. The other arguments are those of `estimate`; `estimator="overlap", budget=0` gives exact counts.

    >>> import motifstream
    >>> stream = motifstream.MotifStream("a>b b>a", delta="10s", estimator="overlap", budget=0)
    >>> stream.update([1, 2], [2, 1], [0, 3])
    >>> stream.update([1], [2], [8])
    >>> stream.report()["a>b b>a"].value
    2
    """

    def __init__(
        self,
        motifs: Motifs = DEFAULT_NAMES,
        *,
        delta: Duration,
        ties: Ties = "strict",
        time_unit: TimeUnit = "s",
        lateness: Duration = 0,
        estimator: EstimatorName = "shifted",
        window_factor: int = 10,
        shifts: int = 4,
        sample_rate: float = 1.0,
        budget: int = DEFAULT_BUDGET,
        seed: int | None = None,
        workers: int | None = None,
        counter: Counter = "auto",
    ) -> None:
        self._plan = plan_of(
            motifs,
            delta,
            ties=ties,
            estimator=estimator,
            window_factor=window_factor,
            shifts=shifts,
            sample_rate=sample_rate,
            budget=budget,
            seed=seed,
            counter=counter,
        )
        self._time_unit: TimeUnit = time_unit
        self._lateness_ns = nanoseconds_in("lateness", lateness)
        self._workers = executor_of(workers).workers
        self._cutter = WindowCutter(self._plan, ThreadExecutor.edges_per_task)
        self._totals = Totals(self._plan)
        self._held = Runs()
        # Jobs leave only once they are folded, so an interrupted call loses no window.
        self._waiting: deque[Job] = deque()
        self._watermark = -MAX_TIME_NS
        self._edges = 0
        self._skipped = {"self_loop": 0, "late": 0}

    def update(self, src: Column, dst: Column, time: Column) -> None:
        """Add a batch of edges, given as three columns, and count the windows that it closes."""
        batch = edges_of(src, dst, time, self._time_unit)
        proper = batch.without_self_loops().in_time_order()
        timely = proper.since(self._watermark)
        self._skipped["self_loop"] += len(batch) - len(proper)
        self._skipped["late"] += len(proper) - len(timely)
        self._edges += len(timely)
        if len(timely):
            self._watermark = max(self._watermark, int(timely.time[-1]) - self._lateness_ns)
            self._held.add(timely)
            self._waiting += self._cutter.push(
                merge_before([self._held], self._watermark + 1), self._watermark
            )
        self._count_waiting()

    def report(self) -> Report:
        """Return the estimates over all edges so far.

        Open windows are counted for the report, and stay open.
        """
        self._count_waiting()
        totals, cutter = self._totals.copy(), WindowCutter(self._plan, ThreadExecutor.edges_per_task)
        cutter.restore(self._cutter.snapshot())
        self._fold(deque(cutter.push(self._held.merged(), self._watermark) + cutter.flush()), totals)
        return totals.report(self._edges, self._skipped)

    def _count_waiting(self) -> None:
        if self._waiting:
            self._fold(self._waiting, self._totals)

    def _fold(self, jobs: deque[Job], totals: Totals) -> None:
        with closing(ThreadExecutor(self._workers)) as executor:
            for job, counts in run_jobs(list(jobs), executor):
                totals.fold(job, counts)
                jobs.popleft()
