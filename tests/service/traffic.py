"""Edges for the service's tests, as rows of (src, dst, milliseconds), and what a file of them counts to."""

import contextlib
import io
import json

import numpy as np

from motifstream.cli.main import main

START_MS = 1_700_000_000_000
MOTIFS = ("--motif", "ping-pong", "--motif", "fan-out", "--delta", "1s")
REPEATABLE = (*MOTIFS, "--seed", "7", "--sample-rate", "0.5")
EXACT = (*MOTIFS, "--estimator", "overlap", "--sample-rate", "1")


def chatter(count, seed=0, start_ms=START_MS):
    """In time order, with ties, among a few hosts whose names need the name book."""
    rng = np.random.default_rng(seed)
    src = rng.integers(0, 12, count)
    dst = (src + rng.integers(1, 12, count)) % 12
    times = start_ms + np.cumsum(rng.integers(0, 40, count))
    return [(f"host-{a}", f"host-{b}", int(time)) for a, b, time in zip(src, dst, times, strict=True)]


def as_json(row):
    return b'{"src": "%s", "dst": "%s", "time": %d.%03d}' % (
        row[0].encode(),
        row[1].encode(),
        *divmod(row[2], 1000),
    )


def spread(rows, partitions):
    return [(index % partitions, as_json(row)) for index, row in enumerate(rows)]


def command_report(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(output.getvalue())


def file_report(folder, rows, options):
    """What `estimate` says of the rows."""
    path = folder / "edges.jsonl"
    path.write_bytes(b"\n".join(map(as_json, rows)) + b"\n")
    report = command_report("estimate", path, *options)
    assert all(motif["value"] > 0 for motif in report["motifs"])
    return report
