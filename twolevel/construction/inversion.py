"""The whole parse, back from an index that spells its phrases."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from indexes.jit import Record, Records, Span, Structure, kernel, stack_records
from indexes.jit.intrinsics import popcount, prefetch
from indexes.lanes import LANES, interleave
from indexes.sorting.strings import Strings
from indexes.succinct.bits import low_mask
from parsing.alphabet import END, SEPARATOR
from parsing.phrases import TRIGGER, Parse, Phrases
from twolevel.model.levels import Levels

# LF is one cycle through all rows. It is cut into arcs, of 2^_ARC_BITS steps on average, that are
# walked interleaved. The cuts lie in bands of rows, as neighbours mostly pass the same runs.
_ARC_BITS = 8
_BAND_BITS = 11
# An arc's length is not known before it is walked, so its phrases go in a chain of pages.
_PAGE = 128
_BLOCK_BITS = 5


class _Lf(Structure):
    """LF in two loads from small arrays, which long runs mostly keep in the cache."""

    blocks: Span  # For every 32 rows: how many runs start earlier, over a mask of starts here.
    runs: Span  # For each run: how far LF moves it, over its phrase.

    @staticmethod
    def build(phrases: Span, starts: Span, alphabet_size: int) -> "_Lf":
        blocks = np.zeros((starts[-1] >> _BLOCK_BITS) + 1, np.int64)
        lf = _Lf(blocks, np.empty(len(phrases), np.int64))
        lf._fill(phrases, starts, np.zeros(alphabet_size, np.int64))
        return lf

    @kernel
    def _fill(self, phrases: Span, starts: Span, images: Span) -> None:
        for run in range(len(phrases)):
            images[phrases[run]] += starts[run + 1] - starts[run]
            self.blocks[starts[run] >> _BLOCK_BITS] |= 1 << (starts[run] & low_mask(_BLOCK_BITS))
        rows = runs = 0
        for phrase in range(len(images)):
            images[phrase], rows = rows, rows + images[phrase]
        for block in range(len(self.blocks)):
            mask = self.blocks[block]
            self.blocks[block], runs = runs << 32 | mask, runs + popcount(mask)
        for run in range(len(phrases)):
            self.runs[run] = (images[phrases[run]] - starts[run]) << 32 | phrases[run]
            images[phrases[run]] += starts[run + 1] - starts[run]

    @kernel
    def run_of(self, row: int) -> int:
        block = self.blocks[row >> _BLOCK_BITS]
        return (block >> 32) + popcount(block & low_mask((row & low_mask(_BLOCK_BITS)) + 1)) - 1

    @kernel
    def step(self, row: int, run: int) -> tuple[int, int]:
        """A row's phrase, and its LF."""
        return self.runs[run] & low_mask(32), row + (self.runs[run] >> 32)


@kernel
def _row_of(arc: int) -> int:
    return (arc & ~low_mask(_BAND_BITS)) << _ARC_BITS | arc & low_mask(_BAND_BITS)


@kernel
def _arc_at(row: int) -> int:
    return row >> _ARC_BITS & ~low_mask(_BAND_BITS) | row & low_mask(_BAND_BITS)


class _Page(Record):
    """Page i is the first of arc i."""

    length: int
    following: int


class _Lane(Record):
    row: int
    run: int
    at: int  # Where its next phrase goes.


class _Arcs(NamedTuple):
    lf: _Lf
    arcs: int
    pages: Records[_Page]
    last_page: Span  # One item: the last that is in use.
    phrases: Span  # Of all pages.

    @kernel
    def has_task(self, arc: int) -> bool:
        return arc < self.arcs

    @kernel
    def begin(self, lane: _Lane, arc: int) -> bool:
        lane.row, lane.at = _row_of(arc), arc * _PAGE
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        for lane in lanes:
            lane.run = self.lf.run_of(lane.row)
            prefetch(self.lf.runs, lane.run)
        for lane in lanes:
            self.phrases[lane.at], lane.row = self.lf.step(lane.row, lane.run)
            prefetch(self.lf.blocks, lane.row >> _BLOCK_BITS)
            lane.at += 1

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        inside = lane.row >> _BAND_BITS & low_mask(_ARC_BITS) != 0
        if inside and lane.at & (_PAGE - 1):
            return True
        self.last_page[0] += inside
        page = self.pages[(lane.at - 1) // _PAGE]
        page.length = (lane.at - 1) % _PAGE + 1
        page.following = self.last_page[0] if inside else _arc_at(lane.row)
        lane.at = page.following * _PAGE
        return inside


@kernel
def _walk(arcs: _Arcs) -> None:
    interleave(arcs, stack_records(_Lane, LANES))


@kernel
def _join(arcs: _Arcs, sequence: Span) -> None:
    # Row 0 is the last suffix, so its phrase is the last but one. The walk ends with the last.
    page, end = 0, len(sequence) - 1
    sequence[end] = 0
    while end:
        length = min(arcs.pages[page].length, end)
        for index in range(length):
            sequence[end - 1 - index] = arcs.phrases[page * _PAGE + index]
        page, end = arcs.pages[page].following, end - length


def _sequence(lf: _Lf, rows: int) -> Span:
    bands, rest = divmod(rows, 1 << _ARC_BITS + _BAND_BITS)
    count = (bands << _BAND_BITS) + min(rest, 1 << _BAND_BITS)
    pages, sequence = _Page.array(count + rows // _PAGE), np.empty(rows, np.int32)
    phrases = np.empty(len(pages) * _PAGE, np.int32)
    arcs = _Arcs(lf, count, pages, np.array([count - 1]), phrases)
    _walk(arcs)
    _join(arcs, sequence)
    return sequence


def _phrases(levels: Levels, by_suffix: Span) -> Phrases:
    parser, orders = levels.parser, levels.orders
    dictionary, bits = parser.dictionary, parser.alphabet.code_bits
    stored = Strings(bits, dictionary.packed, dictionary.starts.to_array() // bits)
    openings, closings = np.full((2, len(by_suffix)), TRIGGER, np.uint8)
    openings[: orders.opened_by_marks] = SEPARATOR
    closings[by_suffix[: orders.closed_by_marks]] = SEPARATOR
    openings[0] = closings[1] = END
    window, borders = parser.triggers.window, openings << 2 | closings
    mirrors = dictionary.mirrors.to_array().astype(np.int32)
    if not len(mirrors):
        return Phrases(window, bits, stored.data, stored.starts, borders, mirrors)
    ranks, lengths = np.flatnonzero(dictionary.stored.to_array()), np.empty(len(mirrors), np.int64)
    lengths[ranks] = lengths[mirrors[ranks]] = np.diff(stored.starts)
    phrases = replace(Phrases.blank(window, bits, lengths, borders), mirrors=mirrors)
    numbers = np.arange(len(ranks), dtype=np.int32)
    for is_mirror in (False, True):
        targets = mirrors[ranks] if is_mirror else ranks
        target = phrases.strings._replace(starts=phrases.starts[targets])
        stored.copy_into(numbers, target, is_mirror, -is_mirror)
    return phrases


def stored_parse(levels: Levels) -> Parse:
    """The parse as `Parser.finish` gave it."""
    by_suffix = levels.orders.by_suffix.to_array()
    colex_ranks = np.empty(levels.runs.count, np.int32)
    levels.runs.fill_colex_ranks(colex_ranks)
    lf = _Lf.build(by_suffix[colex_ranks], levels.runs.starts.to_array(), len(by_suffix))
    return Parse(_phrases(levels, by_suffix), _sequence(lf, levels.parse_rows))
