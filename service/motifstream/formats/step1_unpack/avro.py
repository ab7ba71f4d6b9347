"""Turns Avro values into JSON, so that the later steps need not know of Avro."""

import io
import json
from typing import Any

import fastavro
import msgspec

from motifstream.formats.decoded import MALFORMED, Refusal
from motifstream.node_keys import address_name


class AvroSchema:
    """A parsed schema that turns Avro values into JSON. An unusable schema raises ValueError."""

    def __init__(self, text: str) -> None:
        try:
            written = json.loads(text)
            _check_bounded(written, ())
            self._parsed = fastavro.parse_schema(written)
        except Exception as error:  # fastavro's share no base class
            raise ValueError(f"not a usable Avro schema: {str(error)[:200]!r}") from None

    def to_json(self, value: bytes) -> bytes | Refusal:
        stream = io.BytesIO(value)
        try:
            record = fastavro.schemaless_reader(stream, self._parsed)
            if stream.tell() == len(value):
                return as_json(record)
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


def _check_bounded(schema: Any, enclosing: tuple[str, ...]) -> None:
    """Raise ValueError if the schema is recursive, or has an array of `"null"` or of fieldless records.

    With such a schema, a tiny value could make the reader nest very deeply or allocate without limit.
    """
    if isinstance(schema, str) and schema.rpartition(".")[2] in enclosing:
        raise ValueError(f"{schema} contains itself")
    if isinstance(schema, list):
        for branch in schema:
            _check_bounded(branch, enclosing)
    elif isinstance(schema, dict):
        items = schema.get("items")
        if items == "null" or (isinstance(items, dict) and items.get("fields") == []):
            raise ValueError("it has an array of empty items")
        inner = (*enclosing, schema["name"].rpartition(".")[2]) if "fields" in schema else enclosing
        for part in (items, schema.get("values"), *(field["type"] for field in schema.get("fields", ()))):
            _check_bounded(part, inner)
