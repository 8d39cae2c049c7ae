"""The samples for locating and extracting, and the bridge."""

import numpy as np

from indexes.bits import PackedInts
from indexes.jit import Span, kernel
from indexes.phi import Phi
from indexes.rlfm_index import RlfmIndex
from parsing.phrases import TRIGGER, Phrases
from twolevel.bridge import Bridge
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.text_bwt import TextBwt
from twolevel.levels import Anchors, Locator


@kernel
def _mark_new_triggers(phrases: Phrases, is_new: Span) -> None:
    for phrase in range(1, len(is_new)):
        opening = phrases.borders[phrase] >> 2
        differs = opening != phrases.borders[phrase - 1] >> 2
        if opening == TRIGGER and not differs:
            for index in range(phrases.window):
                differs |= phrases.codes_of(phrase)[index] != phrases.codes_of(phrase - 1)[index]
        is_new[phrase] = differs


def build_bridge(phrases: Phrases, parse: ParseBwt, text: TextBwt) -> Bridge:
    is_new = np.ones(phrases.count, np.uint8)
    _mark_new_triggers(phrases, is_new)
    firsts = np.flatnonzero(is_new)
    parse_rows = parse.runs.block_starts[parse.runs.symbol_starts[firsts]]
    return Bridge.build(text.phrase_rows[firsts], parse.text_size, parse_rows, parse.runs.rows)


@kernel
def _place_run_ends(
    index: RlfmIndex, symbols: Span, starts: Span, last_positions: Span, by_piece: Span
) -> None:
    for run in range(len(symbols)):
        by_piece[index.lf_and_piece(symbols[run], starts[run + 1])[1]] = last_positions[run]


def phi_intervals(text: TextBwt) -> tuple[Span, Span]:
    """φ takes the start of a run to the end of the one before, and the text after it along."""
    order = np.argsort(text.first_positions)
    return np.append(text.first_positions[order], text.runs.rows), text.last_positions[order - 1]


def build_locator(index: RlfmIndex, text: TextBwt) -> Locator:
    by_piece = np.zeros(index.piece_count, np.int64)
    _place_run_ends(index, text.runs.symbols, text.runs.starts, text.last_positions, by_piece)
    run_ends = PackedInts.build(by_piece)
    del by_piece
    return Locator(run_ends, Phi.build(*phi_intervals(text)))


@kernel
def _anchor_rows(
    index: RlfmIndex, bridge: Bridge, known: Span, parse_rows: Span, positions: Span, rows: Span
) -> None:
    """Find the rows of `positions`, which include the `known` ones, by walking back from those."""
    source, position, row = len(known) - 1, 0, 0
    for anchor in range(len(positions) - 1, -1, -1):
        if positions[anchor] == known[source]:
            position, row = known[source], bridge.to_text(parse_rows[source])
            source = max(source - 1, 0)
        while position > positions[anchor]:
            position, row = position - 1, index.step_back(row)[1]
        rows[anchor] = row


def build_anchors(index: RlfmIndex, bridge: Bridge, parse: ParseBwt, records_end: int) -> Anchors:
    """Anchors at phrase starts, and inside the gaps that long phrases leave."""
    known = np.append(parse.anchor_positions, index.rows - 1)
    known, firsts = np.unique(known[: np.searchsorted(known, records_end) + 1], return_index=True)
    parse_rows = np.append(parse.anchor_rows, 0)[firsts]
    grid = np.arange(0, known[-1], parse.anchor_spacing)
    far = known[np.searchsorted(known, grid)] - grid > 2 * parse.anchor_spacing
    positions = np.union1d(known, grid[far])
    rows = np.empty(len(positions), np.int64)
    _anchor_rows(index, bridge, known, parse_rows, positions, rows)
    return Anchors(PackedInts.build(positions), PackedInts.build(rows))
