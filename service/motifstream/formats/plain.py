"""Writes edges as plain JSON, text and CSV."""

import json
import re
from collections.abc import Callable, Iterator

import numpy as np

from motifstream.edges import Edges
from motifstream.formats.safe_text import csv_cell
from motifstream.formats.scan.lines import SMALLEST_EPOCH
from motifstream.node_keys import DECIMAL_LIMIT, Names, name_of
from motifstream.units import SECOND

CSV_HEADER = "src,dst,time_ns\n"

# A name that matches would break a text line, or change how the line is split, so JSON is written instead.
_ONLY_IN_JSON = re.compile(r'[\x00-\x1f]|^\s|\s$|[\s,;|"=\[\]{}]')


def encode_json_lines(edges: Edges, names: Names) -> list[bytes]:
    rows = _rows(edges, names, json.dumps)
    return [f'{{"src": {src}, "dst": {dst}, "time": {_seconds(time)}}}'.encode() for src, dst, time in rows]


def encode_text_lines(edges: Edges, names: Names) -> list[bytes]:
    """One `src dst time` line for each edge, or JSON for all if a name would not survive that."""
    # Beside a small time, a node's long number could be taken for an epoch time.
    early = edges[edges.time < SMALLEST_EPOCH * SECOND]
    keys = np.concatenate([early.src, early.dst])
    if (
        any(map(_ONLY_IN_JSON.search, names.values()))
        or ((keys >= SMALLEST_EPOCH) & (keys < DECIMAL_LIMIT)).any()
    ):
        return encode_json_lines(edges, names)
    return [f"{src} {dst} {_seconds(time)}".encode() for src, dst, time in _rows(edges, names, _cell)]


def encode_csv(edges: Edges, names: Names, raw: bool = False) -> str:
    """One row for each edge. Unless `raw` is set, names are made safe for spreadsheets and terminals."""
    return "".join(
        [f"{src},{dst},{time}\n" for src, dst, time in _rows(edges, names, _cell if raw else csv_cell)]
    )


def _rows(edges: Edges, names: Names, spell: Callable[[str], str]) -> Iterator[tuple[str, str, int]]:
    """Return the source, destination and time of each edge, calling `spell` once for each distinct node."""
    keys, places = np.unique(np.concatenate([edges.src, edges.dst]), return_inverse=True)
    spelled = np.array([spell(name_of(key, names)) for key in keys.tolist()], object)[places].tolist()
    return zip(spelled[: len(edges)], spelled[len(edges) :], edges.time.tolist(), strict=True)


def _cell(name: str) -> str:
    return csv_cell(name, raw=True)


def _seconds(time_ns: int) -> str:
    whole, fraction = divmod(abs(time_ns), SECOND)
    return f"{'-' if time_ns < 0 else ''}{whole}.{fraction:09d}".rstrip("0").rstrip(".")
