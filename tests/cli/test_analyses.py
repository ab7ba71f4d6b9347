import csv
import io
import json
import sys

import pyarrow.parquet as pq
import pytest

PING_PONG = ("--delta=10s", "--motif=ping-pong")
SECOND = 10**9


@pytest.fixture
def talk(tmp_path):
    path = tmp_path / "talk.csv"
    path.write_text(
        "src,dst,time\nann,=bob,58\n=bob,ann,59\nann,=bob,61\nann,=bob,62\ncy,cy,62\ncy,ann,200\n"
    )
    return path


def test_nodes_prints_the_csv_of_the_contract_with_safe_names(run, talk):
    assert run("nodes", talk, *PING_PONG).out.splitlines() == [
        "node,pattern,role,delta_ns,count,name",
        "ann,0>1 1>0 0>1,0,10000000000,2,ping-pong",
        "'=bob,0>1 1>0 0>1,1,10000000000,2,ping-pong",
    ]
    assert "\n=bob," in run("nodes", talk, *PING_PONG, "--raw-names").out


def test_top_keeps_the_largest_of_each_role(run, talk):
    rows = run("nodes", talk, "--delta=10s", "--motif=a>b", "--top=1", "--json").report["rows"]
    assert [(row["node"], row["role"], row["count"]) for row in rows] == [("ann", 0, 3), ("=bob", 1, 3)]


def test_a_wide_table_has_every_node(run, talk):
    header, *rows = run("nodes", talk, "--delta=3s,10s", "--motif=ping-pong", "--wide").out.splitlines()
    assert header == "node,ping-pong:0@3s,ping-pong:1@3s,ping-pong:0@10s,ping-pong:1@10s"
    assert sorted(rows) == ["'=bob,0,1,0,2", "ann,1,0,2,0", "cy,0,0,0,0"]


def test_timeline_prints_the_csv_of_the_contract(run, talk):
    assert run("timeline", talk, *PING_PONG, "--motif=M51", "--every=1m").out.splitlines() == [
        "start_ns,pattern,delta_ns,count,name,start",
        "60000000000,0>1 1>0 0>1,10000000000,2,ping-pong,1970-01-01T00:01:00Z",
    ]


def test_a_terminal_gets_a_table(run, talk, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run("timeline", talk, *PING_PONG, "--every=1m").out.splitlines() == [
        "start                 pattern      delta  count  name",
        "1970-01-01T00:01:00Z  0>1 1>0 0>1    10s      2  ping-pong",
        "",
        "5 edges; skipped 1 self_loop",
    ]


def test_instances_are_lines_of_json_and_the_limit_is_announced_only_if_it_bites(run, talk):
    edges = [["ann", "=bob", 58 * SECOND], ["=bob", "ann", 59 * SECOND], ["ann", "=bob", 61 * SECOND]]
    one, both = (run("instances", talk, *PING_PONG, "--limit", limit) for limit in (1, 2))
    assert one.out == json.dumps({"pattern": "0>1 1>0 0>1", "edges": edges}) + "\n"
    assert "stopped at the limit of 1" in one.err
    assert both.out.count("\n") == 2 and "limit" not in both.err


@pytest.mark.parametrize(
    ("selection", "lines", "said"),
    [
        ("--node =bob", 2, ""),
        ("--node cy", 0, ""),
        ("--node dee", 0, "in no edge"),
        ("--since 62", 1, ""),
        ("--until 62000ms", 1, ""),
        ("--since 1970-01-01T01:01:02 --timezone Europe/Prague", 1, ""),
        ("--since 1772373900000000000", 0, "no edge in that span"),
    ],
)
def test_instances_can_be_selected(run, talk, selection, lines, said):
    result = run("instances", talk, *PING_PONG, *selection.split())
    assert (result.status, result.out.count("\n")) == (0, lines)
    assert said in result.err


def test_an_input_out_of_order_lists_nothing_twice(run, talk, tmp_path):
    earlier = tmp_path / "earlier.csv"
    earlier.write_text("src,dst,time\nann,=bob,57\n")
    lines = run("instances", talk, earlier, *PING_PONG).out.splitlines()
    assert len(lines) == len(set(lines)) == 4


@pytest.mark.parametrize("command", ["count", "estimate"])
def test_several_deltas_give_rows_that_name_theirs(run, talk, command):
    rows = run(command, talk, "--delta=3s,10s,3s", "--motif=ping-pong", "--json").report["motifs"]
    assert [(row["delta_ns"], row["value"]) for row in rows] == [(3 * SECOND, 1), (10 * SECOND, 2)]
    assert run(command, talk, "--delta=3s,10s", "--motif=ping-pong").out.splitlines()[2].split()[0] == "10s"


@pytest.mark.parametrize(
    "command", ["count", "nodes", "timeline --every=1m", "instances", "significance --shuffles=3 --seed=1"]
)
@pytest.mark.parametrize("motif", ["ping-pong", "cycle"], ids=["some", "none"])
def test_csv_parquet_and_json_hold_the_same_rows(run, talk, tmp_path, command, motif):
    for suffix in ("csv", "parquet", "json"):
        result = run(
            *command.split(), talk, "--delta=10s", "--motif", motif, "--output", tmp_path / f"out.{suffix}"
        )
        assert (result.status, result.out) == (0, "")
    table, reader = (
        pq.read_table(tmp_path / "out.parquet"),
        csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())),
    )
    patterns = [row["pattern"] for row in reader]
    assert (table.column_names, table["pattern"].to_pylist()) == (reader.fieldnames, patterns)
    documents = [json.loads(line) for line in (tmp_path / "out.json").read_text().splitlines()]
    if command == "instances":
        assert sum(len(document["edges"]) for document in documents) == len(patterns)
    else:
        assert [
            row["pattern"] for row in documents[0]["motifs" if command == "count" else "rows"]
        ] == patterns


