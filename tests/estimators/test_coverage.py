"""The 95% intervals hold the truth nine times in ten or more, and are not far wider than the error."""

import functools
from dataclasses import replace
from math import comb

import numpy as np
import pytest

import motifstream
from motifkernels.counting import count_task
from motifkernels.motif import parse_motif, parse_motifs
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan
from motifstream.estimators.totals import Totals
from motifstream.runtime.finite.batch import cut
from tests.estimators.traffic import all_links, count_among, flood, mixed, rounds

SEEDS = 200
DELTA = 10**6
BURST = rounds("0>1", 16)
TWO_CONVERSATIONS = rounds("0>1 1>0", 2) + " " + rounds("0>2 2>0", 4)


def estimates(edges, plan):
    totals = Totals(plan)
    for job in cut([edges], plan, 10**9):
        totals.fold(job, count_task(job.task))
    return totals.estimates()


def over_seeds(edges, plan, seeds=SEEDS):
    """For each motif, its estimates."""
    return list(zip(*(estimates(edges, replace(plan, seed=seed)) for seed in range(seeds)), strict=True))


def assert_honest(runs, truth, widest):
    """`widest` is a share of the truth. It also holds the width to three times what the error needs."""
    assert not any(run.exact for run in runs)
    errors = np.array([run.value / truth - 1 for run in runs])
    bounds = np.array([(run.low / truth, run.high / truth) for run in runs if run.low is not None])
    assert abs(errors.mean()) <= 4 * errors.std() / len(runs) ** 0.5
    assert len(bounds) >= 0.9 * len(runs)
    assert np.mean((bounds[:, 0] <= 1) & (bounds[:, 1] >= 1)) >= 0.9
    if widest is not None:
        assert np.median(np.diff(bounds)) <= min(widest, 3 * 2 * 1.96 * errors.std())


def one_at_a_time(edges):
    return Edges(edges.src, edges.dst, np.arange(len(edges)))


def fan(leaves):
    return " ".join(f"0>{leaf}" for leaf in range(1, leaves + 1))


def one_pair():
    return one_at_a_time(flood(0, [(0, 1)], 1000)), BURST, comb(1000, 16)


def sweep():
    return Edges(np.zeros(3000, np.int64), np.arange(1, 3001), np.arange(3000)), fan(16), comb(3000, 16)


def quiet_peers_beside_floods():
    busy, quiet = [(0, 1), (0, 2), (0, 3)], [(0, peer) for peer in range(4, 400)]
    edges = one_at_a_time(mixed(flood(0, busy, 5000), flood(1, quiet, 600)))
    by_size = functools.reduce(np.convolve, ([1.0, repeats] for repeats in np.bincount(edges.dst)))
    return edges, fan(8), by_size[8]


def on_hosts(edges, pattern, hosts, *others):
    return mixed(edges, *others), pattern, count_among(edges, parse_motif(pattern), DELTA, range(hosts))


def triangles():
    return on_hosts(flood(2, all_links(range(3)), 900, span=3 * DELTA), rounds("0>1 1>2 2>0", 5), 3)


def squares_with_a_split_start():
    return on_hosts(flood(3, all_links(range(4)), 700), rounds("0>1 2>3 1>2 3>0", 2), 4)


def decoys():
    """A far busier host has one conversation, sweeps and is swept; it takes part in no instance."""
    sweeps = [(10, peer) for peer in range(100, 2000)] + [(peer, 10) for peer in range(2000, 4000)]
    busy = flood(5, [(10, 11), (11, 10)], 1000), flood(6, sweeps, 1500)
    background = flood(7, all_links(range(5000, 5060)), 1500)
    return on_hosts(flood(4, [(0, 1), (1, 0), (0, 2), (2, 0)], 120), TWO_CONVERSATIONS, 3, *busy, background)


