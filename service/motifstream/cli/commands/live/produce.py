"""`motifstream produce`: files of edges into a Kafka topic."""

import logging
import sys

from motifstream.cli.options.connection import (
    COMPRESSION,
    CONNECTION_OPTIONS,
    TOPIC,
    connection_from,
    sole_topic,
)
from motifstream.cli.options.option import Option, Settings, positive_number, whole_number
from motifstream.cli.options.reading import READING_OPTIONS, open_files

SUMMARY = "send files of edges to a Kafka topic"
TAKES_FILES = True
OPTIONS = {
    "sending": (
        Option(
            "--send-as",
            "json and text make a message of each edge; arrow packs thousands into one",
            default="json",
            choices=("json", "text", "arrow"),
        ),
        Option(
            "--speed",
            "play the edges X times as fast as they happened; at once unless given",
            "X",
            positive_number,
        ),
        Option("--partitions", "for a topic that has to be created", "N", whole_number(1, 10_000), "1"),
        COMPRESSION,
    ),
    "Kafka": (TOPIC, *CONNECTION_OPTIONS),
    "reading": READING_OPTIONS,
}


def run(settings: Settings) -> None:
    import asyncio

    from motifstream.runtime.producing import Production
    from motifstream.sinks.messages import ENCODERS

    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)  # it logs each retry; we report the outcome
    production = Production(
        connection_from(settings),
        sole_topic(settings, "produce writes to one topic"),
        settings["partitions"],
        ENCODERS[settings["send_as"]],
        settings["speed"],
        _tell,
        settings["compression"],
    )
    with open_files(settings) as files:
        sent = asyncio.run(production.send(files))
    _tell(f"sent {sent:,} edges to {production.topic}")


def _tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
