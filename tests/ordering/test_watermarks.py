import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motifstream.edges import Edges
from motifstream.ordering.limits import Limits
from motifstream.ordering.merger import Merger
from motifstream.ordering.rounds import FIRST_ROUND_EDGES, ROUND_EDGES
from motifstream.ordering.runs import Runs
from motifstream.ordering.stats import LATENESS_BOUNDS
from motifstream.sources.base import Progress
from motifstream.units import MAX_TIME_NS, SECOND
from tests.ordering.driving import (
    BEHIND,
    ENDED,
    HOUR,
    JUST_DRAINED,
    PATIENCE,
    QUIET,
    T0,
    YEAR,
    Driver,
    steady,
)

LONG = 10_000


def first_round(second):
    """Edges that set a partition's clock to this time."""
    return np.full(FIRST_ROUND_EDGES, second)


def troubled(rng, count):
    """Disorder, ties, gaps and wrong clocks."""
    times = T0 + np.cumsum(rng.choice([0, 1, 200, 3 * HOUR], count, p=[0.6, 0.398, 0.0015, 0.0005]))
    return times + rng.choice(
        [0, -3, -40, 600, 8 * HOUR, -8 * HOUR], count, p=[0.7, 0.1, 0.05, 0.05, 0.05, 0.05]
    )


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(1, 4), st.sampled_from([0, 5, 100]))
def test_the_outcome_does_not_depend_on_batches_interleaving_or_restarts(seed, partitions, lateness):
    rng = np.random.default_rng(seed)
    streams = {p: troubled(rng, int(rng.integers(1, 25_000))) for p in range(partitions)}
    at_once, in_pieces = Driver(partitions, lateness), Driver(partitions, lateness)
    at_once.fetch(streams)
    while streams:
        partition, size = int(rng.choice(list(streams))), int(rng.choice([1, 30, 4000]))
        in_pieces.send(partition, streams[partition][:size])
        streams = {p: rest for p, s in streams.items() if len(rest := s[size:] if p == partition else s)}
        if rng.random() < 0.1:
            in_pieces.restart()
    released = in_pieces.finish()
    assert released == at_once.finish()
    assert released == sorted(released)
    assert in_pieces.skipped == at_once.skipped
    assert (in_pieces.merger.stats.lateness == at_once.merger.stats.lateness).all()


def test_an_edge_exactly_at_the_lateness_is_in_time_and_one_past_it_is_late():
    driver = Driver(lateness=10)
    driver.send(0, [*first_round(T0 + 1000), T0 + 990, T0 + 989])
    assert driver.watermark == T0 + 990
    assert (T0 + 990, 0, FIRST_ROUND_EDGES) in driver.finish()
    assert driver.skipped == {"late": 1}


def test_lateness_is_judged_against_the_own_partition_and_the_watermark_is_the_lowest():
    driver = Driver(2)
    driver.send(0, first_round(T0 + 1500))
    assert driver.watermark is None
    driver.send(1, first_round(T0 + 999))
    assert (driver.watermark, driver.skipped) == (T0 + 999, {})
    driver.send(0, [T0 + 1200])
    assert driver.skipped == {"late": 1}


def test_the_histogram_shows_how_late_edges_were():
    driver = Driver(lateness=10)
    driver.send(0, [*first_round(T0 + 999), T0 + 999 - 4, T0 + 999 - 100])
    counts = dict(zip(LATENESS_BOUNDS, driver.merger.stats.lateness, strict=False))
    assert {bound: count for bound, count in counts.items() if count} == {0: FIRST_ROUND_EDGES, 5: 1, 120: 1}
    assert driver.merger.stats.lateness[-1] == 104 * SECOND


def test_a_partition_with_messages_left_is_never_idle():
    driver = Driver(2)
    driver.send(0, steady(LONG))
    driver.fall_silent(0)
    assert (driver.merger.idle, driver.watermark) == ({0}, None)


