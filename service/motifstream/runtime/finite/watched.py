"""A replay whose batches pass through a watcher, such as a progress bar or the notice about ties."""

from collections.abc import Callable, Iterable, Iterator

from motifstream.edges import Edges
from motifstream.ordering.replay import Replay, Result


class WatchedReplay(Replay):
    """`watch` gets the batches of each run, in time order and free of self-loops, and passes them on."""

    def __init__(self, source: Iterable[Edges], watch: Callable[[Iterable[Edges]], Iterable[Edges]]) -> None:
        super().__init__(source)
        self._watch = watch

    def run(self, consume: Callable[[Iterator[Edges]], Result]) -> Result:
        return super().run(lambda batches: consume(iter(self._watch(batches))))
