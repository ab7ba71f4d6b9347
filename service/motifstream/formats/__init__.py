"""Turns bytes into edges.

A message is one Kafka value. It holds one or more records: JSON objects, rows of text or protobuf messages. A
record usually gives one edge. An envelope is a record that a log shipper has wrapped around other records.

The work has five steps, and each has a folder:

    step1_unpack    Undo compression, Avro and prefixes, and list the records of each message.
    step2_unwrap    Take records out of their envelopes. What comes out starts again at step 1.
    step3_parse     Find the bytes of the wanted fields, as one column for each field.
    step4_choose    Decide which fields are the source, the destination and the time.
    step5_convert   Turn those columns into node keys and nanoseconds, and apply the filters.

Python does not see each record. The compiled loops in `scan` group records by their structure. Step 4 runs
once for each new structure and gives a layout, which says where the wanted fields are. Steps 3 and 5 then
handle all the records of that layout together.

Start reading at `decoder` for Kafka, or at `documents` for files. These modules drive the steps:

    decoder         Decodes a batch of Kafka messages, through `routing`.
    routing         Sends each kind of record to the code that reads it, and opens envelopes.
    lines           Reads the text lines of messages, and remembers the headers among them.
    arrow           Reads Arrow batches, and writes the compact Arrow layout.
    documents       Detects a file's format, and feeds its blocks to one of the readers in the next two.
    blocks          Reads the blocks of a file of JSON, protobuf or hexadecimal Kafka values.
    table_blocks    Reads the blocks of a text table, such as CSV.

These define the data that the steps share:

    reading         The user's options for the input.
    presets         The field names that known producers use, such as Zeek and goflow2.
    limits          The bounds on sizes and nesting.
    columns         The columns that step 3 hands to step 5.
    decoded         The result: edges, and the reason for every record that was skipped.

Two modules only write: `plain` encodes edges as JSON, text or CSV, and `safe_text` escapes node names.

How a record of a stream is read depends only on the options, its own bytes and the header above it. In a
file, the first rows also settle the columns, the time unit and the order of day and month. Caches make a step
faster, but never change its result.
"""
