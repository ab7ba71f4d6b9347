"""The slow twin of every counter: the definition of an instance, written out."""

from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np
from hypothesis import strategies as st

from motifkernels.motif import MotifError, parse_motif


def instances(edges, motif, delta, ties):
    """Row numbers of every instance among (src, dst, time) rows in time order."""
    for first, (_, _, began) in enumerate(edges):
        within = [row for row in range(first + 1, len(edges)) if edges[row][2] - began <= delta]
        for rest in combinations(within, len(motif.edges) - 1):
            chosen = [edges[row] for row in (first, *rest)]
            rising = all(a[2] < b[2] for a, b in pairwise(chosen))
            if (rising or ties == "arrival") and shape_of(chosen) == motif.edges:
                yield (first, *rest)


def durations_by_shape(edges, longest, delta, ties, credited=0):
    """The durations of the instances of all motifs at once, if their last row is `credited` or later."""
    found = defaultdict(list)
    for length in range(1, longest + 1):
        for rows in combinations(range(len(edges)), length):
            chosen = [edges[row] for row in rows]
            lasted = chosen[-1][2] - chosen[0][2]
            rising = ties == "arrival" or all(a[2] < b[2] for a, b in pairwise(chosen))
            if rising and lasted <= delta and rows[-1] >= credited:
                found[shape_of(chosen)].append(lasted)
    return found


def shape_of(edges):
    number = {}
    return tuple(tuple(number.setdefault(node, len(number)) for node in edge[:2]) for edge in edges)


def instance_durations(edges, motif, delta, ties):
    return [edges[rows[-1]][2] - edges[rows[0]][2] for rows in instances(edges, motif, delta, ties)]


def columns(edges):
    return tuple(np.array([edge[column] for edge in edges], np.int64) for column in range(3))


def random_edges(seed, count, nodes, span):
    rng = np.random.default_rng(seed)
    src = rng.integers(0, nodes, count)
    dst = (src + rng.integers(1, nodes, count)) % nodes
    return list(zip(src.tolist(), dst.tolist(), np.sort(rng.integers(0, span, count)).tolist(), strict=True))


def small_streams(most_edges=16, span=12):
    """Few nodes and few times, so that ties, repeats and both edges of δ are common."""
    return st.builds(
        random_edges, st.integers(0, 2**32), st.integers(0, most_edges), st.integers(2, 5), st.just(span)
    )


def motif_of(edges):
    """The motif that these edges form, or None if they are not connected."""
    try:
        return parse_motif(" ".join(f"{src}>{dst}" for src, dst, *_ in edges))
    except MotifError:
        return None
