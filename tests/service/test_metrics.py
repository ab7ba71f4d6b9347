import re
import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from motifstream.detection.alerting import HOLD_SECONDS, HeldScores, HostAlert
from tests.service.feeding import PLAN, pipeline_for
from tests.service.regenerate import SCRAPE, scrape, scrape_of, view_of
from tests.support.data import ROOT


def test_the_scrape_is_the_golden_one():
    assert scrape() == SCRAPE.read_text(), "if this is meant: python -m tests.service.regenerate"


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
    held = HeldScores(["fan-out"])
    held.note([9.0], [9.0], 100.2)
    for tenth in range(10 * HOLD_SECONDS):
        held.note([0.1], [0.1], 100.2 + tenth / 10)
    assert held.current(100 + HOLD_SECONDS) == {"fan-out": 9.0}
    assert held.current(102 + HOLD_SECONDS) == {"fan-out": 0.1}


def samples_for(hosts, name):
    families = text_string_to_metric_families(scrape_of(view_of(pipeline_for(PLAN), hosts=hosts)))
    return next(family.samples for family in families if family.name == f"motifstream_{name}")


def test_a_calm_network_has_no_series_for_hosts():
    assert samples_for([], "host_anomaly_score") == samples_for([], "host_episode_info") == []


@pytest.mark.parametrize(("alerting", "shown"), [(60, 60), (130, 100)])
def test_the_bound_on_series_drops_second_motifs_before_it_drops_a_host(alerting, shown):
    hosts = [HostAlert(f"h{n}", {"burst": 1.5, "fan-out": 200.0 - n}, f"{n:x}", "") for n in range(alerting)]
    scores = samples_for(hosts, "host_anomaly_score")
    assert len(scores) == 100
    worst = [sample.labels["host"] for sample in scores if sample.labels["motif"] == "fan-out"]
    assert worst == [f"h{n}" for n in range(shown)]
    assert len(samples_for(hosts, "host_episode_info")) == shown
    assert samples_for(hosts, "hosts_left_out")[0].value == alerting - shown


def test_a_name_can_neither_break_the_scrape_nor_steer_a_terminal():
    names = ['a"} 1\nup{b="', "\x1b[2J", "\\x1b[2J", "lone\ud800"]
    hosts = [HostAlert(name, {"burst": 2.0}, "1", f"from {name}") for name in names]
    shown = ['a"} 1\\nup{b="', "\\x1b[2J", "lone\\ud800"]
    assert [sample.labels["host"] for sample in samples_for(hosts, "host_anomaly_score")] == shown
    sentences = [sample.labels["sentence"] for sample in samples_for(hosts, "host_episode_info")]
    assert sentences == [f"from {name}" for name in shown]
