"""A quick version of `python -m benchmarks.detection`."""

import pandas as pd
import pytest

from benchmarks.detection import RITA, count_windows, plan_for, planted_trial, read_traffic, run_detectors
from motifstream.detection.tuning import Tuning
from motifstream.runtime.finite.backtest import count_episodes
from tests.support.data import data_path


@pytest.fixture
def traffic():
    return read_traffic(data_path(f"traffic/{RITA}"))[0]


def test_three_ordinary_days_raise_at_most_three_episodes_a_day(traffic):
    plan = plan_for()
    scored = run_detectors(count_windows(traffic, plan), plan, Tuning())[:-1]  # the last is cut short
    assert len(scored) > 2500
    assert count_episodes(scored[scored["alert"]][["start", "end"]].values.tolist(), plan.window_ns) <= 9


def test_planted_incidents_are_found_and_named_where_volume_sees_nothing(traffic):
    marks = pd.concat([planted_trial(traffic, "held-out", seed, Tuning()) for seed in range(4)])
    assert marks[marks["way"] != "aimed"]["named"].mean() >= 0.9
    assert marks[marks["way"] == "rewired"]["volume"].mean() <= 0.1
