"""Seeded mixes of exporters and faults. MOTIFSTREAM_TEST_MIXES=3000 runs that many."""

import os

import numpy as np
import pytest

from tests.ordering.driving import HOUR, PATIENCE, YEAR
from tests.ordering.simulation import FLOWS, PLAIN, Log, exporter, serve

MIXES = int(os.environ.get("MOTIFSTREAM_TEST_MIXES", "30"))
SECONDS = 480
ERRORS = (3, 8, 30, 100, 600, 1500, HOUR, 8 * HOUR, 20 * YEAR)


def partition(rng, rate, kind, is_old):
    """Healthy exporters, and wrong ones with under a fifth of the edges, behind one collector."""
    healthy = [
        exporter(rng, rate * share, SECONDS, kind) for share in rng.dirichlet([1] * rng.integers(1, 4))
    ]
    wrong = []
    for share in rng.dirichlet([1] * rng.integers(1, 4)) * rng.choice([0, 0.01, 0.1, 0.24]):
        error = rng.choice(ERRORS) * rng.choice([1, 1, -1])
        skew, drift = (error, 0) if rng.random() < 0.7 or abs(error) > 600 else (0, error)
        wrong += (
            [exporter(rng, rate * share, SECONDS, kind, skew, drift)] if rate * share * SECONDS > 1 else []
        )
    # An exporter's own batches keep within the lateness.
    periods = [0.01, 1, 3] if kind is PLAIN else [0.01, 5, 30]
    exporters = [log.flushed(rng.choice(periods), rng.random() * 30) for log in healthy + wrong]
    if not is_old and rng.random() < 0.3:  # in old data, the wrong clocks would then be over their share
        out = rng.integers(len(exporters))
        exporters[out] = exporters[out].without(rng.uniform(30, SECONDS), rng.uniform(10, 300))
    log = Log.of(*exporters)
    if not is_old and rng.random() < 0.3 and len(exporters[0].time) > 0.9 * len(healthy[0].time):
        log = Log.of(*healthy, *wrong).flushed(rng.choice([10, 60]), rng.random() * 60)
    elif rng.random() < 0.2:
        log = log.without(rng.uniform(30, SECONDS), rng.uniform(10, 400))
    if rng.random() < 0.4:
        log = log.stalled(rng.uniform(70, SECONDS), rng.uniform(1, 60), restamped=rng.random() < 0.5)
    return log


def imported(rng, logs):
    """The same edges as `produce` would write them a year later, at any pace and with pauses."""
    speed = rng.choice([5, 30, 10_000])
    for log in logs:
        log = log[int(log.healthy.argmax()) :]  # or the wrong clocks would have sent all of it so far
        written = YEAR + log.readable / speed
        log = Log(log.time, written, written, log.healthy)
        yield log.stalled(YEAR + rng.uniform(0.3, 1) * SECONDS / speed, rng.choice([0, 10, 60]), True)


@pytest.mark.parametrize("seed", range(MIXES))
def test_no_healthy_edge_is_lost_and_the_delay_is_bounded(seed):
    rng = np.random.default_rng(seed)
    partitions = rng.choice([1, 2, 3, 4, 8, 16], p=[0.25, 0.25, 0.2, 0.15, 0.1, 0.05])
    mode, kind = rng.choice(["live", "live", "replay", "import"]), (PLAIN, FLOWS)[rng.integers(2)]
    rates = 10 ** rng.uniform(-0.5, 2.7, partitions) / np.sqrt(partitions)
    logs = [partition(rng, rate, kind, is_old=mode == "import") for rate in rates]
    if mode == "import":
        logs = list(imported(rng, logs))
    elif mode == "live":  # until a partition has been seen, nothing says that it should be waited for
        seen = max(log.readable[log.healthy][0] for log in logs)
        for log in logs:
            log.healthy &= (log.readable > seen) | (seen <= 5)
    checkpoints = np.sort(rng.choice(240 if mode == "live" else 20, 3, replace=False))
    crashes = [(at, at + rng.integers(0, 3)) for at in checkpoints.tolist()]
    start = {"live": 0, "replay": rng.choice([300, 2 * HOUR, YEAR]), "import": YEAR}[mode]
    most = (
        10**6 if mode == "live" else int(rng.choice([300, 10**4])) + max(len(log.time) for log in logs) // 30
    )
    outcome = serve(logs, kind[0], start=start, tick=2, most=most, crashes=crashes, rng=rng)
    assert outcome.lost == 0
    if mode == "live":
        assert min(outcome.delays.values()) >= kind[0]
        assert_bounded(outcome, logs, kind[0])


@pytest.mark.parametrize("seed", range(max(1, MIXES // 10)))
def test_a_replay_gives_the_same_edges_whatever_its_batches_and_crashes(seed):
    rng = np.random.default_rng(seed)
    kind = (PLAIN, FLOWS)[rng.integers(2)]
    logs = [partition(rng, rate, kind, is_old=False) for rate in 10 ** rng.uniform(0, 2.3, 3)]
    at_once = serve(logs, kind[0], start=YEAR)
    in_pieces = serve(logs, kind[0], start=YEAR, most=1000, crashes=[(1, 3), (7, 7), (12, 20)], rng=rng)
    np.testing.assert_equal(vars(in_pieces.released), vars(at_once.released))
    assert in_pieces.merger.stats.skipped == at_once.merger.stats.skipped


def assert_bounded(outcome, logs, lateness):
    """While some partition has a healthy majority, and after the first wait."""
    export = max((log.readable - log.time)[log.healthy].max(initial=0) for log in logs)
    for now, delay in outcome.delays.items():
        if now >= 2 * PATIENCE and any(is_flowing(log, now) for log in logs):
            assert delay <= export + 2 * lateness + 2 * PATIENCE, now


def is_flowing(log, now):
    recent = log.healthy[slice(*log.readable.searchsorted([now - 70, now - 10]))]
    return len(recent) >= 128 and recent.mean() > 0.8
