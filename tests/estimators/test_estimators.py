import statistics
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motifstream
from motifkernels.counting import count_task
from motifkernels.motif import DEFAULT_NAMES, parse_motifs
from motifkernels.task import Counts
from motifstream.edges import Edges
from motifstream.estimators import pieces
from motifstream.estimators.chances import chances_for_share, empty_history
from motifstream.estimators.cutter import WindowCutter
from motifstream.estimators.intervals import from_spread, student_t
from motifstream.estimators.jobs import Job, Windows
from motifstream.estimators.plan import Plan
from motifstream.estimators.totals import Totals
from motifstream.executors.threads import ThreadExecutor
from motifstream.runtime.finite.batch import cut, total_of
from motifstream.units import DAY, MAX_TIME_NS
from tests.support.twin import columns, instance_durations, instances, random_edges, small_streams

MOTIFS = parse_motifs(["ping-pong", "fan-out", "relay", "cycle", "bifan"])
STREAM = Edges(*columns(random_edges(1, 3000, 5, 6000)))
both_estimators = pytest.mark.parametrize("estimator", ["shifted", "overlap"])


@dataclass(frozen=True)
class EveryOffset(Plan):
    @property
    def offsets_ns(self):
        return tuple(range(0, -self.window_ns, -1))


def batches_of(edges, size):
    return [edges[first : first + size] for first in range(0, len(edges), size)]


def fold(jobs, totals):
    for job in jobs:
        totals.fold(job, count_task(job.task))
    return totals


def report(edges, plan, batch=10**9):
    return fold(cut(batches_of(edges, batch), plan, 10**9), Totals(plan)).report(len(edges), {})


def values(report):
    return [estimate.value for estimate in report]


def by_definition(rows, plan):
    return [len(instance_durations(rows, motif, plan.delta_ns, plan.ties)) for motif in plan.motifs]


small_cases = given(
    small_streams(22, 24),
    st.integers(1, 6),
    st.integers(2, 4),
    st.sampled_from(["strict", "arrival"]),
    st.integers(1, 9),
)


@small_cases
def test_overlap_is_exact_when_no_window_is_skipped(rows, delta, factor, ties, batch):
    plan = Plan(MOTIFS, delta, ties, "overlap", factor)
    answer = report(Edges(*columns([(src, dst, time - 9) for src, dst, time in rows])), plan, batch)
    assert values(answer) == by_definition(rows, plan)
    assert all(estimate.exact and estimate.low == estimate.value == estimate.high for estimate in answer)


@settings(max_examples=50)
@small_cases
def test_the_mean_of_shifted_over_every_offset_is_the_exact_count(rows, delta, factor, ties, batch):
    plan = EveryOffset(MOTIFS, delta, ties, "shifted", factor, shifts=factor * delta)
    assert values(report(Edges(*columns(rows)), plan, batch)) == pytest.approx(
        by_definition(rows, plan), rel=3e-9
    )


def test_offsets_cover_the_integers_from_minus_the_length_to_zero():
    assert set(Plan(MOTIFS, 2, window_factor=3, shifts=100).offsets_ns) == {0, -1, -2, -3, -4, -5}


@both_estimators
@pytest.mark.parametrize(
    "sampling", [{"sample_rate": 0.3}, {"chance_per_edge": 0.004}, {"chance_per_edge": 0.03}, {"budget": 200}]
)
def test_sampling_has_no_bias(estimator, sampling):
    exact = values(report(STREAM, Plan(MOTIFS, 15, estimator="overlap")))
    plan = Plan(MOTIFS, 15, estimator=estimator, shifts=2, **sampling)
    runs = [values(report(STREAM, replace(plan, seed=seed))) for seed in range(120)]
    for truth, seen in zip(exact, zip(*runs, strict=True), strict=True):
        assert abs(statistics.mean(seen) - truth) <= 4 * statistics.stdev(seen) / len(seen) ** 0.5


@both_estimators
def test_the_answer_does_not_depend_on_batches_tasks_or_workers(estimator):
    plan = Plan(MOTIFS, 15, estimator=estimator, sample_rate=0.5, seed=3, budget=500)
    answers = []
    for batch, edges_per_task, workers in [(3000, 10**6, 1), (7, 1, 3), (401, 500, 2)]:
        with closing(ThreadExecutor(workers)) as executor:
            executor.edges_per_task = edges_per_task
            answers.append(total_of(batches_of(STREAM, batch), plan, executor).report(0, {}))
    assert answers[0] == answers[1] == answers[2]