def test_an_empty_partition_gives_way_only_to_messages_as_old_as_its_silence():
    driver = Driver(2)
    driver.confirm(QUIET)
    driver.progress = {0: Progress(True, aged_offset=0), 1: QUIET}
    driver.send(0, first_round(T0 + 999))
    assert driver.watermark is None  # the writer may be about to reach partition 1
    driver.send(0, steady(LONG, T0 + 1000))
    driver.confirm(Progress(True, aged_offset=FIRST_ROUND_EDGES), 0)
    assert driver.watermark == T0 + 999


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_the_last_watermark_does_not_depend_on_the_order_in_which_partitions_go_idle(order):
    driver = Driver(3, lateness=5)
    driver.fetch({p: steady(LONG + 1000 * p) for p in range(3)})
    for partition in order:
        driver.fall_silent(partition)
    assert driver.watermark == T0 + 1199 - 5


def test_a_partition_that_wakes_holds_the_watermark_again_and_what_it_missed_is_late():
    driver = Driver(2)
    driver.send(0, steady(LONG))
    driver.fall_silent()
    driver.progress = {0: BEHIND, 1: BEHIND}
    driver.fetch({0: steady(2 * LONG, T0 + 1000), 1: [T0 + 5, *first_round(T0 + 1010)]})
    assert (driver.watermark, driver.skipped) == (T0 + 1010, {"late": 1})


def test_no_partitions_at_all_is_no_trouble():
    driver = Driver(0)
    driver.fetch({})
    assert (driver.watermark, driver.finish()) == (None, [])


def test_a_restart_keeps_the_partition_clocks_and_does_not_count_as_silence():
    driver = Driver(2)
    driver.fetch({0: first_round(T0 + 999), 1: first_round(T0 + 1999)})
    driver.restart()
    driver.now += HOUR
    driver.confirm(QUIET)
    driver.wait(PATIENCE - 1)
    assert (driver.merger.idle, driver.watermark) == (set(), T0 + 999)
    driver.send(1, [T0 + 1500])
    assert driver.skipped == {"late": 1}
    driver.wait(1)
    assert driver.watermark == T0 + 1999


def test_a_partition_that_the_source_no_longer_has_holds_nothing_back_and_loses_nothing():
    driver = Driver(2)
    driver.fetch({0: first_round(T0 + 2000), 1: steady(100)})
    driver.restart()
    driver.progress = {0: JUST_DRAINED}
    driver.fetch({})
    assert (driver.watermark, list(driver.merger.partitions)) == (T0 + 2000, [0])
    assert len(driver.finish()) == FIRST_ROUND_EDGES + 100


def test_the_first_edges_are_accepted_at_once():
    driver = Driver()
    driver.send(0, [T0])
    assert driver.merger.stats.accepted == 1


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 1000]))
def test_the_clock_is_the_highest_median_of_a_round(seed, spread):
    times = T0 + np.random.default_rng(seed).integers(0, spread, FIRST_ROUND_EDGES + 2 * ROUND_EDGES + 99)
    driver = Driver()
    driver.send(0, times)
    rounds = np.split(times, FIRST_ROUND_EDGES + ROUND_EDGES * np.arange(3))[:-1]
    assert driver.watermark == max(statistics.median_low(some.tolist()) for some in rounds)


@pytest.mark.parametrize("third", [QUIET, ENDED], ids=["empty", "ended"])
def test_a_backfill_stays_small_and_ends_when_one_partition_is_read_much_faster(third):
    driver = Driver(3, limits=Limits(buffered_edges=60_000))
    driver.progress[2] = third
    left = {0: steady(200_000), 1: steady(200_000)}
    for _ in range(1000):
        sizes = {p: size for p, size in {0: 5000, 1: 500}.items() if p not in driver.merger.paused}
        driver.fetch({p: left[p][:size] for p, size in sizes.items() if len(left[p])})
        left = {p: times[sizes.get(p, 0) :] for p, times in left.items()}
        driver.progress |= {p: ENDED for p, times in left.items() if not len(times)}
    assert len(driver.finish()) == 400_000
    assert driver.peak <= 40_000


def test_a_partition_that_has_ended_is_not_passed_without_need():
    driver = Driver(2)
    driver.fetch({0: first_round(T0 + 999), 1: first_round(T0 + 1999)})
    driver.confirm(ENDED)
    assert driver.watermark == T0 + 999


def test_edges_that_wait_for_their_own_clock_do_not_fill_a_small_buffer():
    driver = Driver(limits=Limits(buffered_edges=1000))
    driver.send_in_batches(0, steady(50_000))
    assert driver.skipped == {}


