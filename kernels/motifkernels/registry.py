"""Which counters there are, and the order in which they are tried."""

from collections.abc import Callable
from functools import partial

from motifkernels.embeddings.choice import count_by_cheaper_search
from motifkernels.embeddings.counter import count_by_embeddings
from motifkernels.ex23 import count_by_ex23
from motifkernels.motif import Motif
from motifkernels.search.counter import count_by_search
from motifkernels.sliding.counter import count_by_sliding
from motifkernels.window.prepare import Output, TaskArrays


def _count_unlisted(
    motifs: tuple[Motif, ...], given: TaskArrays, output: Output, always: bool = False
) -> None:
    # Imported late, since the default motifs need none of the many kernels behind it.
    from motifkernels.unlisted import count_unlisted

    count_unlisted(motifs, given, output, always)


# Each counter fills in what it can and leaves the rest to the next. The search can count anything.
COUNTERS: dict[str, tuple[Callable[[tuple[Motif, ...], TaskArrays, Output], None], ...]] = {
    "auto": (count_by_sliding, _count_unlisted, count_by_cheaper_search),
    # These two are for tests, whose windows are too small for "auto" to choose them.
    "embeddings": (count_by_embeddings,),
    "unlisted": (partial(_count_unlisted, always=True), count_by_search),
    "ex23": (count_by_ex23, count_by_search),
    "bt": (count_by_search,),
}
