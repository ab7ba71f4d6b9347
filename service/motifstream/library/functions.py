"""Counts and estimates for edges that are all at hand."""

from collections import Counter as Tally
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
    """Exact counts of the motifs among edges in any order.

    The edges are three columns, or else `src` alone is a pandas, Polars or Arrow table, or a file's path.
    Nodes are integers or texts. Times are datetimes, or numbers in `time_unit`, which for three columns is
    seconds unless given. `delta` is a text such as "1h", a timedelta, a number of seconds, or a list of them.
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
    """Estimates with 95% intervals. The edges and `delta` are as for `count`.

    Give either `error`, a share that is 0.05 if nothing is given, or a plan of your own in the
    arguments from `estimator` to `budget`.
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
    """The paper's pairs (number of instances, their duration in nanoseconds), shortest first.

    This takes time in proportion to the instances, or to the square of a pair's edges.
    """
    plan = plan_of(motif, delta, ties=ties)
    if len(plan.motifs) > 1:
        raise UsageError("durations takes one motif")
    edges = edges_of(src, dst, time, time_unit).without_self_loops().in_time_order()
    by_duration: Tally[int] = Tally()
    for way in orientations(plan.motifs[0]):
        for instances, lasted in pairs.durations(
            edges.src, edges.dst, edges.time, way.motif, plan.delta_ns, ties
        ):
            by_duration[lasted] += instances
    return [(by_duration[lasted], lasted) for lasted in sorted(by_duration)]
