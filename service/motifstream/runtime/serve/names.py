"""The names of the nodes whose edges are held: what they cost, and when to forget those that have left."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from motifstream.edges import Edges, State
from motifstream.node_keys import NameBook, Names

_SPARE_NAMES = 4096
# The bytes that a name takes apart from its text, and the copies of the text: a checkpoint makes two more.
_ENTRY_BYTES, _TEXT_COPIES = 160, 3


class HeldNames(NameBook):
    """A name book that estimates its own size in `bytes`, and can drop names that no buffered edge uses."""

    def __init__(self, limit_bytes: int) -> None:
        super().__init__()
        self.bytes = 0
        self._spare_bytes = limit_bytes // 8
        # What the last pruning kept, and the edges that were held then or have been named since.
        self._kept_names = self._kept_bytes = self._named_edges = 0

    def learn_for(self, edges: Edges, names: Names) -> None:
        known = len(self)
        self.learn(names)
        self.bytes += _bytes_of(islice(reversed(self._names.values()), len(self) - known))
        self._named_edges += len(edges)

    def is_worth_pruning(self, held_edges: int) -> bool:
        """Whether enough names or bytes may be unused to justify pruning, which reads every buffered edge."""
        if len(self) > min(2 * self._kept_names + held_edges // 16, 4 * held_edges) + _SPARE_NAMES:
            return True
        edges_have_left = 8 * self._named_edges > 9 * held_edges
        return self.bytes > self._spare_bytes + (0 if edges_have_left else self._kept_bytes)

    def prune(self, held: Sequence[Edges]) -> None:
        self.keep_only(np.concatenate([k[k < 0] for edges in held for k in (edges.src, edges.dst)]))
        self.bytes = self._kept_bytes = _bytes_of(self._names.values())
        self._kept_names, self._named_edges = len(self), sum(map(len, held))

    def restore(self, state: State) -> None:
        super().restore(state)
        self.bytes = _bytes_of(self._names.values())


def _bytes_of(names: Iterable[str]) -> int:
    texts = list(names)
    return _ENTRY_BYTES * len(texts) + _TEXT_COPIES * len("".join(texts).encode(errors="surrogatepass"))
