"""The state directory: the last two checkpoints, and a lock that keeps other processes out."""

import contextlib
import fcntl
import logging
import os
from pathlib import Path

from motifstream.edges import State
from motifstream.errors import MotifstreamError, UsageError
from motifstream.state.codec import Damaged, decode, encode

log = logging.getLogger(__name__)


class Store:
    """Reads and writes the checkpoints in a directory, which it keeps locked until `close`."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._good: Path | None = None
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(directory / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise UsageError(f"cannot use {directory} as the state directory: {error.strerror}") from None
        try:
            # The kernel lets go of this lock however the process ends.
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise MotifstreamError(
                f"another process is using {directory}: stop it, or give another --state-dir"
            ) from None

    def load(self) -> State | None:
        """Return the newest undamaged checkpoint, or None if there are none. Raises if all are unusable."""
        paths = self._checkpoints()
        for path in reversed(paths):
            try:
                state = decode(path.read_bytes())
            except Damaged as damage:
                log.warning("the checkpoint %s is damaged: %s", path, damage)
            except OSError as error:
                log.warning("cannot read the checkpoint %s: %s", path, error.strerror)
            else:
                self._good = path
                return state
        if paths:
            raise MotifstreamError(
                f"no checkpoint in {self.directory} is usable: restore one from a backup, "
                "or empty the directory to count afresh from --from"
            )
        return None

    def save(self, state: State) -> int:
        """Write a checkpoint and return its size. A failure leaves the earlier ones as they were."""
        earlier = self._checkpoints()
        path = self.directory / f"checkpoint-{int(earlier[-1].name[-12:]) + 1 if earlier else 1:012}"
        draft = self.directory / "draft"
        try:
            size = _write_durably(draft, state)
            draft.replace(path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise
        _sync_directory(self.directory)
        for old in earlier:
            if old != self._good:
                old.unlink()
        self._good = path
        return size

    @property
    def has_checkpoint(self) -> bool:
        return bool(self._checkpoints())

    def close(self) -> None:
        os.close(self._lock)

    def _checkpoints(self) -> list[Path]:
        return sorted(self.directory.glob("checkpoint-" + "[0-9]" * 12))


def _write_durably(path: Path, state: State) -> int:
    with open(path, "wb") as file:
        file.writelines(encode(state))
        file.flush()
        os.fsync(file.fileno())
        return file.tell()


def _sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
