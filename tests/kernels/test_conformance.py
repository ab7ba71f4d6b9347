"""Holds every counter in the registry to the brute-force twin."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motifkernels.counting import COUNTERS, count_task
from motifkernels.durations import durations
from motifkernels.motif import parse_motif
from motifkernels.task import Question, Task
from motifkernels.window.prepare import input_of, output_for
from tests.support.twin import columns, instance_durations, instances, motif_of, small_streams

THREE_EDGE = tuple(
    dict.fromkeys(
        filter(None, (motif_of([(0, 1), *rest]) for rest in product(permutations(range(4), 2), repeat=2)))
    )
)
ties = st.sampled_from(["strict", "arrival"])
deltas = st.integers(1, 6)
every_counter = pytest.mark.parametrize("counter", [*COUNTERS, durations])


@st.composite
def cases(draw):
    """A stream, with all three-edge motifs and some of other sizes that are drawn from the stream itself."""
    edges = draw(small_streams())
    picks = st.lists(st.integers(0, 8), min_size=1, max_size=5, unique=True).map(sorted)
    others = [motif_of([edges[row] for row in draw(picks) if row < len(edges)] or [(0, 1)]) for _ in range(3)]
    return edges, THREE_EDGE + tuple(motif for motif in others if motif and len(motif.edges) != 3)


def test_there_are_68_motifs_of_three_edges():
    assert Counter(motif.node_count for motif in THREE_EDGE) == {2: 4, 3: 32, 4: 32}


@every_counter
@settings(max_examples=40)
@given(cases(), deltas, ties, st.integers(0, 8))
def test_plain_counts_credit_the_last_edge(counter, case, delta, ties, looked_back):
    edges, motifs = case
    credited = min(looked_back, len(edges))
    window = np.array([[0, credited, len(edges), 0]])
    counts = count_task(Task(Question(motifs, delta, ties, counter=counter), *columns(edges), window))
    expected = [
        sum(rows[-1] >= credited for rows in instances(edges, motif, delta, ties)) for motif in motifs
    ]
    assert list(counts.sums) == expected
    assert counts.values[0].tolist() == expected


@every_counter
@settings(max_examples=40)
@given(cases(), deltas, ties, st.sampled_from([2, 3, 9, 10, 1000]))
def test_weighted_sums_follow_the_paper_and_zero_stays_zero(counter, case, delta, ties, factor):
    edges, motifs = case
    span = factor * delta
    edges = [edge for edge in edges if edge[2] < span]
    counts = count_task(Task.whole(Question(motifs, delta, ties, span, counter=counter), *columns(edges)))
    expected = [
        sum(1 / (1 - lasted / span) for lasted in instance_durations(edges, motif, delta, ties))
        for motif in motifs
    ]
    precision = 2e-7 if counter == "unlisted" else 3e-9
    assert counts.values[0].tolist() == pytest.approx(expected, rel=precision, abs=0)


@pytest.mark.parametrize("counter", COUNTERS)
def test_the_first_counter_of_an_entry_does_not_leave_everything_to_the_search(counter):
    shorter_and_longer = map(parse_motif, ["0>1", "0>1 0>1", "0>1 1>0", "0>1 0>2 0>3 0>4", "bifan"])
    motifs = (*THREE_EDGE, *shorter_and_longer)
    edges = [(0, 1, 0), (1, 0, 1), (0, 1, 2), (0, 2, 3), (3, 1, 4), (3, 2, 5)]
    task = Task.whole(Question(motifs, 10, "strict", counter=counter), *columns(edges))
    output = output_for(task)
    COUNTERS[counter][0](motifs, input_of(task), output)
    assert (output.values > 0).any()


@settings(max_examples=20)
@given(small_streams(), deltas, ties)
def test_a_motif_alone_counts_as_it_does_among_others(edges, delta, ties):
    together = count_task(Task.whole(Question(THREE_EDGE, delta, ties), *columns(edges))).sums
    alone = [
        count_task(Task.whole(Question((motif,), delta, ties), *columns(edges))).sums[0]
        for motif in THREE_EDGE
    ]
    assert alone == list(together)


@pytest.mark.parametrize("counter", ["ex23", "bt"])
@given(small_streams(), st.sampled_from(["M51", "M52", "M61", "M62", "cycle", "bifan"]), deltas, ties)
def test_duration_pairs_list_every_instance(counter, edges, name, delta, ties):
    motif = parse_motif(name)
    expected = sorted(Counter(instance_durations(edges, motif, delta, ties)).items())
    assert durations(*columns(edges), motif, delta, ties, counter) == [(n, lasted) for lasted, n in expected]


@pytest.mark.parametrize("ties", ["strict", "arrival"])
@pytest.mark.parametrize("span_ns", [0, 1000])
@pytest.mark.parametrize("skew", [1, 4], ids=["dense", "hubs"])
def test_sliding_agrees_with_the_search_on_windows_too_large_for_the_twin(skew, span_ns, ties):
    rng = np.random.default_rng(skew)
    src, dst = (rng.random((2, 3000)) ** skew * 24 * skew).astype(np.int64)
    edges = src[src != dst], dst[src != dst], np.sort(rng.integers(0, 1000, 3000))[src != dst]
    window = np.array([[0, 700, len(edges[0]), 0]])
    sliding, search = (
        count_task(Task(Question(THREE_EDGE, 100, ties, span_ns, counter=counter), *edges, window))
        for counter in ("auto", "bt")
    )
    assert sliding.values.all()
    assert sliding.values.tolist() == search.values.tolist()
