"""Turns a column of times into nanoseconds, and remembers what had to be inferred to do so."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from motifkernels.arrays import Floats, Ints
from motifstream.errors import UsageError
from motifstream.formats.columns import Column, Numbers, Spelling
from motifstream.formats.decoded import quote
from motifstream.formats.reading import Reading
from motifstream.formats.scan.buffer import padded
from motifstream.formats.scan.contents import join_spans
from motifstream.formats.scan.times import (
    ABSENT,
    IMPOSSIBLE,
    INFERRED,
    LARGEST,
    LOCAL,
    NANOSECONDS,
    SCALES,
    SMALLEST,
    UNIT_NAMES,
    UNUSUAL,
    ZONED,
    read_times,
)
from motifstream.formats.step5_convert.dates import (
    AMBIGUOUS_DATE,
    AMBIGUOUS_NUMBER,
    COMPACT,
    EPOCH,
    LONGEST_TIME,
    NO_YEAR,
    OTHER_UNIT,
    ROUNDED,
    UNREADABLE,
    order_shown_by,
    parse_time,
)
from motifstream.units import SECOND

COMPLAINTS = {
    IMPOSSIBLE: "is not a possible time; if it is a number in another unit, give --time-unit",
    UNREADABLE: "is not a number or a date; if the time is elsewhere, give --time-field",
    NO_YEAR: "has no year; join its date to it, as in --time-field date+time, or have the producer write "
    "whole dates or epoch times (for Argus, ra -u)",
    AMBIGUOUS_DATE: "may have the day or the month first; give --date-order dmy or mdy",
    AMBIGUOUS_NUMBER: "may have a decimal comma or a thousands separator; write it with a point or neither",
    ROUNDED: "has been rounded by a spreadsheet; save the column as plain numbers",
    OTHER_UNIT: "seems to be in another unit than the file's other times; give --time-unit",
}
_UNIT_WORDS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_QUARTER_HOUR = 900 * SECOND  # a zone's offset is taken to change only at a multiple of this


def unit_code(name: str | None) -> int:
    return INFERRED if name is None else COMPACT if name == "date" else UNIT_NAMES.index(name)


def joined(parts: list[Column | Numbers]) -> Column:
    """Join columns such as a date and a time of day, with a blank between them."""
    texts = [as_text(part) for part in parts]
    lengths = sum(text.ends - text.starts + 1 for text in texts) - 1
    ends = np.cumsum(lengths + 1) - 1
    output, places = np.full(int(ends[-1]), ord(" "), np.uint8), ends - lengths
    for text in texts:
        join_spans(text.buffer, text.starts, text.ends, places, output)
    whole = np.logical_and.reduce([text.ends > text.starts for text in texts])
    return Column(padded(output.data), np.where(whole, ends - lengths, ends), ends, Spelling.TEXT)


def as_text(column: Column | Numbers) -> Column:
    if isinstance(column, Column):
        return column
    spelled = column.values.astype("S20")
    starts = 20 * np.arange(len(spelled))
    return Column(
        padded(spelled.tobytes()), starts, starts + np.char.str_len(spelled) * column.valid, Spelling.TEXT
    )


def float_nanoseconds(numbers: Floats, unit: int) -> Ints:
    """Convert float times to nanoseconds, taking each as the shortest decimal that rounds to it.

    So a float gives the same time as its text would: 0.1 s is exactly 100,000,000 ns.
    """
    scale, size = SCALES[unit], np.abs(numbers)
    whole = np.floor(size)
    grain = 10 ** np.ceil(np.log10(np.maximum(np.spacing(size) * scale, 1)))
    fraction = np.rint((size - whole) * scale / grain) * grain
    # Where that decimal is another float's, the shortest one has one place more.
    finer = (grain > 1) & (whole + fraction / scale != size)
    fraction[finer] = np.rint((size - whole)[finer] * scale / grain[finer] * 10) * grain[finer] / 10
    nanoseconds: Ints = whole.astype(np.int64) * scale + fraction.astype(np.int64)
    return np.where(numbers < 0, -nanoseconds, nanoseconds)


class TimeReader:
    """Reads the times of a stream. `seen` collects their notations, to describe the input to the user.

    Each value is read by itself, so that one bad record cannot change how later ones are read.
    """

    def __init__(self, reading: Reading) -> None:
        self.seen: set[int] = set()
        self._zone = None if reading.timezone == "UTC" else ZoneInfo(reading.timezone)
        self._date_order = reading.date_order

    def describe(self) -> str:
        words = [f"in {word}" for unit, word in enumerate(_UNIT_WORDS) if unit in self.seen]
        if ZONED in self.seen:
            words.append("as dates")
        if LOCAL in self.seen:
            words.append(f"as dates without a zone, taken as {self._zone or 'UTC'}")
        order = f" ({self._date_order})" if self._date_order else ""
        return f", times {' and '.join(words)}{order}" if words else ""

    def read(self, column: Column | Numbers, unit: int, decimal_comma: bool) -> tuple[Ints, Ints, int]:
        """Return each row's nanoseconds, each row's notation, and the mask of the notations that occur."""
        if isinstance(column, Numbers) and (column.unit or unit != COMPACT):
            times, notation = _scale(column, unit_code(column.unit) if column.unit else unit)
            notation_mask = mask_of(notation)
        else:
            times, notation, notation_mask = self._read_text(as_text(column), unit, decimal_comma)
        if self._zone and notation_mask >> LOCAL & 1:
            rows = np.flatnonzero(notation == LOCAL)
            times[rows] -= _offsets(self._zone, times[rows])
        return times, notation, notation_mask

    def _read_text(self, column: Column, unit: int, decimal_comma: bool) -> tuple[Ints, Ints, int]:
        times, notation = np.empty_like(column.starts), np.empty_like(column.starts)
        notation_mask = read_times(
            column.buffer, column.starts, column.ends, max(unit, INFERRED), times, notation
        )
        if unit == COMPACT:
            lengths, first = column.ends - column.starts, column.buffer[column.starts]
            century = (first == ord("2")) | (first == ord("1")) & (
                column.buffer[column.starts + 1] == ord("9")
            )
            notation[century & np.isin(lengths, (8, 10, 12, 14))] = UNUSUAL
        if unit == COMPACT or notation_mask >> UNUSUAL & 1:
            if len(rows := np.flatnonzero(notation == UNUSUAL)):
                times[rows], notation[rows] = self._read_unusual(column.raws(rows), unit, decimal_comma).T
            notation_mask = mask_of(notation)
        return times, notation, notation_mask

    def check_units(self, notation: Ints, notation_mask: int) -> int:
        """Return the mask of notations after checking inferred units. A stream may mix units."""
        return notation_mask

    def _settle_date_order(self, texts: list[str]) -> None:
        pass

    def _read_unusual(self, raws: list[bytes], unit: int, decimal_comma: bool) -> Ints:
        texts = {raw: raw.decode(errors="replace") if len(raw) <= LONGEST_TIME else "?" for raw in set(raws)}
        self._settle_date_order(list(texts.values()))
        parsed = {raw: parse_time(text, unit, self._date_order, decimal_comma) for raw, text in texts.items()}
        return np.array([parsed[raw] for raw in raws], np.int64)


class FileTimeReader(TimeReader):
    """Reads the times of a file, which must all have one unit and one order of day and month.

    Both are inferred from the first block that shows them.
    """

    unit: int | None = None

    def check_units(self, notation: Ints, notation_mask: int) -> int:
        """Mark numbers that are not in the file's unit as OTHER_UNIT, and return the new mask."""
        if self.unit is not None and notation_mask == 1 << self.unit:
            return notation_mask
        numeric = notation <= NANOSECONDS
        if self.unit is None and numeric.any():
            self.unit = int(np.bincount(notation[numeric]).argmax())
        notation[numeric & (notation != self.unit)] = OTHER_UNIT
        return mask_of(notation)

    def _settle_date_order(self, texts: list[str]) -> None:
        if self._date_order:
            return
        orders = set(map(order_shown_by, texts)) - {None}
        if len(orders) == 1:
            self._date_order = orders.pop()
        elif not self.seen:
            for text in sorted(texts):
                if parse_time(text, INFERRED, None, False)[1] == AMBIGUOUS_DATE:
                    raise UsageError(f"{quote(text)} {COMPLAINTS[AMBIGUOUS_DATE]}")


