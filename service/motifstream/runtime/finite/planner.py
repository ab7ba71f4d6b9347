"""Estimates over a finite input, with a given plan, with the paper's r, or to within a requested error."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Self

from motifkernels.motif import Motif
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan
from motifstream.estimators.report import Estimate, Report
from motifstream.executors.base import Executor
from motifstream.ordering.replay import Replay
from motifstream.runtime.finite.batch import total_of
from motifstream.runtime.finite.pace import PaceWatcher

DEFAULT_ERROR = 0.05

# A search of this many steps an edge costs about as much as reading and indexing the edge.
_FIRST_STEPS_PER_EDGE = 16
_STEPS_PER_WINDOW = 10_000
# The interval is itself an estimate, so it has to be this much narrower than the error asked for.
_MARGIN = 0.75


@dataclass(frozen=True)
class Goal:
    """What the user asks for beyond a plan: a relative error to reach, or the paper's r.

    r is about the number of windows to count in each grid. With neither, the plan is used as it is.
    """

    error: float | None = None
    r: float | None = None

    @classmethod
    def of(cls, error: float | None, r: float | None, chosen: Collection[str]) -> Self:
        """The goal of `estimate`, where `chosen` names the sampling settings that the user gave."""
        clashes = [name for name in chosen if name != "window_factor"] + ["r"] * (r is not None)
        if error is not None and clashes:
            raise UsageError(f"an error to reach picks its own plan: leave out either it or {clashes[0]}")
        if error is not None and not 0 < error <= 1:
            raise UsageError(f"the error must be a share above 0 and at most 1, such as 0.05, not {error!r}")
        if r is not None and "sample_rate" in chosen:
            raise UsageError("r and the sample rate both set how many windows are counted: give one")
        return cls(DEFAULT_ERROR if error is None and r is None and not chosen else error, r)


def answer(
    goal: Goal, replay: Replay, plan: Plan, executor: Executor, on_slow: Callable[[str], object] | None = None
) -> Report:
    """Count or estimate the plan's motifs in the whole input.

    If a count with no budget looks set to take very long, `on_slow` gets a sentence that says so: once, and
    on the caller's thread.
    """
    if on_slow is not None and goal.error is None and not plan.budget:
        executor = PaceWatcher(executor, on_slow)
    if goal.error is not None:
        return _answer_within(replay, plan, executor, goal.error)
    if goal.r is not None:
        # The paper's q = r × (edges in the window) / (edges in all), which takes a pass to learn.
        edges = replay.run(lambda batches: sum(map(len, batches)))
        plan = replace(plan, chance_per_edge=goal.r / max(1, edges))
    return _answer_by_plan(replay, plan, executor)


def _answer_by_plan(replay: Replay, plan: Plan, executor: Executor) -> Report:
    totals = replay.run(lambda batches: total_of(batches, plan, executor))
    return totals.report(replay.edges, {"self_loop": replay.self_loops})


def _answer_within(replay: Replay, plan: Plan, executor: Executor, error: float) -> Report:
    """Estimates whose 95% intervals are within the share `error` of their values.

    No window is skipped, since indexing one is cheap and skipping adds much variance. What is sampled
    is the search inside a window. Each round gives more steps to the motifs that are not yet good
    enough, so a motif that is cheap to count, or too rare to sample, ends up exact.
    """
    plan = replace(plan, estimator="overlap", budget=_STEPS_PER_WINDOW, budget_per_edge=_FIRST_STEPS_PER_EDGE)
    first = latest = _answer_by_plan(replay, plan, executor)
    best: dict[str, Estimate] = {}
    while True:
        best |= {estimate.name: estimate for estimate in latest}
        excesses = {motif: _excess_width(best[motif.name], error) for motif in plan.motifs}
        if max(excesses.values()) <= 1:
            return replace(first, motifs=tuple(best.values()))
        plan = _next_round(plan, {motif: excess for motif, excess in excesses.items() if excess > 1})
        latest = _answer_by_plan(replay, plan, executor)


def _excess_width(estimate: Estimate, error: float) -> float:
    """Return the ratio of an interval's upper half to what `error` allows. Up to 1 is good enough."""
    if estimate.exact:
        return 0
    if not estimate.value or estimate.high is None:
        return float("inf")
    return (estimate.high / estimate.value - 1) / (error * _MARGIN)


def _next_round(plan: Plan, excesses: dict[Motif, float]) -> Plan:
    """Return a plan for the motifs in `excesses`, with a larger budget and a new seed."""
    # Variance falls as 1 / steps. Growing by a bounded factor keeps a wild first guess from overshooting.
    growth = round(min(max(1.5 * min(excesses.values()) ** 2, 3), 16))
    return replace(
        plan,
        motifs=tuple(excesses),
        budget=plan.budget * growth,
        budget_per_edge=plan.budget_per_edge * growth,
        seed=(plan.seed * 6364136223846793005 + 1) % 2**63,
    )
