"""`motifstream pack`: decoding, spread over the members of a consumer group."""

import contextlib
import signal
from dataclasses import replace
from typing import TYPE_CHECKING

from motifstream.cli.commands.live.shared import LISTEN
from motifstream.cli.options.connection import (
    COMPRESSION,
    CONNECTION_OPTIONS,
    TOPIC,
    connection_from,
    sole_topic,
    topic_name,
)
from motifstream.cli.options.option import Option, Settings
from motifstream.cli.options.reading import READING_OPTIONS, reading_from
from motifstream.cli.output.log import LOG_OPTIONS, start_logging
from motifstream.errors import UsageError
from motifstream.units import SECOND, parse_duration

if TYPE_CHECKING:
    from motifstream.runtime.pack.partition import PackSettings


def _session_timeout(text: str) -> float:
    seconds = parse_duration(text) / SECOND
    if not 1 <= seconds <= 30:  # a rebalance may last this long, and must end before a request times out
        raise ValueError(f"{text!r} is not from 1s to 30s")
    return seconds


SUMMARY = "decode a topic into Arrow batches in another; run one for each partition to read faster"
TAKES_FILES = False
OPTIONS = {
    "packing": (
        Option("--to", "the topic to write; it is created if need be", "T2", topic_name, required=True),
        Option(
            "--from",
            "where a new group starts; earliest unless given, and required if T2 already holds messages",
            choices=("earliest", "latest"),
        ),
        Option("--pack-group", "the packers' consumer group; motifstream-pack.T2 unless given", "G"),
        Option("--session-timeout", "how soon a dead packer is replaced", "D", _session_timeout, "10s"),
        COMPRESSION,
    ),
    "Kafka": (TOPIC, *CONNECTION_OPTIONS),
    "reading": READING_OPTIONS,
    "running": (replace(LISTEN, default="127.0.0.1:9465"), *LOG_OPTIONS),
}


def run(settings: Settings) -> None:
    import asyncio

    from motifstream.runtime.pack.partition import PackSettings

    topic = sole_topic(settings, "run a pack for each topic, and give serve all the packed ones")
    if settings["to"] == topic:
        raise UsageError("--to must be another topic than --topic")
    start_logging(settings)
    pack_settings = PackSettings(
        connection_from(settings),
        topic,
        settings["to"],
        settings["pack_group"] or f"motifstream-pack.{settings['to']}",
        reading_from(settings),
        settings["from"],
        settings["session_timeout"],
        settings["compression"],
    )
    # asyncio.run would wait, with no deadline, for whatever a Kafka client has left running.
    asyncio.new_event_loop().run_until_complete(_pack_until_signalled(pack_settings, *settings["listen"]))


async def _pack_until_signalled(pack_settings: "PackSettings", host: str, port: int) -> None:
    import asyncio

    from motifstream.metrics.pack import PackMetrics
    from motifstream.runtime.pack.group import Packer
    from motifstream.web.listener import listening
    from motifstream.web.pack import pack_application

    metrics = PackMetrics()
    work = asyncio.create_task(Packer(pack_settings, metrics).run())
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, work.cancel)
    async with listening(pack_application(metrics), host, port):
        with contextlib.suppress(asyncio.CancelledError):
            await work
