"""The traffic behind the fixtures `format-1-three-partitions*`, which version 0.1 wrote after `SAVED` rows.

It is by formula, so that no change in a random generator can part it from them. It comes as CSV whose columns
only a header explains, has names that need the name book, and has one sweep before the checkpoint.
"""

HEADER = b"dst,time,src"
START, PER_SECOND = 1_700_000_000, 8
SAVED, SWEEP_AT, LAST_SWEEP_AT = 27_000, 24_000, 27_840


def _row(n):
    if n // 240 in (SWEEP_AT // 240, LAST_SWEEP_AT // 240):
        return "intruder", f"victim-{n % 240}", (n - n % 240 + n % 240 / 40) / PER_SECOND
    if n == SAVED - 600:
        return "early", "bird", n / PER_SECOND + 200
    pair = (f"host-{n * n % 5 % 3}", f"host-{7 + n // 2 % 11 % 3}")
    return *pair[:: 1 if n % 4 else -1], n / PER_SECOND


ROWS = [f"{dst},{START + time:.4f},{src}".encode() for src, dst, time in map(_row, range(30_000))]


def partitions_of(first, end):
    """Partition 2 begins with an edge 200 s ahead, so in 0.1 its few edges still wait for the vote."""
    rows = {0: [], 1: [], 2: []}
    for n in range(first, end):
        rows[2 if n >= SAVED - 600 and n % 50 == 0 else n % 2].append(ROWS[n])
    return {partition: [HEADER] * (first == 0) + some for partition, some in rows.items()}
