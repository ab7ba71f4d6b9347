"""The slow twin of the analyses: every instance with the role of each node, from the definition."""

from collections import Counter
from itertools import combinations, pairwise, product

from motifkernels.motif import canonical, parse_motifs


def _three_edge_patterns():
    edges = [(a, b) for a in range(4) for b in range(4) if a != b]
    patterns = {canonical([(0, 1), *rest]) for rest in product(edges, repeat=2)}
    apart = {pattern for pattern in patterns if all(set(edge) in ({0, 1}, {2, 3}) for edge in pattern)}
    connected = patterns - {pattern for pattern in apart if max(map(max, pattern)) == 3}
    return [" ".join(f"{a}>{b}" for a, b in pattern) for pattern in sorted(connected)]


THREE_EDGE = parse_motifs(_three_edge_patterns())
OTHER_LENGTHS = parse_motifs(
    ["a>b", "a>b b>a", "a>b a>c", "a>b c>a", "bifan", "a>b c>d b>c a>e", "a>b a>b b>a a>c"]
)
UNDIRECTED = parse_motifs(["a-b", "a-b a-b a-b", "a-b b-c c-a", "a-b b>c a-d", "a-b b-c", "a>b b-c c-d d-a"])
MOTIFS = THREE_EDGE + OTHER_LENGTHS + UNDIRECTED


def matches(edges, motifs, delta, ties):
    """(motif, rows, the node in each role) of every instance among (src, dst, time) rows in time order."""
    for length in {len(motif.edges) for motif in motifs}:
        for rows in combinations(range(len(edges)), length):
            times = [edges[row][2] for row in rows]
            if times[-1] - times[0] <= delta and (
                ties == "arrival" or all(a < b for a, b in pairwise(times))
            ):
                chosen = [edges[row][:2] for row in rows]
                shape = canonical(chosen)
                for motif in motifs:
                    could_fit = len(motif.edges) == length if motif.undirected else motif.edges == shape
                    if could_fit and (nodes := _roles(motif, chosen)):
                        yield motif, rows, nodes


def _roles(motif, chosen):
    ways = [[edge, edge[::-1]] if place in motif.undirected else [edge] for place, edge in enumerate(chosen)]
    for oriented in product(*ways):
        pairs = {pair for ends in zip(motif.edges, oriented, strict=True) for pair in zip(*ends, strict=True)}
        if len(pairs) == len({node for _, node in pairs}) == motif.node_count:
            return [node for _, node in sorted(pairs)]
    return None


def role_counts(found):
    return Counter(
        (node, motif.pattern, role) for motif, _, nodes in found for role, node in enumerate(nodes)
    )
