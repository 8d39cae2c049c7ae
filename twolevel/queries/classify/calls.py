"""The calls of a batch of reads: by whole matches if they leave no doubt, and else by windows.

Each piece gets a bitmap of the genomes that hold it, in which a clade is a range of bits.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import popcount, trailing_zeros
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.classify.matches import Matcher, windows
from twolevel.queries.classify.tree import NO_NODE, ROOT_NODE, Tree
from twolevel.queries.classify.weighing import UNIT, WINDOW, Call, Genomes, bitmap_of, weigh
from twolevel.queries.genomes.presence import genome_bitmaps
from twolevel.queries.interface import Query, Shards
from twolevel.runtime import rows
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import require_memory
from twolevel.runtime.threads import map_in_threads

_LEAST_PENALTY, _MOST_PENALTY = 0.003, 0.1
# A third of errors give one particular base. With few close genomes, most differences are more.
_SHARE_AMONG_MANY, _SHARE_AMONG_FEW, _FEW_COPIES = 1 / 3, 1 / 10, 100
# A match with more genomes or copies than these is not tried whole: its windows are likely known.
_MANY_GENOMES, _MANY_COPIES = 256, 10_000
_WORDS_AT_ONCE = 1 << 22
_MOST_STRINGS = 1 << 12  # At once, as each may lie in thousands of phrases.
_MOST_KEPT_WINDOWS = 1 << 18
_MOST_KEPT_WORDS = 3 << 24
_KEPT_COPIES = 32  # A rarer window is soon found again, and is seldom asked for twice.


@kernel
def _reorder(
    bitmaps: Span, own: Span, bit_of: Span, usual: Span, shared: Span, masks: Span, table: Span
) -> None:
    """From bitmaps of genomes to rows. `own` marks the genomes that share their bit with no other,
    and `usual` those bits. Each of the `shared` bits is set if any genome of its mask is held."""
    words = len(own)
    for number in range(len(bitmaps) // words):
        genomes, row = bitmaps[number * words :], table[number * len(usual) :]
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
class _Holders(Query[Span]):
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
        table = np.zeros((patterns.size, self.words), np.int64)

        def fill(part: tuple[int, Patterns]) -> None:
            first, some = part
            bitmaps = genome_bitmaps(data, some)
            if not data.description["both_strands"]:
                bitmaps |= genome_bitmaps(data, some.reverse_complements())
            target = table[first : first + some.size].ravel()
            _reorder(bitmaps.ravel(), own, self.bit_of, usual, shared, masks, target)

        size = min(_WORDS_AT_ONCE // len(own), patterns.size // self.threads, _MOST_STRINGS) + 1
        map_in_threads(fill, patterns.parts(size), self.threads)
        return table


class _WindowTable:
    """The holders of windows. Those of common ones are kept, in bounded memory, for later reads."""

    def __init__(self, matcher: Matcher, query: _Holders) -> None:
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

    def rows_of(self, reads: Patterns, pieces: Span) -> Span:
        """Each window's row of the table, until the next call."""
        keys = pieces["key"].copy()
        places = np.searchsorted(self._keys, keys)
        found = self._rows[places]
        missed = np.flatnonzero(self._keys[places] != keys)
        if not len(missed):
            return found
        new_keys, firsts, numbers = np.unique(keys[missed], return_index=True, return_inverse=True)
        starts, ends = (pieces[end][missed[firsts]] for end in ("start", "end"))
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
        found[missed] = new_rows[numbers]
        return found


def _parts(pieces: Span, share: int) -> Iterator[Span]:
    """Slices of about `share` pieces, which part no read."""
    bounds = np.append(np.flatnonzero(np.diff(pieces["read"], prepend=-1)), len(pieces))
    return (pieces[bounds[first] : bounds[last]] for first, last in ranges_of(bounds, share))


