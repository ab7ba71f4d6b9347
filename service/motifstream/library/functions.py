"""Counts and estimates for edges that are all at hand."""

from contextlib import closing

from motifkernels import durations as pairs
from motifkernels.motif import DEFAULT_NAMES
from motifkernels.task import Counter
from motifstream.errors import UsageError
from motifstream.estimators.plan import DEFAULT_BUDGET, EstimatorName, Ties
from motifstream.estimators.report import Report
from motifstream.library.columns import Column, Duration, TimeUnit, edges_of
from motifstream.library.settings import Motifs, executor_of, plan_of
from motifstream.ordering.replay import Replay, in_batches
from motifstream.runtime.finite.planner import Wish, fulfil


def count(
    src: Column,
    dst: Column,
    time: Column,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Duration,
    ties: Ties = "strict",
    time_unit: TimeUnit = "s",
    workers: int | None = None,
    counter: Counter = "auto",
) -> Report:
    """Exact counts of the motifs among edges in any order.

    Nodes are integers or texts. Times are datetimes, or numbers in `time_unit`. `delta` is a text such
    as "1h", a timedelta, or a number of seconds.
    """
    plan = plan_of(motifs, delta, ties=ties, estimator="overlap", counter=counter)
    with closing(executor_of(workers)) as executor:
        return fulfil(Wish(), Replay(in_batches(edges_of(src, dst, time, time_unit))), plan, executor)


def estimate(
    src: Column,
    dst: Column,
    time: Column,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Duration,
    ties: Ties = "strict",
    time_unit: TimeUnit = "s",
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
    wish = Wish.of(error, r, [name for name, value in sampling.items() if value is not None])
    sampling["budget"] = DEFAULT_BUDGET if budget is None else budget
    plan = plan_of(motifs, delta, ties=ties, seed=seed, counter=counter, **sampling)
    with closing(executor_of(workers)) as executor:
        return fulfil(wish, Replay(in_batches(edges_of(src, dst, time, time_unit))), plan, executor)


def durations(
    src: Column,
    dst: Column,
    time: Column,
    motif: str,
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
    return pairs.durations(edges.src, edges.dst, edges.time, plan.motifs[0], plan.delta_ns, ties)
