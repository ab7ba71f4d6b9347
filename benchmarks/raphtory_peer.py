"""Counts with Raphtory, for `analyses.py`. It runs under a Python that has Raphtory.

Its arguments are a file, `nodes` or `deltas`, and each δ in seconds. It prints as JSON the answer, and the
seconds that counting took on one thread once the graph was loaded.
"""

import json
import sys
import time

from raphtory import Graph, algorithms


def main() -> None:
    path, question, *seconds = sys.argv[1:]
    graph, deltas = Graph(), [int(each) for each in seconds]
    with open(path) as lines:
        for line in lines:
            src, dst, moment = map(int, line.split())
            graph.add_edge(moment, src, dst)
    began = time.perf_counter()
    if question == "nodes":
        by_node = algorithms.local_temporal_three_node_motifs(graph, deltas[0], threads=1)
        took = time.perf_counter() - began
        answer = {node.id: row["motif_counter"] for node, row in by_node.items()}
    else:
        answer = algorithms.global_temporal_three_node_motif_multi(graph, deltas, threads=1)
        took = time.perf_counter() - began
    print(json.dumps({"seconds": took, "answer": answer}))


if __name__ == "__main__":
    main()