class Classifier:
    def __init__(self, matcher: Matcher, tree: Tree, confidence: float, is_marked: Span) -> None:
        """Calls say whether a read fits the marked nodes as well as any."""
        self._matcher = matcher
        self._confidence = confidence
        self._window = min(WINDOW, matcher.min_length)
        self._genomes, bit_of = Genomes.of(tree, is_marked)
        self._holders = _Holders(bit_of, len(self._genomes.nodes), threads=matcher.threads)
        self._table = _WindowTable(matcher, self._holders)
        self._pieces_at_once = _WORDS_AT_ONCE // self._holders.words

    def _error_rates(self, sequences: Patterns, mates: int, matches: Span) -> Span:
        """With a rate of e, a share (1 - e)^w of a read's stretches of w bases lie in matches."""
        window = self._window
        possible = np.maximum(np.diff(sequences.bounds) - window + 1, 0).reshape(-1, mates).sum(1)
        afters = matches["end"] - window + 1
        news = afters - np.maximum(matches["start"], np.append(0, afters[:-1]))
        shares = np.bincount(matches["read"], news, len(possible)) / np.maximum(possible, 1)
        return 1 - shares ** (1 / window)

    def _prepare(self, sequences: Patterns, mates: int, matches: Span, calls: Span) -> None:
        """Give penalties and relatives, by the copies of the ends of each read's longest match."""
        lengths = matches["end"] - matches["start"]
        firsts = np.flatnonzero(np.diff(matches["read"], prepend=-1))
        ranks = lengths * len(lengths) - np.arange(len(lengths))
        longest = matches.take(-np.maximum.reduceat(ranks, firsts) % len(lengths))
        halves = np.minimum((longest["end"] - longest["start"]) // 2, self._window)
        starts = np.append(longest["start"], longest["end"] - halves)
        copies = self._matcher.copies(sequences.excerpts(starts, np.tile(halves, 2)))
        reads, near_copies = longest["read"], copies.reshape(2, -1).max(axis=0)
        shares = np.where(near_copies > _FEW_COPIES, _SHARE_AMONG_MANY, _SHARE_AMONG_FEW)
        penalties = self._error_rates(sequences, mates, matches)[reads] * shares
        calls["penalty"][reads] = np.clip(penalties, _LEAST_PENALTY, _MOST_PENALTY) * UNIT
        calls["relatives"][reads] = near_copies - longest["copies"]
        # This stands for a read whose windows are all simple.
        calls["node"][reads] = NO_NODE if self._confidence else ROOT_NODE

    def _weigh(self, table: Span, pieces: Span, calls: Span) -> None:
        threads = self._matcher.threads
        parts = _parts(pieces, len(pieces) // threads + 1) if threads > 1 else [pieces]
        map_in_threads(lambda some: weigh(self._genomes, table, some, calls), parts, threads)

    def _by_whole_matches(self, sequences: Patterns, matches: Span, calls: Span) -> Span:
        """Returns the matches of the reads that this settles."""
        has_many = self._holders.bits > _MANY_GENOMES
        most = _MANY_GENOMES if has_many else _MANY_COPIES
        is_doubtful = calls["is_doubtful"]
        is_doubtful[:] = has_many & (calls["relatives"] > most)
        is_doubtful[matches["read"][matches["copies"] > most]] = True
        pieces = matches.compress(is_doubtful[matches["read"]] == 0)
        for some in _parts(pieces, self._pieces_at_once):
            some["row"] = np.arange(len(some))
            strings = sequences.excerpts(some["start"].copy(), some["end"] - some["start"])
            self._weigh(self._matcher.engine.ask(self._holders, strings), some, calls)
        return pieces.compress(is_doubtful[pieces["read"]] == 0)

    def call(self, sequences: Patterns, mates: int) -> tuple[Span, Span]:
        """The calls and their pieces. With 2 `mates`, those of a pair follow each other."""
        matches = self._matcher.matches(sequences, mates)
        calls = Call.array(sequences.size // mates)
        calls["node"] = NO_NODE
        calls["needed"] = np.ceil(np.diff(sequences.bounds[::mates]) * self._confidence - 1e-9)
        if not len(matches):
            return calls, matches
        self._prepare(sequences, mates, matches, calls)
        settled = self._by_whole_matches(sequences, matches, calls)
        doubtful = matches.compress(calls["is_doubtful"][matches["read"]])
        pieces = windows(sequences.letters, doubtful, self._window)
        for some in _parts(pieces, self._pieces_at_once):
            some["row"] = self._table.rows_of(sequences, some)
            self._weigh(self._table.table, some, calls)
        return calls, rows.merged([settled, pieces], lambda some: some["read"])
