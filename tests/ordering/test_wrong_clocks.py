import numpy as np
import pytest

from motifstream.ordering.limits import Limits
from motifstream.ordering.rounds import FIRST_ROUND_EDGES, ROUND_EDGES
from motifstream.sources.base import Progress
from motifstream.units import SECOND
from tests.ordering.driving import BEHIND, HOUR, JUST_DRAINED, PATIENCE, QUIET, T0, YEAR, Driver, steady

LIVE = Limits(max_future_ns=1800 * SECOND)


def offsets_of(released, partition=0):
    return {offset for _, p, offset in released if p == partition}


@pytest.mark.parametrize("error", [100 * YEAR, 8 * HOUR, 600, -8 * HOUR, -50 * YEAR])
@pytest.mark.parametrize("position", [0, 1, 5000, 19_998])
def test_one_stray_edge_costs_no_healthy_one(error, position):
    times = steady(20_000)
    times[position] += error
    driver = Driver()
    driver.send_in_batches(0, times)
    assert offsets_of(driver.finish()) >= set(range(20_000)) - {position}


@pytest.mark.parametrize("error", [8 * HOUR, HOUR, -HOUR, -8 * HOUR])
@pytest.mark.parametrize(("burst", "period"), [(1, 10), (1, 3), (30, 100), (500, 5000)])
def test_an_exporter_with_a_wrong_clock_costs_no_healthy_edge_and_pins_no_memory(error, burst, period):
    times = steady(60_000 + burst)
    wrong = np.arange(len(times)) % period < burst  # it has the first edge and the last
    driver = Driver(lateness=5)
    driver.send_in_batches(0, times + error * wrong)
    assert offsets_of(driver.finish()) >= set(np.flatnonzero(~wrong).tolist())
    if error == 8 * HOUR:  # all but those before the first clock and those still in doubt at the end
        assert driver.skipped["stray"] >= np.count_nonzero(wrong[FIRST_ROUND_EDGES : -2 * ROUND_EDGES])
    assert driver.peak <= 4 * ROUND_EDGES


@pytest.mark.parametrize(("error", "burst"), [(600, 4000), (8 * HOUR, 6000)])
def test_a_long_burst_from_a_wrong_clock_costs_no_healthy_edge(error, burst):
    times = steady(60_000, per_second=100)
    wrong = np.arange(len(times)) % 20_000 >= 20_000 - burst
    driver = Driver()
    driver.send_in_batches(0, times + error * wrong)
    assert offsets_of(driver.finish()) >= set(np.flatnonzero(~wrong).tolist())


def test_an_established_timeline_withstands_a_wrong_clock_that_sends_more():
    times = steady(40_000)
    wrong = (np.arange(40_000) % 3 > 0) & (np.arange(40_000) > 1000)
    driver = Driver()
    driver.send_in_batches(0, times + 8 * HOUR * wrong)
    assert offsets_of(driver.finish()) >= set(np.flatnonzero(~wrong).tolist())


def test_a_stray_in_sparse_data_costs_nothing_although_the_data_soon_reaches_its_time():
    times = T0 + 120 * np.arange(20_000)
    times[3000] += 8 * HOUR
    driver = Driver()
    driver.send_in_batches(0, times)
    assert len(driver.finish()) == 20_000


@pytest.mark.parametrize("after_the_gap", [1, 2, 3, 100, 20_000])
def test_a_gap_of_years_is_no_stray(after_the_gap):
    driver = Driver()
    driver.send_in_batches(0, np.concatenate([steady(10_000), steady(after_the_gap, T0 + 5 * YEAR)]))
    assert len(driver.finish()) == 10_000 + after_the_gap


def test_edges_that_come_one_by_one_and_days_apart_are_all_accepted_and_move_the_watermark():
    driver = Driver()
    driver.confirm(QUIET)
    for day in range(10):
        driver.send(0, [T0 + 24 * HOUR * day])
        assert driver.merger.stats.accepted == day + 1
    assert driver.watermark == T0 + 24 * HOUR * 7


def test_three_edges_are_accepted_and_give_a_watermark_once_the_partition_is_quiet():
    driver = Driver(4)
    driver.confirm(JUST_DRAINED)
    driver.send(0, [T0, T0 + 1, T0 + 2])
    driver.confirm(QUIET)
    assert (driver.merger.stats.accepted, driver.watermark) == (3, T0 + 2)


