import subprocess
import sys
from itertools import islice

import numpy as np
import pytest

from motifkernels.motif import DEFAULT_NAMES
from motifstream.edges import Edges
from motifstream.node_keys import name_of
from motifstream.sources.demo.source import Player
from motifstream.sources.demo.traffic import minutes
from motifstream.units import SECOND
from tests.detection.feeding import alerts_in, plan_of

NOW = 1_800_000_000 * SECOND
DAY = 86_400 * SECOND


def played(player, seconds, start_ns=NOW):
    return Edges.concat([player.due(start_ns + second * SECOND) for second in range(seconds + 1)])


@pytest.mark.parametrize("seed", range(3))
def test_the_traffic_alerts_on_its_three_incidents_and_on_nothing_else(seed):
    plan = plan_of(*DEFAULT_NAMES, estimator="shifted", shifts=1, seed=seed)
    traffic = list(islice(minutes(NOW + seed * DAY // 3, seed), 240))
    alerts = alerts_in(traffic, plan, lambda key: name_of(key, {}))
    hours = [round((alert.start_ns - traffic[0].time[0]) / (3600 * SECOND) - 1.25) for alert in alerts]
    worst = {
        hour: alert for _, hour, alert in sorted((a.score, h, a) for h, a in zip(hours, alerts, strict=True))
    }
    assert len(alerts) <= 6
    assert {hour: alert.motif for hour, alert in worst.items()} == {0: "fan-out", 1: "fan-in", 2: "relay"}
    assert (worst[0].nodes[0], worst[1].nodes[0]) == ("10.0.0.5", "10.0.0.51")
    assert "10.0.0.54" in worst[2].nodes


def test_the_sweep_is_played_within_half_a_minute():
    edges = played(Player(200, 0, NOW), 30)
    assert edges.is_in_time_order()
    assert "10.0.0.5" in {name_of(key, {}) for key in edges.src.tolist()}


def test_fast_time_slows_down_when_it_reaches_the_present():
    player = Player(200, 0, NOW)
    player.resume({"seed": 0, "start_ns": NOW - DAY, "played_ns": NOW - 500 * SECOND})
    assert NOW < played(player, 10).time[-1] <= NOW + 10 * SECOND


def test_a_resumed_player_goes_on_with_the_same_edges():
    first, second = Player(47, 5, NOW), Player(47, 6, NOW + DAY)
    head = played(first, 7)
    second.resume(first.position)
    joined, whole = Edges.concat([head, played(second, 5, NOW + DAY)]), played(Player(47, 5, NOW), 12)
    assert np.array_equal([joined.src, joined.dst, joined.time], [whole.src, whole.dst, whole.time])


def printed_times(*options):
    command = [sys.executable, "-m", "motifstream", "demo", "--print", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        rows = [line.split() for line in islice(process.stdout, 3000)]
        process.stdout.close()
        assert process.wait(60) == 0
    return [float(time) for _, _, time in rows]


def test_print_writes_plain_lines_and_goes_on_from_its_state(tmp_path):
    first = printed_times("--speed", 300, "--state-dir", tmp_path)
    second = printed_times("--speed", 5000, "--state-dir", tmp_path)
    assert len(first) == 3000
    assert first == sorted(first)
    assert second[0] > first[0]  # at this speed a fresh start would lie years earlier
