"""Numbers distinct keys from 1, in order of first appearance, through an open-addressed hash table."""

from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Indices, Ints, signed
from motifkernels.compiler.machine import prefetch
from motifkernels.compiler.memory import empty, zeros
from motifkernels.jit import kernel, step

# A table of up to this many slots is taken to stay in the CPU cache.
_CACHED_SLOTS = 2**17


class Numbering(NamedTuple):
    table: Indices  # a key's number, or 0 in a free slot
    keys: Ints  # keys[n] is the key with the number n, and keys[0] is how many keys there are
    salt: int  # so that nobody can choose addresses that collide


@step
def scramble(bits: int) -> int:
    """Hash 64 bits to a non-negative 63-bit number."""
    mixed = np.uint64(bits) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return signed((mixed ^ (mixed >> np.uint64(29))) >> np.uint64(1))


@kernel
def room_for(count: int, salt: int) -> Numbering:
    """Make an empty numbering for up to `count` keys. It never grows."""
    slots = 4
    while slots < count + count // 2 + 1:
        slots *= 2
    keys = empty(count + 1, np.int64)
    keys[0] = 0
    return Numbering(zeros(slots, np.uint32), keys, salt)


@step
def number_of(numbering: Numbering, key: int) -> int:
    """The number of a key, or 0 if it has none."""
    return signed(numbering.table[_slot(numbering, key)])


@step
def give_number(numbering: Numbering, key: int) -> int:
    """Return the key's number. A new key gets the next unused one."""
    slot = _slot(numbering, key)
    if not numbering.table[slot]:
        numbering.keys[0] += 1
        numbering.table[slot] = numbering.keys[0]
        numbering.keys[numbering.table[slot]] = key
    return signed(numbering.table[slot])


@step
def prefetch_slot(numbering: Numbering, key: int) -> None:
    """Start to load the slot of a key that is needed soon, if the table is too large for the CPU cache."""
    if len(numbering.table) > _CACHED_SLOTS:
        prefetch(numbering.table, scramble(key ^ numbering.salt) & (len(numbering.table) - 1))


@step
def _slot(numbering: Numbering, key: int) -> int:
    """Find the slot that holds the key, or else the free slot where it belongs, by linear probing."""
    table, keys, salt = numbering
    slot = scramble(key ^ salt) & (len(table) - 1)
    while table[slot] and keys[table[slot]] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot
