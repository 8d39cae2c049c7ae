"""The whole parse, back from an index that spells its phrases."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from indexes.bwt.unpacked_lf import UnpackedLf
from indexes.jit import Record, Records, Span, kernel, stack_records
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
    lf: UnpackedLf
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
        for lane in lanes:
            self.phrases[lane.at], lane.row = self.lf.step(lane.row, lane.run)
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
def _read(arcs: _Arcs, sequence: Span) -> None:
    interleave(arcs, stack_records(_Lane, LANES))
    # Row 0 is the last suffix, so its phrase is the last but one. The walk ends with the last.
    page, end = 0, len(sequence) - 1
    sequence[end] = 0
    while end:
        length = min(arcs.pages[page].length, end)
        for index in range(length):
            sequence[end - 1 - index] = arcs.phrases[page * _PAGE + index]
        page, end = arcs.pages[page].following, end - length


def _sequence(lf: UnpackedLf, rows: int) -> Span:
    bands, rest = divmod(rows, 1 << _ARC_BITS + _BAND_BITS)
    count = (bands << _BAND_BITS) + min(rest, 1 << _BAND_BITS)
    pages, sequence = _Page.array(count + rows // _PAGE), np.empty(rows, np.int32)
    phrases = np.empty(len(pages) * _PAGE, np.int32)
    _read(_Arcs(lf, count, pages, np.array([count - 1]), phrases), sequence)
    return sequence


def _phrases(levels: Levels) -> Phrases:
    parser, orders = levels.parser, levels.orders
    by_suffix = orders.by_suffix.to_array()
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
    lf = UnpackedLf.build(levels.runs, levels.orders.by_suffix, levels.phrase_rows.to_array())
    return Parse(_phrases(levels), _sequence(lf, levels.parse_rows))
