"""Shows how the input is read."""

import sys

from motifstream.cli.options.counting import announce_compiling
from motifstream.cli.options.option import Settings
from motifstream.cli.options.reading import RAW_NAMES, READING_OPTIONS, open_files

SUMMARY = "show how the input is read, as CSV in file order"
TAKES_FILES = True
OPTIONS = {"input": READING_OPTIONS, "output": (RAW_NAMES,)}


def run(settings: Settings) -> None:
    from motifstream.formats.plain import CSV_HEADER, encode_csv

    announce_compiling()
    header = CSV_HEADER
    with open_files(settings) as files:
        for batch in files:
            sys.stdout.buffer.write(
                (header + encode_csv(batch.edges, batch.names, settings["raw_names"])).encode()
            )
            sys.stdout.flush()
            header = ""
