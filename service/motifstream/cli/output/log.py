"""The log of the commands that keep running: one line an event on stderr, as text or JSON."""

import json
import logging
import sys
from datetime import UTC, datetime

from motifstream.cli.options.option import Option, Settings

LOG_OPTIONS = (
    Option("--log-format", "how log lines are written", default="text", choices=("text", "json")),
    Option(
        "--log-level",
        "the least that is logged",
        default="info",
        choices=("debug", "info", "warning", "error"),
    ),
)


def _time_of(record: logging.LogRecord) -> str:
    return (
        datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    )


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Messages quote the input, which must not be able to forge a line or steer a terminal.
        message = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in record.getMessage())
        trace = f"\n{self.formatException(record.exc_info)}" if record.exc_info else ""
        return f"{_time_of(record)} {record.levelname:<7} {message}{trace}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {"time": _time_of(record), "level": record.levelname.lower(), "logger": record.name}
        line["message"] = record.getMessage()
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def _is_not_kafka_leftover(record: logging.LogRecord) -> bool:
    """A client that is dropped after an error leaves failed tasks behind, each of which asyncio reports."""
    error = record.exc_info[1] if record.exc_info else None
    return not type(error).__module__.startswith("aiokafka")


def start_logging(settings: Settings) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Json() if settings["log_format"] == "json" else _Text())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("asyncio").addFilter(_is_not_kafka_leftover)
    logging.getLogger("motifstream").setLevel(settings["log_level"].upper())
    # aiokafka logs every retry of what we report once, and at DEBUG the requests that carry a password.
    # aiohttp logs a traceback for every client that does not speak HTTP.
    for library in ("aiokafka", "aiohttp.server"):
        logging.getLogger(library).setLevel("INFO" if settings["log_level"] == "debug" else "CRITICAL")