def flood_across_windows():
    """The second window looks back on most of the flood, and is credited with few of its edges."""
    edges = flood(8, [(0, 1), (1, 0)], 600, start=9 * DELTA, span=11 * DELTA // 10)
    return on_hosts(edges, rounds("0>1 1>0", 8), 2, flood(9, all_links(range(10, 40)), 2000, span=20 * DELTA))


@pytest.mark.parametrize(
    ("case", "budget"),
    [
        (one_pair, 20_000),
        (sweep, 20_000),
        (quiet_peers_beside_floods, 150_000),
        (triangles, 250_000),
        (squares_with_a_split_start, 100_000),
        (decoys, 200_000),
        (flood_across_windows, 100_000),
    ],
)
def test_the_interval_of_a_sampled_search(case, budget):
    edges, pattern, truth = case()
    plan = Plan(parse_motifs([pattern]), DELTA, estimator="overlap", budget=budget, counter="bt")
    assert_honest(*over_seeds(edges, plan), truth, widest=0.6)


def test_a_search_that_rests_on_a_few_finds_gives_no_interval():
    edges = one_at_a_time(mixed(flood(0, [(0, 1)], 5000), flood(1, [(0, peer) for peer in range(2, 40)], 60)))
    plan = Plan(parse_motifs([fan(12)]), DELTA, estimator="overlap", budget=1000, counter="bt")
    (runs,) = over_seeds(edges, plan, 40)
    assert {(run.low, run.high, run.exact) for run in runs} == {(None, None, False)}


def test_a_search_that_finds_nothing_is_not_taken_for_a_count_of_zero():
    edges = flood(0, [(0, 1)], 1000, span=12)
    plan = Plan(parse_motifs([BURST]), DELTA, estimator="overlap", budget=1000, counter="bt")
    (run,) = estimates(edges, plan)
    assert (run.value, run.low, run.high, run.exact) == (0, None, None, False)


def test_estimate_finds_a_long_burst_by_backtracking_within_the_error_asked_for():
    edges, pattern, truth = one_pair()
    (run,) = motifstream.estimate(edges.src, edges.dst, edges.time, pattern, delta="1h", seed=1, counter="bt")
    assert run.low <= truth <= run.high <= 1.05 * run.value


@functools.cache
def floods_in_other_traffic():
    """Some 150 windows, with 300 floods of unequal size and length."""
    rng, span = np.random.default_rng(0), 1500 * DELTA
    floods = (
        flood(seed, all_links(range(3)), rng.integers(130, 150), rng.integers(span), rng.integers(1, DELTA))
        for seed in range(300)
    )
    return mixed(flood(0, all_links(range(10, 14)), 8000, span=span), *floods)


def exact_counts(edges, plan):
    return [estimate.value for estimate in estimates(edges, Plan(plan.motifs, DELTA, estimator="overlap"))]


@pytest.mark.parametrize(
    "sampling",
    [
        {"estimator": "overlap", "sample_rate": 0.4},
        {"estimator": "overlap", "chance_per_edge": 0.001},
        {"estimator": "shifted", "sample_rate": 0.2},
    ],
    ids=str,
)
def test_the_interval_where_windows_are_skipped(sampling):
    edges = floods_in_other_traffic()
    plan = Plan(parse_motifs(["ping-pong", "cycle", rounds("0>1 1>0", 8)]), DELTA, **sampling)
    for runs, truth in zip(over_seeds(edges, plan, 120), exact_counts(edges, plan), strict=True):
        # The paper's r is blind to the few windows that hold a long motif, and its interval has to show that.
        is_blind = plan.chance_per_edge and runs[0].name not in ("ping-pong", "cycle")
        assert_honest(runs, truth, widest=None if is_blind else 1)


@pytest.mark.parametrize("floods", [1, 3, 10, 40])
def test_the_interval_of_shifted_where_a_few_floods_hold_the_count(floods):
    starts = np.random.default_rng(floods).integers(0, 30 * floods * DELTA, floods)
    edges = mixed(*(flood(seed, [(0, 1)], 100, start) for seed, start in enumerate(starts)))
    plan = Plan(parse_motifs(["burst", BURST]), DELTA)
    for runs, truth in zip(over_seeds(edges, plan), exact_counts(edges, plan), strict=True):
        assert_honest(runs, truth, widest=0.6)


def test_the_interval_of_shifted_with_sampled_searches():
    edges, pattern, truth = flood_across_windows()
    plan = Plan(parse_motifs([pattern]), DELTA, budget=20_000, counter="bt")
    assert_honest(*over_seeds(edges, plan, 100), truth, widest=0.8)
