"""Stores a set of byte strings as a table of transitions, which a scanner follows with one load per byte.

For example, the set {tcp} has the transitions ROOT -t→ 2 -c→ 3 -p→ 4, and only state 4 has a value. Every
other transition leads to DEAD. By default capitals have the same transitions, so `match_spans` accepts `TCP`.
It rejects `tc`, which stops in state 3, and `udp`, which reaches DEAD.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from motifkernels.arrays import Bools, Bytes, Indices, Ints
from motifkernels.jit import kernel
from motifstream.formats.scan.buffer import at

DEAD, ROOT = 0, 1


class Trie(NamedTuple):
    moves: Indices  # [state, byte] -> state
    values: Ints  # [state] -> the value of the word that ends there, or -1


def build_trie(words: Mapping[bytes, int], any_case: bool = True) -> Trie:
    moves = np.zeros((2 + sum(map(len, words)), 256), np.uint32)
    values = np.full(len(moves), -1, np.int64)
    states = 2
    for word, value in words.items():
        state = ROOT
        for byte in word.lower() if any_case else word:
            if moves[state, byte] == DEAD:
                moves[state, byte] = states
                states += 1
            state = int(moves[state, byte])
        values[state] = value
    if any_case:
        moves[:, ord("A") : ord("Z") + 1] = moves[:, ord("a") : ord("z") + 1]
    return Trie(moves, values)


@kernel
def match_spans(buffer: Bytes, starts: Ints, ends: Ints, moves: Indices, values: Ints, found: Bools) -> None:
    """Set `found[row]` to whether the row's whole span is a word of the trie."""
    for row in range(len(starts)):
        state = ROOT if starts[row] >= 0 else DEAD
        for position in range(starts[row], ends[row]):
            state = moves[state, at(buffer, position)]
            if state == DEAD:
                break
        found[row] = values[state] >= 0
