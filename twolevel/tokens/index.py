"""The public face of an index of integer sequences."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from indexes.backends.searching import find_intervals
from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel
from indexes.sorting.integers import sort_ranges
from twolevel.backends import backend_named
from twolevel.errors import IndexFileError, OptionError
from twolevel.options import checked_integer
from twolevel.queries.locate.phi_walks import follow_phi
from twolevel.runtime.messages import counted, warn
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import budgeted, interruptibly, require_memory
from twolevel.runtime.threads import map_in_threads
from twolevel.search.matches import ANY_COLEX, PARSE_ROWS, Match
from twolevel.storage import index_file
from twolevel.storage.atomic_file import StrPath
from twolevel.tokens.batches import Tokens
from twolevel.tokens.data import SMALLER, TokenData, TokenSamples, TokenText, draft_tokens

Integers = Sequence[int] | np.ndarray

HIT = np.dtype([("record", "<i8"), ("start", "<i8")])
QUERY_HIT = np.dtype([("query", "<i8"), *HIT.descr])

# A kernel gets about this many tokens or hits at once, so that they stay in the cache.
_SLICE = 1 << 17


@kernel
def _write_hits(
    starts: Span, positions: Span, bounds: Span, first: int, fields: int, out: Span
) -> None:
    """Write items of HIT or QUERY_HIT, whichever has so many fields. Positions ascend."""
    for pattern in range(len(bounds) - 1):
        record = 0
        for hit in range(bounds[pattern], bounds[pattern + 1]):
            after = len(starts) - 1 if starts[record + 1] <= positions[hit] else record + 1
            while after - record > 1:
                middle = (record + after) >> 1
                record, after = (
                    (middle, after) if starts[middle] <= positions[hit] else (record, middle)
                )
            end = (hit + 1) * fields
            out[end - fields] = first + pattern
            out[end - 2], out[end - 1] = record, positions[hit] - starts[record]


class TokenIndex:
    """An immutable index of sequences of 64-bit integers. Threads may share it.

    Make one with `from_sequences` or `load`.

    >>> index = TokenIndex.from_sequences([[7, -3, 10**12, 7, -3], [-3, 7, -3]])
    >>> index.count([7, -3])
    3
    >>> index.locate([7, -3]).tolist()
    [(0, 0), (0, 3), (1, 1)]
    """

    _data: TokenData

    def __init__(self) -> None:
        raise TypeError("make a TokenIndex with TokenIndex.from_sequences or TokenIndex.load")

    @classmethod
    def _holding(cls, data: TokenData) -> Self:
        index = cls.__new__(cls)
        index._data = data
        return index

    @classmethod
    def from_sequences(
        cls, sequences: Iterable[Integers], *, backend: str = "fast-rlcsa", locate: bool = True
    ) -> Self:
        """Index lists or arrays of integers, or the rows of one array. No match spans two."""
        from twolevel.construction.build import backend_peak_bytes

        build, collection = backend_named(backend).build, Tokens.of(sequences, "sequence")

        def work() -> TokenData:
            draft = draft_tokens(collection, bool(locate))
            with budgeted(
                backend_peak_bytes(backend, draft.runs), f"the {backend} backend", SMALLER
            ):
                return draft.finish(backend, build(draft.runs))

        return cls._holding(interruptibly(work))

    @classmethod
    def load(cls, path: StrPath, *, verify: bool = True) -> Self:
        """Memory-map a saved index. With `verify=False`, a damaged file may crash the process."""
        if os.path.isdir(path):
            raise IndexFileError(
                f"{os.fspath(path)}: a TokenIndex is one file, and this is a folder:"
                " Index.load opens a folder of shards"
            )
        kinds = {"text": TokenText, "samples": TokenSamples}
        description, parts = index_file.load_parts(path, verify, kinds)
        return cls._holding(TokenData(description, **parts))

    def save(self, path: StrPath) -> None:
        """Write the index. If that fails, whatever was at `path` stays whole."""
        index_file.save(self._data, path)

    @property
    def lengths(self) -> np.ndarray:
        """The sequences' lengths, as an int64 array."""
        return np.diff(self._data.text.starts) - 1

    def stats(self) -> dict[str, Any]:
        """Sizes, build options and the bytes of each part, as plain JSON values."""
        data = self._data
        parts = {name: part.nbytes for name, part in data.text.parts().items()}
        parts |= {"samples": data.samples.nbytes} if data.samples else {}
        return data.description | {"bytes": sum(parts.values()), "bytes_by_part": parts}

    def __repr__(self) -> str:
        template = "<TokenIndex of {records:,} sequences, {tokens:,} tokens, {backend}>"
        return template.format_map(self._data.description)

    def _find(self, batch: Tokens, threads: int) -> tuple[Span, Span]:
        """Each pattern's first row and count."""
        text = self._data.text

        def search(some: Tokens) -> tuple[Span, Span]:
            symbols = text.vocabulary.symbols_of(some)
            return find_intervals(text.backend, text.rows, symbols, some.bounds)[:2]

        if empty := np.count_nonzero(batch.bounds[1:] == batch.bounds[:-1]):
            warn(f"{counted(int(empty), 'empty pattern')} will match nothing")
        threads = checked_integer("threads", threads, 1)
        if len(batch.values) <= _SLICE:
            return search(batch)
        parts = (batch.part(*some) for some in ranges_of(batch.bounds, _SLICE))
        lows, counts = zip(*map_in_threads(search, parts, threads), strict=True)
        return np.concatenate(lows), np.concatenate(counts)

    def count(self, pattern: Integers) -> int:
        """The number of occurrences, overlapping ones included."""
        return int(self._find(Tokens.of_one(pattern, "a pattern"), 1)[1][0])

    def count_many(self, patterns: Iterable[Integers], *, threads: int = 1) -> np.ndarray:
        """`count` for each pattern, as an int64 array. The rows of one array are quickest."""
        return self._find(Tokens.of(patterns, "pattern"), threads)[1]

    def _hits(self, batch: Tokens, limit: int | None, threads: int, dtype: np.dtype) -> np.ndarray:
        text, samples = self._data.text, self._data.samples
        if samples is None:
            raise OptionError("this index was built with locate=False; build it without that")
        most = text.rows if limit is None else min(checked_integer("limit", limit, 0), text.rows)
        lows, counts = self._find(batch, threads)
        counts = np.minimum(counts, most)
        matches, bounds = Match.array(len(counts)), prefix_sums(counts)
        matches["form"], matches["high_colex"] = PARSE_ROWS, ANY_COLEX
        matches["low"], matches["high"], matches["count"] = lows, lows + counts, counts
        total = int(bounds[-1])
        require_memory(
            total * (dtype.itemsize + 16), f"listing {total:,} hits", "a limit lowers it"
        )
        hits = np.empty(total, dtype)

        def fill(group: tuple[int, int]) -> None:
            first, last = group
            some, own = matches[first:last], bounds[first : last + 1] - bounds[first]
            some["out"], (positions, scratch) = own[:-1], np.empty((2, own[-1]), np.int64)
            follow_phi(samples.phi, samples.run_ends, samples.runs, True, some, positions)
            sort_ranges(positions, own, text.rows.bit_length(), scratch)
            out = hits[bounds[first] : bounds[last]].view(np.int64)
            _write_hits(text.starts, positions, own, first, dtype.itemsize // 8, out)

        map_in_threads(fill, ranges_of(bounds, _SLICE), threads)
        return hits

    def locate(self, pattern: Integers, *, limit: int | None = None) -> np.ndarray:
        """The occurrences in order, as a structured array of `record` and `start`.

        `limit` stops after that many, which need not be the first in the collection.
        """
        return self._hits(Tokens.of_one(pattern, "a pattern"), limit, 1, HIT)

    def locate_many(
        self, patterns: Iterable[Integers], *, limit: int | None = None, threads: int = 1
    ) -> np.ndarray:
        """`locate` for each pattern in turn, with a first field `query`. `limit` is for each."""
        return self._hits(Tokens.of(patterns, "pattern"), limit, threads, QUERY_HIT)


def token_index_of(data: TokenData) -> TokenIndex:
    """For the experiments, which give one draft several backends."""
    return TokenIndex._holding(data)
