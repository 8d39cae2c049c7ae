"""From chunks of records to the codes of their known letters, with a note of where those lay."""

from collections.abc import Iterable, Iterator

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import BLOCK, trailing_zeros
from parsing.alphabet import UNKNOWN, Alphabet, alphabet_named
from twolevel.construction.buffers import Positions
from twolevel.model.records import Records, packed_positions
from twolevel.readers.chunks import Chunk


@kernel
def _copy_known(alphabet: Alphabet, letters: Span, codes: Span) -> int:
    """Encode letters up to the first unknown one. Returns how many. `codes` needs a block spare."""
    for at in range(0, len(letters), BLOCK):
        count = min(len(letters) - at, BLOCK)
        unknown = alphabet.encode_block(letters[at:], count, codes[at:], codes[at + BLOCK :])
        if unknown:
            return at + trailing_zeros(unknown)
    return len(letters)


@kernel
def _split(
    alphabet: Alphabet,
    letters: Span,
    record_starts: Span,
    in_segment: bool,
    codes: Span,
    breaks: Span,
    origins: Span,
) -> tuple[int, int, bool]:
    """Write the known letters' codes, and where new segments start in them and in `letters`."""
    filled = segments = at = 0
    for record in range(len(record_starts) + 1):
        end = record_starts[record] if record < len(record_starts) else len(letters)
        while at < end:
            if alphabet.codes[letters[at]] == UNKNOWN:
                at, in_segment = at + 1, False
                continue
            if not in_segment:
                breaks[segments], origins[segments] = filled, at
                segments, in_segment = segments + 1, True
            copied = _copy_known(alphabet, letters[at:end], codes[filled:])
            at, filled = at + copied, filled + copied
        in_segment &= record == len(record_starts)
    return filled, segments, in_segment


class Encoder:
    def __init__(self, alphabet: str) -> None:
        self._alphabet = alphabet_named(alphabet)
        self._in_segment = False
        self._input_starts, self._text_starts = Positions(), Positions()
        self.letters = self.known_letters = self.segments = 0

    def encode(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Span, Span]]:
        """Each chunk in the form that `Parser.feed` takes."""
        for chunk in chunks:
            letters = chunk.symbols
            codes = np.empty(len(letters) + 2 * BLOCK, np.uint8)
            room = len(letters) // 2 + len(chunk.starts) + 1
            breaks, origins = np.empty(room, np.int64), np.empty(room, np.int64)
            filled, segments, self._in_segment = _split(
                self._alphabet, letters, chunk.starts, self._in_segment, codes, breaks, origins
            )
            separators = self.segments + 1 + np.arange(segments)
            self._input_starts.add(self.letters + origins[:segments])
            self._text_starts.add(self.known_letters + breaks[:segments] + separators)
            self.letters += len(letters)
            self.known_letters += filled
            self.segments += segments
            yield codes[:filled], breaks[:segments].copy()

    def records(self, deflated_names: Span, bounds: Positions) -> Records:
        """The encoder is spent. Only one list of positions is unpacked at a time."""
        text_end = self.known_letters + self.segments + 1
        self._text_starts.add(np.array([text_end]))
        return Records(
            deflated_names,
            packed_positions(bounds.to_array(), self.letters),
            packed_positions(self._input_starts.to_array(), self.letters),
            packed_positions(self._text_starts.to_array(), text_end),
        )
