import json
import signal
import subprocess
import sys

import pytest

from motifstream.cli.main import load_commands
from tests.support.twin import random_edges

MOTIFSTREAM = [sys.executable, "-m", "motifstream"]


@pytest.fixture
def talk(tmp_path):
    path = tmp_path / "talk.txt"
    path.write_text("a b 1\nb a 2\nc c 2\na b 3\n")
    return path


@pytest.fixture
def traffic(tmp_path):
    path = tmp_path / "traffic.txt"
    path.write_text("".join(f"{src} {dst} {time}\n" for src, dst, time in random_edges(1, 5000, 6, 9000)))
    return path


def test_count_prints_the_json_of_the_contract(run, talk):
    exact = {"value": 1, "low": 1, "high": 1, "exact": True}
    assert run("count", talk, "--delta", "2s", "--motif", "ping-pong", "--json").report == {
        "edges": 3,
        "skipped": {"self_loop": 1, "malformed": 0, "late": 0},
        "motifs": [{"name": "ping-pong", "pattern": "0>1 1>0 0>1", **exact}],
        "shifts": [],
    }


def test_count_prints_a_table_for_people(run, talk):
    assert run(
        "count", talk, "--delta", "2s", "--motif", "ping-pong", "--motif", "x>y y>x"
    ).out.splitlines() == [
        "motif      pattern      count",
        "ping-pong  0>1 1>0 0>1      1",
        "-          0>1 1>0          2",
        "",
        "3 edges; skipped 1 self_loop",
    ]


def test_estimate_lists_its_shifts_and_repeats_with_a_seed(run, traffic):
    first, again = (
        run("estimate", traffic, "--delta=20", "-b3", "-r20", "--seed=4", "--json").report for _ in range(2)
    )
    assert first == again
    assert [-200 * 10**9 < shift["offset_ns"] <= 0 for shift in first["shifts"]] == [True] * 3
    assert first["motifs"][2]["value"] == pytest.approx(
        sum(shift["values"][2] for shift in first["shifts"]) / 3
    )


def test_estimate_without_options_counts_cheap_motifs_exactly(run, traffic):
    assert (
        run("estimate", traffic, "--delta=20", "--json").report
        == run("count", traffic, "--delta=20", "--json").report
    )


def test_a_missing_interval_is_explained(run, talk):
    assert (
        "no interval for ping-pong: one shift"
        in run("estimate", talk, "--delta=2", "-b1", "--motif=ping-pong").err
    )


def test_flags_override_variables_which_override_the_file(run, talk, tmp_path, monkeypatch):
    config = tmp_path / "settings.toml"
    config.write_text('delta = "2s"\nmotif = ["ping-pong"]\njson = true\n')

    def counted(*flags):
        return json.loads(run("count", talk, "--config", config, *flags).out)["motifs"][0]["value"]

    assert counted() == 1
    monkeypatch.setenv("MOTIFSTREAM_DELTA", "1s")
    assert (counted(), counted("--delta=1h")) == (0, 1)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("count FILE", "--delta"),
        ("count FILE --delta 5x", "'5x'"),
        ("count FILE --delta 0", "delta"),
        ("count FILE --delta 1 --motif pingpong", "'pingpong'"),
        ("count FILE --delta 1 --ties loose", "'loose'"),
        ("count FILE --delta 1 --workers 0", "--workers"),
        ("count FILE --delta 1 --frobnicate", "--frobnicate"),
        ("count FILE --delta 1 --config nowhere.toml", "nowhere.toml"),
        ("count nowhere.txt --delta 1", "nowhere.txt"),
        ("estimate FILE --delta 1 -c 1", "--window-factor"),
        ("estimate FILE --delta 1 --sample-rate 2", "--sample-rate"),
        ("estimate FILE --delta 1 --error 5% -b 2", "shifts"),
        ("cuont FILE", "'cuont'"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(run, talk, arguments, named):
    result = run(*[talk if word == "FILE" else word for word in arguments.split()])
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert named in result.err


def test_motifs_are_drawn(run):
    assert run("motifs", "--motif", "cycle").out.splitlines()[2:] == [
        "cycle: 0>1 1>2 2>0  (loops)",
        "    0     1     2",
        "    o---->|     |",
        "    |     o---->|",
        "    |<----------o",
    ]


def test_a_pipe_that_is_out_of_order_gives_the_answer_of_the_file(run, traffic):
    lines = traffic.read_text().splitlines(keepends=True)
    command = [*MOTIFSTREAM, "count", "-", "--delta=20", "--json"]
    piped = subprocess.run(
        command, input="".join(lines[2500:] + lines[:2500]), text=True, capture_output=True
    )
    assert json.loads(piped.stdout) == run("count", traffic, "--delta=20", "--json").report


def test_help_loads_no_heavy_library():
    script = f"""
import contextlib, sys
from motifstream.cli.main import main
for command in {[[], *([name] for name in load_commands())]}:
    with contextlib.suppress(SystemExit):
        main([*command, "--help"])
sys.exit(" ".join(sys.modules.keys() & {{"numpy", "numba", "pyarrow", "aiokafka", "aiohttp"}}) or None)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stderr, result.stdout.count("usage:")) == ("", 1 + len(load_commands()))


def test_ctrl_c_ends_a_count_that_would_take_years(tmp_path):
    sweep = tmp_path / "sweep.txt"
    sweep.write_text("".join(f"0 {host} {host}\n" for host in range(1, 50_000)))
    # A background job inherits an ignored SIGINT, so the child sets the usual handler itself.
    script = """
import signal
from motifstream.cli.main import console
signal.signal(signal.SIGINT, signal.default_int_handler)
print("ready", flush=True)
console()
"""
    arguments = ["count", sweep, "--delta=1d", "--motif=0>1 0>2 0>3 0>4 0>5", "--counter=bt"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, *arguments], **pipes) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(4)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
