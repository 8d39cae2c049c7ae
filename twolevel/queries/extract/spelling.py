"""Reading a range of a record back out of the index, backwards from nearby ISA samples.

LF in the parse gives the phrase before a row, and the dictionary spells it. An index that does not
spell its phrases takes LF in the text, a letter at a time. Ranges between ISA samples
interleave.
"""

from typing import NamedTuple

import numpy as np

from indexes.backends.protocol import MAX_CURSORS, stack_cursors
from indexes.jit import Records, Span, kernel, stack_records
from indexes.jit.intrinsics import decode_bases, trailing_zeros
from indexes.lanes import LANES, interleave
from indexes.succinct.bits import read_bits, write_bits, zero_bits
from indexes.text.rlfm_index import TextLane
from parsing.alphabet import FIRST_LETTER, Alphabet
from parsing.fingerprints import PIECE_BITS
from twolevel.model.levels import IndexData, Levels
from twolevel.model.records import Segments
from twolevel.model.samples import IsaSamples
from twolevel.search.phrase_level import UNPLACED, PhraseLane, step_lanes

_UNKNOWN_LETTER = ord("N")
# Longer ranges are read in slices, so that Ctrl-C is prompt.
_SLICE = 1 << 22


class _Range(NamedTuple):
    """Text positions [start, end), whose codes go to `packed`. A separator stays zero there."""

    anchors: IsaSamples
    first_sample: int  # The first after `start`.
    start: int
    end: int
    packed: Span

    @kernel
    def stop_of(self, part: int) -> int:
        """Where the range that ends at ISA sample `first_sample + part` starts."""
        return self.anchors.positions.get(self.first_sample + part - 1) if part else self.start

    @kernel
    def begin(self, lane: "_PhraseLane | _LetterLane", part: int) -> None:
        sample, lane.stop = self.first_sample + part, self.stop_of(part)
        lane.position, lane.low = self.anchors.positions.get(sample), self.anchors.rows.get(sample)
        lane.high = lane.low + 1


@kernel
def _range(anchors: IsaSamples, start: int, end: int, packed: Span) -> _Range:
    first = anchors.positions.count_below(start + 1, 0, anchors.positions.count)
    return _Range(anchors, first, start, end, packed)


class _PhraseLane(PhraseLane):
    position: int
    stop: int
    colex: int


class _ByPhrases(NamedTuple):
    levels: Levels
    wanted: _Range
    cursors: Span

    @kernel
    def has_task(self, part: int) -> bool:
        return self.wanted.stop_of(part) < self.wanted.end

    @kernel
    def begin(self, lane: _PhraseLane, part: int) -> bool:
        self.wanted.begin(lane, part)
        lane.place = UNPLACED
        return True

    @kernel
    def advance(self, lanes: Records[_PhraseLane]) -> None:
        runs, by_suffix = self.levels.runs, self.levels.orders.by_suffix
        for lane in lanes:
            runs.run_starts.prefetch_lows(lane.low)
        for lane in lanes:
            lane.colex = runs.run_at(lane.low)
            runs.prefetch_colex(lane.colex)
        for lane in lanes:
            lane.colex = runs.colex(lane.colex)
            by_suffix.prefetch(lane.colex)
        for lane in lanes:
            lane.phrase = by_suffix.get(lane.colex)
            self.levels.parser.dictionary.prefetch_start(lane.phrase)
        for lane in lanes:
            self.levels.parser.dictionary.prefetch_spelling(lane.phrase)
        step_lanes(self.levels.parse, lanes, self.cursors)

    @kernel
    def goes_on(self, lane: _PhraseLane) -> bool:
        """Spell the phrase that ends where the lane stood, less its overlap with the next."""
        parser, orders, wanted = self.levels.parser, self.levels.orders, self.wanted
        self.levels.runs.run_starts.prefetch_bucket(lane.low)
        bits, codes = parser.alphabet.code_bits, parser.dictionary.spelling(lane.phrase)
        overlap = parser.triggers.window if lane.colex >= orders.closed_by_marks else 0
        start = lane.position - ((codes.size() >> trailing_zeros(bits)) - overlap)
        size = (min(lane.position, wanted.end) - start) * bits
        for at in range(max(wanted.start - start, 0) * bits, size, PIECE_BITS):
            piece = read_bits(codes.data, codes.start + at, min(size - at, PIECE_BITS))
            write_bits(wanted.packed, (start - wanted.start) * bits + at, piece)
        lane.position = start - (lane.phrase < orders.opened_by_marks)
        return lane.position > lane.stop


