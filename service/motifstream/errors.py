"""Failures that a user is told about in one line, without a traceback."""

import os


class MotifstreamError(Exception):
    """Something outside the program failed: a broker, a disk, a cluster."""

    exit_status = 1


class UsageError(MotifstreamError, ValueError):
    """A setting is wrong or the input is unusable."""

    exit_status = 2


def socket_cause(error: OSError) -> str:
    """Return the operating system's text for a socket error, such as `Connection refused`.

    asyncio replaces that text with the call and its address, so it is looked up again from the error number.
    """
    return os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or str(error)
