"""What the service's results hand to the metrics and the log."""

from types import SimpleNamespace

import numpy as np
import pytest

from motifkernels.counting import count_task
from motifkernels.motif import DEFAULT_NAMES
from motifstream.detection.backfill import Backfill
from motifstream.detection.ties import TieNotice
from motifstream.detection.tuning import Tuning
from motifstream.edges import Edges
from motifstream.runtime.finite.batch import cut
from motifstream.runtime.serve.results import Results
from motifstream.units import SECOND
from tests.detection.feeding import edges_at, plan_of, sweep, visitors

PLAN = plan_of(*DEFAULT_NAMES)
DRAINED = {0: SimpleNamespace(drained=True)}


def watched(parts, backlog_until=None, now=10**6):
    results = Results(PLAN, Tuning())
    if backlog_until:
        results.backfill.note(DRAINED, backlog_until * SECOND, 0, now)
    for job in cut([Edges.concat([visitors(1, 8000), *parts]).in_time_order()], PLAN, 10_000):
        results.watch(job, count_task(job.task), str, now)
    return results


def test_a_host_is_held_for_a_minute_and_while_its_episode_is_open(caplog):
    results = watched([sweep(2, 5010, 500), sweep(3, 7810, 254)])
    assert [alert.host for alert in results.view(10**6 + 59).hosts] == ["2", "3"]
    (alert,) = (view := results.view(10**6 + 61)).hosts
    assert view.episodes[alert.episode]["host"] == alert.host == "3"
    assert alert.sentence in caplog.text
    assert not any(view.unattributed.values())


@pytest.mark.parametrize(("now", "paging"), [(10**6, ["3"]), (5500, ["2", "3"])])
def test_what_was_waiting_and_old_is_recorded_and_does_not_page(now, paging):
    view = watched([sweep(2, 5010, 500), sweep(3, 7810, 254)], 6000, now).view(now)
    assert [alert.host for alert in view.hosts] == paging
    assert {e["host"]: e["backfill"] for e in view.episodes.values()} == {"2": "2" not in paging, "3": False}


def test_a_backfill_does_not_lift_the_motifs_scores():
    view = watched([sweep(2, 7910, 500)], 8000).view(10**6)
    assert (max(view.scores.values()), view.hosts, view.alerts["fan-out"]) == (0, [], 1)


def test_the_worst_hundred_hosts_are_shown():
    sweeps = [edges_at(host, 1000 * host + np.arange(host), [7810] * host) for host in range(100, 220)]
    view = watched(sweeps).view(10**6)
    assert [alert.host for alert in view.hosts] == list(map(str, range(219, 119, -1)))
    assert view.hosts_left_out == 20


def test_the_log_says_once_that_equal_times_hide_a_sweep(caplog):
    watched([sweep(2, 5010, 254, 0), sweep(3, 7010, 254, 0)])
    assert caplog.text.count("--ties arrival") == 1


@pytest.mark.parametrize(("seconds", "ties"), [(20, "strict"), (0, "arrival")])
def test_nothing_is_said_of_ties_that_hide_nothing(seconds, ties):
    said = []
    TieNotice(PLAN.motifs, PLAN.delta_ns, ties, said.append).observe(sweep(2, 0, 254, seconds))
    assert said == []


def test_what_is_only_as_old_as_the_lateness_and_a_window_make_it_is_no_backfill():
    backfill = Backfill(100 * SECOND)
    backfill.note(DRAINED, 10_000 * SECOND, 2000 * SECOND, now=10_000)
    assert backfill.until_ns == (10_000 - 15 * 60 - 2000 - 100) * SECOND


def test_a_backfill_is_over_once_every_partition_has_been_drained():
    backfill, over = Backfill(100 * SECOND), []
    for drained in (None, 0, 1):
        backfill.note({n: SimpleNamespace(drained=n == drained) for n in range(2)}, 0, 0, now=10_000)
        over.append(backfill.is_over)
    assert over == [False, False, True]
