"""The paper's EX23 (Algorithm 2), for motifs of two nodes and three edges.

For each first edge, it walks the later edges between the same two nodes within δ, and counts those that could
be the second. Each edge that could be the third then closes that many instances, all of one duration. The
work is quadratic in the edges of a pair, so the sliding counters are the default.

Take a>b at 1, b>a at 2, b>a at 3 and a>b at 5, with δ = 5 and the motif `ping-pong`. From the edge at 1, the
walk has passed two possible second edges when it reaches a>b at 5. So `closed` gets the row (edge 3, 2
instances), of duration 4. No other edge opens an instance, and the count is 2.
"""

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.machine import add_product, add_tally, is_raised, take_tally
from motifkernels.jit import kernel, step
from motifkernels.motif import Motif
from motifkernels.window.prepare import Output, TaskArrays, Window, edges_in, prepare
from motifkernels.window.seek import seek
from motifkernels.window.weights import first, last


def suits_ex23(motif: Motif) -> bool:
    return motif.node_count == 2 and len(motif.edges) == 3


def reversals_of(motif: Motif) -> tuple[int, int]:
    """For the motif's second and third edge, return 1 if it runs against the first, and otherwise 0."""
    return motif.edges[1][0], motif.edges[2][0]


def count_by_ex23(motifs: tuple[Motif, ...], given: TaskArrays, output: Output) -> None:
    for column, motif in enumerate(motifs):
        if suits_ex23(motif):
            _count(given, output, column, reversals_of(motif))


@kernel
def _count(given: TaskArrays, output: Output, column: int, reversals: tuple[int, int]) -> None:
    tally = np.zeros((1, 2), np.int64)
    for row in range(len(given.windows)):
        if edges_in(given, row) < 3:
            continue
        window = prepare(given, row)
        _tally_window(window, reversals, tally, given.stop)
        add_tally(output.sums, column, tally, 0, 1)
        output.values[row, column] = take_tally(tally, 0) * window.weights.unit


@kernel
def _tally_window(window: Window, reversals: tuple[int, int], tally: Ints, stop: Bytes) -> None:
    weights = window.weights
    closed = np.empty((len(window.lists.src), 2), np.int64)
    for opener in range(len(closed)):
        if is_raised(stop):
            return
        for row in range(close_instances(window, reversals, opener, closed)):
            third, count = closed[row, 0], closed[row, 1]
            for lane in range(len(weights.lanes)):
                add_product(tally, 0, count * first(weights, opener, lane), last(weights, third, lane))


@step
def close_instances(window: Window, reversals: tuple[int, int], opener: int, closed: Ints) -> int:
    """Find the instances whose first edge is `opener`, grouped by their third edge.

    Each group is written to `closed` as a row (third edge, instances). Returns the number of rows.
    """
    start, members, marks = window.lists.start, window.lists.members, window.marks
    seconds, thirds = (
        signed(window.lists.link[opener]) ^ reversals[0],
        signed(window.lists.link[opener]) ^ reversals[1],
    )
    seconds_end, thirds_end = signed(start[seconds + 1]), signed(start[thirds + 1])
    # The walk starts right after the first edge. The paper's starts one later, and misses instances.
    passed = origin = seek(members, signed(start[seconds]), seconds_end, signed(marks.after[opener]))
    position = seek(members, signed(start[thirds]), thirds_end, signed(marks.after[opener]))
    rows = 0
    while position < thirds_end and members[position] < marks.beyond[opener]:
        while passed < seconds_end and members[passed] < marks.before[members[position]]:
            passed += 1
        if passed > origin:
            closed[rows, 0], closed[rows, 1] = members[position], passed - origin
            rows += 1
        position += 1
    return rows
