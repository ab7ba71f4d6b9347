"""Live traffic at the defaults, with the faults of clocks and writers that any network has."""

import numpy as np
import pytest

from tests.ordering.driving import QUIET, T0, Driver, steady
from tests.ordering.simulation import FLOWS, PLAIN, Log, exporter, serve


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("rate", [2, 50, 2000])
@pytest.mark.parametrize(
    ("kind", "fault", "delay"),
    [(PLAIN, {"skew": 30}, 15), (FLOWS, {"skew": 100}, 185), (FLOWS, {"drift": 600}, 185)],
    ids=["plain, 30 s fast", "flows, 100 s fast", "flows, drifting to 10 min fast"],
)
def test_a_fast_clock_with_1_percent_of_a_partition_costs_nothing(rng, rate, kind, fault, delay):
    log = Log.of(exporter(rng, rate, 300, kind), exporter(rng, rate / 99, 300, kind, **fault))
    outcome = serve([log], kind[0])
    assert len(outcome.released) == len(log.time)
    assert min(outcome.delays.values()) >= kind[0]
    assert outcome.worst_delay(start=30) <= delay


def test_a_fast_clock_costs_nothing_while_it_is_the_only_one_that_sends(rng):
    log = Log.of(exporter(rng, 50, 600).without(100, 300), exporter(rng, 50, 600, skew=900))
    assert serve([log], 5).lost == 0


def test_a_fast_clock_costs_nothing_where_kafka_timestamps_come_long_after_the_edges(rng):
    kind = (5, (40, 41))
    log = Log.of(exporter(rng, 20, 600, kind), exporter(rng, 4, 600, kind, skew=30))
    assert serve([log], 5).lost == 0


@pytest.mark.parametrize("rate", [1, 30, 1000])
def test_producers_that_flush_once_a_minute_lose_nothing_once_each_has_been_seen(rng, rate):
    logs = [exporter(rng, rate, 600).flushed(60, phase) for phase in (0, 20, 40)]
    for log in logs:
        log.healthy &= log.readable > 60
    outcome = serve(logs, 5)
    assert outcome.lost == 0
    assert outcome.worst_delay(start=130, end=600) <= 60 + 20


@pytest.mark.parametrize("restamped", [False, True])
@pytest.mark.parametrize("stall", [20, 60, 140])
def test_a_producer_that_stalls_loses_nothing(rng, stall, restamped):
    logs = [exporter(rng, 30, 300) for _ in range(3)]
    logs[1] = logs[1].stalled(60, stall, restamped)
    outcome = serve(logs, 5)
    assert outcome.lost == 0
    assert outcome.worst_delay(start=60 + stall + 10) <= 10


@pytest.mark.parametrize("retry", [0, 45, 120])
def test_a_leader_that_hangs_for_45_s_costs_nothing_although_the_producer_retries_late(rng, retry):
    logs = [exporter(rng, 100, 400) for _ in range(6)]
    logs[::3] = [log.stalled(60, 45 + retry) for log in logs[::3]]
    assert serve(logs, 5, cut_off=[(60, 105)]).lost == 0


@pytest.mark.parametrize("writers", [2, 3])
def test_writers_that_come_back_one_by_one_after_a_long_outage_lose_nothing(rng, writers):
    logs = [exporter(rng, 10, 900).stalled(60, 600 + 40 * p) for p in range(writers)]
    assert serve(logs, 5).lost == 0


def test_a_dead_partition_delays_results_once_and_for_no_longer_than_the_patience(rng):
    outcome = serve([exporter(rng, 30, 400), exporter(rng, 30, 60)], 5)
    assert 150 < outcome.worst_delay(start=10) <= 160
    assert outcome.worst_delay(start=60 + 152) <= 15


def test_a_partition_that_died_long_before_the_start_does_not_hold_up_a_backfill(rng):
    outcome = serve([exporter(rng, 30, 1100), exporter(rng, 30, 60)], 5, start=1000)
    assert outcome.worst_delay(start=1006) <= 15


@pytest.mark.parametrize("rate", [5, 3000], ids=["thin", "so busy that the others are paused"])
def test_a_partition_20_minutes_slow_delays_nothing_after_3_minutes(rng, rate):
    logs = [exporter(rng, rate, 240, FLOWS), exporter(rng, 5, 240, FLOWS, skew=-1200)]
    outcome = serve(logs, 120)
    assert outcome.lost == 0
    assert outcome.delays[100] > 1200
    assert outcome.worst_delay(start=180) <= 120 + 75
    assert outcome.merger.idle == {1}


def test_most_partitions_do_not_give_way_to_one(rng):
    logs = [exporter(rng, 10, 400, (5, (600, 601))) for _ in range(2)] + [exporter(rng, 10, 400)]
    assert serve(logs, 5).lost == 0


def test_a_partition_that_is_only_a_minute_slow_is_waited_for(rng):
    slow = exporter(rng, 10, 400, skew=-60).without(0, 30)
    slow.healthy = slow.readable > 100
    assert serve([exporter(rng, 10, 400), slow], 5).lost == 0


def test_a_lateness_that_is_raised_and_lowered_again_makes_nothing_late():
    driver = Driver(lateness=5)
    driver.confirm(QUIET)
    for run, lateness in enumerate((5, 3600, 5)):
        driver.merger.lateness_ns = lateness * 10**9
        driver.restart()
        driver.send_in_batches(0, steady(2990, T0 + 299 * run))
    assert (len(driver.finish()), driver.skipped) == (3 * 2990, {})
    assert driver.watermark == T0 + 3 * 299 - 1 - 5


@pytest.mark.parametrize("timestamp", [-T0, 1e-3 * T0 - T0, 10**8], ids=["none", "in seconds", "years ahead"])
def test_kafka_timestamps_that_make_no_sense_are_passed_over(rng, timestamp):
    log = exporter(rng, 30, 60)
    log.timestamp = np.full(len(log.time), timestamp)
    outcome = serve([log], 5)
    assert outcome.lost == 0
    assert outcome.worst_delay(start=10) <= 10
