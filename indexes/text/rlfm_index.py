"""A run-length FM-index in buckets: LF for any symbol and row, in O(r + σ) words.

Each symbol cuts the rows into buckets of a power of two, sized to hold a handful of its runs. A
step reads one directory entry and compares one cache line of runs at once, with no branch to
mispredict; a crowded bucket is first halved, so a step is O(log r) even for a rare symbol.
A bucket spans at most 2^31 rows, which adds an entry a symbol for each 2^31 rows.
"""

import numpy as np

from indexes.bwt.runs import Runs, prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel, outlined_kernel, stack_array
from indexes.jit.intrinsics import COMPARED_BYTES, choose, load_word, prefetch, shift_right
from indexes.lanes import LANES
from indexes.succinct.bits import low_mask
from indexes.succinct.ends import MAX_ENDS
from indexes.succinct.sorted_keys import end_of_items_below, prefetch_items

# For each word of a bucket's entry, so that the directory keeps its share of the index.
_MAX_MEAN_RUNS_IN_BUCKET = 4
_SHIFT_BITS = 6
_ONE_BUCKET = 62
_NARROW_BITS, _WIDE_BITS = 16, 32
# In an entry of three words, LF has this many bits, under the high bits of the first piece.
_LF_BITS = 48


class TextLane(Record):
    """What a batched step reads and writes. Any record with these fields will do."""

    symbol: int
    low: int
    high: int


@kernel
def _census(symbols: Span, starts: Span, runs_of: Span, rows_of: Span) -> None:
    for run in range(len(symbols)):
        if symbols[run] < len(runs_of):
            runs_of[symbols[run]] += 1
            rows_of[symbols[run]] += starts[run + 1] - starts[run]


@kernel
def _count_pieces(symbols: Span, starts: Span, shifts: Span, pieces_of: Span) -> None:
    for run in range(len(symbols)):
        if symbols[run] < len(shifts):
            shift = shifts[symbols[run]]
            pieces_of[symbols[run]] += ((starts[run + 1] - 1) >> shift) - (starts[run] >> shift) + 1


@kernel
def _rank_in_bucket(bits: int, piece: int, following: int, base: int, offset: int) -> int:
    """How often the symbol occurs before `offset`, if `piece` is the last to start there."""
    before = (piece - base) & low_mask(bits)
    length = ((following - piece - 1) & low_mask(bits)) + 1
    return before + min(offset - (piece >> bits), length)


def most_frequent_first(rows_of: Span) -> Span:
    return np.argsort(-rows_of, kind="stable")[: np.count_nonzero(rows_of)]


