"""Builds the tables that tell the sweep which pairs of wedges to count.

A *term* here is four events in time order, two on a branch `a` and two on another branch `b`. Its *shape* is
aabb, abab or abba. The *kind* of a wedge is the letters of its two events, in time order. The sweep counts a
pair of wedges when it reaches the last of the four events, and the wedge of that event is the *closing* one.

The sweep ignores branches when it pairs wedges, so it also counts four events that lie on one branch. Each
term therefore has two tallies: one of all pairs, and one of the matches of its letters within a single
branch. The term's count is the first less the second.

For example, the star `0>1 0>2 0>1 0>2` has a term of the shape abab with the letters (0, 0, 0, 0). The edges
c→x, c→y, c→x, c→y at the times 1 to 4 add 1 to the first tally only, so they count 1. Four edges c→x would
add 1 to both tallies, so they count 0.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from motifkernels.arrays import Ints
from motifkernels.branches.timeline import LETTERS

SHAPES = ((0, 0, 1, 1), (0, 1, 0, 1), (0, 1, 1, 0))
# This stands in `kind_of` for a kind of wedge that no term has.
UNWANTED = -1
# The phases in which an event updates the word counter of its branch, in order. The digit is the length of
# the subwords whose counts the phase changes.
COMPLETE, ENTER_3, ENTER_2, ENTER_1, LEAVE_1, LEAVE_2, LEAVE_3 = _PHASES = range(7)

Word = tuple[int, ...]
Key = TypeVar("Key")


class Term(NamedTuple):
    """One pattern of two wedges. Its count, times `factor`, is added to row `column` of the totals."""

    column: int
    factor: int
    shape: Word  # for each of the four events, 0 if it is on `a` and 1 if it is on `b`
    letters: Word


class WedgeTerms(NamedTuple):
    """The terms as arrays, with a row for each term, and the numbers of their two tallies."""

    column: Ints
    factor: Ints
    shape: Ints
    letters: Ints
    pair_tally: Ints  # counts the term with `a` and `b` free to be the same branch
    word_tally: Ints  # counts it with `a` and `b` the same


class Pairings(NamedTuple):
    """For each kind of closing wedge, the other kinds that it pairs with, and the tally for each shape.

    Closing kind c has the rows from start[c] up to start[c + 1]. A shape that no term asks for goes to tally
    0, whose value is never used.
    """

    start: Ints
    kind: Ints
    aabb: Ints
    abab: Ints
    abba: Ints


class Updates(NamedTuple):
    """The operations of a branch's word counter. Each adds the event's size × cell `source` to cell `target`.

    An event that leaves subtracts instead. The operations for a phase and a letter begin at start[phase ×
    LETTERS + letter]. Cell 0 stands for the empty subword and always holds 1.
    """

    start: Ints
    target: Ints  # in the phase COMPLETE, this is the number of a tally and not of a cell
    source: Ints
    opens: Ints  # 1 if the event is the word's first, so that its opening factor is multiplied in


class WedgeTables(NamedTuple):
    kind_of: Ints  # the number of a wedge's kind, at index LETTERS × its first letter + its second
    kinds: int  # how many kinds the terms have
    terms: WedgeTerms
    pairings: Pairings
    updates: Updates
    cells: int  # how many cells one branch's word counter has
    tallies: int  # how many tallies the sweep needs


def wedge_tables(terms: Sequence[Term], weighted: bool) -> WedgeTables:
    """Number the kinds and tallies that the terms need. Terms that count the same thing share a tally."""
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
    """Return the kind of a term's closing wedge, and the kind of its other wedge."""
    on = [tuple(x for x, branch in zip(term.letters, term.shape, strict=True) if branch == b) for b in (0, 1)]
    return on[term.shape[-1]], on[1 - term.shape[-1]]


def _word_updates(words: dict[Word, int], weighted: bool) -> tuple[Updates, int]:
    """Build one word counter for all the words, and return its operations and its number of cells.

    `words` maps each word of four letters to its tally. Equal subwords share a cell, except that in a
    weighted count a prefix carries the opening factor and so needs a cell of its own.
    """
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
    """Flatten groups of rows. Return the index at which each group starts, and then an array per column."""
    start = np.array([0, *accumulate(map(len, groups))], np.int64)
    return [start, *_columns([row for group in groups for row in group], width)]


def _columns(rows: Sequence[Sequence[object]], width: int) -> list[Ints]:
    return [np.array([row[column] for row in rows], np.int64) for column in range(width)]
