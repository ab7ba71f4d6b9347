"""Counts the instances of a motif of any length by node and role, listing all but one edge of each.

The search of `matching` stops one level early. The edges that could fill the last level are a range of one
list, less those that lead to a node which the match already uses. The nodes of the match are credited with
the number of those edges. If the last level brings a new node, the range is added to a difference array,
`changes`, and each edge credits its new node once, when the window is done.

Take c>x at 1, c>y at 2, c>x at 3 and c>z at 4, with δ = 5 and the motif `0>1 0>2`. Each edge in turn is the
anchor, and the edges out of c before it are the range: 0, 1, 2 and 3 edges. For c>x at 3, the earlier c>x is
taken off, since x is in use. That makes 5 instances with c in role 0. Summing `changes` gives 2, 2, 1 and 0
for the four edges, so x has role 1 three times and y has it twice.
"""

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.compiler.memory import zeros
from motifkernels.jit import kernel, step
from motifkernels.listing.matching import (
    EXHAUSTED,
    Match,
    Route,
    anchor_at,
    in_time,
    list_of,
    new_match,
    next_match,
    route_from,
)
from motifkernels.motif import Pattern
from motifkernels.task import FIRST
from motifkernels.window.index import find_link
from motifkernels.window.prepare import TaskArrays, Window, budget_of, edges_in, prepare


def credit_by_listing(given: TaskArrays, pattern: Pattern, rows: Ints, row_count: int) -> tuple[Ints, bool]:
    """Return counts with a column for each role of the pattern, and whether the budget sufficed.

    `rows[edge]` holds the result's row for the edge's source and its row for the edge's target.
    """
    route, nodes = route_from(pattern, len(pattern) - 1)
    counts = np.zeros((row_count, len(nodes)), np.int64)
    complete = _credit_windows(given, route, new_match(), rows, counts)
    return counts[:, np.argsort(nodes)], complete


@kernel
def _credit_windows(given: TaskArrays, route: Route, match: Match, rows: Ints, counts: Ints) -> bool:
    for row in range(len(given.windows)):
        if edges_in(given, row) < len(route):
            continue
        window, first = prepare(given, row), given.windows[row, FIRST]
        lists = window.lists
        row_of_node, changes = zeros(lists.first_link // 2, np.int64), zeros(len(lists.members) + 1, np.int64)
        for edge in range(len(lists.src)):
            row_of_node[lists.src[edge]] = rows[first + edge, 0]
            row_of_node[lists.dst[edge]] = rows[first + edge, 1]
        match.steps_left[0] = budget_of(given, row)
        for edge in range(window.weights.credited, len(lists.src)):
            anchor_at(window, route, match, edge)
            if not _credit_matches(window, route, match, changes, (row_of_node, counts), given.stop):
                return False
        _credit_free_ends(window, route, changes, row_of_node, counts)
    return True


@step
def _credit_matches(
    window: Window, route: Route, match: Match, changes: Ints, by_node: tuple[Ints, Ints], stop: Bytes
) -> bool:
    """Credit the nodes of every partial match of the current anchor. Returns False if the steps ran out."""
    row_of_node, counts = by_node
    while True:
        outcome = next_match(window, route, match, max(1, len(route) - 1), stop)
        if outcome < 0:
            return outcome == EXHAUSTED
        completions = _note_completions(window, route, match, changes) if len(route) > 1 else 1
        for node in range(max(2, route[-1].bound) if completions else 0):
            counts[row_of_node[match.nodes[node]], node] += completions


@step
def _note_completions(window: Window, route: Route, match: Match, changes: Ints) -> int:
    """Return how many edges fit the last level. If they bring a new node, also add them to `changes`."""
    level = len(route) - 1
    src, dst, bound = route[level].src, route[level].dst, route[level].bound
    begin, end = in_time(window, route, match, level, list_of(window, route, match, level))
    completions = end - begin
    if not completions or max(src, dst) < bound:
        return completions
    changes[begin] += 1
    changes[end] -= 1
    for taken in range(bound):
        if taken != min(src, dst):
            ends = match.nodes[taken if src == bound else src], match.nodes[taken if dst == bound else dst]
            link = find_link(window.lists, window.pairs, ends[0], ends[1])
            begin, end = in_time(window, route, match, level, link)
            changes[begin] -= 1
            changes[end] += 1
            completions -= end - begin
    return completions


@step
def _credit_free_ends(window: Window, route: Route, changes: Ints, row_of_node: Ints, counts: Ints) -> None:
    """Sum up `changes`, and credit the new node of each edge with the instances that the edge completed."""
    lists, free, running = window.lists, route[-1].bound, 0
    for position in range(len(lists.members)):
        running += changes[position]
        if running:
            edge = signed(lists.members[position])
            node = lists.dst[edge] if route[-1].dst == free else lists.src[edge]
            counts[row_of_node[node], free] += running
