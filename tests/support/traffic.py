"""Made-up edges for the tests that compare two ways through the system."""

import numpy as np

START = 1_700_000_000


def edge_lines(count, nodes=40, per_second=50, seed=1, name="10.0.0.{}"):
    """Plain lines in time order, with no two at the same time and no self-loops."""
    random = np.random.default_rng(seed)
    src = random.integers(0, nodes, count)
    dst = (src + random.integers(1, nodes, count)) % nodes
    return [
        f"{name.format(a)} {name.format(b)} {START + index / per_second:.4f}".encode()
        for index, (a, b) in enumerate(zip(src.tolist(), dst.tolist(), strict=True))
    ]


def dealt(lines, partitions):
    """As `Cluster.send` takes them."""
    return [(index % partitions, line) for index, line in enumerate(lines)]


def write_lines(path, lines):
    path.write_bytes(b"\n".join(lines) + b"\n")
    return path
