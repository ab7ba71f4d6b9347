"""Turns the record batches that aiokafka has fetched into columns, with no Python for each message.

    seam → batches → codecs → walk → records
    bytes  headers   unpacked values

`unpacker` drives the middle steps for one response, and `fetcher` does so for all partitions.
"""
