"""Which nodes take part in most of a motif's instances, at a bounded cost.

Instances are listed while the steps last, which is all of them in a quiet window. In a flood the rest
are stood in for by random descents, each worth the inverse of its chance.
"""

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifkernels.jit import kernel, step
from motifkernels.motif import Motif
from motifkernels.search.backtrack import (
    EXHAUSTED,
    OUT_OF_STEPS,
    Search,
    move_front,
    new_search,
    next_match,
    plant,
)
from motifkernels.search.probe import descend, draw
from motifkernels.search.route import route_for
from motifkernels.task import Question, Task
from motifkernels.window.index import list_edges
from motifkernels.window.prepare import Window, input_of, prepare

LISTING_STEPS = 1_000_000
LISTING_STEPS_PER_EDGE = 16
PROBES = 100_000


def participation(
    src: Ints, dst: Ints, time: Ints, motif: Motif, delta_ns: int, ties: str, seed: int = 0
) -> tuple[Ints, Floats]:
    """Node keys, and for each the estimated share of the instances that it is in, largest first."""
    if not len(time):
        return np.empty(0, np.int64), np.empty(0)
    given = input_of(Task.whole(Question((motif,), delta_ns, ties), src, dst, time))
    window = prepare(given, 0)
    steps = LISTING_STEPS + LISTING_STEPS_PER_EDGE * len(time)
    credit = _credit_nodes(
        window, new_search(window, route_for(motif), steps, seed, given.stop), motif.node_count
    )
    involved = 1 + np.flatnonzero(credit[1:])
    involved = involved[np.argsort(-credit[involved], kind="stable")]
    _, nodes, _ = list_edges(given.src, given.dst, given.salt)
    return nodes.keys[involved], credit[involved] / (credit[0] or 1)


@kernel
def _credit_nodes(window: Window, search: Search, node_count: int) -> Floats:
    """Instances by node number; those of all nodes are at 0."""
    credit = np.zeros(window.lists.first_link // 2)
    roots, depth = len(window.lists.src), len(search.route)
    root = level = 0
    while root < roots and level != OUT_OF_STEPS:
        move_front(window, search, root)
        level = 0 if plant(window, search, root) else EXHAUSTED
        while level >= 0:
            level = next_match(window, search, level, depth)
            if level > 0:
                _give(credit, search, node_count, 1.0)
        root += 1
    if level == OUT_OF_STEPS:
        # The unfinished root is probed too. What was listed of it is little beside a flood.
        rest = roots - root + 1
        for _ in range(PROBES):
            choices, arrived = descend(window, search, root - 1 + draw(search, rest), depth)
            if arrived:
                _give(credit, search, node_count, choices * rest / PROBES)
    return credit


@step
def _give(credit: Floats, search: Search, node_count: int, instances: float) -> None:
    credit[0] += instances
    for number in range(node_count):
        credit[search.nodes[number]] += instances
