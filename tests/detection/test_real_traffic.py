"""A quick part of `python -m benchmarks.detection`."""

import pytest

from benchmarks.detection import DATA_SETS, read_traffic, trial
from motifstream.detection.tuning import Tuning
from tests.support.data import data_path

RITA = DATA_SETS["rita"]


@pytest.fixture
def table():
    return read_traffic(data_path(f"traffic/{RITA.file}"))


def test_ordinary_days_raise_few_false_episodes(table):
    marker, alerts = trial(RITA, table, "later", None, Tuning())
    assert len(marker.false_episodes(alerts["motifstream"])) <= 1.5 * marker.days


def test_planted_incidents_are_found_and_named(table):
    marker, alerts = trial(RITA, table, "later", 0, Tuning())
    missed = set(marker.attacks) - set(marker.found(alerts["motifstream"]))
    assert len(marker.attacks) > 15
    assert len([attack for attack in missed if attack.label != "aimed flood"]) <= 2