def test_a_full_buffer_skips_edges_but_time_goes_on():
    driver = Driver(lateness=2000, limits=Limits(buffered_edges=12_000))
    driver.send_in_batches(0, steady(100_000))
    assert driver.peak <= 12_500 + 1.5 * ROUND_EDGES
    assert driver.skipped.keys() == {"overflow"}
    driver.confirm(QUIET)
    assert driver.watermark == T0 + 9999 - 2000
    assert driver.finish()[-1][0] > T0 + 8000


@pytest.mark.parametrize("lateness", [0, 2**63 - 1])
def test_the_first_and_last_possible_times_overflow_nothing(lateness):
    merger = Merger(Limits(), lateness)
    merger.attend({0: QUIET}, 0, 0)
    time = np.array([-MAX_TIME_NS] * 3 + [MAX_TIME_NS] * 3)
    merger.add(0, Edges(np.zeros(6, np.int64), np.ones(6, np.int64), time), 5)
    first = merger.release()
    merger.add(0, Edges(np.array([0]), np.array([1]), time[:1]), 6)
    assert Edges.concat([first, merger.finish()]).time.tolist() == time.tolist()
    assert merger.stats.skipped["late"] == 1
    assert merger.stats.lateness[-1] == 2.0 * MAX_TIME_NS


def test_tiny_batches_do_not_pile_up_as_runs_and_a_leftover_does_not_pin_its_batch():
    runs = Runs()
    for time in range(3000):
        runs.add(Edges(*np.array([[0], [1], [time if time else YEAR]])))
    assert len(runs.runs) <= 12
    assert sum(map(len, runs.take_before(3000))) == 2999
    assert [(run.time.tolist(), run.time.base) for run in runs.runs] == [([YEAR], None)]


def test_a_restart_keeps_how_long_a_partition_has_been_silent():
    driver = Driver(2)
    driver.fetch({0: first_round(T0 + 999), 1: first_round(T0 + 1999)})
    driver.confirm(QUIET, 0)
    driver.wait(PATIENCE - 10)
    driver.restart()
    driver.fetch({})
    driver.wait(9)
    assert driver.merger.idle == set()
    driver.wait(1)
    assert driver.merger.idle == {0}


def test_a_restart_keeps_how_long_a_partition_has_trailed():
    def seconds_until_it_gives_way(restart_at):
        driver = Driver(3, limits=Limits(max_future_ns=HOUR * SECOND), now=T0)
        driver.progress = dict.fromkeys(range(3), JUST_DRAINED)
        for second in range(2 * PATIENCE):
            if second == restart_at:
                driver.restart()
                driver.fetch({})
            driver.now += 1
            driver.fetch({p: np.full(100, driver.now - slow) for p, slow in enumerate((0, 0, 1200))})
            if driver.merger.idle == {2}:
                return second

    assert PATIENCE <= seconds_until_it_gives_way(100) == seconds_until_it_gives_way(None)


@pytest.mark.parametrize(("past", "late"), [(0, 0), (1, 1)])
def test_an_edge_in_doubt_is_late_only_once_the_watermark_is_past_it(past, late):
    driver = Driver()
    driver.send(0, [*first_round(T0), T0 + YEAR])
    partition = driver.merger.partitions[0]
    assert len(partition.unconfirmed) == 1
    partition.rest(driver.merger.context._replace(watermark_ns=(T0 + YEAR) * SECOND + past), is_full=False)
    assert (driver.skipped.get("late", 0), len(partition)) == (late, FIRST_ROUND_EDGES + 1 - late)


@pytest.mark.parametrize(
    ("limit", "skipped"), [(FIRST_ROUND_EDGES + 1, {}), (FIRST_ROUND_EDGES, {"overflow": 1})]
)
def test_the_buffer_is_full_just_at_its_limit(limit, skipped):
    driver = Driver(lateness=10, limits=Limits(buffered_edges=limit))
    driver.send(0, first_round(T0))
    driver.send(0, [T0])
    assert driver.skipped == skipped


def test_after_a_restart_an_edge_behind_the_watermark_is_late_also_in_a_new_partition():
    driver = Driver()
    driver.send(0, first_round(T0 + 999))
    driver.restart()
    driver.progress = {0: BEHIND, 1: BEHIND}
    driver.send(1, [T0 + 998])
    assert (driver.watermark, driver.skipped) == (T0 + 999, {"late": 1})
