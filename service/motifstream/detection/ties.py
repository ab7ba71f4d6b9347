"""Notices when equal times hide much of a count.

Strict ties never put two edges of one time into an instance, so a sweep within one second of a log in whole
seconds counts as nothing. To find out, a small sample around the longest run of equal times is counted under
both rules. The samples are a small share of the input, and times that seldom repeat need none.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from motifkernels.counting import count_task
from motifkernels.motif import Motif
from motifkernels.task import Question, Task
from motifstream.detection.verdict import Judgement
from motifstream.detection.windows import CountedWindows
from motifstream.edges import Edges

SAMPLE_EDGES = 8192
SAMPLE_STEPS = 200_000
# After the first sample, `observe` samples only about one edge in this many.
ONE_IN = 128
# A sample spans at least this many δ, since a shorter one would make too much of the ties.
LEAST_DELTAS = 4
# A batch is sampled if this share of its edges have the time of the edge before, or so many in a row do.
TIED_SHARE, TIED_RUN = 0.02, 20
# The notice is given if ties hide at least this share of a motif's instances, and at least this many.
HIDDEN_SHARE, HIDDEN_INSTANCES = 0.5, 100


class TieNotice:
    """Watches the input, and calls `say` once if strict ties hide many instances. Idle under `arrival`."""

    def __init__(self, motifs: Sequence[Motif], delta_ns: int, ties: str, say: Callable[[str], None]) -> None:
        self._motifs = tuple(motifs)
        self._delta_ns = delta_ns
        self._say = say
        self._settled = ties != "strict"
        self._allowance = float(SAMPLE_EDGES)

    def watch(self, batches: Iterable[Edges]) -> Iterator[Edges]:
        """Pass on batches that are in time order and free of self-loops, and observe each."""
        for edges in batches:
            self.observe(edges)
            yield edges

    def observe(self, edges: Edges) -> None:
        """Examine a batch, unless earlier samples have used up the allowance of edges."""
        self._allowance = min(self._allowance + len(edges) / ONE_IN, SAMPLE_EDGES)
        if self._allowance > 0:
            self._allowance -= self._examine(edges)

    def observe_windows(self, windows: CountedWindows, judgement: Judgement) -> None:
        """Observe the windows, and examine each in which a host's counters alerted and no count did."""
        if self._settled or not len(windows):
            return
        self.observe(windows.edges_between(int(windows.start[0]), int(windows.end[-1])))
        for verdict in judgement.verdicts.values():
            if any(alert.kind == "host" for alert in verdict.motifs):
                self._examine(windows.edges_between(verdict.start_ns, verdict.end_ns))

    def _examine(self, edges: Edges) -> int:
        """Count a sample of the edges under both tie rules, give the notice if due, and return its size."""
        if self._settled or not len(sample := self._sample(edges)):
            return 0
        strict, arrival = (self._count(sample, ties) for ties in ("strict", "arrival"))
        hidden = arrival - strict
        shares = np.where(hidden >= HIDDEN_INSTANCES, hidden / np.maximum(arrival, 1), 0)
        if shares.max() >= HIDDEN_SHARE:
            self._settled = True
            self._say(
                f"equal times hide {int(100 * shares.max())}% of the {self._motifs[shares.argmax()].name} "
                "instances in a sample of the input, since an instance needs rising times; "
                "--ties arrival counts edges of equal time in the order in which they came"
            )
        return len(sample)

    def _sample(self, edges: Edges) -> Edges:
        """Return up to SAMPLE_EDGES edges around the longest run of equal times, or none if ties are rare."""
        time = edges.time
        rises = time[1:] != time[:-1]
        tied = len(rises) - np.count_nonzero(rises)
        if tied < TIED_RUN:
            return Edges.empty()
        bounds = np.flatnonzero(np.concatenate([[True], rises, [True]]))
        runs = np.diff(bounds)
        if tied < TIED_SHARE * len(time) and runs.max() < TIED_RUN:
            return Edges.empty()
        centre, reach_ns = int(bounds[runs.argmax()]), LEAST_DELTAS * self._delta_ns // 2
        first = max(0, min(centre - SAMPLE_EDGES // 2, len(time) - SAMPLE_EDGES))
        start_ns = max(int(time[centre]) - reach_ns, int(time[0]))
        end_ns = min(int(time[centre]) + reach_ns, int(time[-1]))
        stop = max(first + SAMPLE_EDGES, int(time.searchsorted(end_ns, "right")))
        stretch = edges[min(first, int(time.searchsorted(start_ns))) : stop]
        # Thinning spares an instance with the same chance under either rule, so the share is kept.
        size = min(len(stretch), SAMPLE_EDGES)
        return stretch[np.sort(np.random.default_rng(0).choice(len(stretch), size, replace=False))]

    def _count(self, edges: Edges, ties: str) -> np.ndarray:
        question = Question(self._motifs, self._delta_ns, ties, budget=SAMPLE_STEPS)
        counts = count_task(Task.whole(question, edges.src, edges.dst, edges.time))
        # A sampled count is moved two standard errors in the direction that makes a notice less likely.
        doubt = 2 * np.sqrt(counts.variances[0])
        return np.asarray(counts.values[0] + (doubt if ties == "strict" else -doubt))
