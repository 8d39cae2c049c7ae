"""Whether each read has any sufficient match, which is all that `filter` needs with no label.

It is the search of Boyer, Moore and Li, stopped at its first success: match leftwards from the end
of a window, and move the window to where that fails. It needs no parse and no other direction.
A bitmap of the text's short words moves most windows of foreign reads with no search at all.
"""

from dataclasses import dataclass

import numpy as np

from indexes.jit import Record, Records, Span, kernel, stack_array, stack_records
from indexes.jit.intrinsics import choose, prefetch
from indexes.succinct.bits import read_bits
from indexes.text.dna_lines import BASES
from indexes.text.text_index import TextIndex
from twolevel.model.levels import IndexData, Levels
from twolevel.model.patterns import Patterns, map_slices
from twolevel.queries.classify.matches import Matcher, bits_of
from twolevel.queries.interface import Query, Shards
from twolevel.search.state import GROUP, LONGEST_MATCH, Search
from twolevel.search.text_level import begin_by_letters, step_by_letters

# A match is followed so far beyond the least length, which makes nearly every one sufficient.
_MARGIN = 7
_NO_MATCH, _DOUBTFUL, _SUFFICIENT = range(3)
_LONGEST_WORD = 15
_SPARE_BITS = 3  # There are at least 2^this possible words for each run of the text.
_WORDS_AT_ONCE = 1 << 13
_READS_AT_ONCE = 64


class _Word(Record):
    low: int  # Its rows.
    high: int
    code: int  # Its bases, packed as the parser packs them.


@kernel
def _prepend(text: TextIndex, words: Records[_Word], longer: Records[_Word]) -> int:
    """List the words that are a base longer, in order. At first each base has a quarter of them."""
    row, highs = 0, text.lf_of_bases(0)
    for number in range(len(words)):
        word = words[number]
        lows = highs if word.low == row else text.lf_of_bases(word.low)
        row, highs = word.high, text.lf_of_bases(word.high)
        for base in range(BASES):
            new = longer[base * len(words) + number]
            new.low, new.high = lows[base], highs[base]
            new.code = word.code << 2 | base
    filled = 0
    for word in longer:
        longer[filled] = word
        filled += word.low < word.high
    return filled


@kernel
def _mark(words: Records[_Word], bitmap: Span) -> None:
    for word in words:
        bitmap[word.code >> 6] |= 1 << (word.code & 63)


@kernel
def _skip(bitmap: Span, length: int, packed: Span, ends: Span, least: int, windows: Span) -> None:
    """Try each window's words from the right, and move it past the start of one that is absent.
    An unread base is packed as some base, which rules out no match."""
    owners, places = stack_array(_READS_AT_ONCE), stack_array(_READS_AT_ONCE)
    codes = stack_array(_READS_AT_ONCE)
    active = begun = 0
    while active or begun < len(windows):
        while active < _READS_AT_ONCE and begun < len(windows):
            owners[active], places[active] = begun, windows[begun] + least - length
            active += windows[begun] + least <= ends[begun]
            begun += 1
        for lane in range(active):
            codes[lane] = read_bits(packed, 2 * places[lane], 2 * length)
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


