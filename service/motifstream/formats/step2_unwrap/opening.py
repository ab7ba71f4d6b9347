"""Opens the members that carry records, for many envelopes at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bytes, Ints
from motifstream.formats.columns import Column, Spelling
from motifstream.formats.scan.base64 import decode_base64
from motifstream.formats.scan.buffer import sealed
from motifstream.formats.scan.contents import list_items, pairs_as_objects, unescape_strings
from motifstream.formats.scan.record_table import END, LINE, START
from motifstream.formats.step1_unpack.records import Records
from motifstream.messages import PADDING, Messages

_USUAL_ITEM_BYTES = 48


class Items(NamedTuple):
    """The items of a column of arrays, and the row that each is from."""

    column: Column
    rows: Ints
    kinds: Ints


def unescaped(strings: Column) -> Messages:
    """Return the text of each JSON string as a message."""
    return _rewritten(
        strings, lambda *into: unescape_strings(strings.buffer, strings.starts, strings.ends, *into)
    )


def from_base64(strings: Column) -> Messages:
    """Return the content of each JSON string of base64 as a message, and any other string's text."""
    texts = unescaped(strings)
    return _rewritten(strings, lambda *into: decode_base64(texts.buffer, texts.starts, texts.ends, *into))


def objects_from_pairs(arrays: Column, members: Ints) -> Messages:
    """Return each array of names and values as a message with one JSON object."""
    return _rewritten(
        arrays, lambda *into: pairs_as_objects(arrays.buffer, arrays.starts, arrays.ends, members, *into)
    )


def items_of(arrays: Column, members: Ints) -> Items:
    """List the items of every array in the column. `members` is scratch space for the scanner."""
    guess = len(arrays.starts) + int((arrays.ends - arrays.starts).sum()) // _USUAL_ITEM_BYTES
    items = Records.listed_by(
        lambda table: list_items(arrays.buffer, arrays.starts, arrays.ends, members, table),
        arrays.buffer,
        guess,
    )
    column = Column(arrays.buffer, items.table[START], items.table[END], Spelling.JSON)
    return Items(column, items.message_of, items.kinds)


def scalars_of(arrays: Column, members: Ints) -> tuple[Column, Ints]:
    """Return the items of all the arrays, and how many each has. An empty array has one empty item."""
    items = items_of(arrays, members)
    found = np.bincount(items.rows, minlength=len(arrays.starts))
    empty_before = np.cumsum(found == 0)
    starts, ends = np.zeros((2, len(items.rows) + empty_before[-1]), np.int64)
    scalar = items.kinds == LINE
    places = (np.arange(len(items.rows)) + empty_before[items.rows])[scalar]
    starts[places], ends[places] = items.column.starts[scalar], items.column.ends[scalar]
    return Column(arrays.buffer, starts, ends, Spelling.JSON), np.maximum(found, 1)


def _rewritten(column: Column, write: Callable[[Bytes, Ints], int]) -> Messages:
    """Run a kernel that rewrites each row into a new buffer, and return the results as messages."""
    # A row grows by at most three bytes: a newline and two braces.
    rows = len(column.starts)
    output = np.empty(int((column.ends - column.starts).sum()) + 3 * rows + PADDING, np.uint8)
    starts, ends = bounds = np.empty((2, rows), np.int64)
    return Messages(sealed(output, write(output, bounds)), starts, ends)