@both_estimators
def test_a_restored_stream_ends_as_one_that_never_stopped(estimator):
    plan = Plan(MOTIFS, 15, estimator=estimator, sample_rate=0.5)
    cutter, totals = WindowCutter(plan, 1000), Totals(plan)
    for edges in batches_of(STREAM, 170):
        fold(cutter.push(edges, edges.time[-1]), totals)
        cutter.flush()
        saved = cutter.snapshot(), totals.snapshot()
        cutter, totals = WindowCutter(plan, 1000), Totals(plan)
        cutter.restore(saved[0])
        totals.restore(saved[1])
    assert fold(cutter.flush(), totals).report(len(STREAM), {}) == report(STREAM, plan)


@both_estimators
def test_the_buffer_holds_just_what_the_open_windows_need(estimator):
    plan = Plan(MOTIFS, 15, estimator=estimator)
    cutter, seen = WindowCutter(plan, 1000), 0
    for edges in batches_of(STREAM, 23):
        watermark, seen = int(edges.time[-1]), seen + len(edges)
        cutter.push(edges, watermark)
        oldest = min(watermark - (watermark - offset) % 150 for offset in plan.offsets_ns) - plan.lookback_ns
        assert cutter.buffered_edges == (STREAM.time[:seen] >= oldest).sum()
        assert watermark < cutter.next_close_ns <= watermark + 150
    cutter.push(Edges.empty(), 10**6)
    assert (cutter.buffered_edges, cutter.next_close_ns) == (0, None)


def test_a_window_closes_just_when_the_watermark_reaches_its_end():
    cutter = WindowCutter(Plan(MOTIFS, 1, estimator="overlap"), 1000)
    assert cutter.push(Edges(*columns([(1, 2, 9)])), 9) == []
    (job,) = cutter.push(Edges(*columns([(1, 2, 10)])), 10)
    assert (job.end_ns, job.windows.edges.tolist()) == (10, [1])


@both_estimators
def test_gaps_of_centuries_list_no_empty_window(estimator):
    starts = (-MAX_TIME_NS, 0, MAX_TIME_NS - 2)
    edges = Edges(*columns([(i % 2, 1 - i % 2, start + i) for start in starts for i in range(3)]))
    plan = Plan(MOTIFS, 10**6, estimator=estimator)
    totals = fold(cut([edges], plan, 1000), Totals(plan))
    assert totals.windows_counted <= 4 * plan.grids
    assert totals.estimates()[0].value == pytest.approx(3)


def test_the_sample_rate_is_the_share_of_edges_counted_however_uneven_the_windows():
    sizes = np.random.default_rng(0).pareto(1.5, 4000).clip(0, 300) * 10 + 1
    time = np.repeat(np.arange(4000) * 10, sizes.astype(int))
    plan = Plan(MOTIFS, 1, estimator="overlap", sample_rate=0.4)
    windows = [job.windows for job in cut([Edges(time * 0, time * 0 + 1, time)], plan, 10**9)]
    assert sum(part.edges @ part.chance for part in windows) / len(time) == pytest.approx(0.4, abs=0.04)
    assert max(part.chance.max() for part in windows) == 1


@both_estimators
def test_too_few_counted_windows_give_no_interval(estimator):
    answer = report(STREAM[:300], Plan(MOTIFS, 15, estimator=estimator, sample_rate=0.5))
    assert {(estimate.low, estimate.high, estimate.exact) for estimate in answer} == {(None, None, False)}


def test_students_t_matches_the_printed_tables():
    expected = {1: 12.706, 2: 4.303, 3: 3.182, 10: 2.228, 1000: 1.962}
    assert {freedom: round(student_t(freedom), 3) for freedom in expected} == expected


@pytest.mark.parametrize("sample_rate", [1, 0.7])
def test_grids_that_share_pieces_get_the_values_of_whole_windows_for_less_work(sample_rate, monkeypatch):
    edges = Edges(*columns(random_edges(2, 40_000, 30, 10_000)))
    edges = edges[(edges.time < 7000) | (edges.src < 3)]  # windows too small to split follow
    plan = Plan(parse_motifs(DEFAULT_NAMES), 100, sample_rate=sample_rate, seed=2)

    def rows_counted():
        return sum(
            (job.task.windows[:, 2] - job.task.windows[:, 0]).sum() for job in cut([edges], plan, 10**9)
        )

    shared, shared_rows = report(edges, plan), rows_counted()
    cutter, totals = WindowCutter(plan, 1), Totals(plan)
    for number, batch in enumerate(batches_of(edges, 1500)):
        fold(cutter.push(batch, batch.time[-1]), totals)
        cutter.flush()
        if number % 5 == 0:
            state, cutter = cutter.snapshot(), WindowCutter(plan, 1)
            cutter.restore(state)
    assert fold(cutter.flush(), totals).report(len(edges), {}) == shared

    monkeypatch.setattr(pieces, "LEAST_EDGES", 10**9)
    for split, whole in zip(shared.shifts, report(edges, plan).shifts, strict=True):
        assert split.values == pytest.approx(whole.values, rel=1e-9)
    assert shared_rows < 0.85 * rows_counted()


