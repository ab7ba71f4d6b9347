"""The columns that say what a row is about: its node, its motif and its δ."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.motif import Motif
from motifstream.edges import Edges
from motifstream.node_keys import DECIMAL_LIMIT, NameBook
from motifstream.tabular.columns import Labels

# A function from distinct node keys to the nodes as the user knows them, in the same order.
NodeLabeller = Callable[[Ints], Labels]


def patterns_of(motifs: Sequence[Motif], numbers: Ints) -> Labels:
    return Labels(numbers, [motif.pattern for motif in motifs])


def names_of(motifs: Sequence[Motif], numbers: Ints) -> Labels:
    return Labels(numbers, [motif.name for motif in motifs])


class FileNodes:
    """Passes on the batches of some files, and labels their nodes: as integers if all are, else as text."""

    def __init__(self, batches: Iterable[Edges], names: NameBook) -> None:
        self._batches, self._names = batches, names
        self._all_integers = True

    def __iter__(self) -> Iterator[Edges]:
        for edges in self._batches:
            self._all_integers = self._all_integers and all(
                keys.view(np.uint64).max(initial=0) < DECIMAL_LIMIT for keys in (edges.src, edges.dst)
            )
            yield edges

    def label(self, keys: Ints) -> Labels:
        if self._all_integers:
            return Labels(np.arange(len(keys)), keys.tolist(), "int64")
        return Labels(np.arange(len(keys)), list(map(self._names.name_of, keys.tolist())))