class _Sieve:
    """It has no bitmap until so many reads have been foreign that it pays to make one."""

    def __init__(self, data: IndexData) -> None:
        self._text = data.forward.text
        self.length = (self._text.runs.bit_length() + _SPARE_BITS + 1) // 2
        self._foreign_letters = 0
        self.bitmap: Span | None = None

    def note_foreign(self, letters: int) -> None:
        self._foreign_letters += letters
        is_due = 2 * self._foreign_letters > self._text.runs and self.length <= _LONGEST_WORD
        if is_due and self.bitmap is None:
            bitmap = np.zeros(BASES**self.length // 64 + 1, np.int64)
            self._list(np.array([(0, self._text.rows, 0)], _Word.dtype), 0, bitmap)
            self.bitmap = bitmap

    def _list(self, words: Span, length: int, bitmap: Span) -> None:
        """Mark all words that end in these. They stay in order, so the index is read in order."""
        if length == self.length:
            _mark(words, bitmap)
            return
        for first in range(0, len(words), _WORDS_AT_ONCE):
            some = words[first : first + _WORDS_AT_ONCE]
            longer = np.empty(BASES * len(some), _Word.dtype)
            self._list(longer[: _prepend(self._text, some, longer)], length + 1, bitmap)


@kernel
def _find_first(
    levels: Levels, letters: Span, bounds: Span, least: int, starts: Span, ends: Span
) -> None:
    """At first `starts` has each read's first window, and `ends` has the same. That window is tried
    with the margin after it, and then all from left to right. With no match, the two stay equal."""
    searches, owners = stack_records(Search, GROUP), stack_array(GROUP)
    active = begun = 0
    while active or begun < len(starts):
        while active < GROUP and begun < len(starts):
            owners[active] = begun
            searches[active].end = min(starts[begun] + least + _MARGIN, bounds[begun + 1])
            active += starts[begun] + least <= bounds[begun + 1]
            begun += 1
        for number in range(active):
            search = searches[number]
            search.floor = max(search.end - least - _MARGIN, bounds[owners[number]])
            begin_by_letters(levels, letters, search, search.floor, LONGEST_MATCH)
        step_by_letters(levels, letters, searches[:active], LONGEST_MATCH)
        going_on = 0
        for number in range(active):
            search, owner = searches[number], owners[number]
            if search.end - search.at >= least:
                starts[owner], ends[owner] = search.at, search.end
                continue
            if search.end == starts[owner] + least:
                starts[owner] = ends[owner] = search.at
            owners[going_on] = owner
            searches[going_on].end = starts[owner] + least
            going_on += starts[owner] + least <= bounds[owner + 1]
        active = going_on


@dataclass(frozen=True, eq=False)
class _FirstMatch(Query[Span]):
    """A verdict on each pattern's first match of `least` or more."""

    least: int
    min_length: int
    needed_bits: float

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        sieve, packed = data.derived(_Sieve), data.forward.parser.packed_for(len(patterns.letters))
        data.forward.parser.pack(patterns.letters, packed)

        def search(_: int, some: Patterns) -> Span:
            starts = some.bounds[:-1].copy()
            if sieve.bitmap is not None and self.least >= sieve.length:
                _skip(sieve.bitmap, sieve.length, packed, some.bounds[1:], self.least, starts)
            ends = starts.copy()
            _find_first(data.forward, *some, self.least, starts, ends)
            sieve.note_foreign(int(np.diff(some.bounds)[starts == ends].sum()))
            hits, verdicts = np.flatnonzero(starts < ends), np.full(some.size, _NO_MATCH)
            bits = bits_of(some.letters, starts[hits], ends[hits], self.min_length)
            verdicts[hits] = np.where(bits >= self.needed_bits, _SUFFICIENT, _DOUBTFUL)
            return verdicts

        return np.concatenate(map_slices(search, patterns, self.threads))

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        return np.concatenate([np.max(each, axis=0) for _, each in shards.answers(self, patterns)])


def screen(matcher: Matcher, sequences: Patterns, mates: int) -> Span:
    """A flag for each read or pair. Those whose first match is in doubt get a full search."""
    lengths = np.diff(sequences.bounds[::mates])
    least, bits = matcher.least_length(lengths), float(matcher.needed_bits(lengths.max()))
    query = _FirstMatch(least, matcher.min_length, bits, threads=matcher.threads)
    verdicts = np.full(len(lengths), _NO_MATCH)
    for mate in range(mates):
        for _, strand in sequences.strands_for(matcher.engine.description):
            if len(reads := np.flatnonzero(verdicts != _SUFFICIENT)):
                found = matcher.engine.ask(query, strand.chosen(reads * mates + mate))
                verdicts[reads] = np.maximum(verdicts[reads], found)
    if len(reads := np.flatnonzero(verdicts == _DOUBTFUL)):
        doubtful = sequences.chosen(np.flatnonzero(verdicts.repeat(mates) == _DOUBTFUL))
        verdicts[reads[matcher.matches(doubtful, mates)["read"]]] = _SUFFICIENT
    return verdicts == _SUFFICIENT
