import re
import subprocess

import pytest
import yaml

from tests.support.data import ROOT
from tests.support.processes import program

PROMETHEUS = ROOT / "deploy" / "prometheus"
RULES = [
    rule
    for group in yaml.safe_load((PROMETHEUS / "rules.yml").read_text())["groups"]
    for rule in group["rules"]
]


@pytest.mark.parametrize(
    "command",
    [
        "promtool check config prometheus/prometheus.yml",
        "promtool test rules prometheus/rules.test.yml",
        "amtool check-config alertmanager/alertmanager.yml",
    ],
)
def test_the_tools_of_prometheus_accept_what_we_ship(command):
    name, *arguments = command.split()
    done = subprocess.run([program(name), *arguments], cwd=ROOT / "deploy", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_is_tested_both_firing_and_quiet():
    cases = yaml.safe_load((PROMETHEUS / "rules.test.yml").read_text())["tests"]
    tested = {(c["alertname"], bool(c["exp_alerts"])) for case in cases for c in case["alert_rule_test"]}
    assert tested == {(rule["alert"], firing) for rule in RULES for firing in (True, False)}


def test_every_alert_links_to_its_entry_in_the_runbook():
    headings = re.findall(r"^### (\w+)$", (ROOT / "docs" / "alerts.md").read_text(), re.MULTILINE)
    assert headings == [rule["alert"] for rule in RULES]
    for rule in RULES:
        assert rule["annotations"]["runbook"] == f"docs/alerts.md#{rule['alert'].lower()}"
