from concurrent.futures import Future

import numpy as np
import pytest

from motifkernels.task import Question, Task
from motifstream.runtime.finite import pace


class Simulation:
    """An executor and its clock, which moves on by a second at each wait."""

    def __init__(self, monkeypatch):
        self.now, self.notices = 0, []
        self.watcher = pace.PaceWatcher(self, self.notice, lambda: self.now)
        monkeypatch.setattr(pace, "wait", self.wait)

    def submit(self, task):
        self.future = Future()
        return self.future

    def wait(self, futures, timeout):
        self.now += 1
        if self.now == self.due:
            self.future.set_result("counts")

    def notice(self, text):
        self.notices.append((self.now, text))
        self.future.set_result("counts")

    def count(self, edges, seconds):
        self.due = self.now + seconds
        task = Task.whole(Question((), 1), *np.zeros((3, edges), np.int64))
        assert self.watcher.submit(task).result() == "counts"


@pytest.fixture
def simulation(monkeypatch):
    return Simulation(monkeypatch)


def test_a_window_that_does_not_end_is_reported_within_seconds(simulation):
    simulation.count(1000, 10**6)
    ((when, text),) = simulation.notices
    assert when <= 10
    assert "estimate" in text


def test_a_long_input_at_a_good_pace_is_not_reported_until_it_meets_a_flood(simulation):
    for _ in range(100):
        simulation.count(100_000, 1)
    assert simulation.notices == []
    simulation.count(100_000, 10**6)
    assert [when <= 120 for when, _ in simulation.notices] == [True]


def test_compiling_is_not_taken_for_slow_counting(simulation, monkeypatch):
    monkeypatch.setattr(pace, "is_compiling", lambda: True)
    simulation.count(10, 60)
    assert simulation.notices == []
