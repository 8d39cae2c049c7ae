"""The text's run-length FM-index: LF for any symbol and row, in O(r + σ) words.

Each symbol cuts the rows into buckets of a power of two, sized to hold a handful of its runs. A
step reads one directory entry and compares one cache line of runs at once, with no branch to
mispredict; a crowded bucket is first halved, so a step is O(log r) even for a rare symbol.
"""

import numpy as np

from indexes.bits import low_mask
from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import choose, load_word, popcount, prefetch, store_word
from indexes.jit.vectors import COMPARED_ITEMS, items_below
from indexes.runs import Runs, prefix_sums

_MAX_MEAN_RUNS_IN_BUCKET = 8
# A directory entry is three 32-bit words: the bucket's first piece, and LF at its first row.
_ENTRY_WORDS = 3
_SHIFT_BITS = 6
_ONE_BUCKET = 62
_NARROW_BITS, _WIDE_BITS = 16, 32
MAX_RUNS = 2**31


@kernel
def _census(symbols: Span, starts: Span, runs_of: Span, rows_of: Span) -> None:
    for run in range(len(symbols)):
        runs_of[symbols[run]] += 1
        rows_of[symbols[run]] += starts[run + 1] - starts[run]


@kernel
def _count_pieces(symbols: Span, starts: Span, shifts: Span, pieces_of: Span) -> None:
    for run in range(len(symbols)):
        shift = shifts[symbols[run]]
        pieces_of[symbols[run]] += ((starts[run + 1] - 1) >> shift) - (starts[run] >> shift) + 1


@kernel
def _pieces_before(pieces: Span, first: int, count: int, key: int) -> int:
    """The index after the last of `count` pieces from `first` on that is below `key`."""
    while count > COMPARED_ITEMS:
        half = count >> 1
        below = pieces[first + half] < key
        first, count = choose(below, first + half, first), choose(below, count - half, half)
    return first + popcount(items_below(pieces, first, key) & low_mask(count))


@kernel
def _lf_in_bucket(pieces: Span, bits: int, bucket: tuple[int, int, int, int]) -> tuple[int, int]:
    first, count, base, offset = bucket
    after = _pieces_before(pieces, first, count, offset << bits)
    piece = pieces[after - 1]
    before = (piece - base) & low_mask(bits)
    length = ((pieces[after] - piece - 1) & low_mask(bits)) + 1
    return base + choose(
        after > first, before + min(offset - (piece >> bits), length), 0
    ), after - 1


