"""Turns the record batches that aiokafka has fetched into columns, with no Python for each message.

A response, which is the bytes fetched for one partition, passes through these modules in order:

    seam      takes the response from aiokafka before that makes an object of each message
    batches   reads the header of each record batch, and drops aborted transactions
    codecs    decompresses the batches
    walk      copies each record's value, offset and timestamp into columns
    records   holds those columns

`unpacker` drives `codecs` and `walk` for one response. It hands the records over in pieces of bounded size,
because a small response can decompress to a very large one. `fetcher` does that for all partitions, and is
the entry point. `wire` reads Kafka's integers.
"""
