"""A bitmap of the text's short words, which rules out most foreign reads without a search."""

import numpy as np

from indexes.jit import Record, Records, Span, kernel, stack_array
from indexes.jit.intrinsics import byte_swap, choose, load_word, prefetch
from indexes.text.dna_lines import BASES
from indexes.text.text_index import TextIndex
from twolevel.model.levels import IndexData

_SHORTEST_WORD, _LONGEST_WORD = 8, 15
_SPARE_BITS = 3  # There are at least 2^this possible words for each run of the text.
_WORDS_AT_ONCE = 1 << 13
_READS_AT_ONCE = 64


class _Word(Record):
    low: int  # Its rows.
    high: int
    code: int


@kernel
def _prepend(text: TextIndex, words: Records[_Word], shift: int, longer: Records[_Word]) -> int:
    """List the words that are a base longer, in order. At first each base has a quarter of them."""
    ends = stack_array(BASES)
    for base in range(BASES):
        ends[base] = base * len(words)
    row, highs = 0, text.lf_of_bases(0)
    for word in words:
        lows = highs if word.low == row else text.lf_of_bases(word.low)
        row, highs = word.high, text.lf_of_bases(word.high)
        for base in range(BASES):
            new = longer[ends[base]]
            new.low, new.high = lows[base], highs[base]
            new.code = (base ^ base >> 1) << shift | word.code  # As its letter's bits 1 and 2.
            ends[base] += new.low < new.high
    filled = 0
    for base in range(BASES):
        for number in range(base * len(words), ends[base]):
            longer[filled] = longer[number]
            filled += 1
    return filled


@kernel
def _mark(words: Records[_Word], bitmap: Span) -> None:
    for word in words:
        bitmap[word.code >> 6] |= 1 << (word.code & 63)


@kernel
def _eight_codes(letters: Span, start: int) -> int:
    """An unread base passes for some base, which rules out no match."""
    codes = byte_swap(load_word(letters, start)) >> 1 & 0x0303_0303_0303_0303
    codes = (codes | codes >> 6) & 0x000F_000F_000F_000F
    codes = (codes | codes >> 12) & 0x0000_00FF_0000_00FF
    return (codes | codes >> 24) & 0xFFFF


@kernel
def _skip(bitmap: Span, length: int, letters: Span, ends: Span, least: int, windows: Span) -> None:
    """Try each window's words from the right, and move it past the start of one that is absent."""
    owners, places = stack_array(_READS_AT_ONCE), stack_array(_READS_AT_ONCE)
    codes = stack_array(_READS_AT_ONCE)
    active = begun = 0
    while active or begun < len(windows):
        while active < _READS_AT_ONCE and begun < len(windows):
            owners[active], places[active] = begun, windows[begun] + least - length
            active += windows[begun] + least <= ends[begun]
            begun += 1
        for lane in range(active):
            start = _eight_codes(letters, places[lane]) << 2 * (length - 8)
            codes[lane] = start | _eight_codes(letters, places[lane] + length - 8)
            prefetch(bitmap, codes[lane] >> 6)
        going_on = 0
        for lane in range(active):
            owner, place = owners[lane], places[lane]
            occurs = bitmap[codes[lane] >> 6] >> (codes[lane] & 63) & 1
            window = windows[owner] = choose(occurs, windows[owner], place + 1)
            owners[going_on] = owner
            places[going_on] = choose(occurs, place - 1, window + least - length)
            going_on += (place != window) & (window + least <= ends[owner])
        active = going_on


class Sieve:
    """It does nothing until so many reads have been foreign that it pays to make the bitmap."""

    def __init__(self, data: IndexData) -> None:
        self._text = data.forward.text
        self._length = max((self._text.runs.bit_length() + _SPARE_BITS + 1) // 2, _SHORTEST_WORD)
        self._foreign_letters = 0
        self._bitmap: Span | None = None

    def note_foreign(self, letters: int) -> None:
        self._foreign_letters += letters
        is_due = 2 * self._foreign_letters > self._text.runs and self._length <= _LONGEST_WORD
        if is_due and self._bitmap is None:
            bitmap = np.zeros(BASES**self._length // 64, np.int64)
            self._list(np.array([(0, self._text.rows, 0)], _Word.dtype), 0, bitmap)
            self._bitmap = bitmap

    def _list(self, words: Span, length: int, bitmap: Span) -> None:
        """Mark all words that end in these. They stay in order, so the index is read in order."""
        if length == self._length:
            _mark(words, bitmap)
            return
        for first in range(0, len(words), _WORDS_AT_ONCE):
            some = words[first : first + _WORDS_AT_ONCE]
            longer = np.empty(BASES * len(some), _Word.dtype)
            self._list(longer[: _prepend(self._text, some, 2 * length, longer)], length + 1, bitmap)

    def first_windows(self, letters: Span, bounds: Span, least: int) -> Span:
        """For each read, a place before which no match of `least` starts."""
        windows = bounds[:-1].copy()
        if self._bitmap is not None and least >= self._length:
            _skip(self._bitmap, self._length, letters, bounds[1:], least, windows)
        return windows
