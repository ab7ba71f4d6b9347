"""Sends a result where the user asked: a file, a picture, a pipe or a terminal."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from motifstream.cli.options.option import Settings
from motifstream.cli.output.report import explain_missing_intervals, print_report
from motifstream.estimators.report import Report
from motifstream.tabular.columns import Columns, to_arrow
from motifstream.tabular.table import Table, edges_read
from motifstream.tabular.text import aligned, csv_header, csv_rows, records


def deliver(result: Report | Table, settings: Settings) -> None:
    """Write a result to --output or else to standard output, and draw it if --plot was given."""
    raw_names = bool(settings.values.get("raw_names"))
    if path := settings["output"]:
        if path.suffix.lower() == ".jsonl":
            write_texts(path, (json.dumps(row) + "\n" for row in records(result.columns(), finite=True)))
        elif is_json(path):
            write_texts(path, [json.dumps(result.as_dict()) + "\n"])
        else:
            write_columns(path, [result.columns()], raw_names)
        if isinstance(result, Report):
            explain_missing_intervals(result)
    elif isinstance(result, Report):
        print_report(result, settings["json"])
    elif settings["json"]:
        print(json.dumps(result.as_dict()))
    elif sys.stdout.isatty():
        print(*aligned(result.columns(), raw_names), "", edges_read(result), sep="\n")
    else:
        write_texts(None, _csv([result.columns()], raw_names))
    if path := settings.values.get("plot"):
        from motifstream.analysis.pictures.figure import figure_of

        with _replacing(path) as draft:
            figure_of(result).savefig(draft, format=path.suffix[1:].lower())


def is_json(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".jsonl")


def write_texts(path: Path | None, texts: Iterable[str]) -> None:
    """Write each text as it comes, in UTF-8, to the file or else to standard output."""
    encoded = (text.encode(errors="backslashreplace") for text in texts)
    if path is not None:
        with _replacing(path) as draft, draft.open("wb") as file:
            file.writelines(encoded)
        return
    for piece in encoded:
        sys.stdout.buffer.write(piece)
        sys.stdout.flush()


def write_columns(path: Path, parts: Iterable[Columns], raw_names: bool) -> None:
    """Write one or more parts with the same columns, as Parquet or CSV."""
    if path.suffix.lower() != ".parquet":
        write_texts(path, _csv(parts, raw_names))
        return
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.table({name: to_arrow(column) for name, column in part.items()}) for part in parts)
    first = next(tables)
    with _replacing(path) as draft, pq.ParquetWriter(draft, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _csv(parts: Iterable[Columns], raw_names: bool) -> Iterator[str]:
    for number, part in enumerate(parts):
        if number == 0:
            yield csv_header(part)
        yield from csv_rows(part, raw_names)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` on success, so that a failed run leaves no partial file."""
    path = path.resolve()
    if path.exists() and not path.is_file():  # a named pipe or a device
        yield path
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
