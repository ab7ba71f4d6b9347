"""Chooses the source, destination and time among columns that have no header, from their values.

The time is the one column of dates or epoch times. If there is none, it is the third or fourth column,
provided that it rises or that no other column is a likelier time. The two ends are the two columns of
addresses, or the only two columns left, or the first two if no other pair looks more like ends.

Any other case raises a UsageError that suggests flags, because a wrong guess would give wrong counts
silently.
"""

import itertools
import re
from collections import Counter
from decimal import Decimal
from enum import Enum, auto
from typing import NoReturn

from motifstream.errors import UsageError
from motifstream.formats.decoded import quote
from motifstream.formats.reading import Reading
from motifstream.formats.scan.lines import SMALLEST_EPOCH
from motifstream.formats.scan.times import INFERRED, NANOSECONDS
from motifstream.formats.step5_convert.dates import COMPACT_DATE, is_time, parse_time
from motifstream.node_keys import canonical_address
from motifstream.units import SECOND

Rows = list[list[str]]

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?([.,]\d+)?( ?[AP]M)?(Z|[-+][\d:]+)?", re.IGNORECASE)
_AFTER_CLOCK = re.compile(r"[AP]M|UTC|GMT|[-+](0\d|1[0-4]):?[03]0")
_NUMBER = re.compile(r"[-+]?\d{1,30}([.,]\d*)?", re.ASCII)
_CELLS_JUDGED = 12_000
_COLUMNS_PAIRED = 40
_USUAL_OVERLAP = 0.1
_USUAL_PORTS = ("22", "53", "80", "123", "443", "445", "3389", "8080")
_FEWEST_NODES = 5  # a column with fewer values may be a label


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

    def overlap(self, other: "ColumnProfile") -> float:
        """The share of the values that both columns have. The two ends of real edges have many in common."""
        return len(self.values & other.values) / max(len(self.values | other.values), 1)


