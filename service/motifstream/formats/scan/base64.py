"""Decodes base64, in which Firehose, Kinesis and Pub/Sub wrap their records.

Each four letters hold three bytes, and `=` pads the last four. For example, `MSAyIDM=` is the five bytes
`1 2 3`. Any other text, such as `1 2 3` itself, is copied as it is, since the same keys carry plain text too.
"""

import string

import numpy as np

from motifkernels.arrays import Bytes, Ints, signed
from motifkernels.jit import kernel, step
from motifstream.formats.scan.buffer import NEWLINE, at

_ALPHABET = (string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/").encode()
# The six bits of each letter, or -1 for a byte that is no letter.
_BITS = np.array([_ALPHABET.find(byte) for byte in range(256)], np.int64)
_PAD = ord("=")


@step
def _bits(buffer: Bytes, position: int) -> int:
    return signed(_BITS[at(buffer, position)])


@step
def _write_three(group: int, output: Bytes, size: int) -> None:
    output[size], output[size + 1], output[size + 2] = group >> 16 & 0xFF, group >> 8 & 0xFF, group & 0xFF


@step
def _decode(buffer: Bytes, start: int, end: int, output: Bytes, size: int) -> int:
    """Append the decoded bytes to `output` at `size`. Return the new size, or -1 if this is not base64."""
    if (end == start) | ((end - start) % 4 != 0):
        return -1
    # A byte that is no letter makes its group negative, so one test at the end covers them all.
    groups = signed(0)
    for position in range(start, end - 4, 4):
        group = _bits(buffer, position) << 18 | _bits(buffer, position + 1) << 12
        group |= _bits(buffer, position + 2) << 6 | _bits(buffer, position + 3)
        _write_three(group, output, size)
        groups, size = groups | group, size + 3
    pads = 0 if at(buffer, end - 1) != _PAD else 1 if at(buffer, end - 2) != _PAD else 2
    group = signed(0)
    for place in range(4 - pads):
        group |= _bits(buffer, end - 4 + place) << 18 - 6 * place
    _write_three(group, output, size)
    return size + 3 - pads if groups | group >= 0 else -1


@kernel
def decode_base64(buffer: Bytes, starts: Ints, ends: Ints, output: Bytes, bounds: Ints) -> int:
    """Write each row's content and a newline, set bounds[:, row] around the content, and return the size."""
    size = signed(0)
    for row in range(len(starts)):
        start, end = starts[row], ends[row]
        stop = _decode(buffer, start, end, output, size)
        if stop < 0:
            stop = size + end - start
            for place in range(end - start):
                output[size + place] = buffer[start + place]
        bounds[0, row], bounds[1, row] = size, stop
        output[stop] = NEWLINE
        size = stop + 1
    return size
