"""The parse's run-length BWT, and the text positions that are needed from its suffix array."""

from dataclasses import dataclass

import numpy as np

from indexes.jit import Span, Structure, kernel
from indexes.jit.intrinsics import prefetch
from indexes.labelled_runs import MAX_LENGTH
from indexes.runs import Runs
from indexes.suffix_sorting import sort_integer_suffixes
from parsing.phrases import Parse
from twolevel.construction.ingest import SHORTER_PARSE
from twolevel.resources import require_memory

_CHECKPOINT_BITS = 4
_LOOKAHEAD = 32
# Extraction starts from anchors: about one for this many runs of the parse, within these limits.
_RUNS_PER_ANCHOR = 4
_RUNS_PER_ANCHOR_UNSAMPLED = 16
_MIN_ANCHORS = 1 << 13
_MIN_ANCHOR_SPACING = 512
# Listing a row walks φ from the end of its run, so runs are cut to this many times the mean.
_LONGEST_SAMPLED_RUN = 8
_SHORTEST_CUT = 64
# Peak bytes beyond the suffix array.
_BYTES_PER_RUN = 48
_BYTES_PER_RUN_UNSAMPLED = 32


@dataclass(frozen=True, eq=False)
class ParseBwt:
    runs: Runs
    text_size: int
    first_positions: Span  # If sampled: where the suffix at each run's first row starts.
    last_positions: Span
    cut_starts: Span  # The runs' starts and n, with long runs cut.
    cut_positions: Span  # If sampled: as `last_positions`, for those.
    anchor_spacing: int  # Anchors should be about this many symbols apart.
    anchor_positions: Span
    anchor_rows: Span


class _Positions(Structure):
    """Where each phrase of the parse starts in the text."""

    sequence: Span
    advances: Span
    checkpoints: Span

    @kernel
    def fill(self) -> int:
        position = 0
        for index in range(len(self.sequence)):
            if index & ((1 << _CHECKPOINT_BITS) - 1) == 0:
                self.checkpoints[index >> _CHECKPOINT_BITS] = position
            position += self.advances[self.sequence[index]]
        return position

    @kernel
    def _look_up(self, indices: Span) -> None:
        for which in range(len(indices)):
            upcoming = indices[min(which + _LOOKAHEAD, len(indices) - 1)]
            prefetch(self.checkpoints, upcoming >> _CHECKPOINT_BITS)
            prefetch(self.sequence, upcoming >> _CHECKPOINT_BITS << _CHECKPOINT_BITS)
            prefetch(self.sequence, upcoming)
            checkpoint = indices[which] >> _CHECKPOINT_BITS
            position = self.checkpoints[checkpoint]
            for index in range(checkpoint << _CHECKPOINT_BITS, indices[which]):
                position += self.advances[self.sequence[index]]
            indices[which] = position

    def of(self, indices: Span) -> Span:
        positions = indices.astype(np.int64)
        self._look_up(positions)
        return positions


@kernel
def _find_runs(sequence: Span, suffixes: Span, starts: Span) -> int:
    count, previous = 0, -1
    for row in range(len(suffixes)):
        prefetch(sequence, suffixes[min(row + _LOOKAHEAD, len(suffixes) - 1)] - 1)
        symbol = sequence[suffixes[row] - 1] if suffixes[row] else 0
        starts[count] = row
        count += symbol != previous
        previous = symbol
    starts[count] = len(suffixes)
    return count


@kernel
def _rows_of_multiples(suffixes: Span, stride: int, rows: Span) -> None:
    for row in range(len(suffixes)):
        if suffixes[row] % stride == 0:
            rows[suffixes[row] // stride] = row


def _cut_starts(runs: Runs, sampled: bool) -> Span:
    longest = max(_LONGEST_SAMPLED_RUN * runs.rows // runs.count, _SHORTEST_CUT)
    longest = min(longest, MAX_LENGTH) if sampled else MAX_LENGTH
    grid = np.arange(longest, runs.rows, longest)
    after = np.searchsorted(runs.starts, grid)
    inside = (runs.starts[after] > grid) & (runs.starts[after] - runs.starts[after - 1] > longest)
    return np.insert(runs.starts, after[inside], grid[inside])


def transform_parse(parse: Parse, sampled: bool) -> ParseBwt:
    sequence, size = parse.sequence, len(parse.sequence)
    suffixes = sort_integer_suffixes(sequence, parse.phrases.count)
    starts = np.empty(size + 1, np.int32)  # Only the pages that runs reach are ever touched.
    count = _find_runs(sequence, suffixes, starts)
    needed = count * (_BYTES_PER_RUN if sampled else _BYTES_PER_RUN_UNSAMPLED)
    needed += 8 * (size >> _CHECKPOINT_BITS)
    require_memory(needed, "listing the parse's runs", SHORTER_PARSE)
    starts = starts[: count + 1].astype(np.int64)
    firsts, lasts = suffixes[starts[:-1]], suffixes[starts[1:] - 1]
    runs = Runs(sequence[firsts - 1], starts, parse.phrases.count)

    checkpoints = np.empty((size >> _CHECKPOINT_BITS) + 1, np.int64)
    positions = _Positions(sequence, parse.phrases.advances, checkpoints)
    text_size = positions.fill()

    runs_per_anchor = _RUNS_PER_ANCHOR if sampled else _RUNS_PER_ANCHOR_UNSAMPLED
    anchors = max(runs.count // runs_per_anchor, _MIN_ANCHORS)
    spacing = max(text_size // anchors, _MIN_ANCHOR_SPACING)
    stride = max(spacing * size // text_size, 1)
    anchored = np.arange(0, size, stride)
    anchor_rows = np.empty(len(anchored), np.int64)
    _rows_of_multiples(suffixes, stride, anchor_rows)
    cut_starts = _cut_starts(runs, sampled)
    cut_positions = positions.of(suffixes[cut_starts[1:] - 1] if sampled else suffixes[:0])
    del suffixes

    kept = runs.count if sampled else 0
    return ParseBwt(
        runs,
        text_size,
        positions.of(firsts[:kept]),
        positions.of(lasts[:kept]),
        cut_starts,
        cut_positions,
        spacing,
        positions.of(anchored),
        anchor_rows,
    )
