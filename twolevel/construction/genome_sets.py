"""The sets of genomes of the commonest phrases, from one pass over the parse."""

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel
from indexes.sorting.integers import count_values
from indexes.succinct.bits import PackedInts
from parsing.phrases import TRIGGER, Parse
from twolevel.model.genome_sets import GenomeSets

FEWEST_GENOMES = 32
_MOST_BITS_PER_ROW = 32
_ROWS_PER_REPEAT = 8  # A phrase with more repeats than that allows gets no set.
# So that the index stays in O(r) words.
_BYTES_PER_RUN, _SPARE_BYTES = 4, 1 << 14


@kernel
def _fill(
    sequence: Span, opened: int, genomes: Span, sets: Span, words: int, bitmaps: Span, repeats: Span
) -> int:
    """Phrases below `opened` begin the next segment. A repeat is its set over its genome."""
    segment, repeated = -1, 0
    for at in range(len(sequence) - 2):
        segment += sequence[at] < opened
        number, genome = sets[sequence[at]], genomes[segment]
        if number >= 0:
            word, bit = number * words + (genome >> 6), 1 << (genome & 63)
            if bitmaps[word] & bit:
                if repeated < len(repeats):
                    repeats[repeated] = number << 32 | genome
                repeated += 1
            bitmaps[word] |= bit
    return repeated


class DraftSets:
    """They are made before the parse is sorted, and chosen once its runs are known."""

    def __init__(self, parse: Parse, of_segments: Span, genomes: int) -> None:
        """`of_segments` has the genome of each segment of the text, on both strands."""
        self._words, counts = -(-genomes // 64), np.zeros(parse.phrases.count, np.int64)
        count_values(parse.sequence, counts)
        least = max(FEWEST_GENOMES, genomes // _MOST_BITS_PER_ROW)
        phrases = np.flatnonzero((counts >= least) & (counts <= 2 * genomes))
        opened = int(np.count_nonzero(parse.phrases.openings != TRIGGER))
        sets, room = np.full(len(counts), -1, np.int32), len(parse.sequence) // 64
        sets[phrases] = np.arange(len(phrases))
        while True:
            bitmaps = np.zeros(len(phrases) * self._words, np.int64)
            repeats = np.empty(room, np.int64)
            room = _fill(parse.sequence, opened, of_segments, sets, self._words, bitmaps, repeats)
            if room <= len(repeats):
                break
        self._bitmaps, self._repeats = bitmaps.reshape(-1, self._words), np.sort(repeats[:room])
        self._lows, self._sizes = prefix_sums(counts)[phrases], counts[phrases]
        mirrors = parse.phrases.mirrors
        self._pairs = np.minimum(phrases, mirrors[phrases]) if len(mirrors) else phrases

    def chosen(self, runs: int) -> GenomeSets | None:
        owners = self._repeats >> 32
        repeats = np.bincount(owners, minlength=len(self._sizes))
        order = np.argsort(-self._sizes, kind="stable")
        order = order[(repeats * _ROWS_PER_REPEAT <= self._sizes)[order]]
        sizes = np.cumsum(8 * (self._words + 1) + 2 * repeats[order])
        kept = np.sort(order[sizes <= _BYTES_PER_RUN * runs + _SPARE_BYTES])
        if not len(kept):
            return None
        # Phrases share a set if they have one bitmap, and either no repeats or a mirror's.
        contents = np.column_stack([self._bitmaps[kept], ((self._pairs + 1) * (repeats > 0))[kept]])
        rows = contents.view(f"V{8 * (self._words + 1)}").ravel()
        _, firsts, numbers = np.unique(rows, return_index=True, return_inverse=True)
        stored = kept[np.sort(firsts)]
        return GenomeSets(
            highs=PackedInts.build((self._lows + self._sizes)[kept]),
            sizes=PackedInts.build(self._sizes[kept]),
            sets=PackedInts.build(np.searchsorted(stored, kept[firsts])[numbers]),
            words=self._words,
            bitmaps=self._bitmaps[stored].ravel(),
            repeats=PackedInts.build(self._repeats[np.isin(owners, stored)] & 2**32 - 1),
            repeat_bounds=PackedInts.build(prefix_sums(repeats[stored])),
        )
