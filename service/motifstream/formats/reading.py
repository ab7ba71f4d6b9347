"""The user's options for reading the input. Whatever they leave open is detected from the data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

# Pairs of a field's name and the values to compare it with.
FieldValues = tuple[tuple[str, tuple[str, ...]], ...]


class RegisteredSchema(NamedTuple):
    kind: str  # AVRO, PROTOBUF or JSON
    text: str


@dataclass(frozen=True)
class Reading:
    format: str = "auto"
    src_field: str | None = None
    dst_field: str | None = None
    time_field: str | None = None
    time_unit: str | None = None  # s, ms, us or ns
    timezone: str = "UTC"
    date_order: str | None = None  # dmy or mdy
    encoding: str | None = None
    where: FieldValues = ()  # every field must have one of its values
    add_reply: bool = False
    exclude: FieldValues = ()  # no field may have one of its values
    avro_schema: str | None = None  # as JSON text
    # Gives the schema with an id, or None if there is none. It raises MotifstreamError if it cannot tell.
    schema_registry: Callable[[int], RegisteredSchema | None] | None = None
    # Puts a record's exporter in the place of its source, which is how `Decoder.exporter_of` finds it.
    exporter_as_source: bool = False

    @property
    def edge_fields(self) -> tuple[str | None, str | None, str | None]:
        return self.src_field, self.dst_field, self.time_field

    @property
    def filtered_fields(self) -> list[str]:
        """The fields that filters test, other than `src` and `dst`, which stand for the two ends."""
        return [field for field, _ in (*self.where, *self.exclude) if field not in ("src", "dst")]

    @property
    def named_fields(self) -> list[str]:
        """Every field that the user names, with the parts of those that are joined by `+`."""
        joined = [field for field in self.edge_fields if field]
        return [*joined, *(part for field in joined for part in field.split("+")), *self.filtered_fields]