class RlfmIndex(Structure):
    """A piece is a run cut to one bucket: its offset there, over the low bits of its LF.

    Pieces lie in the order of F, so each ends where the next one's LF starts.
    """

    rows: int
    runs: int
    layouts: Span  # For each symbol, its first bucket over its shift.
    entry_words: int  # An entry is a bucket's first piece and LF at its first row, in 32-bit words.
    lf_mask: int
    directory: Span
    wide: bool  # Pieces are two 32-bit halves if runs are very long, else two 16-bit halves.
    narrow_pieces: Span
    wide_pieces: Span
    common_first: Span  # The symbols that occur, most frequent first.

    @staticmethod
    def build(runs: Runs) -> "RlfmIndex":
        """Runs of symbols past the alphabet take up rows, but are left out."""
        runs_of, rows_of, pieces_of = np.zeros((3, runs.alphabet_size), np.int64)
        _census(runs.symbols, runs.starts, runs_of, rows_of)
        # The number after the last piece is at most n + 1.
        entry_words = 2 if runs.rows + 1 < 2**32 else 3
        wide, shifts = _bucket_shifts(runs.rows, runs_of, entry_words)
        _count_pieces(runs.symbols, runs.starts, shifts, pieces_of)
        # Piece 0 is padding, so that a step may read the piece before any bucket.
        next_piece = prefix_sums(pieces_of) + 1
        next_bucket = prefix_sums((runs.rows >> shifts) + 1)
        room = int(next_piece[-1]) + COMPARED_BYTES // 4
        index = RlfmIndex(
            runs.rows,
            runs.count,
            next_bucket[:-1] << _SHIFT_BITS | shifts,
            entry_words,
            2**32 - 1 if entry_words == 2 else -1,
            np.zeros(entry_words * (int(next_bucket[-1]) + 1) + 1, np.uint32),
            wide,
            np.zeros(0 if wide else room, np.uint32),
            np.zeros(room if wide else 0, np.uint64),
            most_frequent_first(rows_of),
        )
        index._fill(runs.symbols, runs.starts, next_bucket, next_piece, prefix_sums(rows_of))
        return index

    @staticmethod
    def empty() -> "RlfmIndex":
        """A placeholder, which has the same type in kernels as any other."""
        words, halves = np.zeros(0, np.int64), np.zeros(0, np.uint32)
        return RlfmIndex(0, 0, words, 2, 0, halves, False, halves, np.zeros(0, np.uint64), words)

    @property
    def piece_count(self) -> int:
        return len(self.narrow_pieces) + len(self.wide_pieces)

    @kernel
    def _open_buckets(self, start: int, end: int, piece: int, lf: int) -> None:
        for bucket in range(start, end):
            entry = self.entry_words * bucket
            self.directory[entry], self.directory[entry + 1] = piece, lf
            if self.entry_words == 3:
                self.directory[entry + 2] = lf >> 32 | piece >> 32 << (_LF_BITS - 32)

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
            if symbol >= len(self.layouts):
                continue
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
        self._open_buckets(buckets[last], buckets[last] + 1, pieces[last], lfs[last])
        self._put_piece(pieces[last], 0, lfs[last])

    @kernel
    def _bucket_of(self, symbol: int, row: int) -> int:
        layout = self.layouts[symbol]
        return (layout >> _SHIFT_BITS) + (row >> (layout & low_mask(_SHIFT_BITS)))

    @kernel
    def _place(self, symbol: int, row: int) -> tuple[int, int]:
        """The directory entry of a row's bucket, and the row's offset in it."""
        shift = self.layouts[symbol] & low_mask(_SHIFT_BITS)
        return self.entry_words * self._bucket_of(symbol, row), row & low_mask(shift)

    @kernel
    def _bucket(self, entry: int) -> tuple[int, int, int]:
        """A bucket's first piece, its number of pieces, and LF at its first row."""
        first, rest = self.directory[entry], load_word(self.directory, entry + 1) & self.lf_mask
        count = (self.directory[entry + self.entry_words] - first) & low_mask(32)
        return first | shift_right(rest, _LF_BITS) << 32, count, rest & low_mask(_LF_BITS)

    @kernel
    def _lf_among(self, pieces: Span, bits: int, symbol: int, row: int) -> tuple[int, int]:
        entry, offset = self._place(symbol, row)
        first, count, base = self._bucket(entry)
        after = end_of_items_below(pieces, first, count, offset << bits)
        rank = _rank_in_bucket(bits, pieces[after - 1], pieces[after], base, offset)
        return base + choose(after > first, rank, 0), after - 1

    @kernel
    def lf_and_piece(self, symbol: int, row: int) -> tuple[int, int]:
        """`lf`, and the piece that holds the last `symbol` before `row`."""
        if self.wide:
            return self._lf_among(self.wide_pieces, _WIDE_BITS, symbol, row)
        return self._lf_among(self.narrow_pieces, _NARROW_BITS, symbol, row)

    @kernel
    def lf(self, symbol: int, row: int) -> int:
        """How many suffixes are smaller than `symbol` + the suffix at `row`, which may be n."""
        return self.lf_and_piece(symbol, row)[0]

    @outlined_kernel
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
    def _finish_steps(self, pieces: Span, bits: int, entries: Span, ends: Span) -> None:
        """From offsets in `ends` to rows. The last loop reads only the stack, so it vectorises."""
        firsts, counts, bases = stack_array(MAX_ENDS), stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        lasts, followers = stack_array(MAX_ENDS), stack_array(MAX_ENDS)
        for end in range(len(ends)):
            firsts[end], counts[end], bases[end] = self._bucket(entries[end])
            prefetch_items(pieces, firsts[end])
        for end in range(len(ends)):
            after = end_of_items_below(pieces, firsts[end], counts[end], ends[end] << bits)
            counts[end] = after - firsts[end]
            lasts[end] = pieces[after - 1]
            followers[end] = pieces[after]
        for end in range(len(ends)):
            rank = _rank_in_bucket(bits, lasts[end], followers[end], bases[end], ends[end])
            ends[end] = bases[end] + choose(counts[end] > 0, rank, 0)

    @kernel
    def _announce(self, symbol: int, row: int, entries: Span, ends: Span, end: int) -> None:
        entries[end], ends[end] = self._place(symbol, row)
        prefetch(self.directory, entries[end] + 1)

    @outlined_kernel
    def _step_announced(self, entries: Span, ends: Span) -> None:
        if self.wide:
            self._finish_steps(self.wide_pieces, _WIDE_BITS, entries, ends)
        else:
            self._finish_steps(self.narrow_pieces, _NARROW_BITS, entries, ends)

    @kernel
    def step_lanes(self, lanes: Records[TextLane]) -> None:
        """Apply `lf` with each lane's symbol to its `low` and `high`, for up to LANES.

        Each stage is a loop of its own. That overlaps the cache misses, and even within the cache
        halves the time: a whole step is too long a chain for the CPU to run several at once.
        """
        entries, ends = stack_array(MAX_ENDS), stack_array(MAX_ENDS)[: 2 * len(lanes)]
        for number in range(len(lanes)):
            self._announce(lanes[number].symbol, lanes[number].low, entries, ends, 2 * number)
            self._announce(lanes[number].symbol, lanes[number].high, entries, ends, 2 * number + 1)
        self._step_announced(entries, ends)
        for number in range(len(lanes)):
            lanes[number].low, lanes[number].high = ends[2 * number], ends[2 * number + 1]

    @kernel
    def read_symbols(self, lanes: Records[TextLane]) -> None:
        """Set each lane's symbol to the one at its `low`: try each symbol on all that are left."""
        entries, ends, waiting = stack_array(MAX_ENDS), stack_array(MAX_ENDS), stack_array(LANES)
        left = len(lanes)
        for number in range(left):
            waiting[number] = number
        for candidate in range(len(self.common_first)):
            for number in range(left):
                lane = lanes[waiting[number]]
                lane.symbol = self.common_first[candidate]
                self._announce(lane.symbol, lane.low, entries, ends, 2 * number)
                self._announce(lane.symbol, lane.low + 1, entries, ends, 2 * number + 1)
            self._step_announced(entries, ends[: 2 * left])
            tried, left = left, 0
            for number in range(tried):
                waiting[left] = waiting[number]
                left += ends[2 * number] == ends[2 * number + 1]
            if not left:
                break


def _bucket_shifts(rows: int, runs_of: Span, entry_words: int) -> tuple[bool, Span]:
    """Whether wide pieces make the smaller index, and the log of each symbol's bucket size."""
    most_runs = _MAX_MEAN_RUNS_IN_BUCKET * entry_words
    spans = [rows * most_runs // max(int(count), 1) for count in runs_of]
    ideal = np.array([span.bit_length() - 1 for span in spans], np.int64)

    def layout(bits: int, max_shift: int) -> tuple[int, Span]:
        shifts = np.where(runs_of > 0, np.minimum(ideal, max_shift), _ONE_BUCKET)
        buckets = int((rows >> shifts).sum())
        return 4 * entry_words * buckets + bits // 4 * int(runs_of.sum()), shifts

    narrow_bytes, narrow_shifts = layout(_NARROW_BITS, _NARROW_BITS)
    # One bit less keeps a wide piece positive as an int64.
    wide_bytes, wide_shifts = layout(_WIDE_BITS, _WIDE_BITS - 1)
    return (True, wide_shifts) if wide_bytes < narrow_bytes else (False, narrow_shifts)
