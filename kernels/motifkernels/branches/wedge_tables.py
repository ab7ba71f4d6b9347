"""Tables that say which pairs of wedges to count, and how to take off the pairs that share a branch.

A *term* is four events in time order, two on a branch `a` and two on another branch `b`. Its *shape* is
aabb, abab or abba. The *kind* of a wedge is the letters of its two events. The sweep meets a pair of wedges
at the last event, whose wedge is called the closing one.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.branches.timeline import LETTERS

SHAPES = ((0, 0, 1, 1), (0, 1, 0, 1), (0, 1, 1, 0))
UNWANTED = -1
# What an event does to the word counter of its branch, in order. A level is the length of a subword.
COMPLETE, ENTER_3, ENTER_2, ENTER_1, LEAVE_1, LEAVE_2, LEAVE_3 = _PHASES = range(7)

Word = tuple[int, ...]
Key = TypeVar("Key")


class Term(NamedTuple):
    column: int
    factor: int
    shape: Word
    letters: Word


class WedgeTerms(NamedTuple):
    column: Ints
    factor: Ints
    shape: Ints
    letters: Ints
    pair_tally: Ints  # counts the term with `a` and `b` free to be the same branch
    word_tally: Ints  # counts it with `a` and `b` the same


class Pairings(NamedTuple):
    """For each closing kind, the kinds that it pairs with. Tally 0 takes the shapes that nobody asked for."""

    start: Ints
    kind: Ints
    aabb: Ints
    abab: Ints
    abba: Ints


class Updates(NamedTuple):
    """The steps of the word counter: cell `target` gets the event's size times cell `source`.

    Those for a phase and a letter begin at start[phase × LETTERS + letter]. Cell 0 holds 1.
    """

    start: Ints
    target: Ints  # a tally, in the phase COMPLETE
    source: Ints
    opens: Ints  # 1 if the event is the word's first, and so brings its weight


class WedgeTables(NamedTuple):
    kind_of: Ints  # by LETTERS × the first letter + the second
    kinds: int
    terms: WedgeTerms
    pairings: Pairings
    updates: Updates
    cells: int  # of a word counter
    tallies: int


def wedge_tables(terms: Sequence[Term], weighted: bool) -> WedgeTables:
    pairs = _numbered([(term.shape, *_wedges(term)) for term in terms], 1)
    words = _numbered([term.letters for term in terms], 1 + len(pairs))
    kinds = _numbered([kind for term in terms for kind in _wedges(term)], 0)
    kind_of = [kinds.get(divmod(letters, LETTERS), UNWANTED) for letters in range(LETTERS**2)]
    rows = [(*term, pairs[term.shape, *_wedges(term)], words[term.letters]) for term in terms]
    table = WedgeTerms(*_columns(rows, len(WedgeTerms._fields)))
    table = table._replace(shape=table.shape.reshape(-1, 4), letters=table.letters.reshape(-1, 4))
    pairings = [
        [
            (kinds[other], *tallies)
            for other in kinds
            if any(tallies := [pairs.get((shape, closing, other), 0) for shape in SHAPES])
        ]
        for closing in kinds
    ]
    updates, cells = _word_updates(words, weighted)
    return WedgeTables(
        np.array(kind_of, np.int64),
        len(kinds),
        table,
        Pairings(*_grouped(pairings, 4)),
        updates,
        cells,
        1 + len(pairs) + len(words),
    )


def _wedges(term: Term) -> tuple[Word, Word]:
    """The kind of the closing wedge, and that of the other."""
    on = [tuple(x for x, branch in zip(term.letters, term.shape, strict=True) if branch == b) for b in (0, 1)]
    return on[term.shape[-1]], on[1 - term.shape[-1]]


def _word_updates(words: dict[Word, int], weighted: bool) -> tuple[Updates, int]:
    """One word counter for all the words, with a cell for each distinct subword."""
    cells: dict[tuple[Word, bool], int] = {((), False): 0}

    def cell(word: Word, begin: int, end: int) -> int:
        return cells.setdefault((word[begin:end], weighted and begin == 0 < end), len(cells))

    groups: list[set[Word]] = [set() for _ in range(len(_PHASES) * LETTERS)]
    for word, tally in words.items():
        groups[COMPLETE * LETTERS + word[3]].add((tally, cell(word, 0, 3), 0))
        for begin in range(3):
            for end in range(begin + 1, 4):
                target, level, opens = cell(word, begin, end), end - begin, weighted and begin == 0
                entering = target, cell(word, begin, end - 1), opens and level == 1
                groups[(ENTER_1 + 1 - level) * LETTERS + word[end - 1]].add(entering)
                groups[(LEAVE_1 - 1 + level) * LETTERS + word[begin]].add(
                    (target, cell(word, begin + 1, end), opens)
                )
    return Updates(*_grouped([sorted(group) for group in groups], 3)), len(cells)


def _numbered(keys: list[Key], first: int) -> dict[Key, int]:
    return {key: number for number, key in enumerate(dict.fromkeys(keys), first)}


def _grouped(groups: Sequence[Sequence[Word]], width: int) -> list[Ints]:
    """Where each group starts, and then the columns of all their rows."""
    start = np.array([0, *accumulate(map(len, groups))], np.int64)
    return [start, *_columns([row for group in groups for row in group], width)]


def _columns(rows: Sequence[Sequence[object]], width: int) -> list[Ints]:
    return [np.array([row[column] for row in rows], np.int64) for column in range(width)]
