"""Tables and paths in, data frames out."""

from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import motifstream
from motifstream import Motif, MotifStream, UsageError
from tests.support.twin import columns, random_edges

TALK = {"src": ["a", "b", "a"], "dst": ["b", "a", "b"], "time": [1_700_000_000, 1_700_000_001, 1_700_000_002]}
ASK = {"motifs": "ping-pong", "delta": 10}


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_every_function_takes_a_table(frame):
    table = frame(TALK)
    assert motifstream.count(table, "ping-pong", delta=10)["ping-pong"].value == 1
    assert motifstream.estimate(table, **ASK)["ping-pong"].value == 1
    assert motifstream.nodes(table, **ASK).to_pandas()["node"].tolist() == ["a", "b"]
    assert motifstream.timeline(table, **ASK, every=1).to_polars()["start_ns"].to_list() == [
        1_700_000_002 * 10**9
    ]
    assert motifstream.instances(table, **ASK, node="b").to_arrow()["dst"].to_pylist() == TALK["dst"]
    assert [row["count"] for row in motifstream.significance(table, **ASK, shuffles=2)] == [1]


def test_a_path_is_read_as_the_commands_read_it(tmp_path):
    path = tmp_path / "flows.csv"
    rows = [
        "1,2,1700000000000,tcp",
        "2,1,1700000000001,tcp",
        "1,2,1700000000002,tcp",
        "1,2,1700000000003,udp",
    ]
    path.write_text("\n".join(["from,to,when,proto", *rows]))
    fields = {"src_field": "from", "dst_field": "to", "time_field": "when"}
    table = motifstream.nodes(path, **ASK, **fields, where={"proto": "tcp"}, progress=True)
    assert [(row["node"], row["count"]) for row in table] == [(1, 1), (2, 1)]
    assert (table.edges, sum(table.skipped.values())) == (3, 1)


@pytest.mark.parametrize(
    ("one", "other", "kind"),
    [
        (-5, 2**62, pa.int64()),
        (7, 8, pa.int16()),
        ("7", "8", pa.string()),
        ("2001:DB8::1", "::ffff:10.0.0.1", pa.large_string()),
        (b"anna", b"mark", pa.binary()),
    ],
)
def test_nodes_keep_their_values_and_types(one, other, kind):
    src, dst = pa.array([one, other, one], kind), pa.array([other, one, other], kind)
    for edges in ((src, dst, TALK["time"]), (pa.table(TALK | {"src": src, "dst": dst}),)):
        assert motifstream.nodes(*edges, **ASK).to_arrow()["node"].combine_chunks() == src[:2]
        assert motifstream.instances(*edges, **ASK, node=other).to_arrow()["dst"].combine_chunks() == dst


def test_categorical_nodes_come_back_as_their_values():
    frame = pd.DataFrame(TALK).astype({"src": "category", "dst": "category"})
    for table in (frame, pl.DataFrame(TALK).with_columns(pl.col("src", "dst").cast(pl.Categorical))):
        assert [row["node"] for row in motifstream.nodes(table, **ASK)] == ["a", "b"]


def test_results_show_as_tables_with_the_names_as_text():
    table = motifstream.nodes(["<b>", "x", "<b>"], ["x", "<b>", "x"], [0, 1, 2], **ASK)
    assert "<td>&lt;b&gt;</td>" in table._repr_html_()
    assert repr(table).splitlines()[1].split()[0] == "<b>"
    assert "<td>ping-pong</td>" in motifstream.count(*TALK.values(), **ASK)._repr_html_()


def test_a_report_of_several_deltas_asks_which():
    report = motifstream.count(*TALK.values(), "ping-pong", delta=[1, "1m"])
    assert (report["ping-pong", 1].value, report["M51", "60s"].value) == (0, 1)
    assert report.to_pandas()[["delta_ns", "value"]].values.tolist() == [[10**9, 0], [60 * 10**9, 1]]
    with pytest.raises(KeyError, match="several"):
        report["ping-pong"]


def test_a_truncated_listing_says_so():
    with pytest.warns(RuntimeWarning, match="limit") as said:
        table = motifstream.instances(*TALK.values(), "a-b", delta=1, limit=1, since=datetime(2023, 1, 1))
    assert table.truncated and len(table) == 1
    assert said[0].filename == __file__


def test_a_motif_made_by_hand_is_counted_and_found_by_its_name():
    assert motifstream.count(*TALK.values(), [Motif(((1, 0), (0, 1), (1, 0)), "x")], delta=10)["x"].value == 1


def test_undirected_motifs_are_estimated_and_streamed_too():
    edges, triangle = columns(random_edges(2, 3000, 10, 3000)), "a-b b-c c-a"
    exact = motifstream.count(*edges, triangle, delta=20)[triangle].value
    triangles = motifstream.count(*edges, "M13,M14,M23,M24,M35,M36,M45,M46", delta=20)
    assert exact == sum(each.value for each in triangles)
    assert sum(count for count, _ in motifstream.durations(*edges, triangle, delta=20)) == exact
    stream = MotifStream(triangle, delta=20, shifts=16, seed=1)
    stream.update(*edges)
    assert stream.report()[triangle].value == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize(
    ("edges", "choices", "named"),
    [
        ((np.arange(3), np.arange(3)), {}, "three columns"),
        (tuple(TALK.values()), {"src_field": "a"}, "src_field"),
        ((pa.table(TALK),), {"where": {"src": "a"}}, "where"),
        ((pa.table(TALK),), {"src_field": "from"}, "from"),
        ((pa.table({"a": [1], "b": [2], "c": [3], "d": [4]}),), {}, " src_field"),
        (("nowhere.csv",), {}, "nowhere.csv"),
        (("nowhere.csv",), {"format": "xml"}, "format"),
        (tuple(TALK.values()), {"top": 0}, "top"),
    ],
)
def test_a_mistake_is_named(edges, choices, named):
    with pytest.raises(UsageError, match=named):
        motifstream.nodes(*edges, delta=1, **choices)