@pytest.mark.parametrize("before", [0, 10_000])
def test_a_stray_followed_by_silence_does_not_move_the_watermark(before):
    driver = Driver()
    driver.send(0, [*steady(before), T0 + 10 * YEAR])
    driver.confirm(QUIET)
    driver.send(0, steady(1000, T0 + 1000))
    driver.confirm(QUIET)
    assert (driver.watermark, driver.skipped) == (T0 + 1099, {})


@pytest.mark.parametrize("error", [8 * HOUR, 600, 30])
def test_a_known_wrong_clock_is_not_believed_for_having_the_last_word_before_a_silence(error):
    times = steady(10_030)
    driver = Driver()
    driver.send(0, times + error * (np.arange(len(times)) % 100 < 30))
    driver.fall_silent()
    driver.send(0, steady(1000, T0 + 1003))
    assert T0 + 999 <= driver.watermark <= T0 + 1102
    assert driver.skipped == {}


def test_a_known_wrong_clock_that_has_drifted_further_is_not_believed_either():
    driver = Driver(lateness=5)
    driver.send(0, T0 + np.array([0, 25, 1, 2, 400, 3, 4, 5, 430]))
    driver.confirm(QUIET)
    assert driver.watermark == T0


def test_a_step_far_past_any_known_wrong_clock_closes_windows():
    driver = Driver(lateness=5)
    driver.send(0, T0 + np.array([0, 1, 2, 23, 3, 4, 5, 1000]))
    driver.confirm(QUIET)
    assert driver.watermark == T0 + 1000 - 20 - 5


def test_a_wrong_clock_with_a_partition_of_its_own_does_not_set_the_watermark_at_rest():
    driver = Driver(3)
    driver.fetch({0: steady(1000), 1: steady(1000), 2: steady(1000, T0 + 8 * HOUR)})
    driver.fall_silent()
    assert driver.watermark == T0 + 99


def test_live_edges_from_the_future_are_skipped_and_their_partition_holds_nothing_back():
    driver = Driver(2, limits=LIVE, now=T0 + 1000)
    driver.progress = {0: QUIET, 1: JUST_DRAINED}
    driver.fetch({0: steady(10_000), 1: steady(10_000, T0 + 8 * HOUR)})
    assert (driver.watermark, driver.skipped) == (T0 + 999, {"future": 10_000})


@pytest.mark.parametrize("before", [0, 10_000])
@pytest.mark.parametrize("burst", [1, 3, 200])
def test_live_edges_a_little_ahead_of_the_wall_are_not_believed_for_the_silence_after_them(before, burst):
    driver = Driver(limits=LIVE, now=T0 + 1000)
    driver.send(0, [*steady(before), *steady(burst, T0 + 2200)])
    driver.confirm(QUIET)
    driver.now += 100
    driver.send(0, steady(1000, T0 + 1000))
    assert (driver.watermark, driver.skipped) == (T0 + 1099, {})


def test_a_wall_clock_that_is_slow_does_not_stop_the_watermark_of_a_thin_stream():
    driver = Driver(limits=LIVE)
    for second in range(300):
        driver.now = T0 + second - 600
        driver.confirm(JUST_DRAINED)
        driver.send(0, [T0 + second])
        driver.confirm(Progress(drained=True, aged_offset=second))
    assert (driver.watermark, driver.skipped) == (pytest.approx(driver.now, abs=3), {})


def test_an_idle_partition_is_not_passed_by_a_clock_that_is_a_little_ahead_of_the_wall():
    driver = Driver(2, limits=LIVE, now=T0 + 1000)
    driver.fetch({0: steady(10_000), 1: steady(10_000, T0 + 600)})
    driver.fall_silent()
    assert driver.watermark == T0 + 1000


@pytest.mark.parametrize(("drained", "watermark"), [(True, T0 + 999), (False, T0 - 8 * HOUR + 999)])
def test_a_slow_clock_delays_live_traffic_only_while_its_partition_has_a_backlog(drained, watermark):
    driver = Driver(2, limits=LIVE, now=T0 + 1000)
    driver.progress = {0: BEHIND, 1: Progress(drained, aged_offset=0)}
    driver.fetch({0: np.full(3000, T0 + 999), 1: np.full(3000, T0 - 8 * HOUR + 999)})
    driver.wait(PATIENCE + 1)
    assert driver.watermark == watermark


def test_an_edge_just_at_the_limit_of_the_future_is_accepted_and_one_past_it_is_not():
    driver = Driver(limits=Limits(max_future_ns=60 * SECOND), now=T0)
    driver.send(0, [T0 + 60, T0 + 61])
    assert (driver.finish(), driver.skipped) == ([(T0 + 60, 0, 0)], {"future": 1})
