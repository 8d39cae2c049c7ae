"""The samples of the suffix array that locating and extracting start from."""

import numpy as np

from indexes.bwt.phi import Phi, ShortPhi
from indexes.jit import Span, Structure
from indexes.succinct.bits import PackedInts
from indexes.succinct.sorted_keys import SortedKeys
from indexes.text.text_index import TextIndex
from twolevel.model.bridge import Bridge


class TextSamples(Structure):
    """Dense samples: the r-index's, for the text's runs."""

    run_ends: PackedInts  # For each piece of the text index that ends a run, SA at its last row.
    phi: Phi


class Shortcuts(Structure):
    """Inside very long phrases: ranges of text rows, each `distance` before as many parse rows."""

    text_rows: PackedInts
    sizes: PackedInts
    parse_rows: PackedInts
    distances: PackedInts


class Exits(Structure):
    """The ranges of text rows from which parse rows can be reached: triggers, and shortcuts."""

    keyed: SortedKeys
    starts: Span
    ends: Span
    parse_rows: Span
    distances: Span
    # For a text in buckets: a symbol that walks have seen before every 2^guess_bits rows. Threads
    # share it without a lock, since a wrong guess costs only time.
    guess_bits: int
    guesses: Span

    @staticmethod
    def build(bridge: Bridge, shortcuts: Shortcuts, text: TextIndex, parse_size: int) -> "Exits":
        parse_rows = bridge.parse_rows.to_array()
        sizes = np.diff(parse_rows, append=parse_size)
        triggers = (bridge.text_rows.to_array(), sizes, parse_rows, np.zeros_like(sizes))
        columns = [
            np.append(column, more.to_array())
            for column, more in zip(triggers, shortcuts.parts().values(), strict=True)
        ]
        order = np.argsort(columns[0])
        starts, sizes, parse_rows, distances = (column[order] for column in columns)
        keyed = SortedKeys.build(starts, text.rows, starts, 0)
        bits = max((text.rows // text.runs).bit_length() - 2, 0)
        guesses = np.zeros((text.buckets.rows >> bits) + 1, np.int16)
        return Exits(keyed, starts, starts + sizes, parse_rows, distances, bits, guesses)


class ParseSamples(Structure):
    """Sparse samples: the r-index's for the parse's runs, as positions in the text."""

    run_ends: PackedInts  # For each of `Levels.runs`, where the suffix at its last row starts.
    phi: ShortPhi  # Among the suffixes that start with a trigger.
    shortcuts: Shortcuts
    positions: PackedInts  # Of every row, with dense samples if the parse is short. Else empty.


class IsaSamples(Structure):
    """Text positions, ascending, and their rows. The last is at or after the end of the records.

    The rows are the parse's if the index spells its phrases, and otherwise the text's.
    """

    positions: PackedInts
    rows: PackedInts
