"""The public functions against the slow twin, however the edges are batched and the work is shared out."""

from collections import Counter
from contextlib import contextmanager
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motifstream
from motifstream.executors.threads import ThreadExecutor
from motifstream.ordering import replay
from motifstream.runtime.finite import listing
from tests.analysis.slow import MOTIFS, matches, role_counts
from tests.support.twin import columns, random_edges

pytestmark = pytest.mark.filterwarnings("ignore:(that node|the input has no edge)")

DELTAS = (1, 4)


@st.composite
def cases(draw):
    """Two clusters of edges, each across a boundary between windows: one at 0, which both δ have, and 40."""
    seed, nodes = draw(st.integers(0, 2**32)), draw(st.integers(2, 5))
    edges = [
        (src, dst, time + middle - 4)
        for middle in (0, 40)
        for src, dst, time in random_edges(seed + middle, draw(st.integers(0, 10)), nodes, 8)
    ]
    sharing = draw(st.integers(1, 20)), draw(st.integers(1, 20)), draw(st.integers(1, 3))
    return edges, draw(st.sampled_from(["strict", "arrival"])), sharing


@contextmanager
def asking(case):
    """The arguments of a call, with the batches and tasks made tiny, and the twin's instances by δ."""
    edges, ties, (batch_edges, task_edges, workers) = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(replay, "BATCH_EDGES", batch_edges)
        patch.setattr(ThreadExecutor, "edges_per_task", task_edges)
        patch.setattr(listing, "_FIRST_PART", batch_edges)
        arguments = dict(zip(("src", "dst", "time"), columns(edges), strict=True))
        arguments |= {
            "motifs": MOTIFS,
            "delta": ["1ns", "4ns"],
            "time_unit": "ns",
            "ties": ties,
            "workers": workers,
        }
        yield arguments, {delta: list(matches(edges, MOTIFS, delta, ties)) for delta in DELTAS}


def checked(examples):
    return lambda test: settings(max_examples=examples, deadline=None, derandomize=True)(test)


@checked(15)
@given(cases())
def test_nodes_match_and_each_role_adds_up_to_the_count(case):
    with asking(case) as (arguments, expected):
        rows, report = list(motifstream.nodes(**arguments)), motifstream.count(**arguments)
    for delta in DELTAS:
        found = {(r["node"], r["pattern"], r["role"]): r["count"] for r in rows if r["delta_ns"] == delta}
        assert found == role_counts(expected[delta])
        totals = Counter()
        for (_, pattern, role), count in found.items():
            totals[pattern, role] += count
        for motif in MOTIFS:
            value = report[motif.name, f"{delta}ns"].value
            assert [totals[motif.pattern, role] for role in range(motif.node_count)] == [
                value
            ] * motif.node_count


@checked(20)
@given(cases(), st.sampled_from([1, 3, 7, 13, 41]))
def test_an_instance_belongs_to_the_period_of_its_last_edge(case, period):
    with asking(case) as (arguments, expected):
        rows = list(motifstream.timeline(**arguments, every=f"{period}ns"))
    assert {(r["delta_ns"], r["start_ns"], r["pattern"]): r["count"] for r in rows} == Counter(
        (delta, case[0][found[-1]][2] // period * period, motif.pattern)
        for delta in DELTAS
        for motif, found, _ in expected[delta]
    )


@checked(20)
@given(
    cases(), st.sampled_from([None, 0, 1]), st.sampled_from([(None, None), (-1, 2), (1, None), (None, 40)])
)
def test_the_listed_instances_are_those_selected(case, node, span):
    with asking(case) as (arguments, expected):
        table = motifstream.instances(**arguments, node=node, since=span[0], until=span[1], limit=0)
    listed = {}
    for row in table:
        key = row["instance"], row["delta_ns"], row["pattern"]
        listed.setdefault(key, []).append((row["src"], row["dst"], row["time_ns"]))
    selected = range(span[0] or -99, span[1] or 99)
    assert Counter((*key[1:], *edges) for key, edges in listed.items()) == Counter(
        (delta, motif.pattern, *(case[0][row] for row in rows))
        for delta in DELTAS
        for motif, rows, nodes in expected[delta]
        if (node is None or node in nodes) and case[0][rows[-1]][2] in selected
    )


def test_a_period_whose_count_passes_int64_is_exact():
    edges = np.arange(5_000_000)
    table = motifstream.timeline(
        0 * edges, 0 * edges + 1, edges, "burst", delta="1s", every="10s", time_unit="ns"
    )
    assert table.to_arrow()["count"].to_pylist() == [comb(len(edges), 3)]
    assert comb(len(edges), 3) > 2**64


@pytest.mark.filterwarnings("ignore:stopped at the limit")
@pytest.mark.parametrize(
    ("motifs", "node", "rows"), [("census", None, 3000), ("fan-out", None, 3), ("census", 7, 0)]
)
def test_a_flood_does_not_hold_up_a_listing(motifs, node, rows):
    """One host floods two others, and after it another sweeps three. Listing it all would take years."""
    flood = 200_000
    src, dst = [0] * flood + [5, 5, 5], [1, 2] * (flood // 2) + [7, 8, 9]
    assert len(motifstream.instances(src, dst, range(flood + 3), motifs, delta="1w", node=node)) == rows
