"""Failures that a user is told about in one line, without a traceback."""

import os


class MotifstreamError(Exception):
    """Something outside the program failed: a broker, a disk, a cluster."""

    exit_status = 1


class UsageError(MotifstreamError, ValueError):
    """A setting is wrong or the input is unusable."""

    exit_status = 2


def socket_cause(error: OSError) -> str:
    """The system's own words: asyncio puts the call and its address in their place."""
    return os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or str(error)
