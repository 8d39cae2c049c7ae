"""The user's records, and where their known letters lie in the text.

Input coordinates run through all records as they were written. A segment is a longest run of
known letters within a record; in the text, one separator stands before each.
"""

import functools
import zlib

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.succinct.bits import low_mask
from indexes.succinct.elias_fano import EliasFano
from indexes.succinct.short_keys import ShortKeys


def deflate_names(lines: bytes | bytearray) -> Span:
    """From each name in UTF-8 and a line feed."""
    return np.frombuffer(zlib.compress(lines), np.uint8)


def inflate_names(deflated: Span) -> tuple[str, ...]:
    return tuple(zlib.decompress(deflated.data).decode().split("\n")[:-1])


def packed_positions(positions: Span, end: int) -> EliasFano:
    return EliasFano.build(positions, end, rank=False)


class Segments(Structure):
    """The segments unpacked for searching."""

    text_starts: Span  # And where one more would start.
    input_starts: Span
    starts: ShortKeys  # In the text.
    # A segment's record, over what a text position adds for its place there, modulo 2^place_bits.
    places: Span
    place_bits: int

    @kernel
    def place(self, segment: int, position: int) -> tuple[int, int]:
        """The record that holds a position of the text, and where."""
        place = self.places[segment]
        return place >> self.place_bits, (place + position) & low_mask(self.place_bits)


class Records(Structure):
    deflated_names: Span
    starts: EliasFano  # In input coordinates, and the end of the last.
    segment_input_starts: EliasFano
    segment_text_starts: EliasFano

    @staticmethod
    def build(
        names: bytes | bytearray, starts: Span, input_starts: Span, text_starts: Span
    ) -> "Records":
        return Records(
            deflate_names(names),
            packed_positions(starts, int(starts[-1])),
            packed_positions(input_starts, int(starts[-1])),
            packed_positions(text_starts, int(text_starts[-1])),
        )

    @property
    def count(self) -> int:
        return self.starts.low.count - 1

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return inflate_names(self.deflated_names)

    @functools.cached_property
    def input_starts(self) -> Span:
        return self.starts.to_array()

    @functools.cached_property
    def lengths(self) -> Span:
        lengths = np.diff(self.input_starts)
        lengths.flags.writeable = False
        return lengths

    def first_segments(self) -> Span:
        """For each record, the segments before it, and then their number."""
        return np.searchsorted(self.segment_input_starts.to_array(), self.input_starts)

    @functools.cached_property
    def text_end(self) -> int:
        """Where the separator after the forward strand stands."""
        return int(self.segment_text_starts.to_array()[-1]) - 1

    @functools.cached_property
    def segments(self) -> Segments:
        text_starts = self.segment_text_starts.to_array()
        input_starts = self.segment_input_starts.to_array()
        records = np.searchsorted(self.input_starts, input_starts, side="right") - 1
        offsets = input_starts - self.input_starts[records] - text_starts[:-1]
        bits = int(self.lengths.max(initial=0)).bit_length()
        places = records << bits | offsets & (2**bits - 1)
        return Segments(text_starts, input_starts, ShortKeys.build(text_starts), places, bits)
