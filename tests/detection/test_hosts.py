"""Findings and episodes for each host, from edges that are really counted."""

import json
from dataclasses import replace

import numpy as np
import pytest

from motifkernels.motif import DEFAULT_NAMES
from motifstream.detection.detector import Detector
from motifstream.detection.episodes import Episodes
from motifstream.detection.evidence import MOST_EDGES
from motifstream.detection.findings import Finding, Host
from motifstream.detection.tuning import IgnoredHost, Tuning
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.node_keys import NameBook, key_of
from motifstream.runtime.finite.backtest import backtest
from motifstream.state.codec import decode, encode
from motifstream.units import SECOND
from tests.detection.feeding import alerts_in, counted, edges_at, plan_of, sweep, visitors

PLAN = plan_of(*DEFAULT_NAMES)
SERVER, SCANNER, INTRUDER, GUESSER = 1, 2, 3, 4
HOUR = 3600
BACKGROUND = visitors(SERVER, 8000)
GUESSES = edges_at(GUESSER, SERVER, np.linspace(5590, 5640, 150))
ATTACKS = [sweep(SCANNER, 5010, 2000), sweep(INTRUDER, 5020, 254, seconds=0), GUESSES]


def named(alerts):
    return {(finding.host.name, finding.motif.name) for alert in alerts for finding in alert.findings}


def ignoring(*texts):
    return tuple(map(IgnoredHost.parse, texts))


def run(runs, plan=PLAN, detector=None):
    detector = detector or Detector(plan, Tuning())
    lines = [v.as_json() for windows in runs for v in detector.judge(windows, str).verdicts.values()]
    return detector, lines


def one_by_one(parts):
    windows = [w[row : row + 1] for w in counted(parts, PLAN) for row in range(len(w))]
    return [replace(w, edges=w.edges_between(w.start[0] - PLAN.delta_ns, w.end[0])) for w in windows]


def saved(detector):
    return b"".join(encode(detector.snapshot()))


def test_a_sweep_within_a_second_is_named_beside_a_larger_one_and_guessing_beside_a_crowd():
    alerts = alerts_in([BACKGROUND, *ATTACKS], PLAN)
    assert named(alerts) == {("2", "fan-out"), ("3", "fan-out"), ("4", "burst")}
    assert alerts[0].nodes == ["2", "3"]
    assert alerts[0].findings[1].sentence == "fan-out from 3: 254 peers within minutes, against its usual 0"


def test_one_leaf_that_is_in_every_instance_is_not_blamed():
    flows = [sweep(SCANNER, 5010, 20_000, seconds=0), edges_at(SCANNER, [8, 9], [5008, 5009])]
    (alert,) = alerts_in([BACKGROUND, *flows], PLAN)
    assert (alert.motifs[0].kind, alert.nodes) == ("surge", ["2"])


def test_the_replies_of_a_victim_do_not_make_it_an_attacker():
    replies = Edges(GUESSES.dst, GUESSES.src, GUESSES.time + 1000)
    assert {host for host, _ in named(alerts_in([BACKGROUND, GUESSES, replies], PLAN))} == {"4"}


def test_a_small_chain_is_blamed_beside_a_large_one():
    def chain(first, steps):
        return [
            edges_at(first + hop, first + hop + 1, np.linspace(5010, 5060, steps) + hop / 99)
            for hop in range(3)
        ]

    (alert,) = alerts_in([BACKGROUND, *chain(100, 400), *chain(200, 40)], PLAN)
    relays = [finding for finding in alert.findings if finding.motif.name == "relay"]
    assert [(finding.host.name, finding.role) for finding in relays] == [("100", 0), ("200", 0)]
    assert [partner.name for partner in relays[1].partners] == ["201", "202", "203"]


def test_the_middle_of_a_long_chain_has_whole_instances():
    chain = [edges_at(100 + hop, 101 + hop, np.linspace(5010, 5060, 50) + hop / 99) for hop in range(5)]
    detector, _ = run(counted([BACKGROUND, *chain], PLAN))
    (episode,) = (e for e in detector.episodes_with_evidence().values() if e["motif"] == "relay")
    assert episode["host"] == "102"
    assert [instance["pattern"] for instance in episode["evidence"]["instances"]] == ["0>1 1>2 2>3"] * 3


