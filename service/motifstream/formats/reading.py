"""What the user says about the input. Whatever is left open is inferred."""

from dataclasses import dataclass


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
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()  # every field must have one of its values
    add_reply: bool = False
