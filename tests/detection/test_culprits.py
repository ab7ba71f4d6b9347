import numpy as np
import pytest

from motifkernels.motif import DEFAULT_NAMES, parse_motif
from motifkernels.peaks.walk import PAIRS, SOURCES, TARGETS
from motifstream.detection.hosts import table_for
from tests.detection.feeding import alerts_in, edges_at, plan_of, sweep, visitors

PLAN = plan_of(*DEFAULT_NAMES)
SERVER, ATTACKER, VICTIM = 1, 2, 3


def test_a_sweep_names_the_sweeper_and_none_of_its_targets():
    (alert,) = alerts_in([visitors(SERVER, 6000), sweep(ATTACKER, 5010)], PLAN)
    assert (alert.motif, alert.nodes) == ("fan-out", ["2"])
    assert "mostly from 2 (100%)" in next(alert.lines())


@pytest.mark.parametrize("start", [4981, 4990, 4999])
def test_an_incident_that_straddles_two_windows_is_found(start):
    plan = plan_of(*DEFAULT_NAMES, estimator="shifted", shifts=1)
    offset = alerts_in([visitors(SERVER, 6000), sweep(ATTACKER, 5010)], plan)[0].start_ns / 1e9 % 100
    alerts = alerts_in([visitors(SERVER, 6000), sweep(ATTACKER, start + offset)], plan)
    assert alerts
    assert all(alert.nodes[0] == "2" for alert in alerts)


def test_a_small_flood_of_a_quiet_host_is_found_beside_a_busy_server():
    flood = edges_at(np.arange(100, 160), VICTIM, np.linspace(5010, 5070, 60))
    (alert,) = alerts_in([visitors(SERVER, 6000, per_second=10), flood], PLAN)
    assert (alert.motif, alert.findings[0].kind, alert.nodes) == ("fan-in", "host", ["3"])


def test_a_collapse_names_the_node_that_used_to_carry_the_motif():
    traffic = visitors(SERVER, 6000)
    outage = (traffic.time > 5000e9) & (traffic.time < 5500e9)
    (alert,) = alerts_in([traffic[~outage]], PLAN)
    assert (alert.motifs[0].kind, alert.nodes) == ("collapse", ["1"])


def test_a_long_chain_names_five_nodes_at_most():
    keys = np.linspace(5010, 5060, 50)
    chain = [edges_at(100 + hop, 101 + hop, keys + 0.01 * hop) for hop in range(9)]
    (alert,) = alerts_in([visitors(SERVER, 6000), *chain], PLAN)
    assert alert.motif == "relay"
    assert len(alert.nodes) == 5
    assert {"103", "104", "105", "106"} < set(alert.nodes)


@pytest.mark.parametrize("seed", range(3))
def test_sampled_windows_raise_no_false_alarm(seed):
    plan = plan_of(*DEFAULT_NAMES, sample_rate=0.25, seed=seed)
    assert alerts_in([visitors(SERVER, 40_000)], plan) == []


def test_a_name_cannot_forge_a_log_line_or_fill_the_log():
    name = "x\nERROR \x1b[2J" + "y" * 10_000
    (alert,) = alerts_in([visitors(SERVER, 6000), sweep(ATTACKER, 5010)], PLAN, lambda key: name)
    assert next(alert.lines()).isprintable()
    assert len(next(alert.lines())) < 600


def test_one_way_stars_and_bursts_of_any_length_have_a_centre():
    patterns = ["a>b a>c a>d a>e", "fan-in", "a>b a>b a>b a>b", "relay", "ping-pong", "a>b"]
    assert [table_for(parse_motif(text)) for text in patterns] == [SOURCES, TARGETS, PAIRS, None, None, None]


def test_two_incidents_in_one_window_are_both_named():
    guesses = edges_at(7, 8, np.linspace(5010, 5020, 300))
    (alert,) = alerts_in([visitors(SERVER, 6000), sweep(ATTACKER, 5010), guesses], PLAN)
    assert {(f.host.name, f.motif.name) for f in alert.findings} == {("2", "fan-out"), ("7", "burst")}
    assert sorted(alert.nodes) == ["2", "7", "8"]
