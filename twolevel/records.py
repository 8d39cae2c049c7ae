"""The user's records, and where their known letters lie in the text.

Input coordinates run through all records as they were written. A segment is a longest stretch of
known letters within a record; in the text, one separator stands before each.
"""

import functools
import zlib

import numpy as np

from indexes.elias_fano import EliasFano
from indexes.jit import Span, Structure
from indexes.sorted_keys import SortedKeys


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
    records: SortedKeys  # At each segment's start in the text, its record.
    offsets: Span  # Add to a text position for its place in the record.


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

    @functools.cached_property
    def segments(self) -> Segments:
        text_starts = self.segment_text_starts.to_array()
        input_starts = self.segment_input_starts.to_array()
        records = np.searchsorted(self.input_starts, input_starts, side="right") - 1
        offsets = input_starts - self.input_starts[records] - text_starts[:-1]
        record_bits = len(self.input_starts).bit_length()
        keyed = SortedKeys.build(text_starts[:-1], int(text_starts[-1]), records, record_bits)
        return Segments(text_starts, input_starts, keyed, offsets)
