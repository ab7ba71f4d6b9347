"""Counts for each node, and listings, against the slow twin, in one window that looks back on some edges."""

from collections import Counter
from dataclasses import replace
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motifkernels.attribution.roles import count_roles
from motifkernels.counting import count_task
from motifkernels.listing import instances
from motifkernels.listing.instances import list_instances
from motifkernels.motif import parse_motifs
from motifkernels.task import Question, Task
from tests.analysis.slow import MOTIFS, THREE_EDGE, matches, role_counts
from tests.support.twin import columns, small_streams

cases = given(
    small_streams(14), st.integers(1, 12), st.sampled_from(["strict", "arrival"]), st.integers(0, 8)
)
quick = settings(max_examples=40, deadline=None, derandomize=True)


def window_of(edges, delta, ties, looked_back):
    credited = min(looked_back, len(edges))
    task = Task(Question(MOTIFS, delta, ties), *columns(edges), np.array([[0, credited, len(edges), 0]]))
    return task, [match for match in matches(edges, MOTIFS, delta, ties) if match[1][-1] >= credited]


def listed(task, limit, node=None):
    found, cursor = [], None
    while True:
        listing = list_instances(task, limit=limit, node=node, cursor=cursor)
        for number, rows in zip(listing.motifs, listing.rows.tolist(), strict=True):
            found.append((task.question.motifs[number], tuple(row for row in rows if row >= 0)))
        if (cursor := listing.cursor) is None:
            return found


def whole(motifs, src, dst, **question):
    src, dst = np.asarray(src, np.int64), np.asarray(dst, np.int64)
    return Task.whole(Question(parse_motifs(motifs), len(src), **question), src, dst, np.arange(len(src)))


def test_the_twin_has_all_three_edge_motifs():
    assert len(THREE_EDGE) == 68


@quick
@cases
def test_counts_by_node_and_role(edges, delta, ties, looked_back):
    task, expected = window_of(edges, delta, ties, looked_back)
    roles = count_roles(task)
    found = {
        (int(roles.keys[row]), motif.pattern, int(role)): roles.of(number)[row, role]
        for number, motif in enumerate(MOTIFS)
        for row, role in np.argwhere(roles.of(number))
    }
    assert found == role_counts(expected)
    assert roles.complete.all()


@quick
@cases
def test_undirected_motifs_count_each_set_of_edges_once(edges, delta, ties, looked_back):
    task, expected = window_of(edges, delta, ties, looked_back)
    motifs = tuple(motif for motif in MOTIFS if motif.undirected)
    totals = Counter(motif for motif, _, _ in expected)
    counts = count_task(replace(task, question=replace(task.question, motifs=motifs)))
    assert list(counts.sums) == counts.values[0].tolist() == [totals[motif] for motif in motifs]


@pytest.mark.parametrize("steps", [10**6, 150], ids=["ample", "pruned"])
@pytest.mark.parametrize("node", [None, 1])
@settings(quick, max_examples=15)
@cases
def test_a_listing_in_parts_has_every_instance_once(node, steps, edges, delta, ties, looked_back):
    task, expected = window_of(edges, delta, ties, looked_back)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(instances, "_LEAST_STEPS", steps)
        patch.setattr(instances, "_STEPS_PER_EDGE", 0)
        found = listed(task, 100, node)
    assert Counter(found) == Counter(
        (m, rows) for m, rows, nodes in expected if node is None or node in nodes
    )


def test_a_sweep_is_credited_without_listing():
    leaves = 200_000
    roles = count_roles(whole(["fan-out"], [0] * leaves, range(1, leaves + 1)))
    assert roles.of(0)[0].tolist() == [comb(leaves, 3), 0, 0, 0]
    assert roles.of(0)[1001].tolist() == [0, comb(leaves - 1001, 2), 1000 * (leaves - 1001), comb(1000, 2)]


def test_counts_past_64_bits_stay_exact():
    edges = 5_000_000
    roles = count_roles(whole(["burst"], np.zeros(edges), np.ones(edges)))
    assert comb(edges, 3) > 2**64
    assert roles.of(0).tolist() == [[comb(edges, 3), 0], [0, comb(edges, 3)]]


def test_a_spent_budget_is_reported():
    task = whole(["fan-out", "a>b a>c a>d a>e"], [0] * 500, range(1, 501), budget=1000)
    assert count_roles(task).complete.tolist() == [True, False]


def test_one_call_gets_past_a_flood_that_has_no_instance():
    # A server and its clients make endless partial cycles. The only whole one comes last.
    clients = np.arange(100_000) // 2 % 1000 + 10
    src = [*np.where(np.arange(100_000) % 2, 0, clients), 1, 2, 3]
    dst = [*np.where(np.arange(100_000) % 2, clients, 0), 2, 3, 1]
    listing = list_instances(whole(["cycle"], src, dst), limit=5)
    assert (listing.rows.tolist(), listing.cursor) == ([[100_000, 100_001, 100_002]], None)
