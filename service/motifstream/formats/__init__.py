"""Turns bytes into edges, in five steps that each have a folder.

1. Unpack: undo compression and prefixes, and cut a message into records.
2. Unwrap: take records out of the envelopes that shippers put around them.
3. Parse: find the named fields of JSON objects, rows, protobuf and Arrow.
4. Choose which fields are the source, the destination and the time.
5. Convert those fields to edges, and filter them.

`decoder` runs the steps on Kafka messages and `documents` on files. `scan` has their compiled loops.
A record's reading depends only on the settings, its own bytes and the header above it. Caches make a step
faster, but never change its result.
"""
