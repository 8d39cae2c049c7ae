"""The parse's run-length BWT, and the text positions that are needed from its suffix array."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indexes.bwt.run_starts import LONGEST_IN_BYTES
from indexes.bwt.runs import Runs
from indexes.bwt.splitting import DEFAULT_D, cap_runs, split_runs
from indexes.jit import Span, kernel
from indexes.succinct.bits import PackedInts
from parsing.phrases import Parse
from twolevel.construction.ingest import SHORTER_PARSE
from twolevel.construction.parse_sorting import sort_parse
from twolevel.runtime.resources import require_memory

_LOW_BITS = 32
# Extraction has an ISA sample for about so many runs of the parse, within these limits.
_RUNS_PER_ISA_SAMPLE = 4
_RUNS_PER_ISA_SAMPLE_UNSAMPLED = 16
_MIN_ISA_SAMPLES = 1 << 13
_MIN_ISA_SAMPLE_SPACING = 512
# Peak bytes beyond the suffix array.
_BYTES_PER_RUN = 66


@dataclass(frozen=True, eq=False)
class ParseBwt:
    """Positions stay packed while the text level is built, so each reading of them unpacks."""

    runs: Runs
    text_size: int
    firsts: PackedInts  # If sampled: where the suffix at each run's first row starts.
    lasts: PackedInts
    cuts: Span  # The rows at which the default backend cuts runs. Labels and samples follow it.
    before_cuts: Span  # If sampled: where the suffix in the row before each starts.
    isa_spacing: int  # ISA samples should be about this many symbols apart.
    isa_positions: Span
    isa_rows: Span

    @property
    def sampled(self) -> bool:
        return self.firsts.count > 0

    @property
    def first_positions(self) -> Span:
        return self.firsts.to_array()

    @property
    def last_positions(self) -> Span:
        return self.lasts.to_array()

    @property
    def cut_runs(self) -> Runs:
        places = np.searchsorted(self.runs.starts, self.cuts)
        symbols = np.insert(self.runs.symbols, places, self.runs.symbols[places - 1])
        starts = np.insert(self.runs.starts, places, self.cuts)
        return Runs(symbols, starts, self.runs.alphabet_size)

    @property
    def cut_positions(self) -> Span:
        """As `last_positions`, for those."""
        cut_runs = np.searchsorted(self.runs.starts, self.cuts[: len(self.before_cuts)]) - 1
        return np.insert(self.last_positions, cut_runs, self.before_cuts)


@kernel
def _add_up(sequence: Span, advances: Span, lows: Span, carries: Span) -> None:
    position = carried = 0
    for index in range(len(sequence)):
        while position >> _LOW_BITS > carried:
            carries[carried], carried = index, carried + 1
        lows[index] = position
        position += advances[sequence[index]]


class _Positions(NamedTuple):
    """Where each phrase of the parse starts in the text."""

    lows: Span
    carries: Span  # The first phrase to reach each multiple of 2^_LOW_BITS, or one past the parse.

    @staticmethod
    def build(parse: Parse, text_size: int, room: Span) -> "_Positions":
        lows, carries = room.view(np.uint32), np.full(text_size >> _LOW_BITS, len(room))
        _add_up(parse.sequence, parse.phrases.advances, lows, carries)
        return _Positions(lows, carries)

    def of(self, indices: Span) -> Span:
        positions = np.searchsorted(self.carries, indices, side="right")
        positions <<= _LOW_BITS
        positions |= self.lows[indices]
        return positions


@kernel
def _rows_of_multiples(suffixes: Span, stride: int, rows: Span) -> None:
    for row in range(len(suffixes)):
        if suffixes[row] % stride == 0:
            rows[suffixes[row] // stride] = row


def _cuts_of(runs: Runs) -> Span:
    """Listing a row walks φ from the end of its run, so these bound that walk too."""
    cut = split_runs(cap_runs(runs, LONGEST_IN_BYTES), DEFAULT_D)
    return cut.starts[1:-1][cut.symbols[1:] == cut.symbols[:-1]]


def transform_parse(parse: Parse, sampled: bool) -> ParseBwt:
    sequence, size = parse.sequence, len(parse.sequence)
    suffixes, starts = sort_parse(sequence, parse.phrases.count)
    require_memory(len(starts) * _BYTES_PER_RUN, "listing the parse's runs", SHORTER_PARSE)
    firsts = suffixes[starts]
    runs = Runs(sequence[firsts - 1], np.append(starts, np.int64(size)), parse.phrases.count)
    del starts
    text_size = int(parse.phrases.advances[runs.symbols] @ runs.lengths)

    runs_per_sample = _RUNS_PER_ISA_SAMPLE if sampled else _RUNS_PER_ISA_SAMPLE_UNSAMPLED
    anchors = max(runs.count // runs_per_sample, _MIN_ISA_SAMPLES)
    spacing = max(text_size // anchors, _MIN_ISA_SAMPLE_SPACING)
    stride = max(spacing * size // text_size, 1)
    isa_sampled = np.arange(0, size, stride)
    isa_rows = np.empty(len(isa_sampled), np.int64)
    _rows_of_multiples(suffixes, stride, isa_rows)
    cuts = _cuts_of(runs)
    kept = slice(None if sampled else 0)
    lasts = suffixes[np.subtract(runs.starts[1:][kept], 1, dtype=np.int32)]
    before_cuts = suffixes[cuts[kept] - 1]

    positions = _Positions.build(parse, text_size, room=suffixes)
    del parse, sequence
    return ParseBwt(
        runs,
        text_size,
        PackedInts.build(positions.of(firsts[kept])),
        PackedInts.build(positions.of(lasts)),
        cuts,
        positions.of(before_cuts),
        spacing,
        positions.of(isa_sampled),
        isa_rows,
    )
