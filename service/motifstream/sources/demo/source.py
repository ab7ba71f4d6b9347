"""Plays the generated traffic against the clock, as the plain lines that a topic would hold."""

import asyncio
import time
from collections.abc import Callable, Collection

import numpy as np

from motifstream.edges import Edges, State
from motifstream.formats.plain import encode_text_lines
from motifstream.sources.base import Batch, Fetch, Health, Progress, Source
from motifstream.sources.demo.traffic import minutes
from motifstream.units import DAY, MINUTE, SECOND

# The pause between two batches.
TICK_SECONDS = 0.1
# Edges from the future would be refused, so a sped-up demo starts in the past, far enough back to run for
# this long. Once it reaches the present it goes on in real time.
RUNWAY_NS = DAY
LONGEST_LEAD_NS = 20 * 365 * DAY
# The most event time that one batch may cover.
LONGEST_TICK_NS = 30 * MINUTE


class Player:
    """Plays the generated traffic at `speed` times real time. `now_ns` is always the wall clock."""

    def __init__(self, speed: float, seed: int, now_ns: int) -> None:
        self._speed = speed
        start_ns = now_ns - int(min(max(speed - 1, 0) * RUNWAY_NS, LONGEST_LEAD_NS))
        start_ns -= start_ns % SECOND
        self.resume({"seed": seed, "start_ns": start_ns, "played_ns": start_ns})

    @property
    def position(self) -> State:
        return {"seed": self._seed, "start_ns": self._start_ns, "played_ns": self._played_ns}

    def resume(self, position: State) -> None:
        self._seed: int = position["seed"]
        self._start_ns: int = position["start_ns"]
        self._played_ns: int = position["played_ns"]
        minute = (self._played_ns - self._start_ns) // MINUTE
        self._minutes = minutes(self._start_ns, self._seed, minute)
        self._made_ns = self._start_ns + (minute + 1) * MINUTE
        edges = next(self._minutes)
        self._waiting = edges.since(self._played_ns)
        self._last_ns: int | None = None

    def due(self, now_ns: int) -> Edges:
        """Advance event time by the scaled time since the last call, and return the edges that it passed."""
        # A pause, such as a first compilation, is not made up for in one great batch.
        elapsed_ns = 0 if self._last_ns is None else max(0, now_ns - self._last_ns)
        step_ns = int(min(elapsed_ns * self._speed, LONGEST_TICK_NS, max(0, now_ns - self._played_ns)))
        self._last_ns, self._played_ns = now_ns, self._played_ns + step_ns
        while self._made_ns < self._played_ns:
            self._waiting = Edges.concat([self._waiting, next(self._minutes)])
            self._made_ns += MINUTE
        cut = int(np.searchsorted(self._waiting.time, self._played_ns))
        due, self._waiting = self._waiting[:cut], self._waiting[cut:]
        return due


def lines_of(edges: Edges) -> bytes:
    return b"".join(line + b"\n" for line in encode_text_lines(edges, {}))


class DemoSource(Source):
    def __init__(self, speed: float, seed: int, clock: Callable[[], int] = time.time_ns) -> None:
        self._clock = clock
        self._player = Player(speed, seed, clock())
        self._offset = 0

    @property
    def name(self) -> str:
        return "demo"

    async def fetch(self, paused: Collection[int]) -> Fetch:
        await asyncio.sleep(TICK_SECONDS)
        batches = []
        if not paused and len(edges := self._player.due(self._clock())):
            batches.append(Batch.of(0, [lines_of(edges)], [self._offset]))
            self._offset += 1
        return Fetch(batches, {0: Progress()}, self._player.position | {"offset": self._offset})

    def health(self) -> Health:
        return Health(lag={0: 0})

    def resume(self, position: State) -> None:
        if position:
            self._player.resume(position)
            self._offset = position["offset"]