def mask_of(notation: Ints) -> int:
    """Return a mask with bit n set if some row has notation n."""
    least, most = int(notation.min()), int(notation.max())
    return 1 << least if least == most else int(np.bitwise_or.reduce(1 << notation))


def _scale(numbers: Numbers, unit: int) -> tuple[Ints, Ints]:
    """Convert integer times to nanoseconds, and return those with the notation of each."""
    values = numbers.values
    if unit == INFERRED and (least := int(values.min())) >= 0:
        # Nearly always the whole batch is in the range of one unit.
        shared = next((u for u in range(4) if SMALLEST[u] <= least <= LARGEST[u]), None)
        unit = shared if shared is not None and values.max() <= LARGEST[shared] else unit
    if unit == INFERRED:
        notation = np.searchsorted(LARGEST[:-1], values).astype(np.int64)
        lowest = np.take((-LARGEST[0], *SMALLEST[1:]), notation)
        times, possible = values * np.take(SCALES, notation), (values >= lowest) & (values <= LARGEST[-1])
    else:
        notation = np.full(len(values), (LOCAL if numbers.local else ZONED) if numbers.unit else unit)
        times, possible = values * SCALES[unit], (values >= -LARGEST[unit]) & (values <= LARGEST[unit])
    notation[~possible] = IMPOSSIBLE
    notation[~numbers.valid] = ABSENT
    return times, notation


def _offsets(zone: ZoneInfo, local_times: Ints) -> Ints:
    """The zone's offset at each wall-clock time; an hour that a zone repeats is taken as the first."""
    quarters, places = np.unique(local_times // _QUARTER_HOUR, return_inverse=True)
    offsets = (zone.utcoffset(EPOCH + timedelta(minutes=15 * quarter)) for quarter in quarters.tolist())
    seconds = np.array([offset.total_seconds() if offset else 0 for offset in offsets], np.int64)
    return seconds[places] * SECOND
