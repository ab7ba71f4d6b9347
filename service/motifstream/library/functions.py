"""Counts and estimates for edges that are all at hand."""

from collections import defaultdict
from typing import Unpack

from motifkernels import durations as pairs
from motifkernels.motif import DEFAULT_NAMES, Motif, orientations
from motifkernels.task import Counter
from motifstream.errors import UsageError
from motifstream.estimators.plan import DEFAULT_BUDGET, EstimatorName, Ties
from motifstream.estimators.report import Report
from motifstream.library.columns import Column, Duration, TimeUnit, edges_of
from motifstream.library.inputs import Input, Options, open_study
from motifstream.library.plans import Motifs, plans_of
from motifstream.library.settings import Deltas, deltas_in, plan_of
from motifstream.runtime.finite.planner import Goal
from motifstream.runtime.finite.study import report_of


def count(
    src: Column,
    dst: Column = None,
    time: Column = None,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Deltas,
    ties: Ties = "strict",
    time_unit: TimeUnit | None = None,
    workers: int | None = None,
    counter: Counter = "auto",
    **options: Unpack[Options],
) -> Report:
    """Count the instances of each motif exactly.

    An instance is a sequence of edges that matches the motif's pattern in time order and lasts at most
    `delta`. The edges may be given in any order. Self-loops are skipped.

    Args:
        src, dst, time: Three columns of equal length. Nodes are integers or texts, and times are
            datetimes or numbers. Or `src` alone is a pandas, Polars or Arrow table, a file's path or a
            list of paths, and then the motifs may come second.
        motifs: A name such as "fan-out", a pattern such as "a>b b>a", a `Motif`, or a list of them.
        delta: A text such as "1h", a timedelta, a number of seconds, or a list of them.
        ties: "strict" needs rising times within an instance. "arrival" takes edges of equal time in
            the order in which they were given.
        time_unit: The unit of numeric times. For three columns it is seconds unless given.
        workers: The number of counting threads, by default one for each core.
        counter: "auto", the paper's "bt" or "ex23", or a function that counts one window.
        options: `progress=True` shows a bar, and `dask` names a scheduler to count on. The rest say how
            to read a table or a file, as the flags do: `src_field`, `timezone`, `format` and so on.

    Returns a `Report`. Raises `UsageError` if an argument is invalid or a column holds a bad value.

    >>> import motifstream
    >>> src, dst, time = [1, 2, 1], [2, 1, 2], [0, 3, 8]
    >>> motifstream.count(src, dst, time, "a>b b>a", delta="10s")["a>b b>a"].value
    2
    """
    given, motifs = Input.of(src, dst, time, motifs, time_unit)
    plans = plans_of(motifs, deltas_in(delta), ties=ties, estimator="overlap", counter=counter)
    with open_study(given, plans, workers, options) as study:
        return report_of(study, Goal())


def estimate(
    src: Column,
    dst: Column = None,
    time: Column = None,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Deltas,
    ties: Ties = "strict",
    time_unit: TimeUnit | None = None,
    error: float | None = None,
    estimator: EstimatorName | None = None,
    window_factor: int | None = None,
    shifts: int | None = None,
    sample_rate: float | None = None,
    r: float | None = None,
    budget: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    counter: Counter = "auto",
    **options: Unpack[Options],
) -> Report:
    """Estimate the number of instances of each motif, with a 95% interval.

    Give either `error`, or a plan of your own in the arguments from `estimator` to `budget`. With neither,
    `error` is 0.05. Arguments that are not listed here are as for `count`.

    Args:
        error: The relative error to reach. Searches get more steps until every interval is that narrow,
            so a motif that is cheap to count comes out exact.
        estimator: "shifted", the paper's and the default of a plan, averages randomly shifted grids of
            windows. "overlap" has one grid, and is exact if nothing is sampled.
        window_factor: The paper's c: windows are this many times `delta` long. The default is 10. It
            may also be given together with `error`.
        shifts: The paper's b: the number of grids of "shifted". The default is 4.
        sample_rate: The share of the edges that each grid counts. The default is 1.
        r: The paper's r, in place of `sample_rate`: count about this many windows of each grid.
        budget: The steps of search for one motif in one window, past which the search is sampled.
            0 sets no limit.
        seed: Makes the result repeatable. It is random unless given.

    Returns a `Report`, whose estimates have no interval where too little was counted to trust one.

    >>> import motifstream
    >>> report = motifstream.estimate([1, 2, 1], [2, 1, 2], [0, 3, 8], "a>b b>a", delta=10, error=0.1)
    >>> report["a>b b>a"].value, report["a>b b>a"].exact
    (2, True)
    """
    sampling = {
        "estimator": estimator,
        "window_factor": window_factor,
        "shifts": shifts,
        "sample_rate": sample_rate,
        "budget": budget,
    }
    goal = Goal.of(error, r, [name for name, value in sampling.items() if value is not None])
    sampling["budget"] = DEFAULT_BUDGET if budget is None else budget
    given, motifs = Input.of(src, dst, time, motifs, time_unit)
    plans = plans_of(motifs, deltas_in(delta), ties=ties, seed=seed, counter=counter, **sampling)
    with open_study(given, plans, workers, options) as study:
        return report_of(study, goal)


def durations(
    src: Column,
    dst: Column,
    time: Column,
    motif: str | Motif,
    *,
    delta: Duration,
    ties: Ties = "strict",
    time_unit: TimeUnit = "s",
) -> list[tuple[int, int]]:
    """Count one motif's instances by their duration, the time from the first edge to the last.

    Returns pairs (number of instances, duration in nanoseconds), shortest first, which is what the paper asks
    of a counter. The edges must be three columns and `delta` one duration; otherwise the arguments are as for
    `count`. This takes time in proportion to the instances, or to the square of a pair's edges.

    >>> import motifstream
    >>> motifstream.durations([1, 2, 1], [2, 1, 2], [0, 3, 8], "a>b b>a", delta=10)
    [(1, 3000000000), (1, 5000000000)]
    """
    plan = plan_of(motif, delta, ties=ties)
    if len(plan.motifs) > 1:
        raise UsageError("durations takes one motif")
    edges = edges_of(src, dst, time, time_unit).without_self_loops().in_time_order()
    by_duration: dict[int, int] = defaultdict(int)
    for way in orientations(plan.motifs[0]):
        for instances, lasted in pairs.durations(
            edges.src, edges.dst, edges.time, way.motif, plan.delta_ns, ties
        ):
            by_duration[lasted] += instances
    return [(by_duration[lasted], lasted) for lasted in sorted(by_duration)]
