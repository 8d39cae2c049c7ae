"""The calls of a batch of reads: by whole matches if they leave no doubt, and else by windows."""

from collections.abc import Iterator

import numpy as np

from indexes.jit import Span
from twolevel.model.patterns import Patterns
from twolevel.queries.classify.holders import WORDS_AT_ONCE, Holders, WindowTable
from twolevel.queries.classify.matches import Matcher, windows
from twolevel.queries.classify.tree import NO_NODE, ROOT_NODE, Tree
from twolevel.queries.classify.weighing import UNIT, WINDOW, Call, Genomes, weigh
from twolevel.runtime import rows
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

_LEAST_PENALTY, _MOST_PENALTY = 0.003, 0.1
# A third of errors give one particular base. With few close genomes, most differences are more.
_SHARE_AMONG_MANY, _SHARE_AMONG_FEW, _FEW_COPIES = 1 / 3, 1 / 10, 100
# A match with more genomes or copies than these is not tried whole: its windows are likely known.
_MANY_GENOMES, _MANY_COPIES = 256, 10_000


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
        self._holders = Holders(bit_of, len(self._genomes.nodes), threads=matcher.threads)
        self._table = WindowTable(matcher, self._holders)
        self._pieces_at_once = WORDS_AT_ONCE // self._holders.words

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
