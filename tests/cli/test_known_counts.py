"""The commands against 504 answers from plain enumeration on three public networks."""

import csv
from collections import Counter

import pytest

from tests.support.data import data_path


def known_counts(network, delta, ties):
    with data_path("networks/counts.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["dataset"].startswith(network)]
    return {
        row["motif"]: int(row["count"])
        for row in rows
        if (row["delta_seconds"], row["ties"]) == (delta, ties)
    }


@pytest.mark.parametrize("ties", ["strict", "arrival"])
@pytest.mark.parametrize("delta", ["3600", "86400"])
@pytest.mark.parametrize("network", ["CollegeMsg", "email-Eu-core-temporal", "sx-mathoverflow"])
def test_count_gives_the_known_answers(run, network, delta, ties):
    expected = known_counts(network, delta, ties)
    motifs = [f"--motif={pattern}" for pattern in expected]
    report = run(
        "count", data_path(f"networks/{network}.txt.gz"), "--delta", delta, "--ties", ties, "--json", *motifs
    ).report
    assert len(expected) == 42
    assert {motif["pattern"]: motif["value"] for motif in report["motifs"]} == expected


@pytest.mark.parametrize("ties", ["strict", "arrival"])
@pytest.mark.parametrize("command", ["nodes", "timeline --every=6h"])
def test_each_role_and_the_periods_add_up_to_the_known_answers(run, command, ties):
    expected = known_counts("CollegeMsg", "3600", ties)
    motifs = [f"--motif={pattern}" for pattern in expected]
    path, totals = data_path("networks/CollegeMsg.txt.gz"), Counter()
    for row in csv.DictReader(
        run(*command.split(), path, "--delta=1h", "--ties", ties, *motifs).out.splitlines()
    ):
        totals[row["pattern"], row.get("role")] += int(row["count"])
    assert {(pattern, total) for (pattern, _), total in totals.items()} == {
        (pattern, count) for pattern, count in expected.items() if count
    }
