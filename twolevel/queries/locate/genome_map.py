"""The genome at each position of the text, on either strand."""

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.succinct.sorted_keys import SortedKeys
from twolevel.model.levels import IndexData

_AT_ONCE = 64


class GenomeMap(Structure):
    """A separator belongs to the segment after it."""

    changes: SortedKeys  # Where in the forward strand the genome changes, and to which.
    records_end: int

    @staticmethod
    def build(text_starts: Span, genomes: Span) -> "GenomeMap":
        """From where each record's first segment starts and one more would, and their genomes."""
        changes, end = np.flatnonzero(np.diff(genomes, prepend=-1)), int(text_starts[-1])
        bits = int(genomes.max(initial=0)).bit_length()
        return GenomeMap(
            SortedKeys.build(text_starts[changes] - 1, end, genomes[changes], bits), end - 1
        )

    @kernel
    def to_genomes(self, positions: Span, shift: int) -> None:
        """In place. Each is first shifted right by so many bits, as a hit's key must be."""
        for first in range(0, len(positions), _AT_ONCE):
            some = positions[first : first + _AT_ONCE]
            for at in range(len(some)):
                mirrored = max(2 * self.records_end - (some[at] >> shift) - 1, 0)
                some[at] = min(some[at] >> shift, mirrored)
                self.changes.prefetch_bucket(some[at])
            for at in range(len(some)):
                self.changes.prefetch_entries(some[at])
            for at in range(len(some)):
                some[at] = self.changes.value(self.changes.predecessor(some[at]))


def genome_map(data: IndexData) -> GenomeMap:
    records = data.records
    firsts = records.first_segments()
    filled = np.flatnonzero(np.diff(firsts))
    starts = records.segment_text_starts.to_array()[np.append(firsts[filled], -1)]
    return GenomeMap.build(starts, data.genomes.of_records[filled])
