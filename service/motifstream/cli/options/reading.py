"""The options that say how to read records, shared by every command that takes input."""

import contextlib
import dataclasses
import ipaddress
import re
import sys
import zoneinfo
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from motifstream.cli.options.option import Option, Settings
from motifstream.formats.presets import FORMAT_NAMES
from motifstream.formats.reading import Reading

if TYPE_CHECKING:
    from motifstream.sources.files.source import FileInput, ProgressCallback
    from motifstream.sources.schema_registry import SchemaRegistry

_QUIET_SECONDS = 1
_LIKE_A_SUBNET = re.compile(r"(\d+(\.\d+)+|[\da-fA-F]*::[\da-fA-F:]*)/\d+")


def _zone(name: str) -> str:
    if name.upper() in ("UTC", "Z"):
        return "UTC"
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as UTC or Europe/Prague") from None
    return name


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is not an encoding such as utf-8, cp1251 or shift_jis") from None
    return name


def _condition(text: str) -> tuple[str, tuple[str, ...]]:
    field, equals, values = text.partition("=")
    if not (field.strip() and equals) or field.rstrip().endswith(("!", "<", ">")) or values.startswith("="):
        raise ValueError(f"{text!r} is not FIELD=VALUE or FIELD=VALUE,VALUE")
    listed = tuple(value.strip() for value in values.split(","))
    for value in filter(_LIKE_A_SUBNET.fullmatch, listed):
        try:
            ipaddress.ip_network(value, strict=False)
        except ValueError:
            raise ValueError(f"{value!r} is not a subnet such as 10.0.0.0/24") from None
    return field.strip(), listed


def _avro_schema(path: str) -> str:
    from motifstream.formats.step1_unpack.avro import AvroSchema

    try:
        with open(path, encoding="utf-8-sig") as file:
            text = file.read()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    AvroSchema(text)
    return text


def _schema_registry(url: str) -> "SchemaRegistry":
    from motifstream.sources.schema_registry import SchemaRegistry

    return SchemaRegistry(url)


def _format(name: str) -> str:
    if name.lower() not in FORMAT_NAMES:
        raise ValueError(f"{name!r} is not one of {', '.join(FORMAT_NAMES)}")
    return name.lower()


_FIELD = "a JSON path such as flow.src, a column name or a column number from 1; a+b joins two"
READING_OPTIONS = (
    Option("--format", f"who wrote the records: {', '.join(FORMAT_NAMES)}", "NAME", _format, "auto"),
    Option("--src-field", f"where the source is: {_FIELD}", "FIELD"),
    Option("--dst-field", "where the destination is", "FIELD"),
    Option("--time-field", "where the time is", "FIELD"),
    Option("--time-unit", "the unit of epoch times; inferred unless given", choices=("s", "ms", "us", "ns")),
    Option("--timezone", "the zone of dates that name none", "ZONE", _zone, "UTC"),
    Option("--date-order", "whether 01/02/2024 has the day or the month first", choices=("dmy", "mdy")),
    Option("--encoding", "the character encoding of files that are not in Unicode", "NAME", _encoding),
    Option(
        "--where",
        "keep only records whose field has one of these values or subnets (src, dst: the ends); repeatable",
        "FIELD=VALUE[,VALUE]",
        _condition,
        repeatable=True,
    ),
    Option(
        "--exclude",
        "leave out records whose field has one of these values or subnets; repeatable",
        "FIELD=VALUE[,VALUE]",
        _condition,
        repeatable=True,
    ),
    Option(
        "--avro-schema", "read every Kafka value as Avro with the schema in this file", "FILE", _avro_schema
    ),
    Option("--schema-registry", "where to ask for the schemas that values name", "URL", _schema_registry),
    Option("--add-reply", "add the reply edge, for producers that log both directions in one record"),
)
RAW_NAMES = Option("--raw-names", "write names as they are, even formulas and control characters")


def reading_from(settings: Settings) -> Reading:
    given = {field.name: settings.values.get(field.name) for field in dataclasses.fields(Reading)}
    chosen: dict[str, Any] = {
        name: tuple(value) if name in ("where", "exclude") else value
        for name, value in given.items()
        if value
    }
    return Reading(**chosen)


@contextlib.contextmanager
def open_files(settings: Settings, keep_names: bool = True) -> Iterator["FileInput"]:
    """The command's files. Says how they were read, and what was skipped, once the work is done."""
    from motifstream.sources.files.source import FileInput

    with _progress_bar() as progress:
        files = FileInput(settings.files, reading_from(settings), keep_names, progress)
        yield files
    for note in files.notes():
        print(note, file=sys.stderr)


@contextlib.contextmanager
def _progress_bar() -> Iterator["ProgressCallback | None"]:
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(desc="reading", unit="B", unit_scale=True, delay=_QUIET_SECONDS, leave=False) as bar:

        def show(done: int, total: int | None) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show
