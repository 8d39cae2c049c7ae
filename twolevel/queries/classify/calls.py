"""The calls of a batch of reads: by whole matches if they leave no doubt, and else by windows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from indexes.jit import Span
from twolevel.model.patterns import Patterns
from twolevel.queries.classify.holders import WORDS_AT_ONCE, Holders, WindowTable
from twolevel.queries.classify.matches import Matcher, Matches
from twolevel.queries.classify.pieces import WINDOW, Piece, whole_matches, windows
from twolevel.queries.classify.tree import NO_NODE, ROOT_NODE, Tree
from twolevel.queries.classify.weighing import UNIT, Call, Genomes, weigh
from twolevel.runtime import rows
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

_LEAST_PENALTY, _MOST_PENALTY = 0.003, 0.1
# A third of errors give one particular base. With few close genomes, most differences are more.
_SHARE_AMONG_MANY, _SHARE_AMONG_FEW, _FEW_COPIES = 1 / 3, 1 / 10, 100
# A match with more genomes or copies than these is not tried whole: its windows are likely known.
_MANY_GENOMES, _MANY_COPIES = 256, 10_000


class Calls(NamedTuple):
    nodes: Span  # NO_NODE for an unclassified read.
    covered: Span
    fit_marked: Span
    pieces: Span


def _by_read(reads: Span, share: int) -> Iterator[slice]:
    """Slices of about `share` of these ascending numbers, which part no equal ones."""
    bounds = np.append(np.flatnonzero(np.diff(reads, prepend=-1)), len(reads))
    return (slice(bounds[first], bounds[last]) for first, last in ranges_of(bounds, share))


class Classifier:
    def __init__(self, matcher: Matcher, tree: Tree, confidence: float, is_marked: Span) -> None:
        """Calls say whether a read fits the marked nodes as well as any."""
        self._matcher = matcher
        self._confidence = confidence
        self._window = min(WINDOW, matcher.min_length)
        self._genomes, bit_of = Genomes.of(tree, is_marked)
        self._holders = Holders(bit_of, len(self._genomes.nodes), threads=matcher.threads)
        self._table = WindowTable(matcher, self._holders)
        self._pieces_at_once = WORDS_AT_ONCE // self._holders.words

    def _error_rates(self, sequences: Patterns, mates: int, matches: Matches) -> Span:
        """With a rate of e, a share (1 - e)^w of a read's stretches of w bases lie in matches."""
        window = self._window
        possible = np.maximum(np.diff(sequences.bounds) - window + 1, 0).reshape(-1, mates).sum(1)
        afters = matches.ends - window + 1
        news = afters - np.maximum(matches.starts, np.append(0, afters[:-1]))
        shares = np.bincount(matches.reads, news, len(possible)) / np.maximum(possible, 1)
        return 1 - shares ** (1 / window)

    def _longest(self, sequences: Patterns, matches: Matches) -> tuple[Matches, Span]:
        """Each read's longest match, and the copies of the commoner of its two ends."""
        lengths = matches.ends - matches.starts
        firsts = np.flatnonzero(np.diff(matches.reads, prepend=-1))
        ranks = lengths * len(lengths) - np.arange(len(lengths))
        longest = matches.chosen(-np.maximum.reduceat(ranks, firsts) % len(lengths))
        halves = np.minimum((longest.ends - longest.starts) // 2, self._window)
        starts = np.append(longest.starts, longest.ends - halves)
        copies = self._matcher.copies(sequences.excerpts(starts, np.tile(halves, 2)))
        return longest, copies.reshape(2, -1).max(axis=0)

    def _weigh(self, table: Span, pieces: Span, calls: Span) -> None:
        def work(some: slice) -> None:
            weigh(self._genomes, table.ravel(), pieces[some], calls, self._genomes.room())

        threads = self._matcher.threads
        map_in_threads(work, _by_read(pieces["read"], len(pieces) // threads + 1), threads)

    def _by_whole_matches(self, sequences: Patterns, matches: Matches, calls: Span) -> Span:
        """Returns the pieces of the reads that this settles."""
        has_many = self._holders.bits > _MANY_GENOMES
        most = _MANY_GENOMES if has_many else _MANY_COPIES
        is_common = has_many & (calls["relatives"] > most)
        is_common[matches.reads[matches.copies > most]] = True
        pieces = whole_matches(matches.chosen(~is_common[matches.reads]))
        for part in _by_read(pieces["read"], self._pieces_at_once):
            some = pieces[part]
            some["row"] = np.arange(len(some))
            strings = sequences.excerpts(some["start"].copy(), some["end"] - some["start"])
            self._weigh(self._matcher.engine.ask(self._holders, strings), some, calls)
        return pieces.compress(calls["is_doubtful"][pieces["read"]] == 0)

    def _by_windows(self, sequences: Patterns, matches: Matches, calls: Span) -> Span:
        pieces = windows(sequences.letters, matches, self._window)
        for part in _by_read(pieces["read"], self._pieces_at_once):
            some = pieces[part]
            keys = some["key"].copy()
            some["row"] = self._table.rows_of(sequences, some["start"], self._window, keys)
            self._weigh(self._table.table, some, calls)
        return pieces

    def call(self, sequences: Patterns, mates: int) -> Calls:
        """With 2 `mates`, those of a pair follow each other."""
        lengths = np.diff(sequences.bounds[::mates])
        matches = self._matcher.matches(sequences, mates)
        calls = Call.array(len(lengths))
        calls["node"] = NO_NODE
        pieces = Piece.array(0)
        if len(matches.reads):
            calls["needed"] = np.ceil(lengths * self._confidence - 1e-9)
            longest, near_copies = self._longest(sequences, matches)
            reads = longest.reads
            shares = np.where(near_copies > _FEW_COPIES, _SHARE_AMONG_MANY, _SHARE_AMONG_FEW)
            penalties = self._error_rates(sequences, mates, matches)[reads] * shares
            calls["penalty"][reads] = np.clip(penalties, _LEAST_PENALTY, _MOST_PENALTY) * UNIT
            calls["relatives"][reads] = near_copies - longest.copies
            calls["is_doubtful"][reads] = True
            if not self._confidence:  # For a read whose windows are all simple.
                calls["node"][reads] = ROOT_NODE
            settled = self._by_whole_matches(sequences, matches, calls)
            doubtful = matches.chosen(calls["is_doubtful"][matches.reads] != 0)
            others = self._by_windows(sequences, doubtful, calls)
            pieces = rows.merged([settled, others], lambda some: some["read"])
        return Calls(calls["node"].copy(), calls["covered"], calls["fits_marked"] != 0, pieces)
