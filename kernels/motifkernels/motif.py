"""Defines a motif as an ordered list of edges, and reads motifs from names and patterns."""

import functools
import re
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

MAX_EDGES = 32
# Each undirected edge doubles the directed motifs that have to be counted.
MAX_UNDIRECTED_EDGES = 8

Pattern = tuple[tuple[int, int], ...]

NAMED = {
    "ping-pong": "0>1 1>0 0>1",
    "burst": "0>1 0>1 0>1",
    "fan-out": "0>1 0>2 0>3",
    "fan-in": "0>1 2>1 3>1",
    "relay": "0>1 1>2 2>3",
    "cycle": "0>1 1>2 2>0",
    "bifan": "0>1 0>2 3>1 3>2",
}
DEFAULT_NAMES = tuple(NAMED)[:6]

# The 6 × 6 grid of Paranjape, Benson and Leskovec: the row is the second edge, the column the third.
GRID = {
    f"M{row}{column}": f"0>1 {second} {third}"
    for row, second in enumerate(("2>1", "1>2", "2>0", "0>2", "1>0", "0>1"), 1)
    for column, third in enumerate(("0>1", "1>0", "0>2", "2>0", "1>2", "2>1"), 1)
}

_NAME_OF_PATTERN = {pattern: name for name, pattern in (GRID | NAMED).items()}
_BY_LOWER_NAME = {name.lower(): (name, pattern) for name, pattern in (GRID | NAMED).items()}
_ARROW = re.compile(r"\s*-?>\s*")
_SPACED_HYPHEN = re.compile(r"\s+-\s+")
_DIRECTED_EDGE = re.compile(r"([^<>]+)>([^<>]+)")
_UNDIRECTED_EDGE = re.compile(r"([^<>-]+)-([^<>-]+)")
# A misspelt name such as `fan-ot` must not pass for one undirected edge between two nodes.
_LONE_UNDIRECTED_EDGE = re.compile(r"\w-\w")


class MotifError(ValueError):
    """A text, or a list of edges, that is no motif."""


@dataclass(frozen=True)
class Motif:
    """A motif's edges in time order, with the nodes renumbered from 0 by first appearance.

    `name` is the motif's name, or its pattern if it has no name. `undirected` holds the indices in `edges` of
    the edges that match in either direction. Edges that form no valid motif raise MotifError.
    """

    edges: Pattern
    name: str
    undirected: frozenset[int] = frozenset()

    def __post_init__(self) -> None:
        undirected = frozenset(self.undirected)
        try:
            edges = canonical(self.edges)
        except (TypeError, ValueError):
            raise MotifError(f"motif {_quoted(self.name)}: each edge must be a pair of nodes") from None
        if fault := _fault_of(edges, undirected):
            raise MotifError(f"motif {_quoted(self.name)} {fault}")
        edges = tuple((min(e), max(e)) if place in undirected else e for place, e in enumerate(edges))
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "undirected", undirected)

    @property
    def pattern(self) -> str:
        return " ".join(
            f"{src}{'-' if place in self.undirected else '>'}{dst}"
            for place, (src, dst) in enumerate(self.edges)
        )

    @property
    def node_count(self) -> int:
        return 1 + max(max(edge) for edge in self.edges)


class Orientation(NamedTuple):
    """One way to give a direction to each undirected edge of a motif.

    Directing the edges can renumber the nodes: node n of the original motif is node `nodes[n]` of `motif`.
    """

    motif: Motif
    nodes: tuple[int, ...]


@functools.cache
def orientations(motif: Motif) -> tuple[Orientation, ...]:
    """The distinct directed motifs that a motif stands for. No two of them share an instance.

    Only a motif of two nodes whose edges are all undirected can match the same edges in two ways. The way
    kept is that in which node 0 is the source of the first edge.
    """
    if not motif.undirected:
        return (Orientation(motif, tuple(range(motif.node_count))),)
    ways = [[e, e[::-1]] if place in motif.undirected else [e] for place, e in enumerate(motif.edges)]
    distinct: dict[Pattern, Orientation] = {}
    for edges in product(*ways):
        appearance = list(dict.fromkeys(node for edge in edges for node in edge))
        directed = _named(Motif(edges, motif.name))
        nodes = tuple(map(appearance.index, range(motif.node_count)))
        distinct.setdefault(directed.edges, Orientation(directed, nodes))
    return tuple(distinct.values())


