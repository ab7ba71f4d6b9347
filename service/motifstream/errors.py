"""Failures that a user is told about in one line, without a traceback."""


class MotifstreamError(Exception):
    """Something outside the program failed: a broker, a disk, a cluster."""

    exit_status = 1


class UsageError(MotifstreamError, ValueError):
    """A setting is wrong or the input is unusable."""

    exit_status = 2
