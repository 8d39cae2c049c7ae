"""The genomes that hold each string, as a bitmap in which a clade is a range of bits."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import popcount, trailing_zeros
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.classify.matches import Matcher
from twolevel.queries.genomes.presence import genome_bitmaps
from twolevel.queries.interface import Query, Shards
from twolevel.runtime.resources import require_memory
from twolevel.runtime.threads import map_in_threads

WORDS_AT_ONCE = 1 << 22
_MOST_STRINGS = 1 << 12  # At once, as each may lie in thousands of phrases.
_MOST_KEPT_WINDOWS = 1 << 18
_MOST_KEPT_WORDS = 3 << 24
_KEPT_COPIES = 32  # A rarer window is soon found again, and is seldom asked for twice.


def bitmap_of(flags: Span) -> Span:
    return np.packbits(np.pad(flags, (0, -len(flags) % 64)), bitorder="little").view(np.int64)


@kernel
def _reorder(
    bitmaps: Span, own: Span, bit_of: Span, usual: Span, shared: Span, masks: Span, rows: Span
) -> None:
    """From bitmaps of genomes to rows. `own` marks the genomes that share their bit with no other,
    and `usual` those bits. Each of the `shared` bits is set if any genome of its mask is held."""
    words = len(own)
    for number in range(len(bitmaps) // words):
        genomes, row = bitmaps[number * words :], rows[number * len(usual) :]
        surplus = 0  # If most genomes are held, it is quicker to take out the others.
        for word in range(words):
            surplus += 2 * popcount(genomes[word] & own[word]) - popcount(own[word])
        for word in range(len(usual) if surplus > 0 else 0):
            row[word] = usual[word]
        for word in range(words):
            changed = (~genomes[word] if surplus > 0 else genomes[word]) & own[word]
            while changed:
                bit = bit_of[word << 6 | trailing_zeros(changed)]
                row[bit >> 6] ^= 1 << (bit & 63)
                changed &= changed - 1
        for group in range(len(shared)):
            word = 0
            while word < words and not genomes[word] & masks[group * words + word]:
                word += 1
            row[shared[group] >> 6] |= (word < words) << (shared[group] & 63)


@dataclass(frozen=True, eq=False)
class Holders(Query[Span]):
    """A row of words for each string, from both strands."""

    needs = ("locate",)

    bit_of: Span  # Each genome's.
    bits: int

    @property
    def words(self) -> int:
        return -(-self.bits // 64)

    def for_shard(self, shards: Shards, number: int) -> Self:
        return replace(self, bit_of=self.bit_of[shards.numbers("genome")[number]])

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        parts = shards.answers(self, patterns)
        return np.concatenate([np.bitwise_or.reduce(answers) for _, answers in parts])

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        sharers = np.bincount(self.bit_of, minlength=self.bits)
        own = bitmap_of(sharers[self.bit_of] == 1)
        usual = bitmap_of(sharers == 1)
        shared = np.flatnonzero(sharers > 1)
        masks = np.array([bitmap_of(self.bit_of == bit) for bit in shared], np.int64).ravel()
        rows = np.zeros((patterns.size, self.words), np.int64)

        def fill(part: tuple[int, Patterns]) -> None:
            first, some = part
            bitmaps = genome_bitmaps(data, some)
            if not data.description["both_strands"]:
                bitmaps |= genome_bitmaps(data, some.reverse_complements())
            target = rows[first : first + some.size].ravel()
            _reorder(bitmaps.ravel(), own, self.bit_of, usual, shared, masks, target)

        size = min(WORDS_AT_ONCE // len(own), patterns.size // self.threads, _MOST_STRINGS) + 1
        map_in_threads(fill, patterns.parts(size), self.threads)
        return rows


class WindowTable:
    """The holders of windows. Those of common ones are kept, in bounded memory, for later reads."""

    def __init__(self, matcher: Matcher, query: Holders) -> None:
        self._matcher = matcher
        self._query = query
        self._most_kept = min(_MOST_KEPT_WINDOWS, _MOST_KEPT_WORDS // query.words)
        self._keys = np.array([np.iinfo(np.int64).max])  # They ascend, to one that no window has.
        self._rows = np.array([-1])
        self.table = np.empty((0, query.words), np.int64)

    def _make_room(self, kept: int, more: int) -> None:
        if kept + more > len(self.table):
            require_memory(8 * more * self._query.words, "so long a read", "cut it into parts")
            table = np.empty((self._most_kept + 2 * more, self._query.words), np.int64)
            table[:kept] = self.table[:kept]
            self.table = table

    def rows_of(self, reads: Patterns, windows: Span) -> Span:
        """Each window's row of the table, until the next call."""
        keys = windows["key"].copy()
        places = np.searchsorted(self._keys, keys)
        rows = self._rows[places]
        missed = np.flatnonzero(self._keys[places] != keys)
        if not len(missed):
            return rows
        new_keys, firsts, numbers = np.unique(keys[missed], return_index=True, return_inverse=True)
        starts, ends = (windows[end][missed[firsts]] for end in ("start", "end"))
        new = reads.excerpts(starts, ends - starts)

        kept = len(self._keys) - 1
        is_kept = self._matcher.copies(new) >= _KEPT_COPIES
        is_kept &= kept + np.cumsum(is_kept) <= self._most_kept
        new_rows = np.empty_like(firsts)
        new_rows[np.argsort(~is_kept, kind="stable")] = kept + np.arange(new.size)
        self._make_room(kept, new.size)
        self.table[new_rows] = self._matcher.engine.ask(self._query, new)

        places = np.searchsorted(self._keys, new_keys[is_kept])
        self._keys = np.insert(self._keys, places, new_keys[is_kept])
        self._rows = np.insert(self._rows, places, new_rows[is_kept])
        rows[missed] = new_rows[numbers]
        return rows