def test_slow_attacks_show_within_hours_and_their_evidence_reaches_back():
    slow = [sweep(SCANNER, 5 * HOUR, 150, 3 * HOUR), edges_at(GUESSER, 9, np.linspace(5, 8, 600) * HOUR)]
    detector, _ = run(counted([visitors(SERVER, 9 * HOUR, 1), *slow], PLAN))
    episodes = {episode["host"]: episode for episode in detector.episodes_with_evidence().values()}
    assert [episode["span"] for episode in detector.status()["episodes"]] == ["hours"] * 2
    assert episodes.keys() == {"2", "4"}
    assert episodes["2"]["evidence"]["edges"][0][2] == 5 * HOUR * SECOND < episodes["2"]["start"] * SECOND


def test_ordinary_edges_after_an_attack_are_no_alert_and_a_second_attack_is_a_new_episode():
    chatter = edges_at(SCANNER, np.arange(50, 60), np.linspace(5150, 6500, 10))
    alerts = alerts_in([BACKGROUND, sweep(SCANNER, 5010, 1000), chatter, sweep(SCANNER, 7010, 254, 0)], PLAN)
    assert [alert.start_ns // SECOND for alert in alerts] == [5000, 7000]
    assert alerts[0].episodes != alerts[1].episodes


@pytest.mark.parametrize(
    "settings",
    [
        {"ties": "arrival"},
        {"sample_rate": 0.3},
        *({"estimator": "shifted", "shifts": 1, "seed": seed} for seed in range(3)),
    ],
)
def test_hosts_have_the_same_scores_and_ids_whatever_the_ties_the_sampling_and_the_grid(settings):
    def episodes(plan):
        detector, _ = run(counted([BACKGROUND, *ATTACKS], plan), plan)
        return [(e["id"], e["scores"], e["sentence"]) for e in detector.status()["episodes"] if e["host"]]

    assert len(episodes(PLAN)) == 3
    assert episodes(plan_of(*DEFAULT_NAMES, **settings)) == episodes(PLAN)


@pytest.mark.parametrize("stop", [10, 51, 56])
def test_neither_the_grouping_of_windows_nor_a_restart_changes_anything(stop):
    whole, expected = run(counted([BACKGROUND, *ATTACKS], PLAN))
    windows = one_by_one([BACKGROUND, *ATTACKS])
    before, head = run(windows[:stop])
    after = Detector(PLAN, Tuning())
    after.restore(decode(saved(before)))
    assert head + run(windows[stop:], detector=after)[1] == expected
    assert saved(after) == saved(whole)


def test_evidence_is_a_bounded_sample_of_the_hosts_edges_with_whole_instances():
    detector, _ = run(counted([BACKGROUND, *ATTACKS], PLAN))
    evidence = {
        episode["host"]: episode["evidence"] for episode in detector.episodes_with_evidence().values()
    }
    assert {host: (e["edges_seen"], len(e["edges"]), e["ties"]) for host, e in evidence.items()} == {
        "2": (2000, MOST_EDGES, "strict"),
        "3": (254, 254, "arrival"),
        "4": (150, 150, "strict"),
    }
    assert len(evidence["2"]["instances"]) == 3
    for instance in evidence["2"]["instances"]:
        sources, targets, times = zip(*instance["edges"], strict=True)
        assert (set(sources), len(set(targets))) == ({"2"}, 3)
        assert times[0] < times[1] < times[2] <= times[0] + PLAN.delta_ns
    json.dumps(evidence, allow_nan=False)


def test_an_ignored_host_might_as_well_not_be_there():
    scans = [sweep(SCANNER, start, 500) for start in range(100, 9000, 400)]
    with_it, without = (
        list(backtest(counted([BACKGROUND, *more, *ATTACKS[1:]], PLAN), PLAN, tuning, str).json_lines())
        for more, tuning in ((scans, Tuning(ignored=ignoring("2"))), ([], Tuning()))
    )
    assert with_it == without


def test_a_host_that_is_ignored_for_one_motif_alerts_for_another():
    parts = [BACKGROUND, sweep(GUESSER, 5010, 254), GUESSES]
    assert named(alerts_in(parts, PLAN, ignored=ignoring("fan-out=4"))) == {("4", "burst")}
    with pytest.raises(UsageError, match="bifan is not among"):
        Detector(PLAN, Tuning(ignored=ignoring("bifan=4")))


def test_subnets_and_names_are_ignored_in_any_spelling():
    hosts = ["10.0.0.255", "10.0.1.0", "2001:db8::7", "2001:db9::7", "a=b", "fe80::1", "other"]
    names = NameBook()
    names.learn({key_of(host): host for host in hosts})
    sweeps = [sweep(key_of(host), 5010, 100) for host in hosts]
    ignored = ignoring("10.0.0.9/24", "10.0.0.0/30", "2001:DB8::/32", "=a=b", "FE80:0::1")
    (alert,) = alerts_in([BACKGROUND, *sweeps], PLAN, names.name_of, ignored=ignored)
    assert sorted(alert.nodes) == ["10.0.1.0", "2001:db9::7", "other"]


@pytest.mark.parametrize(
    "text", ["10.0.0.0/33", "10.0.0.*", "10.0.0.1,10.0.0.2", "::1/129", "fanout=a", "burst="]
)
def test_what_looks_like_a_slip_is_not_taken_for_a_name(text):
    with pytest.raises(ValueError, match=r"subnet|name"):
        IgnoredHost.parse(text)


def test_a_state_without_host_counters_keeps_its_baseline_while_they_warm_up():
    windows = one_by_one([BACKGROUND, *ATTACKS])
    state = run(windows[:45])[0].snapshot()
    after = Detector(PLAN, Tuning())
    after.restore(state | dict.fromkeys(("hosts", "episodes", "recent")))
    assert after.warmed_up
    lines = run(windows[45:70], detector=after)[1]
    assert {(f["host"], f["kind"]) for line in lines for f in line["findings"]} == {
        ("2", "surge"),
        ("4", "surge"),
    }
    assert not after.status()["hosts_warmed_up"]["minutes"]


def test_after_a_rewind_earlier_times_are_judged_and_make_new_episodes():
    shifted = [replace(edges, time=edges.time + 10**6 * SECOND) for edges in (BACKGROUND, ATTACKS[0])]
    detector, _ = run(counted(shifted, PLAN))
    detector.rewind()
    run(counted([BACKGROUND[BACKGROUND.time < 5500 * SECOND], ATTACKS[0]], PLAN), detector=detector)
    assert [(e["host"], e["open"]) for e in detector.status()["episodes"]] == [("2", False), ("2", True)]


def test_ignoring_a_host_at_a_restart_closes_its_episode_and_keeps_the_rest():
    before, _ = run(one_by_one([BACKGROUND, *ATTACKS])[:52])
    after = Detector(PLAN, Tuning(ignored=ignoring("fan-out=2", "burst=3")))
    after.restore(decode(saved(before)))
    assert after.warmed_up
    assert {e["host"]: e["open"] for e in after.status()["episodes"]} == {"2": False, "3": True}


def finding_at(time_ns, score=2):
    host = Host(SCANNER, "scanner")
    return Finding(host, 0, PLAN.motifs[0], "host", score, 50, 1, "peers", "minutes", time_ns, time_ns, "")


@pytest.mark.parametrize(("window", "quiet"), [(100, 900), (HOUR, 3 * HOUR)])
@pytest.mark.parametrize("past", [0, 1])
def test_an_episode_is_open_for_just_a_quarter_of_an_hour_or_three_windows(window, quiet, past):
    episodes = Episodes(window * SECOND)
    first = episodes.add([finding_at(0)], -1)
    episodes.now_ns = quiet * SECOND + past
    assert episodes.open() == ([] if past else [first])
    assert (episodes.add([finding_at(episodes.now_ns)], -1).id == first.id) == (not past)


def test_an_episode_keeps_its_highest_score():
    episodes = Episodes(PLAN.window_ns)
    assert [episodes.add([finding_at(0, score)], -1).score for score in (2, 5, 3)] == [2, 5, 5]