def test_nodes_that_are_all_integers_stay_integers_in_parquet(run, tmp_path):
    (tmp_path / "talk.txt").write_text("7 8 1\n8 7 2\n7 8 3\n")
    assert (
        run("instances", tmp_path / "talk.txt", *PING_PONG, "--output", tmp_path / "out.parquet").status == 0
    )
    assert pq.read_table(tmp_path / "out.parquet")["src"].to_pylist() == [7, 8, 7]


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("count --delta=10s --motif=census", "M66"),
        ("count --delta=3s,10s", "ping-pong"),
        ("timeline --delta=10s --every=1m", "instances per 1m"),
        ("significance --delta=10s --shuffles=3 --motif=a-b,b-c", "z-score"),
    ],
)
def test_pictures_are_drawn(run, talk, tmp_path, command, shown):
    assert run(*command.split(), talk, "--plot", tmp_path / "picture.svg").status == 0
    assert shown in (tmp_path / "picture.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("timeline", "--every"),
        ("timeline --every 0", "period"),
        ("nodes --top 0", "--top"),
        ("nodes --top 1 --wide", "wide"),
        ("nodes --output out.xlsx", ".parquet"),
        ("nodes --output nowhere/out.csv", "nowhere"),
        ("nodes --output FILE", "also an input"),
        ("count --plot out.gif", ".png"),
        ("instances --since yesterday", "'yesterday'"),
        ("instances --since 5 --until 5", "before"),
        ("significance --shuffles 1", "--shuffles"),
        ("significance --null other", "'other'"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(run, talk, arguments, named):
    result = run(*[talk if word == "FILE" else word for word in arguments.split()], talk, "--delta=1s")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert named in result.err


@pytest.mark.parametrize(
    "command", ["count", "nodes", "timeline --every=1m", "instances", "significance --shuffles=2"]
)
def test_equal_times_that_hide_a_sweep_are_pointed_out_once(run, tmp_path, command):
    sweep = tmp_path / "sweep.csv"
    sweep.write_text("src,dst,time\n" + "".join(f"a,h{host},1700000000\n" for host in range(200)))
    assert run(*command.split(), sweep, "--delta=1s,5s", "--motif=fan-out").err.count("--ties arrival") == 1
