import re
import shutil
import subprocess

import pytest

from motifstream.runtime.serve.results import PEAK_SECONDS, Peaks
from tests.service.regenerate import SCRAPE, scrape
from tests.support.data import ROOT


def test_the_scrape_is_the_golden_one():
    assert scrape() == SCRAPE.read_text(), "if this is meant: python -m tests.service.regenerate scrape"


def test_promtool_finds_no_fault_in_the_scrape():
    if not shutil.which("promtool"):
        pytest.skip("promtool, of the prometheus package, is not installed")
    check = subprocess.run(["promtool", "check", "metrics"], input=scrape(), text=True, capture_output=True)
    assert (check.returncode, check.stdout + check.stderr) == (0, "")


def test_the_docs_list_exactly_the_metrics_that_exist_with_their_types():
    page = (ROOT / "docs" / "metrics.md").read_text()
    documented = re.findall(r"^\| `(motifstream_\w+)\S* \| (\w+) \|", page, re.MULTILINE)
    assert sorted(documented) == sorted(re.findall(r"^# TYPE (\S+) (\w+)", scrape(), re.MULTILINE))


def test_a_short_spike_stays_in_the_score_for_a_minute():
    peaks, calm = Peaks(), {"fan-out": 0.1}
    peaks.note({"fan-out": 9.0}, 100.2)
    for tenth in range(10 * PEAK_SECONDS):
        peaks.note(calm, 100.2 + tenth / 10)
    assert peaks.above(calm, 100 + PEAK_SECONDS) == {"fan-out": 9.0}
    assert peaks.above(calm, 102 + PEAK_SECONDS) == calm