@kernel
def _read_phrases(levels: Levels, anchors: IsaSamples, start: int, end: int, packed: Span) -> None:
    cursors = stack_cursors(levels.parse, MAX_CURSORS)
    walk = _ByPhrases(levels, _range(anchors, start, end, packed), cursors)
    interleave(walk, stack_records(_PhraseLane, LANES))


class _LetterLane(TextLane):
    position: int
    stop: int


class _ByLetters(NamedTuple):
    levels: Levels
    wanted: _Range

    @kernel
    def has_task(self, part: int) -> bool:
        return self.wanted.stop_of(part) < self.wanted.end

    @kernel
    def begin(self, lane: _LetterLane, part: int) -> bool:
        self.wanted.begin(lane, part)
        return True

    @kernel
    def advance(self, lanes: Records[_LetterLane]) -> None:
        self.levels.text.step_lanes_by_first_row(lanes)

    @kernel
    def goes_on(self, lane: _LetterLane) -> bool:
        lane.position -= 1
        if lane.position < self.wanted.end and lane.symbol >= FIRST_LETTER:
            at = (lane.position - self.wanted.start) * self.levels.parser.alphabet.code_bits
            write_bits(self.wanted.packed, at, lane.symbol - FIRST_LETTER)
        return lane.position > lane.stop


@kernel
def _read_letters(levels: Levels, anchors: IsaSamples, start: int, end: int, packed: Span) -> None:
    walk = _ByLetters(levels, _range(anchors, start, end, packed))
    interleave(walk, stack_records(_LetterLane, LANES))


@kernel
def _text_position(segments: Segments, segment: int, coordinate: int) -> int:
    """The place in a segment, or at its end, that is nearest to an input coordinate."""
    offset = max(coordinate - segments.input_starts[segment], 0)
    return min(segments.text_starts[segment] + offset, segments.text_starts[segment + 1] - 1)


@kernel
def _text_range(segments: Segments, first: int, last: int, start: int, end: int) -> tuple[int, int]:
    return _text_position(segments, first, start), _text_position(segments, last, end)


@kernel
def _decode(alphabet: Alphabet, packed: Span, first: int, letters: Span) -> None:
    """Fill `letters` from code number `first` on."""
    done, bits = 0, alphabet.code_bits
    while alphabet.is_dna and done + PIECE_BITS // 2 + 4 <= len(letters):
        decode_bases(read_bits(packed, 2 * (first + done), PIECE_BITS), letters[done:])
        done += PIECE_BITS // 2
    for at in range(done, len(letters)):
        letters[at] = alphabet.letters[read_bits(packed, (first + at) * bits, bits)]


@kernel
def _spell(
    alphabet: Alphabet,
    segments: Segments,
    first: int,
    last: int,
    packed: Span,
    origin: int,
    out: Span,
) -> None:
    """Put the codes of segments `first` to `last` in `out`, which starts at `origin`."""
    packed_from = _text_position(segments, first, origin)
    for segment in range(first, last + 1):
        start, end = _text_range(segments, segment, segment, origin, origin + len(out))
        if start < end:
            at = segments.input_starts[segment] + start - segments.text_starts[segment] - origin
            _decode(alphabet, packed, start - packed_from, out[at : at + end - start])


def extract_range(data: IndexData, record: int, start: int, end: int) -> bytes:
    segments, levels = data.records.segments, data.forward
    alphabet, read = (
        levels.parser.alphabet,
        _read_phrases if levels.spells_phrases else _read_letters,
    )
    letters = np.full(end - start, _UNKNOWN_LETTER, np.uint8)
    for at in range(0, len(letters), _SLICE):
        out = letters[at : at + _SLICE]
        origin = int(data.records.input_starts[record]) + start + at
        first, after = segments.input_starts.searchsorted([origin + 1, origin + len(out)]).tolist()
        if after:
            first = max(first - 1, 0)
            low, high = _text_range(segments, first, after - 1, origin, origin + len(out))
            packed = zero_bits((high - low) * alphabet.code_bits)
            read(levels, data.anchors, low, high, packed)
            _spell(alphabet, segments, first, after - 1, packed, origin, out)
    return letters.tobytes()
