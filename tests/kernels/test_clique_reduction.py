"""The paper's hardness proof, run forward: a temporal star occurs exactly where a clique does."""

from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from motifkernels.counting import count_task
from motifkernels.task import Question, Task
from tests.support.twin import columns, motif_of

NODES = 7


def star_of(nodes, links):
    """Each node has a block of time, in which two edges to the centre enclose one edge to each neighbour."""
    edges = []
    for node in range(1, nodes + 1):
        neighbours = [other for other in range(1, nodes + 1) if tuple(sorted((node, other))) in links]
        edges += [(node, 0), *((0, other) for other in neighbours), (node, 0)]
    return [(src, dst, time) for time, (src, dst) in enumerate(edges)]


@given(
    st.sets(st.sampled_from(list(combinations(range(1, NODES + 1), 2)))).map(frozenset),
    st.booleans(),
    st.integers(2, 5),
)
def test_the_star_has_one_instance_for_each_clique(links, complement, size):
    if complement:
        links = set(combinations(range(1, NODES + 1), 2)) - links
    cliques = sum(links >= set(combinations(group, 2)) for group in combinations(range(1, NODES + 1), size))
    star = motif_of(star_of(size, set(combinations(range(1, size + 1), 2))))
    assert count_task(Task.whole(Question((star,), 10**9), *columns(star_of(NODES, links)))).sums == (
        cliques,
    )
