"""The options of event time and state, and the limits that they set."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from motifstream.cli.options.option import Option, Settings, whole_number
from motifstream.units import SECOND, parse_duration

if TYPE_CHECKING:
    from motifstream.ordering.limits import Limits

MIB = 2**20
_SIZE = re.compile(r"(\d{1,18}(?:\.\d{1,9})?)\s*(?:([kmgt])(i)?)?b?", re.IGNORECASE)
# What the process takes before it holds an edge.
_BASE_BYTES = 256 * MIB
_EMPTY_PARTITION_SECONDS = 5.0


def parse_size(text: str) -> int:
    """Bytes in `500MB`, `2GiB` or, as Kubernetes writes it, `2Gi`."""
    match = _SIZE.fullmatch(text.strip())
    power = " kmgt".index((match[2] or " ").lower()) if match else 0
    size = int(float(match[1]) * (1024 if match[3] else 1000) ** power) if match else 0
    if not MIB <= size < 2**62:
        raise ValueError(f"{text!r} is not a size of at least 1MiB, such as 500MB or 2GiB")
    return size


def _duration_or_off(text: str) -> int | None:
    return None if text == "off" else parse_duration(text)


EVENT_TIME_OPTIONS = (
    Option(
        "--lateness", "how far out of order a partition may be; by format unless given", "D", parse_duration
    ),
    Option(
        "--idle-timeout",
        "how long a silent partition holds the others back; 150s unless given, and 5s if it has had no edge",
        "D",
        parse_duration,
    ),
    Option(
        "--max-future",
        "skip edges this far ahead of the wall clock; with off, no other clock caps an edge's time",
        "D|off",
        _duration_or_off,
        "30m",
    ),
    Option("--buffer-limit", "skip new edges while this many are held", "EDGES", whole_number(1), "10000000"),
    Option(
        "--buffer-bytes",
        "skip new edges while those held take this much, names included; by the memory limit unless given",
        "SIZE",
        parse_size,
    ),
)
STATE_OPTIONS = (
    Option("--state-dir", "keep checkpoints here, and resume from them", "DIR"),
    Option("--checkpoint-interval", "how often to save while anything changes", "D", parse_duration, "5s"),
    Option("--reset-watermark", "if the saved watermark was carried off, start it anew and keep the totals"),
)


def idle_seconds_from(settings: Settings) -> float:
    """Return how long a message must have been in Kafka before it may overtake an idle partition."""
    given: int | None = settings["idle_timeout"]
    return _EMPTY_PARTITION_SECONDS if given is None else given / SECOND


def limits_from(settings: Settings) -> "Limits":
    """Return the ordering stage's limits, with defaults for the options that the command does not have."""
    from motifstream.ordering.limits import PATIENCE_NS, Limits

    given = settings.values
    edges, patience_ns = given.get("buffer_limit", Limits.buffered_edges), given.get("idle_timeout")
    size = given.get("buffer_bytes") or default_buffer_bytes(edges, container_memory())
    return Limits(edges, given.get("max_future"), size, PATIENCE_NS if patience_ns is None else patience_ns)


def default_buffer_bytes(buffered_edges: int, container_bytes: int | None) -> int:
    """Return the default of --buffer-bytes: half of the memory left after start-up. Workers get the rest.

    Outside a container the memory is shared, so no more is taken than the edges and short names need.
    """
    machine_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    size = max(32 * MIB, (min(container_bytes or machine_bytes, machine_bytes) - _BASE_BYTES) // 2)
    return size if container_bytes else min(size, max(1024 * MIB, 100 * buffered_edges))


def container_memory(root: Path = Path("/")) -> int | None:
    """The lowest memory limit of this process's control group and of those above it, if there is one."""
    limits = []
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        for folder in (Path(group), *Path(group).parents):
            limits.append(_read(root / "sys/fs/cgroup" / mount / folder.relative_to("/") / name).strip())
    # Version 2 writes "max" for no limit, and version 1 a number near 2^63.
    return min((int(limit) for limit in limits if limit.isdigit() and int(limit) < 2**62), default=None)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
