"""A table of a fixed size that remembers the hosts, or pairs, that matter most.

A key is hashed to a bucket of four entries, and known there by 32 further bits of its hash. A newcomer to a
full bucket replaces the entry that is worth least. Forgetting a quiet host costs little, since an unknown
host is taken to be quiet. Busy hosts, and those whose counters are climbing, stay.
"""

from typing import Any

import numpy as np

from motifkernels.arrays import signed
from motifkernels.compiler.machine import prefetch
from motifkernels.jit import step

# numba's records have no type that mypy knows.
Record = Any
HostRecords = Any

COUNTER = np.dtype(
    [
        ("value", np.float32),
        ("peak", np.float32),
        # The highest ratio of the present excursion (see `counter.py`), or 0 if there is none.
        ("height", np.uint16),
        # The minutes until that excursion joins the peak.
        ("minutes_left", np.uint16),
    ]
)
# A tag of 0 marks a free entry. `seen` is the second of the last edge, modulo 2^32.
ENTRY = np.dtype([("tag", np.uint32), ("seen", np.uint32), ("minutes", COUNTER), ("hours", COUNTER)])
WAYS = 4
BUCKET_BITS = 17
ENTRIES = WAYS << BUCKET_BITS

# What decays falls by a factor of e in 64 steps of 2^shift seconds: in 68 minutes, or for a peak in 12 days.
STEPS_PER_E = 64
HOURS_SHIFT, PEAK_SHIFT = 6, 14
LAST_STEP = 2047
DECAY = np.exp(-np.arange(LAST_STEP + 1) / STEPS_PER_E) * (np.arange(LAST_STEP + 1) < LAST_STEP)
# For staying in the table, an edge of the last hour counts as much as so many of a peak.
RECENT_WORTH = 8


def new_tables(count: int) -> HostRecords:
    """Empty tables, with each bucket on two whole cache lines."""
    size, bucket = count * ENTRIES * ENTRY.itemsize, WAYS * ENTRY.itemsize
    memory = np.zeros(size + bucket, np.uint8)
    start = -memory.ctypes.data % bucket
    return memory[start : start + size].view(ENTRY).view(np.recarray)


@step
def hash_of(key: int) -> int:
    mixed = (np.uint64(key) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return signed(mixed ^ (mixed >> np.uint64(32)))


@step
def bucket_of(table: int, hashed: int) -> int:
    return table * ENTRIES + WAYS * ((hashed >> 32) & ((1 << BUCKET_BITS) - 1))


@step
def last_seen(entry: Record, now: int) -> int:
    return now - ((now - signed(entry.seen)) & 0xFFFFFFFF)


@step
def decay(then: int, now: int, shift: int) -> float:
    return DECAY[min((now >> shift) - (then >> shift), LAST_STEP)]  # type: ignore[no-any-return]


@step
def find(tables: HostRecords, table: int, hashed: int, now: int) -> int:
    """The index of the key's entry. A new entry is empty, and was last seen very long ago."""
    bucket, tag = bucket_of(table, hashed), (hashed & 0xFFFFFFFF) | 1
    # A tag is in a bucket once at most. Adding up avoids a branch on where, which nothing could predict.
    found = 0
    for way in range(WAYS):
        found += (way + 1) * (tables[bucket + way].tag == tag)
    if found:
        return bucket + found - 1
    chosen, least = bucket, np.inf
    for index in range(bucket, bucket + WAYS):
        entry = tables[index]
        then = last_seen(entry, now)
        faded = decay(then, now, signed(PEAK_SHIFT))
        worth = max(entry.hours.peak, entry.minutes.peak, entry.hours.value) * faded
        worth += RECENT_WORTH * entry.hours.value * decay(then, now, signed(HOURS_SHIFT))
        worth += entry.tag != 0
        chosen += (index - chosen) * (worth < least)
        least = min(least, worth)
    entry = tables[chosen]
    entry.tag, entry.seen = tag, (now - (1 << 30)) & 0xFFFFFFFF
    _clear(entry.minutes)
    _clear(entry.hours)
    return chosen


@step
def _clear(counter: Record) -> None:
    counter.value = counter.peak = 0
    counter.height = counter.minutes_left = 0


@step
def expect_bucket(tables: HostRecords, bucket: int) -> None:
    """Start to bring both cache lines of a bucket in."""
    prefetch(tables, bucket)
    prefetch(tables, bucket + WAYS // 2)
