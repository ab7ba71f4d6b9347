"""The long-running service behind `serve` and `demo`.

`service` runs the event loop and does the I/O. It drives a `pipeline`, whose two halves are `intake`
(messages to jobs) and `results` (counts to estimates and alerts).
"""
