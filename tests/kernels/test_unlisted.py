"""The counters that do not list instances: motifs on two nodes, stars and four-cycles."""

import json
import subprocess
import sys
import threading
from concurrent.futures import CancelledError
from itertools import permutations, product
from math import comb, prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motifstream
from motifkernels.counting import count_task
from motifkernels.cycles.terms import is_four_cycle
from motifkernels.motif import parse_motif, parse_motifs
from motifkernels.stars.terms import centre_of
from motifkernels.task import Question, Task
from motifkernels.unlisted import count_unlisted
from motifkernels.window.prepare import input_of, output_for, sums_of
from motifstream.edges import Edges
from motifstream.estimators.plan import Plan
from motifstream.estimators.totals import Totals
from motifstream.runtime.finite.batch import cut
from tests.support.twin import columns, durations_by_shape, motif_of, random_edges, small_streams

FOUR_EDGE = set(
    filter(None, (motif_of([(0, 1), *rest]) for rest in product(permutations(range(5), 2), repeat=3)))
)
CYCLES = tuple(sorted(filter(is_four_cycle, FOUR_EDGE), key=lambda motif: motif.edges))
STARS = tuple(sorted((m for m in FOUR_EDGE if centre_of(m) is not None), key=lambda motif: motif.edges))
LONG_STARS = parse_motifs(
    [
        "0>1 0>2 0>3 0>4 0>5",
        "0>1 2>0 0>3 4>0 0>5",
        "0>1 0>2 1>0 2>0 0>1",
        "0>1 0>2 0>3 1>0 2>0 3>0",
        "1>0 2>0 1>0 3>0 4>0 2>0",
    ]
)
PAIRS = tuple(
    motif_of([(0, 1), *((turn, 1 - turn) for turn in turns)])
    for length in range(5)
    for turns in product((0, 1), repeat=length)
)
both_ties = pytest.mark.parametrize("ties", ["strict", "arrival"])


def fan(leaves):
    return " ".join(f"0>{leaf + 1}" for leaf in range(leaves))


def burst(edges):
    return " ".join(["0>1"] * edges)


def unlisted(edges, motifs, delta=10**9, credited=0, always=True, **question):
    """The output of these counters alone, with NaN where they leave a window to the search."""
    window = np.array([[0, credited, len(edges[0]), 0]])
    task = Task(Question(parse_motifs(motifs), delta, **question), *edges, window)
    output = output_for(task)
    count_unlisted(task.question.motifs, input_of(task), output, always)
    return output


def one_pair(edges):
    return np.zeros(edges, np.int64), np.ones(edges, np.int64), np.arange(edges)


def sweep(hosts, at_once=1):
    return np.zeros(hosts, np.int64), np.arange(1, hosts + 1), np.arange(hosts) // at_once


def two_by_two(edges):
    sources, targets = np.random.default_rng(0).integers(0, 2, (2, edges))
    return sources, 2 + targets, np.arange(edges)