def canonical(edges: Iterable[tuple[Hashable, Hashable]]) -> Pattern:
    """The same edges, with their nodes numbered by first appearance."""
    number: dict[Hashable, int] = {}
    return tuple((number.setdefault(a, len(number)), number.setdefault(b, len(number))) for a, b in edges)


def parse_motif(text: str) -> Motif:
    """Read a name such as `fan-out` or `M61`, or a pattern such as `a->b, b->a` or `a-b b-c`."""
    name, pattern = _BY_LOWER_NAME.get(text.strip().lower(), (None, text))
    if not _is_pattern(pattern):
        raise MotifError(
            f"unknown motif {_quoted(text)}: use {', '.join(NAMED)}, M11 to M66, census, "
            "or a pattern like 'a>b b>a'"
        )
    ends, undirected = [], set()
    for place, word in enumerate(_words_of(pattern)):
        edge = _DIRECTED_EDGE.fullmatch(word) or _UNDIRECTED_EDGE.fullmatch(word)
        if edge is None or word.lower() in _BY_LOWER_NAME:
            raise MotifError(f"motif {_quoted(text)}: {word[:30]!r} is not an edge like 'a>b' or 'a-b'")
        ends.append((edge[1], edge[2]))
        if ">" not in word:
            undirected.add(place)
    return _named(Motif(canonical(ends), text, frozenset(undirected)), name)


def parse_motifs(texts: Iterable[str | Motif]) -> tuple[Motif, ...]:
    """Read names, comma-separated names, patterns and `census`, and drop repeats."""
    motifs: dict[str, Motif] = {}
    for text in texts:
        for motif in [text] if isinstance(text, Motif) else map(parse_motif, _expand(text)):
            if motifs.setdefault(motif.name, motif) != motif:
                raise MotifError(f"two different motifs are called {_quoted(motif.name)}")
    if not motifs:
        raise MotifError("no motif was given")
    return tuple(motifs.values())


def _expand(text: str) -> list[str]:
    """Split a comma-separated list of names and spell out `census`. A pattern stays in one piece."""
    parts = text.split(",")
    lists_names = ">" not in text and any(
        part.strip().lower() in {*_BY_LOWER_NAME, "census"} for part in parts
    )
    if not lists_names:
        return [text]
    return [name for part in parts for name in (GRID if part.strip().lower() == "census" else [part])]


def _words_of(text: str) -> list[str]:
    """Split a pattern into one word for each edge, spelt `a>b` or `a-b`."""
    return _SPACED_HYPHEN.sub("-", _ARROW.sub(">", " ".join(text.split()))).replace(",", " ").split()


def _is_pattern(text: str) -> bool:
    words = _words_of(text)
    if len(words) == 1 and ">" not in text:
        return bool(_LONE_UNDIRECTED_EDGE.fullmatch(words[0]))
    return ">" in text or "-" in text


def _named(motif: Motif, name: str | None = None) -> Motif:
    """Give the motif `name`, or else the standard name of its pattern, or else the pattern itself."""
    return Motif(motif.edges, name or _NAME_OF_PATTERN.get(motif.pattern, motif.pattern), motif.undirected)


def _fault_of(edges: Pattern, undirected: Collection[int]) -> str | None:
    """Say why the edges form no motif, as the end of an error message. Return None if they form one."""
    if not edges:
        return "has no edges"
    if len(edges) > MAX_EDGES:
        return f"has {len(edges)} edges; the limit is {MAX_EDGES}"
    if len(undirected) > MAX_UNDIRECTED_EDGES:
        return f"has {len(undirected)} undirected edges; the limit is {MAX_UNDIRECTED_EDGES}"
    if any(place not in range(len(edges)) for place in undirected):
        return "calls an edge undirected that it does not have"
    for place, (src, dst) in enumerate(edges, 1):
        if src == dst:
            return f"has a self-loop as its edge {place}"
    return None if _is_connected(edges) else "is not connected"


def _is_connected(edges: Pattern) -> bool:
    reached = {0}
    for _ in edges:
        reached.update(*(edge for edge in edges if reached.intersection(edge)))
    return all(reached.issuperset(edge) for edge in edges)


def _quoted(text: object) -> str:
    words = str(text)
    return repr(words if len(words) <= 60 else words[:57] + "...")
