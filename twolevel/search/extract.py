"""Reading a range of a record back out of the index, by LF steps from nearby anchors."""

import numpy as np

from indexes.jit import Span, kernel, stack_array
from indexes.jit.intrinsics import choose
from indexes.rlfm_index import MAX_ENDS, MAX_INTERVALS, RlfmIndex
from parsing.alphabet import FIRST_LETTER
from twolevel.levels import Anchors, Contents
from twolevel.records import Segments

_UNKNOWN_LETTER = ord("N")
# Longer ranges are read in slices, so that Ctrl-C is prompt.
_SLICE = 1 << 22


@kernel
def _read_text(text: RlfmIndex, anchors: Anchors, start: int, symbols: Span) -> None:
    """Fill `symbols` with the text from `start` on. The stretches between anchors take turns.

    Each guesses the symbol before its row, the most common first, until a step finds it there.
    """
    positions, stops = stack_array(MAX_INTERVALS), stack_array(MAX_INTERVALS)
    rows, misses = stack_array(MAX_INTERVALS), stack_array(MAX_INTERVALS)
    guesses, ends = stack_array(MAX_INTERVALS), stack_array(MAX_ENDS)
    anchor = anchors.positions.count_below(start + 1, 0, anchors.positions.count)
    active, covered = 0, start
    while active or covered < start + len(symbols):
        while active < MAX_INTERVALS and covered < start + len(symbols):
            stops[active], covered = covered, anchors.positions.get(anchor)
            positions[active], rows[active], misses[active] = covered, anchors.rows.get(anchor), 0
            anchor, active = anchor + 1, active + 1
        for lane in range(active):
            guesses[lane] = text.common_first[misses[lane]]
            ends[2 * lane], ends[2 * lane + 1] = rows[lane], rows[lane] + 1
        text.step_intervals(guesses[:active], ends[: 2 * active])
        for lane in range(active - 1, -1, -1):
            if positions[lane] - start <= len(symbols):
                symbols[positions[lane] - 1 - start] = guesses[lane]
            right = ends[2 * lane] < ends[2 * lane + 1]
            positions[lane] -= right
            rows[lane] = choose(right, ends[2 * lane], rows[lane])
            misses[lane] = choose(right, 0, misses[lane] + 1)
            if positions[lane] == stops[lane]:
                active -= 1
                positions[lane], stops[lane] = positions[active], stops[active]
                rows[lane], misses[lane] = rows[active], misses[active]


@kernel
def _text_position(segments: Segments, segment: int, coordinate: int) -> int:
    """The place in a segment, or at its end, that is nearest to an input coordinate."""
    offset = max(coordinate - segments.input_starts[segment], 0)
    return min(segments.text_starts[segment] + offset, segments.text_starts[segment + 1] - 1)


@kernel
def _spell(
    segments: Segments,
    segment: int,
    start: int,
    symbols: Span,
    letters: Span,
    origin: int,
    out: Span,
) -> None:
    """Put the text's `symbols` from `start` on, in `segment`, at their input coordinates."""
    for position in range(start, start + len(symbols)):
        if symbols[position - start] < FIRST_LETTER:
            segment += 1
        else:
            coordinate = segments.input_starts[segment] + position - segments.text_starts[segment]
            out[coordinate - origin] = letters[symbols[position - start] - FIRST_LETTER]


def extract_range(contents: Contents, record: int, start: int, end: int) -> bytes:
    segments, levels = contents.records.segments, contents.forward
    letters = np.full(end - start, _UNKNOWN_LETTER, np.uint8)
    for at in range(0, len(letters), _SLICE):
        out = letters[at : at + _SLICE]
        origin = int(contents.records.input_starts[record]) + start + at
        first, after = np.searchsorted(segments.input_starts, [origin + 1, origin + len(out)])
        if after:
            first = max(first - 1, 0)
            low = _text_position(segments, first, origin)
            symbols = np.empty(
                _text_position(segments, after - 1, origin + len(out)) - low, np.int16
            )
            _read_text(levels.text, contents.anchors, low, symbols)
            _spell(segments, first, low, symbols, levels.parser.alphabet.letters, origin, out)
    return letters.tobytes()
