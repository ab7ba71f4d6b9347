"""Chooses the source, destination and time among columns that have no header, from their values.

The time is the one column of dates or epoch times. If there is none, it is the third or fourth column,
provided that it rises or that no other column is a likelier time. The two ends are the two columns of
addresses, or the only two columns left, or the first two if no other pair looks more like ends.

Any other case raises a UsageError that suggests flags, because a wrong guess would give wrong counts
silently.
"""

import itertools
import re
from typing import NoReturn

from motifstream.errors import UsageError
from motifstream.formats.decoded import quote
from motifstream.formats.reading import Reading
from motifstream.formats.step4_choose.profile import ColumnProfile, Kind, Rows

_AFTER_CLOCK = re.compile(r"[AP]M|UTC|GMT|[-+](0\d|1[0-4]):?[03]0")
_COLUMNS_PAIRED = 40
_USUAL_OVERLAP = 0.1
_FEWEST_NODES = 5  # a column with fewer values may be a label
_FEWEST_ROWS = 10  # in fewer, a column of nodes may look like labels or ports by chance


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
        if (rival := self._time_if_this_is_an_end(time, numbers)) is not None:
            self._refuse_as_ambiguous(
                f"which column is the time: column {time + 1} has the values of a later one, like an end",
                [rival, time],
            )
        if columns[time].rises or len(self._rows) < 3:
            return time
        if len(self._addresses) > 1 and columns[time].looks_like_ports and not columns[time].never_falls:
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

    def _time_if_this_is_an_end(self, time: int, numbers: list[int]) -> int | None:
        """Return another column that never falls, if `time` and a later column look more like the ends.

        Contacts that are sorted by time and then by source have a source that rises for many rows.
        """
        columns = self.columns
        usual = max(columns[0].overlap(columns[1]), _USUAL_OVERLAP / 4)
        if len(self._addresses) < 2 and any(
            len(other.values) >= _FEWEST_NODES
            and not other.never_falls
            and columns[time].overlap(other) > usual
            for other in columns[time + 1 : _COLUMNS_PAIRED]
        ):
            rivals = [n for n in numbers if n != time and columns[n].never_falls]
            return min(rivals, key=lambda n: columns[n].counts_rows, default=None)
        return None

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
        looks like a row number or a port, or if another pair of columns is more alike.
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
            is_long = len(index.cells) > _FEWEST_ROWS and len(other.values) > 1 and not other.counts_rows
            is_apart = number == 0 and place > 2 and index.overlap(other) <= other.overlap(self.columns[2])
            if index.counts_rows and (is_long or is_apart):
                self._refuse_as_ambiguous(
                    f"{why}: column {number + 1} counts the rows, as in `index src dst time`", [time]
                )
            if len(self._rows) > _FEWEST_ROWS and index.looks_like_ports and not index.overlap(other):
                self._refuse_as_ambiguous(f"{why}: column {number + 1} looks like ports", [time])
        if pair := self._pair_spelled_alike(left):
            self._refuse_as_ambiguous(f"{why}: columns {pair[0] + 1} and {pair[1] + 1} look alike", [time])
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

    def _pair_spelled_alike(self, left: list[int]) -> tuple[int, int] | None:
        """Return two columns whose values are spelled alike, if those of the first two are not.

        Bare numbers are alike too easily, as in `user item time rating`. They count only when one of the
        first two columns has as few values as a label.
        """
        first, second = (self.columns[n] for n in left[:2])
        if first.overlap(second) or (first.pattern == second.pattern and first.kind is second.kind):
            return None
        has_label = (
            len(self._rows) > _FEWEST_ROWS and min(len(first.values), len(second.values)) <= _FEWEST_NODES
        )
        for pair in itertools.combinations(left[:_COLUMNS_PAIRED], 2):
            one, two = (self.columns[n] for n in pair)
            if one.pattern and one.pattern == two.pattern and one.cells != two.cells:
                has_many = min(len(one.values), len(two.values)) > _FEWEST_NODES
                if not one.is_number or (has_label and has_many):
                    return pair
        return None

    def _likely_pairs(self, time: str) -> list[tuple[int, int]]:
        """Return the pairs of columns that could be the two ends, the likeliest first."""

        def likeness(pair: tuple[int, int]) -> tuple[bool, bool, bool, bool, float]:
            one, two = (self.columns[n] for n in pair)
            differ = one.cells != two.cells and min(len(one.values), len(two.values)) > 1
            return (
                one.kind is two.kind is Kind.ADDRESS and differ,
                one.kind is Kind.WORD
                and bool(one.pattern)
                and one.pattern == two.pattern
                and one.cells != two.cells,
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
