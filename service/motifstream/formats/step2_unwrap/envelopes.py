"""Tells which members of a JSON object carry records, when the object is no record itself."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from motifstream.formats.decoded import OTHER_EVENT, Refusal, shown
from motifstream.formats.scan.objects import (
    EMPTY_ARRAY,
    JSON_TEXT,
    PAIR_ARRAY,
    RECORD_ARRAY,
    SCALAR,
    SCALAR_ARRAY,
)

# Where shippers put a line of text, best first. JSON text and arrays of objects are found under any key.
_TEXT_KEYS = (
    "message",
    "log",
    "event.original",
    "body.stringvalue",
    "body",
    "_raw",
    "line",
    "msg",
    "payload",
)
_BASE64_KEYS = ("data", "awslogs.data", "kinesis.data", "message.data")
_LINES_KEYS = ("flowtuples", "messages", "lines", "logs", "records", "events")
_BATCH_KEYS = (*_LINES_KEYS, "flows", "flowgroups", "logevents", "logrecords", "scopelogs", "resourcelogs")
_MOST_CARRIERS = 8


class Wrapping(Enum):
    """The form in which a member of an envelope holds its records."""

    STRING = auto()
    BASE64 = auto()
    ITEMS = auto()  # an array of records
    PAIRS = auto()  # an array of one record's fields


class Carrier(NamedTuple):
    """A member of an envelope that holds records, named by its dotted path."""

    path: str
    wrapping: Wrapping


def carriers_among(kinds: Mapping[str, int]) -> tuple[Carrier, ...] | Refusal | None:
    """Return the members that hold records, given the kind of value at each dotted path.

    Return a Refusal for an envelope whose list of records is empty, and None if the object is no envelope.
    """
    by_lower = {path.lower(): path for path in kinds}

    def named(keys: tuple[str, ...], kind: int) -> list[str]:
        return [by_lower[key] for key in keys if key in by_lower and kinds[by_lower[key]] == kind]

    def ending(keys: tuple[str, ...], kind: int) -> list[str]:
        return [path for path in kinds if kinds[path] == kind and path.lower().rpartition(".")[2] in keys]

    def every(kind: int) -> list[str]:
        return [path for path in kinds if kinds[path] == kind]

    # Kafka Connect describes a payload in `schema`, which has an array of objects too.
    arrays = [path for path in every(RECORD_ARRAY) if not path.startswith("schema.")]
    choices = (
        ((named(_TEXT_KEYS, JSON_TEXT) or every(JSON_TEXT))[:1], Wrapping.STRING),
        (ending(_BATCH_KEYS, RECORD_ARRAY) + ending(_LINES_KEYS, SCALAR_ARRAY), Wrapping.ITEMS),
        (named(_TEXT_KEYS, SCALAR)[:1], Wrapping.STRING),
        (named(_BASE64_KEYS, SCALAR)[:1], Wrapping.BASE64),
        (arrays, Wrapping.ITEMS),
    )
    for paths, wrapping in choices:
        if paths:
            return tuple(Carrier(path, wrapping) for path in paths[:_MOST_CARRIERS])
    if empty := ending(_BATCH_KEYS, EMPTY_ARRAY):
        return Refusal(OTHER_EVENT, f"an envelope has no {shown(empty[0])}")
    return tuple(Carrier(path, Wrapping.PAIRS) for path in every(PAIR_ARRAY)[:1]) or None
