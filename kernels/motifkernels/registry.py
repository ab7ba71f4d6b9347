"""Which counters there are, and the order in which they are tried."""

from collections.abc import Callable

from motifkernels.ex23 import count_by_ex23
from motifkernels.motif import Motif
from motifkernels.search.counter import count_by_search
from motifkernels.sliding.counter import count_by_sliding
from motifkernels.window.prepare import Input, Output

# Each counter fills in what it can and leaves the rest to the next. The search can count anything.
COUNTERS: dict[str, tuple[Callable[[tuple[Motif, ...], Input, Output], None], ...]] = {
    "auto": (count_by_sliding, count_by_search),
    "ex23": (count_by_ex23, count_by_search),
    "bt": (count_by_search,),
}
