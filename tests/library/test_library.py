from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import motifstream
from motifstream import MotifStream, UsageError, count, durations, estimate
from tests.support.twin import columns, random_edges

SRC, DST, TIME = columns(random_edges(3, 4000, 12, 4000))
DENSE = columns(random_edges(4, 6000, 25, 6000))


def ping_pongs(src=("a", "b", "a"), dst=("b", "a", "b"), time=(0, 1, 2), delta=2, **more):
    return count(src, dst, time, "ping-pong", delta=delta, **more)["ping-pong"].value


@pytest.mark.parametrize(
    "nodes",
    [
        [1, 2, 1],
        [-1, 2**63 - 1, -1],
        np.array([1, 2**64 - 1, 1], np.uint64),
        np.array([1.0, 2.0, 1.0]),
        np.array(["a", "b", "a"]),
        ["2001:DB8::1", "::ffff:10.0.0.1", "2001:db8:0::1"],
        pd.Series(["a", "b", "a"], index=[7, 8, 9]),
        pd.Series(["a", "b", "a"], dtype="category"),
        pa.array(["a", "b", "a"]),
        np.arange(6)[::-2] // 2 % 2,
    ],
)
def test_nodes_of_any_usual_type(nodes):
    names = nodes.to_pylist() if isinstance(nodes, pa.Array) else list(nodes)
    assert ping_pongs(nodes, [names[1], names[0], names[1]]) == 1


@pytest.mark.parametrize(
    ("time", "unit"),
    [
        ([1700000000.1, 1700000000.2, 1700000000.4], "s"),
        ([0.1, 0.2, 0.4], "s"),
        ([-100, 0, 200], "ms"),
        (np.array([100, 200, 400], "datetime64[ms]"), "s"),
        (pd.Series(pd.to_datetime([100, 200, 400], unit="ms", utc=True)).dt.tz_convert("Asia/Tokyo"), "s"),
        ([datetime(2026, 1, 1, 0, 0, 0, micro) for micro in (100_000, 200_000, 400_000)], "s"),
    ],
)
def test_times_of_any_usual_type_meet_delta_exactly(time, unit):
    for delta in (
        "300ms",
        0.3,
        timedelta(milliseconds=300),
        np.timedelta64(300, "ms"),
        pd.Timedelta("300ms"),
    ):
        assert ping_pongs(time=time, delta=delta, time_unit=unit) == 1
    assert ping_pongs(time=time, delta="299999999ns", time_unit=unit) == 0


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"src": ["a", None, "a"]}, "src has no value in row 1"),
        ({"src": ["a", "", "a"]}, "src is empty in row 1"),
        ({"src": "src"}, "must be a column"),
        ({"src": [1, "b", 1]}, "of one type"),
        ({"dst": [0.5, 1, 2]}, "fractions"),
        ({"time": [0, float("nan"), 2]}, "time has no value in row 1"),
        ({"time": [0, float("inf"), 2]}, "out of range"),
        ({"time": [0, 1]}, "differ in length"),
        ({"time": [1700000000000] * 3}, "set time_unit"),
        ({"time": ["noon"] * 3}, "numbers or datetimes"),
        ({"delta": "soon"}, "delta: 'soon' is not a duration"),
        ({"delta": 0}, "delta must be above 0"),
        ({"ties": "loose"}, "ties must be"),
        ({"workers": 0}, "workers must be"),
        ({"counter": "fast"}, "the counter must be"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(UsageError, match=message):
        ping_pongs(**mistake)


def test_no_edges_give_zero():
    assert ping_pongs([], [], []) == 0


def test_rows_may_come_in_any_order_and_self_loops_are_counted():
    report = count(["a", "c", "b", "a"], ["b", "c", "a", "b"], [2, 1, 1, 0], ["ping-pong"], delta=2)
    assert (report.edges, report.skipped["self_loop"], report["M51"].value) == (3, 1, 1)


def test_arrival_orders_equal_times_by_row():
    assert (ping_pongs(time=[5, 5, 5]), ping_pongs(time=[5, 5, 5], ties="arrival")) == (0, 1)


def test_durations_are_the_papers_pairs():
    assert durations([1] * 4, [2] * 4, [0, 1, 2, 3], "burst", delta=3) == [(2, 2 * 10**9), (2, 3 * 10**9)]


def test_a_users_counter_gives_the_same_estimate():
    def counter(src, dst, time, motif, delta_ns, ties):
        return durations(src, dst, time, motif.pattern, delta=f"{delta_ns}ns", ties=ties, time_unit="ns")

    own, built_in = (
        estimate(SRC, DST, TIME, "relay", delta=9, shifts=2, seed=1, counter=c) for c in (counter, "auto")
    )
    assert own["relay"].value == pytest.approx(built_in["relay"].value, rel=3e-9)
    with pytest.raises(ValueError, match="δ is"):
        count(SRC, DST, TIME, delta=9, counter=lambda *_: [(1, 10**18)])


def test_an_error_to_reach_samples_dear_motifs_and_counts_cheap_ones_exactly():
    motifs = ["ping-pong", "bifan"]
    exact = count(*DENSE, motifs, delta=1000)
    reports = [estimate(*DENSE, motifs, delta=1000, seed=seed) for seed in range(20)]
    assert all(report["ping-pong"] == exact["ping-pong"] and not report["bifan"].exact for report in reports)
    assert sum(abs(report["bifan"].value / exact["bifan"].value - 1) <= 0.05 for report in reports) >= 18
    assert all(report["bifan"].high <= 1.05 * report["bifan"].value for report in reports)


def test_a_motif_that_never_occurs_ends_as_an_exact_zero():
    forward = DENSE[0] < DENSE[1]
    found = estimate(*(column[forward] for column in DENSE), "0>1 1>2 2>3 3>0", delta=1000).motifs[0]
    assert (found.value, found.exact) == (0, True)


@pytest.mark.parametrize(
    "choices", [{"error": 0.05, "shifts": 2}, {"r": 5, "sample_rate": 0.5}, {"error": 5}, {"shifts": 2.5}]
)
def test_choices_that_do_not_fit_are_refused(choices):
    with pytest.raises(UsageError):
        estimate(SRC, DST, TIME, delta=9, **choices)


def test_a_stream_read_after_every_batch_ends_as_the_whole_does():
    stream = MotifStream(delta=9, sample_rate=0.5, seed=5)
    for first in range(0, len(TIME), 333):
        stream.update(*(column[first : first + 333] for column in (SRC, DST, TIME)))
        report = stream.report()
    assert report == estimate(SRC, DST, TIME, delta=9, sample_rate=0.5, seed=5)


def test_a_stream_takes_rows_within_its_lateness_and_counts_the_others():
    order = np.argsort(TIME + np.random.default_rng(0).integers(0, 30, len(TIME)))
    stream = MotifStream(delta=9, lateness=30, estimator="overlap")
    for rows in np.array_split(order, 50):
        stream.update(SRC[rows], DST[rows], TIME[rows])
    stream.update([1], [2], [0])
    assert stream.report().motifs == count(SRC, DST, TIME, delta=9).motifs
    assert stream.report().skipped["late"] == 1


def test_every_public_name_exists():
    assert all(getattr(motifstream, name) for name in motifstream.__all__)
