"""Cuts a time-ordered stream into the windows of every grid, and packs closed windows into jobs.

A grid is a row of windows of length L = c·δ, shifted by its own offset. A window closes when the watermark
reaches its end. It then gets a probability of being counted (`chances`) and a coin (`coins`).

For example, take δ = 10, L = 100, two grids with offsets 0 and −50, the motif "a>b b>a" and four edges:

    time      20     48     53     120
    edge      1>2    1>2    2>1    2>1
    grid 0    [0 ............ 100) [100 ... 200)
    grid 1    [−50 ... 50)  [50 ... 150)

Pushing them with a watermark of 120 closes [−50, 50) and [0, 100). The only instance is the pair of edges at
48 and 53. Grid 1 cuts it in two and misses it. Grid 0 finds it, and gives it the weight 1 / (1 − 5/100) =
1.05, because a random grid cuts an instance of duration 5 with probability 5/100. The mean over random grids
is therefore 1. The buffer keeps the edges at 53 and 120 for the windows that are still open.

That is the estimator `shifted`. `overlap` has one grid and no weights: each window also sees the δ before its
start, and counts the instances whose last edge it holds. Large windows of `shifted` are counted in pieces
that the grids share, and `pieces` continues the example.

All grids share one buffer, since each one's open window is a suffix of it. Only windows that hold an edge are
ever listed, so a gap in the stream costs nothing.

A window's bounds may lie outside int64. They are worked out without overflow, and then clipped to a range
that is wider than that of any edge's time, which leaves each window with the same edges.
"""

from itertools import pairwise

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifkernels.task import END, FIRST, SEED, Question, Task
from motifstream.edges import Edges, State
from motifstream.estimators.chances import chances_for_share, empty_history, score_windows
from motifstream.estimators.coins import toss
from motifstream.estimators.jobs import Job, Windows
from motifstream.estimators.pieces import Piece, Splitter
from motifstream.estimators.plan import Plan
from motifstream.units import MAX_TIME_NS, MAX_WINDOW_NS

_FARTHEST_BOUND = MAX_TIME_NS + MAX_WINDOW_NS