def test_the_interval_allows_for_a_sampled_search_that_all_grids_share():
    low, high = from_spread(np.full(4, 100.0), shared_variance=25)
    assert (low, high) == pytest.approx((90.2, 109.8), abs=0.05)


YEAR = 365 * DAY


@pytest.mark.parametrize("years", [3, 5, 16, 40, 290])
@pytest.mark.parametrize("factor", [2, 10])
@pytest.mark.parametrize("first", [-MAX_TIME_NS, MAX_TIME_NS - 432 * YEAR])
def test_any_delta_is_cut_right_at_any_time(years, factor, first):
    after = (0, 1, 2, 3, 5, 8, 14, 30, 31, 33, 240, 300, 430, 431, 432)
    rows = [(row % 2, 1 - row % 2, first + passed * YEAR) for row, passed in enumerate(after)]
    plan = Plan(MOTIFS[:1], years * YEAR, "arrival", "overlap", factor)
    edges, (truth,) = Edges(*columns(rows)), by_definition(rows, plan)
    assert truth
    assert values(report(edges, plan)) == values(report(edges, plan, batch=3)) == [truth]
    for job in cut([edges], plan, 1):
        ends = job.windows.start.tolist(), job.windows.end.tolist()
        for (first_row, _, end_row, _), start, end in zip(job.task.windows.tolist(), *ends, strict=True):
            assert end_row - first_row == sum(start - plan.delta_ns <= time < end for _, _, time in rows)

    shifted = replace(plan, estimator="shifted", shifts=8)
    for shift in report(edges, shifted, batch=3).shifts:
        expected = sum(
            1 / (1 - (rows[found[-1]][2] - rows[found[0]][2]) / plan.window_ns)
            for found in instances(rows, MOTIFS[0], plan.delta_ns, "arrival")
            if len({(rows[row][2] - shift.offset_ns) // plan.window_ns for row in found}) == 1
        )
        assert shift.values[0] == pytest.approx(expected, rel=1e-6)
    assert report(edges, replace(plan, sample_rate=0.999999)).motifs[0].value == pytest.approx(
        truth, rel=0.05
    )


@pytest.mark.parametrize("delta", ["1825d", "5840d", "100000d"])
@pytest.mark.parametrize("first", [0, -7_999_999_999])
def test_a_long_delta_needs_no_window_factor(delta, first):
    edges = [0, 1, 0], [1, 0, 1], [first, first + 1, first + 2]
    assert motifstream.count(*edges, "ping-pong", delta=delta)["ping-pong"].value == 1
    assert motifstream.estimate(*edges, "ping-pong", delta=delta)["ping-pong"].value == 1


def test_the_interval_of_the_grids_is_students():
    # The mean is 100 and its standard error 10 / √3, with two degrees of freedom.
    assert from_spread(np.array([90.0, 100.0, 110.0]), 0) == pytest.approx((75.16, 124.84), abs=0.01)


def estimate_from_half(window_values):
    """What `overlap` makes of windows that each had a chance of one half, and were counted."""
    counts, zeros = np.array(window_values, float)[:, np.newaxis], np.zeros(len(window_values), np.int64)
    windows = Windows(zeros, zeros, zeros + 1, zeros + 1, zeros + 0.5, zeros == 0, zeros)
    totals = Totals(Plan(MOTIFS[:1], 1, estimator="overlap", sample_rate=0.5))
    totals.fold(Job(windows, None, Edges.empty(), {}, []), Counts(counts, 0 * counts, (0,), zeros[:1], 0.0))
    return totals.estimates()[0]


def test_skipping_has_the_variance_of_horvitz_and_thompson_and_a_degree_of_freedom_for_each_equal_window():
    found = estimate_from_half([4] * 10)
    assert found.value == pytest.approx(80) == (found.low * found.high) ** 0.5
    assert (found.high - found.low) / 2 == pytest.approx(2.228 * (10 * 0.5 * 8**2) ** 0.5, rel=1e-3)


def test_an_interval_takes_ten_windows_in_which_the_motif_occurred():
    assert estimate_from_half([4] * 9 + [0] * 20).low is None
    assert estimate_from_half([4] * 10 + [0] * 20).low is not None


def test_the_dullest_window_keeps_an_eighth_of_the_sample_rate():
    scores, ones = np.array([1e6] * 20 + [1]), np.ones(21, np.int64)
    assert chances_for_share(empty_history(1), 0 * ones, ones, scores, 0.4)[-1] == 0.4 / 8
