import json

import numpy as np
import pytest

from motifkernels.baseline import HISTORY
from motifstream.detection import episodes
from motifstream.state.codec import decode, encode
from tests.detection.feeding import WINDOW, Feed

DAY = 864


def saved(detector):
    return b"".join(encode(detector.snapshot()))


def test_nothing_is_scored_until_the_warm_up_is_over():
    feed = Feed(warm_up=10)
    assert [feed.window(value) for value in [100] * 9 + [1e9]] == [None] * 10
    assert feed.detector.warmed_up
    assert feed.window(100) is not None


def test_a_surge_is_told_as_a_multiple_of_the_usual_level():
    feed = Feed()
    assert not any(feed.alerts([100] * 50))
    verdict = feed.window(40_000)
    assert "relay is 400 times its usual level" in next(verdict.verdict.lines())
    assert verdict.score > feed.detector.threshold


def test_a_few_instances_of_a_motif_that_never_occurs_are_no_alert():
    assert Feed().alerts([0] * 100 + [5, 500])[-2:] == [False, True]


def test_heavy_tailed_counts_that_are_often_zero_seldom_alert():
    random = np.random.default_rng(2)
    counts = np.floor(random.pareto(2, 3 * DAY) * 5) ** 3 * (random.random(3 * DAY) < 0.3)
    assert sum(Feed().alerts(counts)) <= 3


def test_a_daily_rhythm_is_no_alert():
    edges = 550 - 450 * np.cos(2 * np.pi * np.arange(3 * DAY) / DAY)
    assert not any(Feed().alerts(edges**3 / 600))


def test_monday_is_judged_by_friday():
    feed = Feed()
    for _ in range(2):
        feed.around(1e3, 576)
        feed.around(1e6, 288)
    feed.around(1e3, 576 + 2 * DAY)
    assert not any(feed.around(1e6, 288))


def test_an_incident_does_not_teach_the_baseline():
    feed = Feed()
    feed.around(100, 100)
    scores = [feed.window(1e5).score for _ in range(40)]
    assert not any(feed.around(100, 20))
    assert min(scores) == pytest.approx(max(scores), rel=0.05)
    assert feed.window(1e5).score == pytest.approx(scores[0], rel=0.1)


def test_an_incident_does_not_teach_the_motifs_that_it_only_brushes():
    feed = Feed("relay", "cycle")
    for values in [(100, 100)] * 100 + [(1e6, 700)] * 20:
        feed.window(*values)
    assert feed.window(100, 2000).alert


@pytest.mark.parametrize("history", [100, HISTORY + 10])
@pytest.mark.parametrize("level", [1e8, 0])
def test_a_lasting_level_is_accepted_in_the_end(history, level):
    feed = Feed()
    feed.around(10_000, history)
    assert feed.around(level, 200) == [True] * 60 + [False] * 140
    assert feed.detector.alerts_total == {"relay": 1}


def test_only_a_steady_motif_can_collapse():
    assert not any(Feed().alerts([0, 1000, 1000] * 30 + [0]))
    feed = Feed()
    feed.alerts([1] + [1000] * 40)  # a stream starts part of the way through a window
    assert "relay has collapsed" in next(feed.window(0).verdict.lines())


def test_empty_windows_are_a_collapse_but_uncounted_ones_are_not():
    feed = Feed()
    feed.around(1000, 50)
    assert [feed.window(0, counted=False) for _ in range(5)] == [None] * 5
    assert not feed.window(1000).alert
    feed.index += 3
    verdict = feed.window(1000).verdict
    assert (verdict.start_ns, verdict.end_ns) == (56 * WINDOW, 59 * WINDOW)
    assert [finding.kind for finding in verdict.unattributed] == ["collapse"]


def test_a_gap_of_years_neither_warms_the_detector_up_nor_makes_it_forget():
    feed = Feed()
    feed.window(1000)
    feed.index += 10**6
    feed.window(1000)
    assert not feed.detector.warmed_up
    feed.around(1000, 100)
    feed.index += 10**6
    assert feed.alerts([1000, 1e6]) == [False, True]


def test_the_error_of_a_sampled_search_is_not_an_alert():
    feed = Feed()
    feed.around(1000, 100)
    assert not feed.window(50_000, error=30_000).alert
    assert feed.window(50_000, error=1000).alert


def test_sensitivity_moves_the_scores_and_not_the_threshold():
    feeds = [Feed(sensitivity=sensitivity) for sensitivity in (0.5, 1, 4)]
    assert [feed.alerts([100] * 100 + [500, 3000])[-2:] for feed in feeds] == [
        [False, False],
        [False, True],
        [True, True],
    ]
    assert {feed.detector.threshold for feed in feeds} == {1}


def test_alerts_that_are_close_together_are_one_episode_told_by_its_worst_window():
    feed = Feed()
    feed.alerts([100] * 50 + [1e5, 100, 100, 1e7] + [100] * 3 + [1e5])
    latest, first = feed.detector.status()["alerts"]
    assert (first["start"], first["end"], first["value"]) == (5000, 5400, 1e7)
    assert latest["start"] == 5700
    assert feed.detector.alerts_total == {"relay": 2}


@pytest.mark.parametrize("stop", [0, 7, 55, 83])
def test_a_restart_changes_nothing(stop):
    values = [*np.random.default_rng(3).lognormal(6, 0.5, 80), *[1e8] * 70, 400]
    whole, before, after = Feed(), Feed(), Feed()
    expected = [whole.window(value) for value in values]
    before.alerts(values[:stop])
    after.detector.restore(decode(saved(before.detector)))
    after.index = before.index
    assert [after.window(value) for value in values[stop:]] == expected[stop:]
    assert saved(after.detector) == saved(whole.detector)


def test_a_motif_added_at_a_restart_warms_up_while_the_others_keep_watch():
    before, after = Feed("relay"), Feed("cycle", "a>b b>c c>d")
    before.around(100, 100)
    after.detector.restore(decode(saved(before.detector)))
    after.index = before.index
    assert not after.window(1e6, 100).alert
    assert [finding.motif.name for finding in after.window(1e6, 1e6).verdict.motifs] == ["relay"]
    assert not any(after.window(1e6, 100).alert for _ in range(40))
    assert after.window(1e12, 100).verdict.motif == "cycle"
    json.dumps(after.detector.status(), allow_nan=False)


def test_the_state_stops_growing_and_a_status_never_changes(monkeypatch):
    feed = Feed()
    monkeypatch.setattr(episodes, "MOST_SHOWN", 20)
    monkeypatch.setattr(episodes, "MOST_EPISODES", 40)
    spikes = [100] * 19 + [1e6]
    feed.alerts([100] * 40 + spikes * 55)
    status, size = feed.detector.status(), len(saved(feed.detector))
    text = json.dumps(status)
    feed.alerts(spikes * 55)
    assert len(saved(feed.detector)) < size + 200
    assert json.dumps(status) == text
