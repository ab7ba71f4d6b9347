"""A hash table of a fixed size that keeps the counters of the hosts, or pairs, that matter most.

It is organised like a set-associative cache. A key is hashed to a bucket of four entries, and is recognised
there by a *tag* made of other bits of its hash; the key itself is not stored. A new key in a full bucket
evicts the entry that is worth least, judged by its peaks and its recent activity. Forgetting a quiet host
costs little, since an unknown host is taken to be quiet. Busy hosts stay, and so do those whose counters are
rising.
"""

from typing import Any

import numpy as np

from motifkernels.arrays import signed
from motifkernels.compiler.machine import prefetch
from motifkernels.compiler.memory import fresh_pages
from motifkernels.jit import step

# numba's records have no type that mypy knows.
Record = Any
HostRecords = Any

COUNTER = np.dtype(
    [
        # The decayed count as of the entry's last update, and the highest value that is accepted as usual.
        ("value", np.float32),
        ("peak", np.float32),
        # The highest ratio of the current excursion, packed (see `counter.py`), or 0 if there is none.
        ("height", np.uint16),
        # The minutes until that excursion raises the peak, even if it is not over.
        ("minutes_left", np.uint16),
    ]
)
# A tag of 0 marks a free entry. `seen` is the second of the last update, modulo 2^32. `minutes` is the
# counter that decays within minutes, and `hours` the one that decays within hours.
ENTRY = np.dtype([("tag", np.uint32), ("seen", np.uint32), ("minutes", COUNTER), ("hours", COUNTER)])
WAYS = 4
BUCKET_BITS = 17
ENTRIES = WAYS << BUCKET_BITS

# Decay is read from a table, in steps of 2^shift seconds, and 64 steps make a factor of e. That takes 68
# minutes with HOURS_SHIFT, and 12 days with PEAK_SHIFT. From LAST_STEP on, nothing is left.
STEPS_PER_E = 64
HOURS_SHIFT, PEAK_SHIFT = 6, 14
LAST_STEP = 2047
DECAY = np.exp(-np.arange(LAST_STEP + 1) / STEPS_PER_E) * (np.arange(LAST_STEP + 1) < LAST_STEP)
# In choosing an entry to evict, the current value of `hours` counts this many times as much as a peak.
RECENT_WORTH = 8


def new_tables(count: int) -> HostRecords:
    """Allocate `count` empty tables in one array, aligned so that each bucket fills two whole cache lines."""
    return fresh_pages(count * ENTRIES * ENTRY.itemsize).view(ENTRY).view(np.recarray)


@step
def hash_of(key: int) -> int:
    mixed = (np.uint64(key) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return signed(mixed ^ (mixed >> np.uint64(32)))


@step
def bucket_of(table: int, hashed: int) -> int:
    """Return the index of the first entry of the bucket for a hash."""
    return table * ENTRIES + WAYS * ((hashed >> 32) & ((1 << BUCKET_BITS) - 1))


@step
def last_seen(entry: Record, now: int) -> int:
    """Return the second of an entry's last update, restoring the upper bits that `seen` does not store."""
    return now - ((now - signed(entry.seen)) & 0xFFFFFFFF)


@step
def decay(then: int, now: int, shift: int) -> float:
    """Return the factor by which a value shrinks from second `then` to second `now`."""
    return DECAY[min((now >> shift) - (then >> shift), LAST_STEP)]  # type: ignore[no-any-return]


@step
def find(tables: HostRecords, table: int, hashed: int, now: int) -> int:
    """Return the index of the entry for a hash, evicting another entry if there is none yet.

    A new entry has empty counters and appears to have been last seen very long ago.
    """
    bucket, tag = bucket_of(table, hashed), (hashed & 0xFFFFFFFF) | 1
    # A tag occurs at most once in a bucket, so a sum finds it without a branch that would be mispredicted.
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
def prefetch_bucket(tables: HostRecords, bucket: int) -> None:
    """Start to load both cache lines of a bucket, which is about to be used."""
    prefetch(tables, bucket)
    prefetch(tables, bucket + WAYS // 2)
