import json
import subprocess
import sys

import numpy as np
import pytest

from motifstream.cli.main import main

START = 1_700_000_000


@pytest.fixture
def log(tmp_path):
    """Two hours of one server's visitors, with a sweep appended out of order."""
    times = START + np.sort(np.random.default_rng(0).uniform(0, 7205, 7000))
    rows = [f"client-{row % 900} server {time:.3f}" for row, time in enumerate(times)]
    rows += [f"scanner target-{row} {START + 6010 + row / 10:.3f}" for row in range(200)]
    path = tmp_path / "edges.txt"
    path.write_text("\n".join(rows) + "\n")
    return path


def backtest(capsys, *arguments):
    status = main(["backtest", *map(str, arguments)])
    return status, *capsys.readouterr()


def test_json_has_a_line_for_each_scored_window(log, capsys):
    status, out, _ = backtest(capsys, log, "--json")
    lines = [json.loads(line) for line in out.splitlines()]
    assert status == 0
    assert [line["start"] - START for line in lines[:42]] == list(range(3000, 7200, 100))
    assert all(line["alert"] == (line["score"] >= 1) for line in lines)
    alerts = [(line["start"] - START, line["motif"], line["nodes"]) for line in lines if line["alert"]]
    assert alerts == [(6000, "fan-out", ["scanner"])]


def test_people_get_the_alerts_and_a_summary_also_from_a_pipe(log):
    command = [sys.executable, "-m", "motifstream", "backtest", "-"]
    done = subprocess.run(command, input=log.read_text(), capture_output=True, text=True, check=True)
    (line,) = done.stdout.splitlines()
    assert line.startswith("2023-11-14T23:53:20Z fan-out has")
    assert "mostly from scanner (100%)" in line
    assert "alerting: 1; episodes: 1" in done.stderr


def test_a_file_shorter_than_the_warm_up_says_so(log, capsys):
    _, out, err = backtest(capsys, log, "--warm-up", 500)
    assert out == ""
    assert "no window was scored" in err


def test_times_too_coarse_for_strict_ties_get_a_hint(tmp_path, capsys):
    path = tmp_path / "minutes.txt"
    path.write_text("".join(f"a b {START + 60 * (row // 5)}\n" for row in range(500)))
    assert "--ties arrival" in backtest(capsys, path)[2]


def test_a_wrong_sensitivity_is_refused(log, capsys):
    status, _, err = backtest(capsys, log, "--sensitivity", 0)
    assert (status, err) == (2, "motifstream: --sensitivity: '0' is not a number above 0\n")


def test_findings_name_each_host_and_an_ignored_one_has_none(log, capsys):
    lines = [json.loads(line) for line in backtest(capsys, log, "--json")[1].splitlines()]
    (finding,) = [finding for line in lines for finding in line["findings"]]
    assert (finding["host"], finding["motif"], finding["role"], finding["usual"]) == (
        "scanner",
        "fan-out",
        0,
        0,
    )
    assert backtest(capsys, log, "--ignore-host", "scanner")[1] == ""


def test_the_report_holds_the_evidence_and_never_replaces_an_input(log, capsys, tmp_path):
    assert backtest(capsys, log, "--report", tmp_path / "report.html")[0] == 0
    assert "target-199" in (tmp_path / "report.html").read_text()
    assert backtest(capsys, log, "--report", log)[0] == 2
    assert backtest(capsys, log, "--report", tmp_path / "missing" / "report.html")[0] == 2


def test_gaps_in_a_capture_do_not_dilute_the_episodes_a_day(tmp_path, capsys):
    day = 19_000 * 86_400
    rows = [f"a b {start + second}" for start in (day, day + 40 * 86_400) for second in range(0, 86_400, 50)]
    rows += [f"scanner {target} {day + 50_000}" for target in range(200)]
    (path := tmp_path / "gaps.txt").write_text("\n".join(rows))
    assert "episodes: 1 (0.5 a day" in backtest(capsys, path)[2]
