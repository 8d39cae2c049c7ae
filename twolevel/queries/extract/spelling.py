"""Reading ranges of records back out of the index, backwards from nearby ISA samples.

LF in the parse gives the phrase before a row, and the dictionary spells it. An index that does not
spell its phrases takes LF in the text, a letter at a time. The parts between ISA samples
interleave.
"""

from typing import NamedTuple

import numpy as np

from indexes.backends.protocol import MAX_CURSORS, stack_cursors
from indexes.backends.searching import UNPLACED, RowsLane, step_lanes
from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel, stack_records
from indexes.jit.intrinsics import choose, decode_bases, trailing_zeros
from indexes.lanes import LANES, interleave
from indexes.sorting.strings import copy_symbols
from indexes.succinct.bits import read_bits, write_bits, zero_bits
from parsing.alphabet import FIRST_LETTER, Alphabet
from parsing.bit_strings import PIECE_BITS
from twolevel.model.levels import IndexData, Levels
from twolevel.model.patterns import Patterns
from twolevel.model.records import Segments
from twolevel.model.samples import IsaSamples

_UNKNOWN_LETTER = ord("N")
# Longer ranges are read in slices, so that Ctrl-C is prompt.
_SLICE = 1 << 22


class _Range(Record):
    """Text positions [start, end). A position's code goes to item `shift` + position of `packed`,
    where a separator stays zero."""

    start: int
    end: int
    shift: int
    segment: int  # The first that it may touch.
    letter_shift: int  # From an input coordinate to its place among the letters.


class _Place(Record):
    """What is read next: from `stop` to ISA sample number `sample`, in one range."""

    range: int
    sample: int
    stop: int


class _Lane(RowsLane):
    """It has the fields of a TextLane too."""

    position: int
    stop: int
    range: int
    # Of the phrase before the lane's row.
    run: int
    colex: int
    stored_at: int  # Its place in the dictionary.


class _Reading(NamedTuple):
    levels: Levels
    by_phrases: bool
    anchors: IsaSamples
    ranges: Records[_Range]
    packed: Span
    place: _Place
    cursors: Span

    @kernel
    def has_task(self, part: int) -> bool:
        place, positions = self.place, self.anchors.positions
        while place.range < 0 or place.stop >= self.ranges[place.range].end:
            if place.range + 1 == len(self.ranges):
                return False
            place.range += 1
            place.stop = self.ranges[place.range].start
            place.sample = positions.count_below(place.stop + 1, 0, positions.count)
        return True

    @kernel
    def begin(self, lane: _Lane, part: int) -> bool:
        place, anchors = self.place, self.anchors
        lane.position = anchors.positions.get(place.sample)
        lane.low, lane.place = anchors.rows.get(place.sample), UNPLACED
        lane.high, lane.range, lane.stop = lane.low + 1, place.range, place.stop
        place.sample, place.stop = place.sample + 1, lane.position
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        if not self.by_phrases:
            self.levels.text.step_lanes_by_first_row(lanes)  # type: ignore[arg-type]
            return
        runs, by_suffix = self.levels.runs, self.levels.orders.by_suffix
        dictionary = self.levels.parser.dictionary
        for lane in lanes:
            runs.starts.prefetch_lows(lane.low)
        for lane in lanes:
            lane.run = runs.starts.run_at(lane.low)
            runs.prefetch_colex(lane.run)
        for lane in lanes:
            lane.colex = runs.colex(lane.run)
            by_suffix.prefetch(lane.colex)
        for lane in lanes:
            lane.symbol = by_suffix.get(lane.colex)
            lane.stored_at = dictionary.place_given(lane.symbol, lane.colex)
            dictionary.prefetch_start(lane.stored_at)
        for lane in lanes:
            dictionary.prefetch_spelling(lane.stored_at)
        step_lanes(self.levels.parse, lanes, self.cursors)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        if self.by_phrases:
            self._take_phrase(lane, self.ranges[lane.range])
        else:
            self._take_letter(lane, self.ranges[lane.range])
        return lane.position > lane.stop

    @kernel
    def _take_phrase(self, lane: _Lane, wanted: _Range) -> None:
        """Spell the phrase that ends where the lane stood, less its overlap with the next."""
        parser, orders = self.levels.parser, self.levels.orders
        self.levels.runs.starts.prefetch_bucket(lane.low)
        bits, codes = parser.alphabet.code_bits, parser.dictionary.codes_at(lane.stored_at)
        overlap = parser.triggers.window if lane.colex >= orders.closed_by_marks else 0
        start = lane.position - ((codes.size() >> trailing_zeros(bits)) - overlap)
        skipped = max(wanted.start - start, 0) * bits
        size = (min(lane.position, wanted.end) - start) * bits - skipped
        is_mirror = lane.stored_at & 1
        source = choose(is_mirror, codes.end - skipped - size, codes.start + skipped)
        packed, at = self.packed, (start + wanted.shift) * bits + skipped
        copy_symbols(codes.data, source, source + size, packed, at, bits, is_mirror > 0, -is_mirror)
        lane.position = start - (lane.symbol < orders.opened_by_marks)

    @kernel
    def _take_letter(self, lane: _Lane, wanted: _Range) -> None:
        lane.position -= 1
        if lane.position < wanted.end and lane.symbol >= FIRST_LETTER:
            at = (lane.position + wanted.shift) * self.levels.parser.alphabet.code_bits
            write_bits(self.packed, at, lane.symbol - FIRST_LETTER)


