"""Turns Avro values into JSON, so that the later steps need not know of Avro."""

import io
import json
import re
from collections.abc import Callable
from typing import Any

import fastavro
import msgspec

from motifstream.formats.decoded import MALFORMED, Refusal
from motifstream.node_keys import address_name

_MOST_FREE_VALUES = 4096


class AvroSchema:
    """A parsed schema that turns Avro values into JSON. An unusable schema raises ValueError."""

    def __init__(self, text: str) -> None:
        try:
            written = json.loads(text)
            _check_bounded(written, (), {})
            self._parsed = fastavro.parse_schema(written)
            # Looking through every record for bytes costs more than reading it.
            may_hold_bytes = re.search('"(bytes|fixed)"', json.dumps(written))
            self._encode: Callable[[Any], bytes] = as_json if may_hold_bytes else msgspec.json.encode
        except Exception as error:  # fastavro's share no base class
            raise ValueError(f"not a usable Avro schema: {str(error)[:200]!r}") from None

    def to_json(self, value: bytes) -> bytes | Refusal:
        stream = io.BytesIO(value)
        try:
            record = fastavro.schemaless_reader(stream, self._parsed)
            if stream.tell() == len(value):
                return self._encode(record)
        except Exception:  # damaged data fails in many ways
            pass
        return Refusal(MALFORMED, "a value does not fit its Avro schema")


def as_json(record: Any) -> bytes:
    return msgspec.json.encode(_with_text(record))


def _with_text(value: Any) -> Any:
    """Replace the bytes in a record with text, or with an IP address if they are 4 or 16 unprintable ones."""
    if isinstance(value, dict):
        return {key: _with_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_with_text, value))
    if not isinstance(value, bytes):
        return value
    text = value.decode(errors="surrogateescape")
    if len(value) in (4, 16) and not text.isprintable():
        return address_name(value)
    return value.decode(errors="replace") if text.isprintable() or value[:1] == b"{" else value


def _check_bounded(schema: Any, enclosing: tuple[str, ...], free_values: dict[str, int]) -> int:
    """Raise ValueError if a tiny value could make the reader nest very deeply or allocate without limit.

    That takes a recursive schema, or many values that are written in no bytes, as nulls are. Returns how
    many values the type holds if it takes no bytes, or else 0. `free_values` remembers that for named types.
    """
    if isinstance(schema, str):
        if (name := schema.rpartition(".")[2]) in enclosing:
            raise ValueError(f"{schema} contains itself")
        return 1 if schema == "null" else free_values.get(name, 0)
    if isinstance(schema, list):  # a union takes a byte to name its branch
        for branch in schema:
            _check_bounded(branch, enclosing, free_values)
        return 0
    kind, name = schema["type"], schema.get("name", "").rpartition(".")[2]
    if kind in ("array", "map"):  # the items of a map take bytes for their keys
        items = schema["items" if kind == "array" else "values"]
        if _check_bounded(items, enclosing, free_values) and kind == "array":
            raise ValueError("it has an array of empty items")
        return 0
    if kind == "fixed":
        count = int(schema["size"] == 0)
    elif kind in ("record", "error"):
        fields = [_check_bounded(each["type"], (*enclosing, name), free_values) for each in schema["fields"]]
        if sum(fields) > _MOST_FREE_VALUES:
            raise ValueError(f"{name} has over {_MOST_FREE_VALUES} empty values")
        count = 1 + sum(fields) if all(fields) else 0
    else:
        return _check_bounded(kind, enclosing, free_values)
    free_values[name] = max(count, free_values.get(name, 0))
    return count
