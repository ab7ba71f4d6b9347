"""The hosts' counters beside a slow twin, and in a table that has far more hosts than entries."""

from collections import defaultdict

import numpy as np
import pytest

from motifkernels.jit import kernel
from motifkernels.peaks.counter import RULE, add, age
from motifkernels.peaks.table import COUNTER, ENTRIES
from motifkernels.peaks.walk import TABLES
from motifstream.detection.hosts import SIGNALS, HostScorer
from motifstream.detection.tuning import Tuning
from motifstream.edges import Edges
from motifstream.units import SECOND
from tests.detection.feeding import WINDOW, edges_at, sweep

HOUR = 3600


def crossings_in(parts, scorer=None):
    edges = Edges.concat(parts).in_time_order()
    scorer = scorer or HostScorer(WINDOW, Tuning())
    return scorer.score(edges, np.full(len(edges), 7, np.uint8), np.array([len(edges)]))[1].get(0, [])


def ticking(hours):
    return edges_at(90, 91, np.arange(0, hours * HOUR, 90))


def twin(edges):
    """The highest weight of distinct peers of any source, and of edges of any pair, within minutes."""
    seconds, peers, repeats = defaultdict(list), 0, 0
    for src, dst, now in zip(edges.src, edges.dst, edges.time // SECOND // 2, strict=True):
        seconds[src, dst].append(now)
        peers = max(peers, sum(np.exp((s[-1] - now) / 64) for pair, s in seconds.items() if pair[0] == src))
        repeats = max(repeats, sum(np.exp((then - now) / 64) for then in seconds[src, dst]))
    return peers, repeats


@pytest.mark.parametrize("seed", range(3))
def test_the_counters_weigh_each_peer_and_edge_by_its_age(seed):
    random = np.random.default_rng(seed)
    targets = np.where(random.random(600) < 0.4, 10, random.integers(11, 80, 600))
    attack = edges_at(1, targets, 4000 + np.sort(random.uniform(0, 200, 600)))
    values = {crossing.signal: crossing.value for crossing in crossings_in([ticking(2), attack])}
    assert (values[0], values[4]) == pytest.approx(twin(attack), rel=1e-4)


def test_a_lasting_level_is_accepted_and_a_repeated_attack_is_learned_slowly():
    steady = edges_at(1, 2, np.arange(HOUR, 3.9 * HOUR, 0.5))
    (crossing,) = crossings_in([ticking(3.9), steady])
    assert (crossing.last_ns - crossing.first_ns) / SECOND == pytest.approx(6000, abs=60)
    scorer = HostScorer(WINDOW, Tuning())
    crossings_in([ticking(1)], scorer)
    peaks = [crossings_in([sweep(1, hour * HOUR, 254, 0)], scorer)[0].peak for hour in range(2, 5)]
    assert peaks == pytest.approx([0, 4, 12], abs=0.2)


def test_an_outage_of_years_does_not_make_a_busy_host_a_stranger():
    sweeps = [sweep(1, start, 500, 0) for start in (10, 10**8)]
    assert crossings_in([ticking(5), *sweeps]) == []


def test_among_a_million_hosts_attacks_are_found_and_the_busy_are_remembered():
    random = np.random.default_rng(0)
    crowd = edges_at(*random.integers(10**6, 2 * 10**6, (2, 3 * 10**6)), np.linspace(0, 9 * HOUR, 3 * 10**6))
    busy = [sweep(host, start, 300) for host in range(100, 200) for start in (100, 8.5 * HOUR)]
    attacks = [
        sweep(1, 6 * HOUR, 30),
        sweep(2, 5 * HOUR, 150, 3 * HOUR),
        edges_at(3, 4, np.linspace(5, 8, 600) * HOUR),
    ]
    scorer = HostScorer(WINDOW, Tuning())
    found = crossings_in([crowd, *busy, *attacks], scorer)
    assert {(crossing.src, SIGNALS[crossing.signal].span) for crossing in found} >= {
        (1, "minutes"),
        (2, "hours"),
        (3, "hours"),
    }
    assert {crossing.src for crossing in found} == {1, 2, 3}
    assert 0.9 < len(scorer.snapshot()["index"]) / (TABLES * ENTRIES) <= 1


@pytest.mark.parametrize(("minutes", "peak"), [(14, 0), (15, 8)])
def test_an_excursion_below_the_limit_joins_the_peak_after_just_its_hold(minutes, peak):
    rules = np.rec.array(np.zeros(1, RULE))
    rules.shift, rules.prior, rules.limit, rules.hold_minutes = 6, 4, 6, 15
    counter = np.rec.array(np.zeros(1, COUNTER))
    after(counter, rules, 8.0, 60 * minutes)
    assert counter.peak[0] == pytest.approx(peak)


@kernel
def after(counter, rules, amount, seconds):
    add(counter[0], rules[0], amount, 0)
    age(counter[0], rules[0], 0, seconds)
