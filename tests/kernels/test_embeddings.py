"""The search over static pairs, and the choice between it and backtracking."""

import threading
from concurrent.futures import CancelledError
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motifkernels.counting import count_task
from motifkernels.embeddings import choice
from motifkernels.embeddings.counter import count_by_embeddings
from motifkernels.embeddings.terms import MOST_TERMS, WILDCARD, terms_for
from motifkernels.motif import parse_motif
from motifkernels.registry import COUNTERS
from motifkernels.task import Question, Task
from motifstream.edges import Edges
from tests.estimators.traffic import all_links, count_among, flood, mixed, rounds
from tests.support.twin import columns, instances, motif_of, random_edges

TRIANGLE_THRICE = rounds("0>1 1>2 2>0", 3)
RELAY_THEN_SWEEP = "0>1 1>2 2>3 2>4 2>5 2>6"


@pytest.fixture(autouse=True, scope="module")
def forced_counters():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(COUNTERS, "only embeddings", (count_by_embeddings,))
        patch.setitem(COUNTERS, "only searches", (choice.count_by_cheaper_search,))
        yield


def count(edges, pattern, delta=10**9, windows=None, stop=None, counter="only searches", **question):
    question = Question((parse_motif(pattern),), delta, counter=counter, **question)
    windows = np.array(windows or [[0, 0, len(edges), 0]])
    return count_task(Task(question, edges.src, edges.dst, edges.time, windows), stop)


def test_a_relay_has_the_five_terms_of_the_worked_example():
    terms = terms_for(parse_motif("relay"))
    wildcards = (terms.ends == WILDCARD).sum(axis=(1, 2))
    found = sorted(zip(terms.factors, terms.node_counts, wildcards, strict=True))
    assert found == [(-1, 2, 1), (-1, 2, 1), (-1, 3, 0), (1, 2, 0), (1, 2, 2)]


def test_a_motif_of_many_leaves_has_few_terms():
    assert (
        1 < len(terms_for(parse_motif(" ".join(f"0>{leaf}" for leaf in range(1, 33)))).factors) <= MOST_TERMS
    )


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(2, 8), st.sampled_from(["strict", "arrival"]), st.integers(0, 8))
def test_embeddings_agree_with_the_twin(seed, hosts, ties, credited):
    rng, rows = np.random.default_rng(seed), random_edges(seed, 14, hosts, 20)
    picks = (np.sort(rng.choice(len(rows), rng.integers(1, 8), replace=False)) for _ in range(6))
    delta, edges = int(rng.integers(5, 20)), Edges(*columns(rows))
    asked = {"windows": [[0, credited, len(rows), 0]], "ties": ties, "counter": "only embeddings"}
    for motif in filter(None, (motif_of([rows[row] for row in pick]) for pick in picks)):
        found = [each for each in instances(rows, motif, delta, ties) if each[-1] >= credited]
        assert count(edges, motif.pattern, delta, **asked).sums == (len(found),)
        weight = sum(1 / (1 - (rows[each[-1]][2] - rows[each[0]][2]) / (10 * delta)) for each in found)
        weighed = count(edges, motif.pattern, delta, span_ns=10 * delta, **asked)
        assert weighed.values[0, 0] == pytest.approx(weight, rel=1e-8, abs=0)


@pytest.mark.parametrize("ties", ["strict", "arrival"])
@pytest.mark.parametrize(
    "pattern", [RELAY_THEN_SWEEP, "0>1 2>1 1>3 3>4 5>3", "0>1 1>2 2>0 0>3 4>1", "0>1 0>2 0>3 0>4 5>0 6>0 0>7"]
)
def test_embeddings_agree_with_backtracking_where_leaves_collide(pattern, ties):
    edges = flood(1, all_links(range(9)), 500, span=400)
    asked = {"windows": [[0, 0, 200, 0], [100, 200, 500, 0]], "ties": ties}
    by_embeddings, by_backtracking = (
        count(edges, pattern, 60, counter=counter, **asked) for counter in ("only embeddings", "bt")
    )
    assert by_backtracking.values.all()
    assert by_embeddings.values.tolist() == by_backtracking.values.tolist()