def in_phases(*phases):
    """Each (src, dst, edges, ticks) follows the one before."""
    src, dst = (np.repeat([phase[end] for phase in phases], [phase[2] for phase in phases]) for end in (0, 1))
    starts = np.cumsum([0, *(ticks for *_, ticks in phases)])
    times = [start + np.arange(n) * ticks // n for start, (*_, n, ticks) in zip(starts, phases, strict=False)]
    return src, dst, np.concatenate(times)


def test_there_are_48_four_cycles_and_224_stars_of_four_edges():
    # 14 ways to split the edges among two or more leaves, and 16 to direct them.
    assert (len(CYCLES), len(STARS)) == (48, 14 * 16)


@both_ties
@settings(max_examples=15)
@given(small_streams(18), st.integers(3, 8), st.integers(0, 6), st.sampled_from([0, 12, 80]))
def test_every_motif_agrees_with_the_twin(ties, edges, delta, looked_back, span):
    span, motifs = span and max(span, 2 * delta), CYCLES + STARS + PAIRS
    credited = sum(time < looked_back for *_, time in edges)
    found = durations_by_shape(edges, 5, delta, ties, credited)
    expected = [sum(1 / (1 - n / span) if span else 1 for n in found[motif.edges]) for motif in motifs]
    if edges:
        output = unlisted(columns(edges), motifs, delta, credited, ties=ties, span_ns=span)
        assert output.values[0].tolist() == pytest.approx(expected, rel=2e-7 if span else 0, abs=0)
        assert span or list(sums_of(output)) == expected


@both_ties
@pytest.mark.parametrize("span_ns", [0, 400])
@pytest.mark.parametrize("motifs", [CYCLES, CYCLES[7:8], STARS[::9] + LONG_STARS], ids=["48", "1", "stars"])
def test_light_and_heavy_branches_agree_with_the_search(motifs, span_ns, ties):
    busy = [
        (src, dst, 100 + time) for src, dst, time in random_edges(1, 500 if len(motifs) == 1 else 70, 4, 50)
    ]
    edges = columns(sorted(random_edges(2, 400, 8, 400) + busy, key=lambda edge: edge[2]))
    credited = int(edges[2].searchsorted(110))
    task = Task(
        Question(motifs, 40, ties, span_ns, counter="bt"), *edges, np.array([[0, credited, len(edges[0]), 0]])
    )
    expected = count_task(task).values
    assert expected.all()
    values = unlisted(edges, motifs, 40, credited, ties=ties, span_ns=span_ns).values
    assert values == pytest.approx(expected, rel=2e-7 if span_ns else 0)


def test_300000_edges_on_one_pair_give_every_six_edge_burst():
    [estimate] = motifstream.count(*one_pair(300_000), [burst(6)], delta="10d")
    assert (estimate.value, estimate.exact) == (comb(300_000, 6), True)


def test_a_sweep_of_a_hundred_hosts_at_each_instant_gives_every_five_edge_fan():
    [estimate] = motifstream.count(*sweep(200_000, at_once=100), [fan(5)], delta="1d")
    assert (estimate.value, estimate.exact) == (comb(2000, 5) * 100**5, True)


def test_counts_of_many_limbs_are_exact_inside():
    assert sums_of(unlisted(one_pair(3000), [burst(32)])) == (comb(3000, 32),)
    assert sums_of(unlisted(sweep(3000, at_once=3), [fan(32)])) == (comb(1000, 32) * 3**32,)
    twice = 0 * np.arange(4000), 1 + np.arange(4000) % 2000, np.arange(4000)
    assert sums_of(unlisted(twice, [fan(20)])) == (comb(2000, 20) * 2**20,)
    leaves = in_phases((0, 1, 9000, 9000), (2, 0, 8000, 8000), (0, 1, 7000, 7000))
    star = " ".join(["0>1"] * 4 + ["2>0"] * 4 + ["0>1"] * 4)
    assert sums_of(unlisted(leaves, [star])) == (comb(9000, 4) * comb(8000, 4) * comb(7000, 4),)


@pytest.mark.parametrize("ticks", [1, 100_000], ids=["bundled", "spread"])
def test_four_cycles_pass_64_bits(ticks):
    sizes = 100_000, 110_000, 120_000, 130_000
    edges = in_phases(*((*ends, n, ticks) for ends, n in zip(parse_motif("bifan").edges, sizes, strict=True)))
    assert sorted(sums_of(unlisted(edges, CYCLES))) == [0] * 47 + [prod(sizes)]
    weighted = unlisted(edges, CYCLES, 10**6, span_ns=10**16).values[0]
    assert sorted(weighted) == pytest.approx([0] * 47 + [prod(sizes)], rel=2e-7, abs=0)


def test_a_flood_that_is_subtracted_leaves_no_residue_in_the_weights():
    edges = in_phases((0, 2, 1, 1), (0, 3, 1, 1), (0, 1, 100_000, 1000), (0, 4, 1, 1))
    values = unlisted(edges, [fan(4), fan(5), "0>1 0>2 0>1 0>2"], 2000, span_ns=20_000).values[0]
    assert values.tolist() == pytest.approx([100_000 / (1 - 1002 / 20_000), 0, 0], rel=2e-7, abs=0)


def totals_of(plan, edges):
    totals = Totals(plan)
    for job in cut([Edges(*edges)], plan, 10**6):
        totals.fold(job, count_task(job.task))
    return totals


def test_a_count_past_127_bits_is_a_float_that_is_not_exact_also_after_a_checkpoint():
    plan = Plan(parse_motifs([burst(10), burst(11)]), 10**6, estimator="overlap")
    restored = Totals(plan)
    restored.restore(totals_of(plan, one_pair(20_000)).snapshot())
    below, past = json.loads(json.dumps(restored.report(20_000, {}).as_dict(), allow_nan=False))["motifs"]
    assert comb(20_000, 10) < 2**127 < comb(20_000, 11)
    assert (below["value"], below["exact"]) == (comb(20_000, 10), True)
    assert (past["value"], past["exact"]) == (float(comb(20_000, 11)), False)
    assert isinstance(past["value"], float)


def test_an_estimate_whose_square_is_no_float_is_still_valid_json():
    # Bundles make a vast count cheap: 64 ticks of 2^15 edges each.
    edges = in_phases((0, 1, 2**21, 64))
    edges = (edges[0], edges[1], edges[2] + 10**6)
    report = totals_of(Plan(parse_motifs([burst(32)]), 10**4, shifts=2), edges).report(2**21, {})
    [motif] = json.loads(json.dumps(report.as_dict(), allow_nan=False))["motifs"]
    assert motif["value"] == pytest.approx(comb(64, 32) * 2.0 ** (15 * 32), rel=0.01)


@pytest.mark.parametrize(
    ("flood", "motif"),
    [(two_by_two, "bifan"), (one_pair, burst(6)), (sweep, fan(6))],
    ids=["2x2", "pair", "sweep"],
)
def test_ten_times_the_flood_takes_ten_times_the_steps(flood, motif):
    small, large = (unlisted(flood(edges), [motif], always=False).steps[0] for edges in (5_000, 50_000))
    assert 0 < large <= 11 * small


def test_sparse_windows_are_left_to_the_search():
    edges = columns(random_edges(0, 2000, 500, 100_000))
    assert np.isnan(unlisted(edges, ["bifan", fan(4), burst(4)], 1000, always=False).values).all()


def test_a_window_past_the_budget_is_left_to_the_search():
    edges = columns(random_edges(0, 3000, 30, 1000))
    assert np.isnan(unlisted(edges, [fan(6)], always=False, budget=10**6).values).all()
    assert count_task(Task.whole(Question(parse_motifs([fan(6)]), 10**9, budget=10**6), *edges)).sampled.all()


def test_the_stop_flag_ends_a_star_that_would_take_hours():
    edges, stop = columns(random_edges(0, 100_000, 300, 10_000)), np.zeros(1, np.uint8)
    unlisted(sweep(9), [fan(8)])
    threading.Timer(0.05, stop.fill, [1]).start()
    with pytest.raises(CancelledError):
        count_task(Task.whole(Question(parse_motifs([fan(8)]), 10**9), *edges), stop)


def test_the_default_motifs_load_none_of_these_kernels():
    program = (
        "import sys, motifstream\n"
        "motifstream.count([1, 1, 1], [2, 3, 4], [1, 2, 3], delta='1m')\n"
        "sys.exit('motifkernels.unlisted' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_stream_at_its_defaults_weighs_a_flood_without_sampling():
    # The flood is a sliver of a window, so no grid cuts it and every weight is close to 1.
    src, dst, time = in_phases(*((*ends, 3000, 3000) for ends in parse_motif("bifan").edges))
    motifs = ["bifan", "0>1 0>1 0>2 0>2", burst(5)]
    stream = motifstream.MotifStream(motifs, delta="1h", time_unit="us", seed=0)
    stream.update(src, dst, time)
    expected = [3000**4, 2 * comb(3000, 2) ** 2, 4 * comb(3000, 5)]
    assert [estimate.value for estimate in stream.report()] == pytest.approx(expected, rel=1e-6)
