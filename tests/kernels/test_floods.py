"""Inputs that stall or wrap an ordinary counter."""

import statistics
import threading
from concurrent.futures import CancelledError
from math import comb

import numpy as np
import pytest

from motifkernels.counting import count_task
from motifkernels.motif import parse_motifs
from motifkernels.task import Question, Task
from motifstream.estimators.plan import DEFAULT_BUDGET
from tests.support.twin import columns, random_edges

FIVE_STAR = "0>1 0>2 0>3 0>4 0>5"


def count(edges, motifs, delta=10**9, seed=0, stop=None, **question):
    return count_task(Task.whole(Question(parse_motifs(motifs), delta, **question), *edges, seed), stop)


def sweep(targets):
    return np.zeros(targets, np.int64), np.arange(1, targets + 1), np.arange(targets)


def heavy_pair(edges):
    return np.zeros(edges, np.int64), np.ones(edges, np.int64), np.arange(edges)


def test_one_heavy_pair_is_all_burst():
    expected = [comb(400_000, 3) * (motif.name == "M61") for motif in parse_motifs(["census"])]
    assert list(count(heavy_pair(400_000), ["census"]).sums) == expected


def test_weights_stay_precise_in_a_flood_and_leave_no_residue():
    edges, span = 400_000, 4_000_000
    lasting = np.arange(2, edges)
    expected = ((edges - lasting) * (lasting - 1) / (1 - lasting / span)).sum()
    values = count(heavy_pair(edges), ["burst", "census"], delta=edges, span_ns=span).values[0]
    assert values[0] == pytest.approx(expected, rel=2e-9)
    assert set(values[1:]) == {values[0], 0}


def test_a_count_past_two_to_the_64_is_exact():
    counts = count(sweep(5_000_000), ["fan-out"])
    assert counts.sums == (comb(5_000_000, 3),)
    assert counts.values[0, 0] == pytest.approx(comb(5_000_000, 3), rel=1e-15)


def test_a_search_past_its_budget_is_sampled_at_a_bounded_cost():
    counts = count(sweep(20_000), [FIVE_STAR], budget=DEFAULT_BUDGET, counter="bt")
    assert counts.sampled.all()
    assert counts.steps[0] <= 3 * DEFAULT_BUDGET
    assert counts.values[0, 0] == pytest.approx(comb(20_000, 5), rel=0.01)
    assert abs(counts.values[0, 0] - comb(20_000, 5)) < 4 * counts.variances[0, 0] ** 0.5


@pytest.mark.parametrize("span_ns", [0, 600])
def test_a_sampled_search_has_no_bias_and_knows_its_variance(span_ns):
    edges, motifs = columns(random_edges(5, 600, 7, 600)), ["bifan", "0>1 1>2 2>3 3>0", FIVE_STAR]
    exact = count(edges, motifs, 60, span_ns=span_ns, counter="bt").values[0]
    runs = [
        count(edges, motifs, 60, seed * 7919, span_ns=span_ns, budget=10_000, counter="bt")
        for seed in range(300)
    ]
    for column, truth in enumerate(exact):
        seen = [run.values[0, column] for run in runs]
        claimed = statistics.mean(run.variances[0, column] for run in runs)
        assert abs(statistics.mean(seen) - truth) < 4 * statistics.stdev(seen) / len(seen) ** 0.5
        assert 0.7 < claimed / statistics.variance(seen) < 2


def test_triangles_past_the_budget_are_sampled_while_stars_stay_exact():
    edges = columns(random_edges(2, 120_000, 200, 10**6))
    motifs = ["fan-out", "cycle", "relay"]
    exact, limited = (count(edges, motifs, 10**6, span_ns=10**7, budget=steps) for steps in (0, 1_000_000))
    assert limited.sampled[0].tolist() == [False, True, True]
    assert limited.values[0] == pytest.approx(exact.values[0], rel=0.05)


def test_the_stop_flag_ends_a_search_that_would_take_years():
    stop = np.zeros(1, np.uint8)
    count(sweep(9), [FIVE_STAR], counter="bt")
    threading.Timer(0.05, stop.fill, [1]).start()
    with pytest.raises(CancelledError):
        count(sweep(50_000), [FIVE_STAR], stop=stop, counter="bt")
