"""Saves the counter values that were last published to Prometheus, beside the checkpoints.

They change many times between two checkpoints, so two small files are overwritten in turn. A crash during a
write damages only one file, and the values that were being written had not yet been published.
"""

import contextlib
import os
from pathlib import Path

from motifstream.edges import State
from motifstream.errors import UsageError
from motifstream.state.codec import Damaged, decode, encode


class CounterFiles:
    def __init__(self, directory: Path) -> None:
        self._paths = (directory / "counters-0", directory / "counters-1")
        self._sequence = 0

    def load(self) -> State:
        """Return the counters of the newest undamaged file, or an empty dict if there is none."""
        entries: list[State] = [{"sequence": 0, "counters": {}}]
        for path in self._paths:
            with contextlib.suppress(OSError, Damaged, UsageError):
                entries.append(decode(path.read_bytes()))
        newest = max(entries, key=lambda entry: entry["sequence"])
        self._sequence = newest["sequence"]
        return dict(newest["counters"])

    def save(self, counters: State) -> None:
        sequence = self._sequence + 1
        with open(os.open(self._paths[sequence % 2], os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.write(b"".join(encode({"sequence": sequence, "counters": counters})))
            file.truncate()
            os.fsync(file.fileno())
        self._sequence = sequence

    def clear(self) -> None:
        for path in self._paths:
            path.unlink(missing_ok=True)
