"""The motif model: an ordered list of directed edges, and the names that some go by."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

MAX_EDGES = 32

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
_EDGE = re.compile(r"([^>]+)>([^>]+)")


class MotifError(ValueError):
    """A text that is no motif."""


@dataclass(frozen=True)
class Motif:
    """Edges in time order, with nodes numbered by first appearance.

    `name` is the motif's name, or its pattern where it has none.
    """

    edges: tuple[tuple[int, int], ...]
    name: str

    @property
    def pattern(self) -> str:
        return _spell(self.edges)

    @property
    def node_count(self) -> int:
        return 1 + max(max(edge) for edge in self.edges)


def parse_motif(text: str) -> Motif:
    """Read a name such as `fan-out` or `M61`, or a pattern such as `a->b, b->a`."""
    name, pattern = _BY_LOWER_NAME.get(text.strip().lower(), (None, text))
    edges = _parse_edges(pattern)
    return Motif(edges, name or _NAME_OF_PATTERN.get(_spell(edges), _spell(edges)))


def parse_motifs(texts: Iterable[str | Motif]) -> tuple[Motif, ...]:
    """Read names, comma-separated names, patterns and `census`, and drop repeats."""
    motifs: dict[str, Motif] = {}
    for text in texts:
        for motif in [text] if isinstance(text, Motif) else map(parse_motif, _expand(text)):
            motifs.setdefault(motif.name, motif)
    if not motifs:
        raise MotifError("no motif was given")
    return tuple(motifs.values())


def _expand(text: str) -> list[str]:
    parts = [text] if ">" in text else text.split(",")
    return [name for part in parts for name in (GRID if part.strip().lower() == "census" else [part])]


def _parse_edges(text: str) -> tuple[tuple[int, int], ...]:
    shown = repr(text if len(text) <= 60 else text[:57] + "...")
    if ">" not in text:
        raise MotifError(
            f"unknown motif {shown}: use {', '.join(NAMED)}, M11 to M66, census, or a pattern like 'a>b b>a'"
        )
    words = _ARROW.sub(">", " ".join(text.split())).replace(",", " ").split()
    if len(words) > MAX_EDGES:
        raise MotifError(f"motif {shown} has {len(words)} edges; the limit is {MAX_EDGES}")
    numbers: dict[str, int] = {}
    edges = []
    for word in words:
        ends = _EDGE.fullmatch(word)
        if ends is None or "<" in word:
            raise MotifError(f"motif {shown}: {word[:30]!r} is not an edge like 'a>b'")
        if ends[1] == ends[2]:
            raise MotifError(f"motif {shown}: {word[:30]!r} is a self-loop")
        edges.append((numbers.setdefault(ends[1], len(numbers)), numbers.setdefault(ends[2], len(numbers))))
    if not _is_connected(edges, len(numbers)):
        raise MotifError(f"motif {shown} is not connected")
    return tuple(edges)


def _is_connected(edges: list[tuple[int, int]], node_count: int) -> bool:
    reached = {0}
    for _ in edges:
        reached.update(*(edge for edge in edges if reached.intersection(edge)))
    return len(reached) == node_count


def _spell(edges: Iterable[tuple[int, int]]) -> str:
    return " ".join(f"{src}>{dst}" for src, dst in edges)
