"""The table in which scanners list the records that they find."""

from motifkernels.arrays import Ints
from motifkernels.jit import step

# The table's rows. It has a column for each record.
START, END, KIND, MESSAGE, SHAPE = range(5)
ROWS = 5
# The kinds of record. An object whose shape is known has the kind FIRST_LAYOUT plus its layout's number.
OBJECT, LINE, COMMENT, QUOTED_JSON, PROTOBUF, ARROW, GZIP, REGISTERED = range(8)
BROKEN, OVERSIZED, EMPTY, FIRST_LAYOUT = range(8, 12)


@step
def add_record(records: Ints, count: int, start: int, end: int, kind: int, message: int) -> int:
    """Write a record into column `count` of the table, and return the new count."""
    # Past the table's end records are only counted, and the caller tries again with room for all.
    if count < records.shape[1]:
        records[START, count] = start
        records[END, count] = end
        records[KIND, count] = kind
        records[MESSAGE, count] = message
    return count + 1