class ColumnEvidence:
    """Chooses among the columns of some rows. Columns count from 0 here, and from 1 for the user.

    `alone` says that there is only one row, from a stream, so no trend down a column can be seen.
    """

    def __init__(self, rows: Rows, reading: Reading, alone: bool) -> None:
        self._rows, self._reading, self._alone = rows, reading, alone
        self.columns = [ColumnProfile(rows, column) for column in range(len(rows[0]))]
        self._addresses = [n for n, column in enumerate(self.columns) if column.kind is Kind.ADDRESS]

    def choose(self) -> tuple[str, str, str]:
        """Return the source, destination and time as the user would name them, or raise UsageError."""
        src, dst, time = self._reading.edge_fields
        time = time or self._spelled(self._time([_number(end) for end in (src, dst) if end]))
        if src and dst:
            return src, dst, time
        left = self._besides(time)
        if src or dst:
            given = _number(src or dst or "")
            left = [n for n in left if n != given]
            if len(left) == 1 or (len(self._addresses) == 2 and given in self._addresses):
                other = str(1 + (left[0] if len(left) == 1 else sum(self._addresses) - given))
                return src or other, dst or other, time
        first, second = self._ends(self._besides(time), time)
        if (src or str(first + 1)) == (dst or str(second + 1)):
            self._refuse_as_ambiguous("which is the other end", [time])
        return src or str(first + 1), dst or str(second + 1), time

    def _besides(self, time: str) -> list[int]:
        """Return the columns that are not part of the time."""
        return [n for n in range(len(self.columns)) if str(n + 1) not in time.split("+")]

    def _spelled(self, column: int) -> str:
        """Name a time's column, together with the time of day if that follows a date."""
        parts, later = [column], self.columns[column + 1 :]
        if later and later[0].kind is Kind.CLOCK and self.columns[column].kind is Kind.DATE:
            suffixed = len(later) > 1 and later[1].cells and all(map(_AFTER_CLOCK.fullmatch, later[1].cells))
            parts += [column + 1, column + 2] if suffixed else [column + 1]
        return "+".join(str(part + 1) for part in parts)

    def _time(self, ends: list[int]) -> int:
        """Return the time's column. `ends` are the columns that the user named as source or destination."""
        columns = self.columns
        dated = [n for n, column in enumerate(columns) if column.is_dated and n not in ends]
        if 2 in dated and 3 not in dated and 0 not in dated and 1 not in dated:
            return 2  # any columns may follow `src dst time`
        if (
            dated == [0, 1]
            and columns[0].is_number
            and columns[1].is_number
            and len(self._addresses) < 2
            and len(columns) == 3
        ):
            dated = []  # long numbers of nodes
        if (
            dated in ([0], [1])
            and columns[dated[0]].is_number
            and columns[2].is_number
            and len(self._addresses) < 2
        ):
            looks_like_nodes = columns[0].overlap(columns[1]) > 0 or (
                columns[2].rises and not columns[2].overlap(columns[1 - dated[0]])
            )
            if looks_like_nodes and not columns[dated[0]].never_falls:
                self._refuse_as_ambiguous("which column is the time", [2, dated[0]])
        if len(dated) == 1:
            # Alone, such a row may as well be a line of a log, or start with a node's long number.
            if self._alone and dated[0] < 2 and len(self._addresses) != 2 and not ends:
                self._refuse_as_ambiguous("which column is the time", dated)
            return dated[0]
        later = [n for n in dated if n > 1]
        if later in ([2], [3]) and len(self._addresses) < 2:  # the others may be long numbers of nodes
            time, has_rival = columns[later[0]], any(columns[n].rises for n in dated if n < 2)
            if time.rises or ((self._alone or len(dated) == 3) and (time.never_falls or not has_rival)):
                return later[0]
        if dated:
            self._refuse_as_ambiguous(
                "which column is the time, since several hold dates or epoch times", dated
            )
        return self._small_time([n for n, column in enumerate(columns) if column.is_number and n not in ends])

    def _small_time(self, numbers: list[int]) -> int:
        """Choose the time among columns of numbers, when none holds dates or epoch times."""
        columns = self.columns
        rising = [n for n in numbers if columns[n].rises]
        usual = [n for n in numbers if n in (2, 3)]
        if len(usual) == 2:
            usual = [n for n in usual if n in rising]
        if len(usual) != 1 or 2 not in numbers:
            self._refuse_as_ambiguous(
                "which column is the time", rising + [n for n in reversed(numbers) if n not in rising]
            )
        time = usual[0]
        if (
            columns[time].counts_rows
            and len(self._rows) > _FEWEST_NODES
            and len(columns) > 3
            and len(rising) > 1
        ):
            self._refuse_as_ambiguous("which column is the time, since several rise", rising)
        if columns[time].rises or len(self._rows) < 3:
            return time
        ports = sum(cell in _USUAL_PORTS for cell in columns[time].cells)
        if len(self._addresses) > 1 and 2 * ports > len(self._rows) and not columns[time].never_falls:
            self._refuse_as_ambiguous(f"which column is the time: column {time + 1} looks like ports", [time])
        for rival in (n for n in numbers if n != time):
            if (rival > time and rival in rising) or (rival < 2 and self._may_be_time(rival)):
                hint = (
                    f"column {rival + 1} rises and" if rival in rising else "the values are like nodes, and"
                )
                self._refuse_as_ambiguous(
                    f"which column is the time: {hint} column {time + 1} does not rise", [rival, time]
                )
        return time

    def _may_be_time(self, rival: int) -> bool:
        """Whether the third column, which does not rise, may be an end and one of the first two the time."""
        column, other, third = self.columns[rival], self.columns[1 - rival], self.columns[2]
        usual, swapped = column.overlap(other), third.overlap(other)
        if not other.is_number:
            return column.rises and len(self.columns) > 3
        if usual > 2 * swapped and (len(self.columns) == 3 or usual > _USUAL_OVERLAP):
            return False
        if column.rises:
            return swapped > usual or len(self._rows) > 3
        return swapped > 4 * usual and (
            column.never_falls or len(third.values & other.values) >= _FEWEST_NODES
        )

    def _ends(self, left: list[int], time: str) -> tuple[int, int]:
        """Return the source's and the destination's columns, among those `left` beside the time.

        Unless two columns of addresses settle it, the first two are taken. That is refused if one of them
        looks like a row number, or if another pair of columns has too many values in common.
        """
        if len(left) < 2:
            raise UsageError(f"{quote(' '.join(self._rows[0]))} is not `src dst time`")
        if len(left) == 2:
            return left[0], left[1]
        first, second = self.columns[left[0]], self.columns[left[1]]
        place, addresses = _number(time), self._addresses
        if addresses[:2] == [0, 1] or (len(addresses) == 2 and (place not in (2, 3) or addresses[0] < place)):
            return addresses[0], addresses[1]
        why = "which columns are the two ends"
        for number, index, other in ((left[0], first, second), (left[1], second, first)):
            # A sweep or a chain counts too, but then the other end stays the same or counts with it.
            is_long = len(index.cells) > 2 * _FEWEST_NODES and len(other.values) > 1 and not other.counts_rows
            is_apart = number == 0 and place > 2 and index.overlap(other) <= other.overlap(self.columns[2])
            if index.counts_rows and (is_long or is_apart):
                self._refuse_as_ambiguous(
                    f"{why}: column {number + 1} counts the rows, as in `index src dst time`", [time]
                )
        documented = place == 2 or (place == 3 and self.columns[2].is_number)
        shared, distinct = first.overlap(second), len(first.values | second.values)
        if documented:
            sound = len(addresses) < 2 and (
                place == 2 or len(self._rows) < 3 or first.is_number == second.is_number
            )
            least_overlap, least_distinct = 2 * shared, _FEWEST_NODES
        else:
            others = [self.columns[n] for n in left[2:]]
            only_numbers = bool(self._reading.time_field) and (
                first.is_number
                and second.is_number
                and all(c.kind is Kind.WORD and len(c.values) < _FEWEST_NODES for c in others)
            )
            sound = place == 0 and not addresses and (shared > _USUAL_OVERLAP or only_numbers)
            sound &= 2 * sum(a == b for a, b in zip(first.cells, second.cells, strict=False)) < len(
                first.cells
            )
            least_overlap, least_distinct = shared / 2, distinct // 2
        for pair in itertools.combinations(left[:_COLUMNS_PAIRED], 2):
            one, two = (self.columns[n] for n in pair)
            if list(pair) != left[:2] and min(len(one.values), len(two.values)) >= least_distinct:
                sound &= one.overlap(two) <= least_overlap
        if not sound:
            self._refuse_as_ambiguous(why, [time])
        return left[0], left[1]

    def _likely_pairs(self, time: str) -> list[tuple[int, int]]:
        """Return the pairs of columns that could be the two ends, the likeliest first."""

        def likeness(pair: tuple[int, int]) -> tuple[bool, bool, bool, float]:
            one, two = (self.columns[n] for n in pair)
            differ = one.cells != two.cells and min(len(one.values), len(two.values)) > 1
            return (
                one.kind is two.kind is Kind.ADDRESS and differ,
                differ and one.kind is two.kind,
                min(len(one.values), len(two.values)) >= _FEWEST_NODES,
                one.overlap(two),
            )

        left = [n for n in self._besides(time) if self.columns[n].cells][:_COLUMNS_PAIRED]
        return sorted(itertools.combinations(left, 2), key=likeness, reverse=True)

    def _refuse_as_ambiguous(self, question: str, times: list[int] | list[str]) -> NoReturn:
        """Raise a UsageError that says what is unclear and suggests flags for the likely readings."""
        spelled = [time if isinstance(time, str) else self._spelled(time) for time in times[:3]]
        given_src, given_dst, _ = self._reading.edge_fields
        readings = [
            f"--src-field {given_src or src + 1} --dst-field {given_dst or dst + 1} --time-field {time}"
            for time in spelled
            for src, dst in self._likely_pairs(time)[: 1 if len(spelled) > 1 else 2]
        ]
        first_rows = " / ".join(quote(" ".join(row)) for row in self._rows[:3])
        raise UsageError(
            f"cannot tell {question}. The rows have {len(self.columns)} columns and no header: {first_rows}. "
            f"Give {', or '.join(readings) or '--src-field, --dst-field and --time-field'}"
        )


def _number(field: str) -> int:
    """The index of a field's first column, or -1 if it is not given by number."""
    first = field.partition("+")[0]
    return int(first[:9]) - 1 if first.isdecimal() else -1
