"""The text's run-length FM-index, in O(r + σ) words and one of two layouts.

DNA goes in lines, which are smaller and miss the cache once a step. Buckets take any alphabet and
runs of any length, and number their pieces for the r-index's samples. The choice is a branch at run
time, so that each search is compiled once.
"""

import numpy as np

from indexes.jit import Records, Span, Structure, kernel, outlined_kernel
from indexes.text.dna_lines import FIRST_BASE, DnaLines
from indexes.text.rlfm_index import RlfmIndex, TextLane


class TextIndex(Structure):
    rows: int
    runs: int
    common_first: Span  # The symbols that occur, most frequent first.
    # The layout that is not in use has no rows.
    buckets: RlfmIndex
    lines: DnaLines

    @staticmethod
    def of_buckets(buckets: RlfmIndex) -> "TextIndex":
        lines = DnaLines(0, np.zeros(0, np.uint16), np.zeros(0, np.uint8), RlfmIndex.empty(), 0)
        return TextIndex(buckets.rows, buckets.runs, buckets.common_first, buckets, lines)

    @staticmethod
    def of_lines(lines: DnaLines, runs: int, common_first: Span) -> "TextIndex":
        return TextIndex(lines.rows, runs, common_first, RlfmIndex.empty(), lines)

    @outlined_kernel
    def _lf_in_buckets(self, symbol: int, row: int) -> int:
        return self.buckets.lf(symbol, row)

    @kernel
    def lf(self, symbol: int, row: int) -> int:
        """How many suffixes are smaller than `symbol` + the suffix at `row`, which may be n."""
        return self.lines.lf(symbol, row) if self.lines.rows else self._lf_in_buckets(symbol, row)

    @kernel
    def lf_and_piece(self, symbol: int, row: int) -> tuple[int, int]:
        """For buckets alone: `lf`, and the piece that holds the last `symbol` before `row`."""
        return self.buckets.lf_and_piece(symbol, row)

    @kernel
    def lf_of_bases(self, row: int) -> tuple[int, int, int, int]:
        """`lf` of A, C, G and T."""
        if self.lines.rows:
            return self.lines.lf_of_bases(row)
        return (
            self._lf_in_buckets(FIRST_BASE, row),
            self._lf_in_buckets(FIRST_BASE + 1, row),
            self._lf_in_buckets(FIRST_BASE + 2, row),
            self._lf_in_buckets(FIRST_BASE + 3, row),
        )

    @kernel
    def step_back(self, row: int) -> tuple[int, int]:
        """The symbol before the suffix at `row`, and the row of the suffix that starts with it."""
        return self.lines.step_back(row) if self.lines.rows else self.buckets.step_back(row)

    @kernel
    def step_lanes(self, lanes: Records[TextLane]) -> None:
        """Apply `lf` with each lane's symbol to its `low` and `high`, for up to LANES."""
        if self.lines.rows:
            self.lines.step_lanes(lanes, False)
        else:
            self.buckets.step_lanes(lanes)

    @kernel
    def step_lanes_by_first_row(self, lanes: Records[TextLane]) -> None:
        """Set each lane's symbol to the one before the suffix at its `low`, and step by it."""
        if self.lines.rows:
            self.lines.step_lanes(lanes, True)
        else:
            self.buckets.read_symbols(lanes)
            self.buckets.step_lanes(lanes)
