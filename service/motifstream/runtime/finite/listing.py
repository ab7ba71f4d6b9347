"""Streams the instances of a finite input."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

import numpy as np

from motifkernels.listing.instances import ListedInstances, list_instances
from motifkernels.task import CREDITED, END, Task
from motifstream.analysis.instance_table import InstanceEdges
from motifstream.edges import Edges
from motifstream.errors import UsageError
from motifstream.runtime.finite.batch import run_in_order
from motifstream.runtime.finite.study import Study
from motifstream.units import MAX_TIME_NS

# Instances are listed in parts. The first is small so that output starts at once. Later ones are large, since
# each must index the task's edges again.
_FIRST_PART = 4096
_LATER_PARTS = 200_000
_SPOOL_BYTES_IN_MEMORY = 2**26


@dataclass(frozen=True)
class Selection:
    """The instances that hold `node`, a key, and whose last edge is in [since_ns, until_ns).

    A `limit` of 0 selects all of them.
    """

    limit: int
    node: int | None = None
    since_ns: int | None = None
    until_ns: int | None = None

    def __post_init__(self) -> None:
        if self.since_ns is not None and self.until_ns is not None and self.since_ns >= self.until_ns:
            raise UsageError("since must be before until")


class InstanceStream:
    """Yields the selected instances in parts.

    Afterwards, `truncated` says whether the limit left some out.
    """

    def __init__(self, study: Study, selection: Selection) -> None:
        self.truncated = False
        self._study, self._selection = study, selection
        self._since = -MAX_TIME_NS if selection.since_ns is None else selection.since_ns
        self._until = MAX_TIME_NS + 1 if selection.until_ns is None else selection.until_ns

    def __iter__(self) -> Iterator[InstanceEdges]:
        # The input is read to its end first. It may prove to need sorting, and lines cannot be taken back.
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES_IN_MEMORY) as spool:
            sizes = self._study.replay.run(partial(self._set_aside, spool))
            spool.seek(0)
            columns = ((np.frombuffer(spool.read(8 * size), np.int64) for _ in range(3)) for size in sizes)
            yield from self._up_to_limit(self._listings(Edges(*batch) for batch in columns))

    def _set_aside(self, spool: IO[bytes], batches: Iterable[Edges]) -> list[int]:
        """Write the edges that a selected instance could hold, and return the sizes of their batches."""
        spool.seek(0)
        earliest = max(self._since - max(self._study.deltas_ns), -MAX_TIME_NS)
        node, has_node, sizes = self._selection.node, self._selection.node is None, []
        for edges in batches:
            has_node = has_node or bool((edges.src == node).any() or (edges.dst == node).any())
            if kept := edges[slice(*edges.time.searchsorted([earliest, self._until]))]:
                for column in (kept.src, kept.dst, kept.time):
                    spool.write(column.tobytes())
                sizes.append(len(kept))
        if not has_node:
            self._study.say("that node is in no edge of the input")
        elif self._study.replay.edges and not sizes:
            self._study.say("the input has no edge in that span of time")
        return sizes

    def _up_to_limit(self, listings: Iterable[tuple[Task, ListedInstances]]) -> Iterator[InstanceEdges]:
        listed, limit = 0, self._selection.limit
        for task, listing in listings:
            count = min(len(listing.motifs), limit - listed) if limit else len(listing.motifs)
            if count:
                yield InstanceEdges.of(task, listing, listed, count)
            listed += count
            if count < len(listing.motifs):
                self.truncated = True
                self._study.say(
                    f"stopped at the limit of {limit:,}: there are more instances; limit 0 lists all"
                )
                return

    def _listings(self, batches: Iterable[Edges]) -> Iterator[tuple[Task, ListedInstances]]:
        # One more than the limit shows whether any were left out.
        most = self._selection.limit + 1 if self._selection.limit else _LATER_PARTS
        work = partial(list_instances, node=self._selection.node)
        tasks = map(self._from_since, self._study.tasks(batches))
        executor, first_part = self._study.executor, partial(work, limit=min(most, _FIRST_PART))
        for task, listing in run_in_order(tasks, partial(executor.submit_work, first_part), executor):
            yield task, listing
            while listing.cursor is not None:
                rest = partial(work, limit=min(most, _LATER_PARTS), cursor=listing.cursor)
                listing = executor.submit_work(rest, task).result()
                yield task, listing

    def _from_since(self, task: Task) -> Task:
        """Return the task, narrowed so that it skips instances whose last edge is before `since`."""
        windows = task.windows.copy()
        windows[:, CREDITED] = np.maximum(windows[:, CREDITED], task.time.searchsorted(self._since))
        return replace(task, windows=windows[windows[:, CREDITED] < windows[:, END]])
