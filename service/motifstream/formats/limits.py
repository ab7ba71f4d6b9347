"""Bounds on input, far above real use, that keep time and memory in check."""

MIB = 2**20

MAX_MESSAGE_BYTES = 16 * MIB
# A longer line or JSON object is skipped; one that passes MAX_MESSAGE_BYTES ends the reading of its file.
MAX_RECORD_BYTES = MIB
MAX_NAME_BYTES = 1024
MAX_NESTING = 64
MAX_COLUMNS = 4096
# For the batches of one Arrow message; a file's batch or row group may be MAX_GROUP_BYTES.
MAX_BATCHES = 1024
MAX_UNPACKED_BYTES = 256 * MIB
MAX_GROUP_BYTES = 2048 * MIB
# A compressed file may expand this many times, once it has passed MAX_UNPACKED_BYTES.
MAX_EXPANSION = 500
# A compressed message may expand as many times, once it has passed this size.
SMALL_MESSAGE_BYTES = MIB // 4
# The members of one JSON object, not counting those inside its arrays.
MAX_MEMBERS = 2**16
# The different sets of keys among the JSON objects of one message.
MAX_SHAPES = 20_000
# Envelopes and compression inside one another, and archives inside one another.
MAX_ENVELOPES = 8
MAX_ARCHIVES = 4
