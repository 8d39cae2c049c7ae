"""Reading a range of a record back out of the index, by LF steps from the next anchor."""

import numpy as np

from indexes.jit import Span, kernel
from parsing.alphabet import FIRST_LETTER
from twolevel.levels import Anchors, Contents, Levels
from twolevel.records import Segments

_UNKNOWN_LETTER = ord("N")
# Longer ranges are read in slices, so that Ctrl-C is prompt.
_SLICE = 1 << 22


@kernel
def _read_segments(
    levels: Levels,
    anchors: Anchors,
    segments: Segments,
    first: int,
    last: int,
    start: int,
    out: Span,
) -> None:
    """Fill `out` with what segments `first` to `last` hold of the input from `start` on."""
    position = row = -1
    for segment in range(last, first - 1, -1):
        # A text position plus `shift` is a place in `out`.
        shift = segments.input_starts[segment] - start - segments.text_starts[segment]
        low = max(segments.text_starts[segment], -shift)
        high = min(segments.text_starts[segment + 1] - 1, len(out) - shift)
        if position < 0:
            anchor = anchors.positions.count_below(high, 0, anchors.positions.count)
            position, row = anchors.positions.get(anchor), anchors.rows.get(anchor)
        while position > low and high > low:
            symbol, row = levels.text.step_back(row)
            position -= 1
            if position < high:
                out[position + shift] = levels.parser.alphabet.letters[symbol - FIRST_LETTER]


def extract_range(contents: Contents, record: int, start: int, end: int) -> bytes:
    segments, origin = contents.records.segments, int(contents.records.input_starts[record])
    letters = np.full(end - start, _UNKNOWN_LETTER, np.uint8)
    for at in range(0, len(letters), _SLICE):
        out, low = letters[at : at + _SLICE], origin + start + at
        first, after = np.searchsorted(segments.input_starts, [low + 1, low + len(out)]).tolist()
        first = max(first - 1, 0)
        _read_segments(contents.forward, contents.anchors, segments, first, after - 1, low, out)
    return letters.tobytes()