@kernel
def _read(
    levels: Levels, by_phrases: bool, anchors: IsaSamples, ranges: Records[_Range], packed: Span
) -> None:
    place, cursors = stack_records(_Place, 1)[0], stack_cursors(levels.parse, MAX_CURSORS)
    place.range = -1
    reading = _Reading(levels, by_phrases, anchors, ranges, packed, place, cursors)
    interleave(reading, stack_records(_Lane, LANES))


@kernel
def _text_position(segments: Segments, segment: int, coordinate: int) -> int:
    """The place in a segment, or at its end, that is nearest to an input coordinate."""
    offset = max(coordinate - segments.input_starts[segment], 0)
    return min(segments.text_starts[segment] + offset, segments.text_starts[segment + 1] - 1)


@kernel
def _plan(
    segments: Segments, starts: Span, later: Span, bounds: Span, ranges: Records[_Range]
) -> None:
    """`later` has the first segment after each start."""
    for number in range(len(ranges)):
        wanted, end = ranges[number], starts[number] + bounds[number + 1] - bounds[number]
        wanted.segment = last = max(later[number] - 1, 0)
        while last + 1 < len(segments.input_starts) and segments.input_starts[last + 1] < end:
            last += 1
        wanted.start = _text_position(segments, wanted.segment, starts[number])
        wanted.end = _text_position(segments, last, end)
        # In the text a range may be longer by the separator before its record.
        wanted.shift = bounds[number] + number - wanted.start
        wanted.letter_shift = bounds[number] - starts[number]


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
    alphabet: Alphabet, segments: Segments, ranges: Records[_Range], packed: Span, letters: Span
) -> None:
    for wanted in ranges:
        segment = wanted.segment
        while segments.text_starts[segment] < wanted.end:
            start = max(segments.text_starts[segment], wanted.start)
            size = min(segments.text_starts[segment + 1] - 1, wanted.end) - start
            if size > 0:
                at = segments.input_starts[segment] + start - segments.text_starts[segment]
                at += wanted.letter_shift
                _decode(alphabet, packed, start + wanted.shift, letters[at : at + size])
            segment += 1


def extract_ranges(data: IndexData, starts: Span, ends: Span) -> Patterns:
    """Each range lies within one record, and is given in input coordinates."""
    segments, levels = data.records.segments, data.forward
    alphabet, bounds = levels.parser.alphabet, prefix_sums(ends - starts)
    letters = np.full(bounds[-1], _UNKNOWN_LETTER, np.uint8)
    if len(segments.input_starts):
        ranges, later = _Range.array(len(starts)), segments.input_starts.searchsorted(starts + 1)
        _plan(segments, starts, later, bounds, ranges)
        packed = zero_bits((len(letters) + len(starts)) * alphabet.code_bits)
        _read(levels, levels.spells_phrases, data.anchors, ranges, packed)
        _spell(alphabet, segments, ranges, packed, letters)
    return Patterns(letters, bounds)


def extract_range(data: IndexData, record: int, start: int, end: int) -> bytes:
    origin = int(data.records.input_starts[record])
    cuts = np.array([*range(origin + start, origin + end, _SLICE), origin + end])
    return b"".join(
        extract_ranges(data, cuts[at : at + 1], cuts[at + 1 : at + 2]).letters.data
        for at in range(len(cuts) - 1)
    )
