"""How to run other motif counters and read their answers. Each is given by the path of its binary."""

import re
from pathlib import Path

import numpy as np

from benchmarks.harness import Run, run
from motifkernels.motif import parse_motif

# The bi-fans that TBC++ counts, in the order that it prints them.
TBC_ORDERS = (
    "0>1 2>1 0>3 2>3",
    "0>1 0>2 3>1 3>2",
    "0>1 0>2 3>2 3>1",
    "0>1 2>1 2>3 0>3",
    "0>1 2>3 2>1 0>3",
    "0>1 2>3 0>3 2>1",
)


def snap(binary: Path, edges: Path, delta: int, limit: float) -> tuple[Run, list[int]]:
    """SNAP's `temporalmotifsmain`, and its 36 counts if it ended. It skips a last row that has no newline."""
    ended, grid = Path(f"{edges}.ended"), Path(f"{edges}.snap")
    ended.write_bytes(edges.read_bytes() + b"\n")
    grid.write_text("")
    result = run([binary, f"-i:{ended}", f"-o:{grid}", f"-delta:{delta}", "-nt:1"], limit)
    return result, list(map(int, grid.read_text().split()))


def fast(binary: Path, edges: Path, delta: int, limit: float) -> tuple[Run, list[int]]:
    """FAST, and its 36 counts if it ended. Their order is not SNAP's."""
    grid = Path(f"{edges}.fast")
    grid.write_text("")
    result = run([binary, "-input", edges, "-output", grid, "-w", delta], limit, {"OMP_NUM_THREADS": "1"})
    return result, list(map(int, grid.read_text().split()))


def tbc(binary: Path, edges: Path, nodes: int, delta: int, limit: float) -> tuple[Run, list[int]]:
    """TBC++, and its six counts if it ended. Its file starts with the sizes of a bipartite graph."""
    headed = Path(f"{edges}.tbc")
    headed.write_bytes(f"{nodes} {nodes}\n".encode() + edges.read_bytes())
    result = run([binary, headed, delta, 3], limit, {"OMP_NUM_THREADS": "1"})
    return result, list(map(int, result.output.split()[1:7]))


def presto_exact(binary: Path, edges: Path, delta: int, motif: str) -> tuple[Run, float]:
    """PRESTO's `exactBT`, and its count to the six digits that it prints."""
    result = run([binary, f"-i:{edges}", f"-m:{_motif_file(edges, motif)}", f"-delta:{delta}"])
    return result, float(result.output.split("instances is:")[1].split()[0])


def presto_samples(
    binary: Path, edges: Path, delta: int, motif: str, samples: int, limit: float
) -> dict[str, np.ndarray]:
    """PRESTO's `motifsamplermain`: five rows of (estimate, counting seconds) for each of its two samplers."""
    options = [f"-delta:{delta}", "-c:1.25", f"-samp:{samples}", "-type:0", "-nt:1"]
    output = run(
        ["stdbuf", "-oL", binary, f"-i:{edges}", f"-m:{_motif_file(edges, motif)}", *options], limit
    ).output
    return {
        name: np.array(
            [
                re.findall(rf"--{name}-- {label} ?: ([\d.]+)", output)
                for label in ("approximation estimate is", "run time")
            ],
            float,
        ).T
        for name in ("PRESTO-A", "PRESTO-E")
    }


def edge_sampling(
    binary: Path, edges: Path, delta: int, motif: str, chance: float, limit: float
) -> np.ndarray:
    """Wang et al.'s `es`: up to ten rows of (estimate, counting seconds)."""
    results = Path(f"{edges}.es")
    results.write_text("")
    run([binary, edges, _motif_file(edges, motif), results, delta, f"{chance:.12f}"], limit)
    return np.array(results.read_text().split(), float).reshape(-1, 2)


def _motif_file(beside: Path, motif: str) -> Path:
    path = beside.with_name("motif.txt")
    path.write_text("".join(f"{src} {dst} {i}\n" for i, (src, dst) in enumerate(parse_motif(motif).edges, 1)))
    return path