def test_a_flood_in_other_traffic_is_counted_exactly_within_the_budget():
    among_three = flood(2, all_links(range(3)), 1500, start=300_000, span=200_000)
    edges = mixed(among_three, flood(3, all_links(range(10, 110)), 3000))
    counts = count(edges, TRIANGLE_THRICE, 100_000, budget=20_000_000)
    assert not counts.sampled.any()
    truth = count_among(among_three, parse_motif(TRIANGLE_THRICE), 100_000, range(3))
    assert counts.sums[0] == pytest.approx(truth, rel=1e-12)


def test_ten_times_the_repeats_take_at_most_fifteen_times_the_steps():
    few, many = (count(flood(4, all_links(range(3)), size), TRIANGLE_THRICE) for size in (3000, 30_000))
    assert many.values > 10**8 * few.values
    assert many.steps <= 15 * few.steps


def test_a_sweep_behind_a_relay_needs_no_host_for_each_target():
    rows = [(0, 1), (1, 2), *((2, target) for target in range(3, 20_003))]
    counts = count(Edges(*np.array(rows).T, np.arange(len(rows))), RELAY_THEN_SWEEP)
    assert counts.sums == (comb(20_000, 4),)


def test_a_count_past_127_bits_does_not_wrap():
    phase = np.repeat(np.arange(3), 4000)
    edges = Edges(phase, (phase + 1) % 3, np.arange(len(phase)))
    counts = count(edges, " ".join(rounds(edge, 6) for edge in ("0>1", "1>2", "2>0")))
    assert counts.sums[0] == comb(4000, 6) ** 3 > 2**127


def test_each_window_has_its_own_choice_and_sparse_ones_cost_what_backtracking_does(monkeypatch):
    quiet = flood(5, all_links(range(12)), 400)
    edges = mixed(quiet, flood(6, all_links(range(3)), 600, start=10**6))
    windows, pattern = [[0, 0, 400, 0], [400, 400, 1000, 0]], rounds("0>1 1>2 2>0", 2)
    chosen, count_chosen = [], choice.count_chosen
    monkeypatch.setattr(choice, "count_chosen", lambda *args: (chosen.append(args[-1]), count_chosen(*args)))
    alone, by_backtracking = (count(quiet, pattern, counter=counter) for counter in ("only searches", "bt"))
    assert (chosen, alone.steps, alone.sums) == ([], by_backtracking.steps, by_backtracking.sums)
    assert count(edges, pattern, windows=windows).values[0] == alone.values[0]
    assert np.any(chosen, axis=0).tolist() == [False, True]


def test_a_long_search_without_repeats_goes_on_where_it_left_off():
    links = np.random.default_rng(7).permutation(all_links(range(40)))
    edges, path = Edges(*links.T, np.arange(len(links))), "0>1 1>2 2>3 3>4 4>0"
    chosen, by_backtracking = (count(edges, path, counter=counter) for counter in ("only searches", "bt"))
    assert by_backtracking.steps > 4 * (choice.FIRST_STEPS + choice.FIRST_STEPS_PER_EDGE * len(edges))
    assert chosen.sums == by_backtracking.sums
    assert chosen.steps < 1.15 * by_backtracking.steps


def test_embeddings_past_the_budget_give_way_to_sampling():
    budget = 500_000
    counts = count(flood(8, all_links(range(30)), 5000), "0>1 1>2 2>3 3>4 4>5 5>0", budget=budget)
    assert counts.sampled.all()
    assert counts.steps <= 3 * budget


@pytest.mark.parametrize("counter", ["only embeddings", "only searches"])
def test_the_stop_flag_ends_a_walk_that_would_take_years(counter):
    ring, stop = " ".join(f"{node}>{(node + 1) % 12}" for node in range(12)), np.zeros(1, np.uint8)
    count(flood(9, all_links(range(3)), 2000), TRIANGLE_THRICE)
    threading.Timer(0.1, stop.fill, [1]).start()
    with pytest.raises(CancelledError):
        count(flood(9, all_links(range(40)), 20_000), ring, stop=stop, counter=counter)