class RlfmIndex(Structure):
    """A piece is a run cut to one bucket: its offset there, over the low bits of its LF.

    Pieces lie in the order of F, so each ends where the next one's LF starts.
    """

    rows: int
    runs: int
    layouts: Span  # For each symbol, its first bucket over its shift.
    directory: Span
    wide: bool  # Pieces are two 32-bit halves if runs are very long, else two 16-bit halves.
    narrow_pieces: Span
    wide_pieces: Span
    common_first: Span  # The symbols that occur, most frequent first.

    @staticmethod
    def build(runs: Runs) -> "RlfmIndex":
        runs_of, rows_of, pieces_of = np.zeros((3, runs.alphabet_size), np.int64)
        _census(runs.symbols, runs.starts, runs_of, rows_of)
        wide, shifts = _bucket_shifts(runs.rows, runs_of)
        _count_pieces(runs.symbols, runs.starts, shifts, pieces_of)
        # Piece 0 is padding, so that a step may read the piece before any bucket.
        next_piece = prefix_sums(pieces_of) + 1
        next_bucket = prefix_sums((runs.rows >> shifts) + 1)
        room = int(next_piece[-1]) + COMPARED_ITEMS
        index = RlfmIndex(
            runs.rows,
            runs.count,
            next_bucket[:-1] << _SHIFT_BITS | shifts,
            np.zeros(_ENTRY_WORDS * (int(next_bucket[-1]) + 1), np.uint32),
            wide,
            np.zeros(0 if wide else room, np.uint32),
            np.zeros(room if wide else 0, np.uint64),
            np.argsort(-rows_of, kind="stable")[: np.count_nonzero(rows_of)],
        )
        index._fill(runs.symbols, runs.starts, next_bucket, next_piece, prefix_sums(rows_of))
        return index

    @property
    def piece_count(self) -> int:
        return len(self.narrow_pieces) + len(self.wide_pieces)

    @kernel
    def _open_buckets(self, start: int, end: int, piece: int, lf: int) -> None:
        for bucket in range(start, end):
            self.directory[_ENTRY_WORDS * bucket] = piece
            store_word(self.directory, _ENTRY_WORDS * bucket + 1, lf)

    @kernel
    def _put_piece(self, piece: int, offset: int, lf: int) -> None:
        if self.wide:
            self.wide_pieces[piece] = offset << _WIDE_BITS | lf & low_mask(_WIDE_BITS)
        else:
            self.narrow_pieces[piece] = offset << _NARROW_BITS | lf & low_mask(_NARROW_BITS)

    @kernel
    def _fill(self, symbols: Span, starts: Span, buckets: Span, pieces: Span, lfs: Span) -> None:
        """`buckets`, `pieces` and `lfs` say where each symbol goes on, and end in their totals."""
        for run in range(len(symbols)):
            symbol, row = symbols[run], starts[run]
            shift = self.layouts[symbol] & low_mask(_SHIFT_BITS)
            while row < starts[run + 1]:
                opened = self._bucket_of(symbol, row) + 1
                self._open_buckets(buckets[symbol], opened, pieces[symbol], lfs[symbol])
                self._put_piece(pieces[symbol], row & low_mask(shift), lfs[symbol])
                end = min(starts[run + 1], (row | low_mask(shift)) + 1)
                buckets[symbol] = opened
                pieces[symbol] += 1
                lfs[symbol] += end - row
                row = end
        last = len(self.layouts)
        for symbol in range(last):
            end = self._bucket_of(symbol, self.rows) + 1
            self._open_buckets(buckets[symbol], end, pieces[symbol], lfs[symbol])
        self._open_buckets(buckets[last], buckets[last] + 1, pieces[last], self.rows)
        self._put_piece(pieces[last], 0, self.rows)

    @kernel
    def _bucket_of(self, symbol: int, row: int) -> int:
        layout = self.layouts[symbol]
        return (layout >> _SHIFT_BITS) + (row >> (layout & low_mask(_SHIFT_BITS)))

    @kernel
    def lf_and_piece(self, symbol: int, row: int) -> tuple[int, int]:
        """`lf`, and the piece that holds the last `symbol` before `row`."""
        entry = _ENTRY_WORDS * self._bucket_of(symbol, row)
        first = self.directory[entry]
        count = self.directory[entry + _ENTRY_WORDS] - first
        offset = row & low_mask(self.layouts[symbol] & low_mask(_SHIFT_BITS))
        bucket = (first, count, load_word(self.directory, entry + 1), offset)
        if self.wide:
            return _lf_in_bucket(self.wide_pieces, _WIDE_BITS, bucket)
        return _lf_in_bucket(self.narrow_pieces, _NARROW_BITS, bucket)

    @kernel
    def lf(self, symbol: int, row: int) -> int:
        """How many suffixes are smaller than `symbol` + the suffix at `row`, which may be n."""
        return self.lf_and_piece(symbol, row)[0]

    @kernel
    def step_back(self, row: int) -> tuple[int, int]:
        """The symbol before the suffix at `row`, and the row of the suffix that starts with it."""
        symbol = previous = 0
        for candidate in range(len(self.common_first)):
            symbol = self.common_first[candidate]
            previous = self.lf(symbol, row)
            if self.lf(symbol, row + 1) > previous:
                break
        return symbol, previous

    @kernel
    def prefetch_bucket(self, symbol: int, row: int) -> None:
        prefetch(self.directory, _ENTRY_WORDS * self._bucket_of(symbol, row) + 1)

    @kernel
    def prefetch_pieces(self, symbol: int, row: int) -> None:
        first = self.directory[_ENTRY_WORDS * self._bucket_of(symbol, row)]
        if self.wide:
            prefetch(self.wide_pieces, first)
            prefetch(self.wide_pieces, first + COMPARED_ITEMS - 1)
        else:
            prefetch(self.narrow_pieces, first)
            prefetch(self.narrow_pieces, first + COMPARED_ITEMS - 1)


def _bucket_shifts(rows: int, runs_of: Span) -> tuple[bool, Span]:
    """Whether wide pieces make the smaller index, and the log of each symbol's bucket size."""
    spans = [rows * _MAX_MEAN_RUNS_IN_BUCKET // max(int(count), 1) for count in runs_of]
    ideal = np.array([span.bit_length() - 1 for span in spans], np.int64)

    def layout(bits: int, max_shift: int) -> tuple[int, Span]:
        shifts = np.where(runs_of > 0, np.minimum(ideal, max_shift), _ONE_BUCKET)
        buckets = int((rows >> shifts).sum())
        return 4 * _ENTRY_WORDS * buckets + bits // 4 * int(runs_of.sum()), shifts

    narrow_bytes, narrow_shifts = layout(_NARROW_BITS, _NARROW_BITS)
    # One bit less keeps a wide piece positive as an int64.
    wide_bytes, wide_shifts = layout(_WIDE_BITS, _WIDE_BITS - 1)
    return (True, wide_shifts) if wide_bytes < narrow_bytes else (False, narrow_shifts)