class WindowCutter:
    """Buffers the edges of the open windows, and returns jobs for the windows that each `push` closes.

    `sample_rate` may be changed between calls. It applies to the windows that close afterwards.
    """

    def __init__(self, plan: Plan, edges_per_task: int) -> None:
        self.sample_rate = plan.sample_rate
        self.buffered_edges = 0
        # The watermark at which the next window that holds an edge will close.
        self.next_close_ns: int | None = None
        self._plan = plan
        self._offsets = plan.offsets_ns
        # Longer windows take Python's integers. There is room for no more than 17 of them in a grid.
        self._fits_int64 = plan.window_ns <= MAX_WINDOW_NS
        self._bound_type = np.int64 if self._fits_int64 else object
        self._question = question_of(plan)
        self._edges_per_task = edges_per_task
        self._batches: list[Edges] = []
        self._watermark = -MAX_TIME_NS
        self._history = empty_history(plan.grids)
        self._splitter = Splitter(plan)

    @property
    def buffer(self) -> Edges:
        self._batches = [Edges.concat(self._batches)]
        return self._batches[0]

    def push(self, edges: Edges, watermark_ns: int) -> list[Job]:
        """Add edges and close the windows that end by the watermark, which no later edge may precede."""
        watermark = max(self._watermark, min(int(watermark_ns), MAX_TIME_NS + self._plan.window_ns))
        if len(edges):
            if edges.time[0] < self._watermark:
                raise ValueError("an edge is older than the watermark")
            self._batches.append(edges)
            self.buffered_edges += len(edges)
            self.next_close_ns = self._first_close(edges, self.next_close_ns)
        closes = self.next_close_ns is not None and self.next_close_ns <= watermark
        jobs = self._close(watermark, self._history, self._splitter) if closes else []
        before, self._watermark = self._watermark, watermark
        if closes or (self.buffered_edges and self._open_start(before) < self._open_start(watermark)):
            self._keep(self.buffer.since(_clip(self._open_start(watermark) - self._plan.lookback_ns)))
        return jobs

    def flush(self) -> list[Job]:
        """Return jobs for the open windows as if the input had ended, and leave the cutter unchanged."""
        if self.next_close_ns is None:
            return []
        past_all = int(self.buffer.time[-1]) + self._plan.window_ns
        return self._close(past_all, self._history.copy(), self._splitter.copy())

    def first_close_after(self, time_ns: int) -> int:
        """Return the earliest end among the windows, one in each grid, that contain `time_ns`."""
        return self._open_start(time_ns) + self._plan.window_ns

    def snapshot(self) -> State:
        return self.buffer.snapshot() | {"watermark": self._watermark, "history": self._history.copy()}

    def restore(self, state: State) -> None:
        self._watermark = int(state["watermark"])
        self._history = np.array(state["history"], np.float64)
        self._keep(Edges(*(np.array(state[column], np.int64) for column in ("src", "dst", "time"))))

    def _keep(self, edges: Edges) -> None:
        self._batches, self.buffered_edges = [edges], len(edges)
        self.next_close_ns = self._first_close(edges, None)

    def _window_start(self, time: int, offset: int) -> int:
        return time - (time - offset) % self._plan.window_ns

    def _open_start(self, watermark: int) -> int:
        """Return the start of the oldest window that is still open at this watermark."""
        return min(self._window_start(watermark, offset) for offset in self._offsets)

    def _first_close(self, edges: Edges, known: int | None) -> int | None:
        """Return the first end of an open window that holds one of `edges`, or `known` if earlier."""
        ends = [] if known is None else [known]
        for offset in self._offsets:
            row = edges.time.searchsorted(_clip(self._window_start(self._watermark, offset)))
            if row < len(edges):
                ends.append(self._window_start(int(edges.time[row]), offset) + self._plan.window_ns)
        return min(ends, default=None)

    def _close(self, watermark: int, history: Floats, splitter: Splitter) -> list[Job]:
        """Return jobs of about `edges_per_task` edges each for the windows that end by the watermark."""
        edges = self.buffer
        windows = self._list_windows(edges, watermark, history)
        # A job ends where the running sum of work passes a multiple of the task size.
        job_numbers = (np.cumsum(windows.edges) - windows.edges) // self._edges_per_task
        bounds = [0, *(np.flatnonzero(np.diff(job_numbers)) + 1), len(windows)]
        return [self._job(edges, windows[first:stop], splitter) for first, stop in pairwise(bounds)]

    def _list_windows(self, edges: Edges, watermark: int, history: Floats) -> Windows:
        """List the closing windows of all grids in time order, and decide which of them are counted."""
        time, length = edges.time, self._plan.window_ns
        per_grid = [self._closing_indices(time, offset, watermark) for offset in self._offsets]
        grid = np.repeat(np.arange(len(per_grid)), [len(indices) for indices in per_grid])
        index = np.concatenate(per_grid)
        start = np.array(self._offsets, self._bound_type)[grid] + index.astype(self._bound_type) * length
        order = np.argsort(start, kind="stable")
        grid, index = grid[order], index[order]
        start, end = _clip_all(start[order]), _clip_all(start[order] + length)
        sizes = time.searchsorted(end) - time.searchsorted(start)
        chance = self._chances(history, edges, grid, (start, end), sizes)
        coin, seed = toss(self._plan.seed, grid, index)
        return Windows(grid, start, end, sizes, chance, coin < chance, seed)

    def _closing_indices(self, time: Ints, offset: int, watermark: int) -> Ints:
        """Return the indices of one grid's windows that hold an edge and close at this watermark."""
        length = self._plan.window_ns
        bounds = [_clip(self._window_start(mark, offset)) for mark in (self._watermark, watermark)]
        time = time[slice(*time.searchsorted(bounds))]
        if not len(time):
            return np.empty(0, np.int64)
        first, last = ((int(moment) - offset) // length for moment in (time[0], time[-1]))
        # With few edges to a window it is cheaper to divide every time than to search for every bound.
        if self._fits_int64 and last - first >= len(time) // 8:
            indices: Ints = (time - offset) // length
            return indices.compress(np.append(True, indices[1:] != indices[:-1]))
        indices = np.arange(first, last + 2)
        starts = _clip_all(offset + indices.astype(self._bound_type) * length)
        return indices[:-1][np.diff(time.searchsorted(starts)) > 0]

    def _looking_back(self, start: Ints) -> Ints:
        """Return the earliest time that each window needs: its start, or δ before that for `overlap`."""
        lookback = self._plan.lookback_ns
        return np.maximum(start, lookback - _FARTHEST_BOUND) - lookback

    def _chances(
        self, history: Floats, edges: Edges, grid: Ints, bounds: tuple[Ints, Ints], sizes: Ints
    ) -> Floats:
        plan = self._plan
        if plan.chance_per_edge is not None:
            return (plan.chance_per_edge * sizes).clip(max=1.0)
        if self.sample_rate >= 1:
            return np.ones(len(sizes))
        first, end = map(edges.time.searchsorted, (self._looking_back(bounds[0]), bounds[1]))
        scores = score_windows(
            edges.src, edges.dst, edges.time, first, end, plan.delta_ns, plan.ties == "strict"
        )
        return chances_for_share(history, grid, sizes, scores, float(self.sample_rate))

    def _job(self, edges: Edges, windows: Windows, splitter: Splitter) -> Job:
        """Build the job for some closed windows.

        Large ones are split, and only their new pieces are counted.
        """
        lookback = self._plan.lookback_ns
        edges = edges[
            slice(*edges.time.searchsorted([_clip(int(windows.start[0]) - lookback), windows.end[-1]]))
        ]
        counted = windows[windows.counted]
        is_split = splitter.suits(counted.edges, counted.chance) & self._fits_int64
        splits = {int(row): splitter.split(int(counted.start[row])) for row in np.flatnonzero(is_split)}
        new = [piece for _, fresh in splits.values() for piece in fresh]
        spans = np.column_stack([self._looking_back(counted.start), counted.start, counted.end, counted.seed])
        task = self._task(edges, np.vstack([spans[~is_split], self._spans_of(new)]) if splits else spans)
        return Job(windows, task, edges, {row: pieces for row, (pieces, _) in splits.items()}, new)

    def _spans_of(self, pieces: list[Piece]) -> Ints:
        """Return a row for each piece in the form that `_task` takes, with a seed made from its bounds."""
        times = np.array([(p.first_ns, p.credited_ns, p.end_ns) for p in pieces], np.int64).reshape(-1, 3)
        return np.column_stack(
            [times, toss(self._plan.seed, times[:, FIRST].copy(), times[:, END].copy())[1]]
        )

    def _task(self, edges: Edges, spans: Ints) -> Task:
        """Build a task from rows of (first time needed, first time credited, end time, seed)."""
        rows = edges.time.searchsorted(spans[:, :SEED])
        first, stop = (rows.min(), rows.max()) if len(rows) else (0, 0)
        needed = edges[first:stop]
        windows = np.column_stack([rows - first, spans[:, SEED]])
        return Task(self._question, needed.src, needed.dst, needed.time, windows)


def _clip(bound: int) -> int:
    return max(-_FARTHEST_BOUND, min(bound, _FARTHEST_BOUND))


def _clip_all(bounds: Ints) -> Ints:
    """Clip an array of Python integers into int64. An int64 array is within the range already."""
    return (
        bounds.clip(-_FARTHEST_BOUND, _FARTHEST_BOUND).astype(np.int64) if bounds.dtype == object else bounds
    )


def question_of(plan: Plan) -> Question:
    """Return the part of a plan that the counting kernels need."""
    span_ns = plan.window_ns if plan.estimator == "shifted" else 0
    return Question(
        plan.motifs, plan.delta_ns, plan.ties, span_ns, plan.budget, plan.budget_per_edge, plan.counter
    )
