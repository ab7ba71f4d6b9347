"""`count` against 504 answers from plain enumeration on three public networks."""

import csv

import pytest

from tests.support.data import data_path


@pytest.mark.parametrize("ties", ["strict", "arrival"])
@pytest.mark.parametrize("delta", ["3600", "86400"])
@pytest.mark.parametrize("network", ["CollegeMsg", "email-Eu-core-temporal", "sx-mathoverflow"])
def test_count_gives_the_known_answers(run, network, delta, ties):
    with data_path("networks/counts.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["dataset"].startswith(network)]
    expected = {
        row["motif"]: int(row["count"])
        for row in rows
        if (row["delta_seconds"], row["ties"]) == (delta, ties)
    }
    motifs = [f"--motif={pattern}" for pattern in expected]
    report = run(
        "count", data_path(f"networks/{network}.txt.gz"), "--delta", delta, "--ties", ties, "--json", *motifs
    ).report
    assert len(expected) == 42
    assert {motif["pattern"]: motif["value"] for motif in report["motifs"]} == expected
