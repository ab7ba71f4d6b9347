"""Says what one column's values look like, which is the evidence that columns are chosen by."""

import itertools
import re
from collections import Counter
from decimal import Decimal
from enum import Enum, auto
from functools import cached_property

from motifstream.formats.scan.lines import SMALLEST_EPOCH
from motifstream.formats.scan.times import INFERRED, NANOSECONDS
from motifstream.formats.step5_convert.dates import COMPACT_DATE, is_time, parse_time
from motifstream.node_keys import canonical_address
from motifstream.units import SECOND

Rows = list[list[str]]

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?([.,]\d+)?( ?[AP]M)?(Z|[-+][\d:]+)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d{1,30}([.,]\d*)?", re.ASCII)
_DIGITS = re.compile(r"\d+")
_CELLS_JUDGED = 12_000
_USUAL_PORTS = ("22", "53", "80", "123", "443", "445", "3389", "8080")


class Kind(Enum):
    WORD = auto()
    NUMBER = auto()
    ADDRESS = auto()
    CLOCK = auto()
    EPOCH = auto()
    DATE = auto()


def kind_of(cell: str) -> Kind:
    if canonical_address(cell.partition(",")[0]):
        return Kind.ADDRESS
    if _CLOCK.fullmatch(cell):
        return Kind.CLOCK
    if not is_time(cell):
        return Kind.WORD
    time, notation = parse_time(cell, INFERRED, None, True)
    if notation <= NANOSECONDS:
        return Kind.EPOCH if time >= SMALLEST_EPOCH * SECOND else Kind.NUMBER
    return Kind.NUMBER if _NUMBER.fullmatch(cell) else Kind.DATE


class ColumnProfile:
    """Summarises a sample of one column: its commonest kind of value, and whether its numbers rise."""

    def __init__(self, rows: Rows, column: int) -> None:
        sample = rows[: max(_CELLS_JUDGED // len(rows[0]), 4)] if rows else []
        self.cells = [row[column] for row in sample if column < len(row) and row[column] not in ("", "-")]
        self.values = set(self.cells)
        kinds = Counter(map(kind_of, self.cells))
        self.kind = max(kinds, key=lambda kind: (kinds[kind], kind.value), default=Kind.WORD)
        self.is_dated = self.kind in (Kind.EPOCH, Kind.DATE)
        self.is_number = self.kind in (Kind.NUMBER, Kind.EPOCH)
        numbers = [Decimal(cell.replace(",", ".")) for cell in self.cells if _NUMBER.fullmatch(cell)]
        self.never_falls = self.is_number and numbers == sorted(numbers)
        self.rises = self.never_falls and len(set(numbers)) > 1
        self.counts_rows = len(numbers) > 2 and all(b - a == 1 for a, b in itertools.pairwise(numbers))
        self.has_compact_dates = bool(self.cells) and all(
            len(cell) != 10 and COMPACT_DATE.fullmatch(cell) for cell in self.cells
        )

    @property
    def looks_like_ports(self) -> bool:
        return 2 * sum(cell in _USUAL_PORTS for cell in self.cells) > len(self.cells)

    @cached_property
    def pattern(self) -> str | None:
        """The spelling that most values share, with # for digits: `C#` for C11 and C42, or None."""
        patterns = Counter(_DIGITS.sub("#", cell) for cell in self.cells)
        return next((text for text, n in patterns.items() if 2 * n > len(self.cells) and "#" in text), None)

    def overlap(self, other: "ColumnProfile") -> float:
        """The share of the values that both columns have. The two ends of real edges have many in common."""
        return len(self.values & other.values) / max(len(self.values | other.values), 1)
