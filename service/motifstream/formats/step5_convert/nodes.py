"""Turns a column of node names into keys. Python sees each distinct unusual name once, not each edge."""

import base64
import binascii
import functools
import json
import re

import numpy as np

from motifkernels.arrays import Ints
from motifstream.formats.columns import Column, Numbers, Spelling
from motifstream.formats.limits import MAX_NAME_BYTES
from motifstream.formats.scan.nodes import NO_KEY, distinct_spans, packed_keys, text_keys
from motifstream.node_keys import (
    DECIMAL_LIMIT,
    IPV4_BASE,
    Names,
    address_name,
    canonical_address,
    canonical_name,
    key_of,
    key_of_canonical,
    name_of,
)

# These stand in for a key where there is no node; every real key is below them.
MISSING, NOT_AN_ADDRESS, TOO_LONG, UNDECODABLE = range(2**62, 2**62 + 4)

_PLACEHOLDERS = ("", "-")
_REFORMATTED = re.compile(r"\d+[.,]0+|\d(\.\d+)?[eE]\+\d+|\d{1,3}([,.\s]\d{3}){1,2}")
_BASE64_LENGTHS = (8, 24)  # of 4 and 16 bytes
_CACHED_NAMES = 2**15


class NameReader:
    """Turns columns of node names into keys, with a cache of the names that need Python.

    `legacy_encoding` is tried on a name that is not UTF-8, and `legacy_example` keeps the first such name.
    `number_example` keeps the first name that looks like a reformatted number, such as `12.0`. Both are for
    notes to the user.
    """

    def __init__(self, legacy_encoding: str | None = None) -> None:
        self.legacy_example: str | None = None
        self.number_example: str | None = None
        self._legacy_encoding = legacy_encoding
        self._node = functools.lru_cache(_CACHED_NAMES)(self._resolve)

    def keys(self, column: Column | Numbers, addresses: bool, names: Names) -> Ints:
        """Return the column's keys, and add the names of the hashed ones to `names`.

        With `addresses`, anything but an IP address is NOT_AN_ADDRESS.
        """
        if isinstance(column, Numbers):
            return np.where(
                column.valid, NOT_AN_ADDRESS if addresses else _number_keys(column, names), MISSING
            )
        keys = np.empty(len(column.starts), np.int64)
        if column.spelling is Spelling.PACKED:
            left = packed_keys(column.buffer, column.starts, column.ends, keys)
        else:
            left = text_keys(column.buffer, column.starts, column.ends, IPV4_BASE if addresses else 0, keys)
        if not left:
            return keys
        others = np.flatnonzero(keys == NO_KEY)
        lengths = column.ends[others] - column.starts[others]
        keys[others] = np.where(lengths > 0, TOO_LONG, MISSING)
        others = others[(lengths > 0) & (lengths <= MAX_NAME_BYTES)]
        if len(others):
            raws, codes = _distinct(column, others)
            spelling = column.spelling.value  # an enum is slow to hash
            nodes = [self._node(raw, spelling, addresses) for raw in raws]
            names.update(node for node in nodes if node[0] < 0)
            keys[others] = np.array([key for key, _ in nodes], np.int64)[codes]
        return keys

    def _resolve(self, raw: bytes, spelling: int, addresses: bool) -> tuple[int, str]:
        """Return the key and canonical name for one raw name, or a fault code and an empty name."""
        if spelling == Spelling.PACKED.value:
            name = address_name(raw) if len(raw) == 16 else None
        else:
            try:
                text = self._text(raw, Spelling(spelling))
            except ValueError:
                return UNDECODABLE, ""
            if text.strip() in _PLACEHOLDERS:
                return MISSING, ""
            if not (addresses or self.number_example) and _REFORMATTED.fullmatch(text):
                self.number_example = text
            name = address_in(text) if addresses else canonical_name(text)
        return (NOT_AN_ADDRESS, "") if name is None else (key_of_canonical(name), name)

    def _text(self, raw: bytes, spelling: Spelling) -> str:
        """Decode a name and undo its escapes or quoting. Raise ValueError if it is not valid text."""
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            if self._legacy_encoding is None:
                raise
            text = raw.decode(self._legacy_encoding)
            self.legacy_example = self.legacy_example or text
        if "\0" in text:
            raise ValueError("binary data")
        if spelling is Spelling.JSON and "\\" in text:
            text = json.loads(f'"{text}"')
            text.encode()  # refuses half of a surrogate pair
        elif spelling is Spelling.CELL:
            text = text.replace('""', '"').strip().lstrip("\ufeff")
        return text


def joined_keys(parts: list[Ints], part_names: Names, names: Names) -> Ints:
    """Return the keys of nodes such as `10.0.0.1+443`, from the keys of their parts."""
    table = np.column_stack(parts)
    keys: Ints = table.max(axis=1)  # fault codes are above all keys, so a faulty part's code wins
    sound = keys < MISSING
    combinations, codes = np.unique(table[sound], axis=0, return_inverse=True)
    # Escaped, so that a+b with c and a with b+c stay two nodes.
    spelled = {
        key: name_of(key, part_names).replace("%", "%25").replace("+", "%2B")
        for key in np.unique(combinations).tolist()
    }
    nodes = [
        (key_of(name), name)
        for name in ("+".join(map(spelled.__getitem__, row)) for row in combinations.tolist())
    ]
    names.update(nodes)
    found = [key if len(name) <= MAX_NAME_BYTES else TOO_LONG for key, name in nodes]
    keys[sound] = np.array(found, np.int64)[codes.ravel()]
    return keys


def _number_keys(column: Numbers, names: Names) -> Ints:
    """Return the keys of integer nodes. One that is negative or too large is hashed by its digits."""
    keys = column.values
    if keys.min() < 0 or keys.max() >= DECIMAL_LIMIT:
        keys = keys.copy()
        rows = np.flatnonzero(((keys < 0) | (keys >= DECIMAL_LIMIT)) & column.valid)
        numbers, codes = np.unique(keys[rows], return_inverse=True)
        nodes = [(key_of(name), name) for name in map(str, numbers.tolist())]
        names.update(nodes)
        keys[rows] = np.array([key for key, _ in nodes], np.int64)[codes]
    return keys


def _distinct(column: Column, rows: Ints) -> tuple[list[bytes], Ints]:
    """The distinct texts of those rows, and each row's place among them."""
    table = np.full(2 << len(rows).bit_length(), -1, np.int64)
    firsts, codes = np.empty_like(rows), np.empty_like(rows)
    count = distinct_spans(column.buffer, column.starts[rows], column.ends[rows], table, firsts, codes)
    return column.raws(rows[firsts[:count]]), codes


def address_in(text: str) -> str | None:
    """Return the canonical IP address in a flow's field, or None if it has none.

    Some producers write the address's bytes in base64. Others list a tunnel's addresses, outermost first.
    """
    if len(text) in _BASE64_LENGTHS and text.endswith("=="):
        try:
            return address_name(base64.b64decode(text, validate=True))
        except (binascii.Error, ValueError):
            return None
    return canonical_address(text.partition(",")[0].strip())
