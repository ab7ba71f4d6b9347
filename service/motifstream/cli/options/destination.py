"""The options that send a result to a file. They are checked before the work, which may take long."""

import importlib.util
import os
from collections.abc import Callable
from pathlib import Path

from motifstream.cli.options.option import Option, Settings
from motifstream.errors import UsageError


def _ending_in(*suffixes: str) -> Callable[[str], Path]:
    def parse(text: str) -> Path:
        if Path(text).suffix.lower() not in suffixes:
            raise ValueError(f"{text!r} must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
        return Path(text)

    return parse


OUTPUT = Option(
    "--output",
    "write the result to this .csv, .json, .jsonl or .parquet file",
    "FILE",
    _ending_in(".csv", ".json", ".jsonl", ".parquet"),
    is_shared=False,
)
PLOT = Option(
    "--plot",
    "also draw the result in this .png, .pdf or .svg file",
    "FILE",
    _ending_in(".png", ".pdf", ".svg"),
    is_shared=False,
)


def check_destinations(settings: Settings) -> None:
    for option in (OUTPUT, PLOT):
        if (path := settings.values.get(option.name)) is None:
            continue
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise UsageError(f"{option.flag}: cannot write {path}: its folder must exist and be writable")
        if path.exists() and any(os.path.exists(file) and path.samefile(file) for file in settings.files):
            raise UsageError(f"{option.flag}: {path} is also an input, and would be overwritten")
    if settings.values.get(PLOT.name) and importlib.util.find_spec("matplotlib") is None:
        raise UsageError("--plot needs matplotlib: install motifstream with its extra, motifstream[plot]")
