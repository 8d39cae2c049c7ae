"""The whole parse, back from an index that spells its phrases."""

from typing import NamedTuple

import numpy as np

from indexes.bits import read_bits
from indexes.jit import Record, Records, Span, kernel, stack_records
from indexes.jit.intrinsics import prefetch
from indexes.lanes import LANES, interleave
from indexes.runs import Runs
from parsing.alphabet import END, SEPARATOR
from parsing.phrases import CODE_PADDING, TRIGGER, Parse, Phrases
from twolevel.levels import Levels

# LF is one cycle through all rows. It is cut at every row that is a multiple of this power of two,
# so that its arcs can be walked interleaved.
_ARC_BITS = 10


class _Row(NamedTuple):
    """How a row's word holds its phrase and its LF, so that a step misses the cache once."""

    phrase: int
    previous: int


@kernel
def _row_of(word: int) -> _Row:
    return _Row(word >> 32, word & 0xFFFF_FFFF)


@kernel
def _fill_rows(symbols: Span, starts: Span, images: Span, rows: Span) -> None:
    for run in range(len(symbols)):
        for row in range(starts[run], starts[run + 1]):
            rows[row] = symbols[run] << 32 | images[run] + row - starts[run]


class _Arc(Record):
    length: int
    following: int
    start: int  # Where its first row's suffix starts in the parse.


class _Lane(Record):
    arc: int
    row: int
    steps: int


class _Arcs(NamedTuple):
    """Measures the arcs and, if `sequence` is not empty, writes their phrases."""

    rows: Span
    arcs: Records[_Arc]
    sequence: Span

    @kernel
    def has_task(self, arc: int) -> bool:
        return arc < len(self.arcs)

    @kernel
    def begin(self, lane: _Lane, arc: int) -> bool:
        lane.arc, lane.row, lane.steps = arc, arc << _ARC_BITS, 0
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        for lane in lanes:
            phrase, lane.row = _row_of(self.rows[lane.row])
            prefetch(self.rows, lane.row)
            lane.steps += 1
            at = self.arcs[lane.arc].start - lane.steps
            if len(self.sequence):
                self.sequence[at if at >= 0 else len(self.sequence) - 1] = phrase

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        if lane.row & ((1 << _ARC_BITS) - 1):
            return True
        self.arcs[lane.arc].length, self.arcs[lane.arc].following = (
            lane.steps,
            lane.row >> _ARC_BITS,
        )
        return False


@kernel
def _invert(rows: Span, arcs: Records[_Arc], sequence: Span) -> None:
    lanes = stack_records(_Lane, LANES)
    interleave(_Arcs(rows, arcs, sequence[:0]), lanes)
    arc, start = arcs[0], len(sequence) - 1  # Row 0 is the last suffix.
    for _ in range(len(arcs)):
        arc.start, start = start, start - arc.length
        arc = arcs[arc.following]
    interleave(_Arcs(rows, arcs, sequence), lanes)


@kernel
def _unpack(packed: Span, code_bits: int, codes: Span) -> None:
    for index in range(len(codes)):
        codes[index] = read_bits(packed, index * code_bits, code_bits)


def _phrases(levels: Levels, by_suffix: Span) -> Phrases:
    parser, orders = levels.parser, levels.orders
    starts = parser.dictionary.starts.to_array() // parser.alphabet.code_bits
    codes = np.zeros(starts[-1] + CODE_PADDING, np.uint8)
    _unpack(parser.dictionary.packed, parser.alphabet.code_bits, codes[:-CODE_PADDING])
    openings, closings = np.full((2, len(by_suffix)), TRIGGER, np.uint8)
    openings[: orders.opened_by_marks] = SEPARATOR
    closings[by_suffix[: orders.closed_by_marks]] = SEPARATOR
    openings[0] = closings[1] = END
    return Phrases(parser.triggers.window, codes, starts, openings << 2 | closings)


def stored_parse(levels: Levels) -> Parse | None:
    """The parse as `Parser.finish` gave it; None if the index does not spell its phrases."""
    if not levels.spells_phrases:
        return None
    by_suffix = levels.orders.by_suffix.to_array()
    symbols = by_suffix[levels.runs.labels()].astype(np.int32)
    runs = Runs(symbols, levels.runs.starts(), len(by_suffix))
    rows, sequence = np.empty(runs.rows, np.int64), np.empty(runs.rows, np.int32)
    _fill_rows(runs.symbols, runs.starts, runs.images, rows)
    _invert(rows, _Arc.array(((runs.rows - 1) >> _ARC_BITS) + 1), sequence)
    return Parse(_phrases(levels, by_suffix), sequence)
