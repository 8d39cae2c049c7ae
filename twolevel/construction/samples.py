"""The samples for locating and extracting, and the bridge."""

import numpy as np

from indexes.bwt.phi import Phi, ShortPhi
from indexes.jit import Record, Records, Span, kernel
from indexes.succinct.bits import PackedInts, write_bits, zero_bits
from indexes.text.rlfm_index import RlfmIndex
from indexes.text.text_index import TextIndex
from parsing.alphabet import FIRST_LETTER
from parsing.phrases import TRIGGER, Phrases
from twolevel.construction.parse_bwt import ParseBwt
from twolevel.construction.text_bwt import TextBwt
from twolevel.model.bridge import Bridge
from twolevel.model.samples import IsaSamples, ParseSamples, Shortcuts, TextSamples

# A walk to the parse level takes at most so many text steps, or so many times n/r if that is more.
_SHORTCUT_SPACING = 1024
_RUNS_PER_SHORTCUT = 16
# Dense samples hold all of the parse's positions if it has at most so many for a text run.
_UNFOLDED_ROWS_PER_RUN = 8


@kernel
def _mark_new_triggers(phrases: Phrases, is_new: Span) -> None:
    for phrase in range(1, len(is_new)):
        opening = phrases.borders[phrase] >> 2
        differs = opening != phrases.borders[phrase - 1] >> 2
        if opening == TRIGGER and not differs:
            for index in range(phrases.window):
                differs |= phrases.code(phrase, index) != phrases.code(phrase - 1, index)
        is_new[phrase] = differs


def build_bridge(phrases: Phrases, parse: ParseBwt, phrase_rows: Span) -> Bridge:
    is_new = np.ones(phrases.count, np.uint8)
    _mark_new_triggers(phrases, is_new)
    firsts = np.flatnonzero(is_new)
    parse_rows = parse.runs.block_starts[parse.runs.symbol_starts[firsts]]
    return Bridge.build(phrase_rows[firsts], parse.text_size, parse_rows, parse.runs.rows)


@kernel
def _place_run_ends(
    index: RlfmIndex, symbols: Span, starts: Span, last_positions: Span, by_piece: Span
) -> None:
    for run in range(len(symbols)):
        by_piece[index.lf_and_piece(symbols[run], starts[run + 1])[1]] = last_positions[run]


def phi_intervals(bwt: TextBwt | ParseBwt, text_size: int) -> tuple[Span, Span]:
    """φ takes the start of a run to the end of the one before, and the text after it along."""
    order = np.argsort(bwt.first_positions)
    return np.append(bwt.first_positions[order], text_size), bwt.last_positions[order - 1]


def build_text_samples(index: RlfmIndex, text: TextBwt) -> TextSamples:
    by_piece = np.zeros(index.piece_count, np.int64)
    _place_run_ends(index, text.runs.symbols, text.runs.starts, text.last_positions, by_piece)
    run_ends = PackedInts.build(by_piece)
    del by_piece
    return TextSamples(run_ends, Phi.build(*phi_intervals(text, index.rows)))


class _Shortcut(Record):
    text_row: int
    run: int
    distance: int


@kernel
def _walk_to_shortcuts(
    index: TextIndex, phrases: Phrases, symbols: Span, shortcuts: Records[_Shortcut]
) -> None:
    """From the text row after each run's phrase to the row `distance` letters back.

    A run's shortcuts come together, nearest first, and its rows stay together all the way.
    """
    row = walked = 0
    for number in range(len(shortcuts)):
        shortcut = shortcuts[number]
        if number == 0 or shortcut.run != shortcuts[number - 1].run:
            row, walked = shortcut.text_row, 0
        phrase = symbols[shortcut.run]
        end = phrases.codes_before_next(phrase)
        while walked < shortcut.distance:
            walked += 1
            row = index.lf(FIRST_LETTER + phrases.code(phrase, end - walked), row)
        shortcut.text_row = row


def _build_shortcuts(
    index: TextIndex, bridge: Bridge, phrases: Phrases, parse: ParseBwt
) -> Shortcuts:
    runs = parse.runs
    spacing = max(_SHORTCUT_SPACING, _RUNS_PER_SHORTCUT * index.rows // index.runs)
    in_phrase = (phrases.advances - 1) // spacing
    long_runs = np.flatnonzero((in_phrase > 0)[runs.symbols])
    in_run = in_phrase[runs.symbols[long_runs]]
    shortcuts = _Shortcut.array(int(in_run.sum()))
    shortcuts["run"] = owners = np.repeat(long_runs, in_run)
    numbers = np.arange(len(owners)) - np.searchsorted(owners, owners)
    shortcuts["distance"] = (numbers + 1) * spacing
    parse_rows = runs.starts[owners]
    if len(owners):
        shortcuts["text_row"] = bridge.all_to_text(parse_rows)
        _walk_to_shortcuts(index, phrases, runs.symbols, shortcuts)
    sizes = runs.starts[owners + 1] - parse_rows
    columns = (shortcuts["text_row"], sizes, parse_rows, shortcuts["distance"])
    return Shortcuts(*map(PackedInts.build, columns))


def unfolded_rows(index: TextIndex, parse: ParseBwt, dense: bool) -> int:
    return parse.runs.rows * (dense and parse.runs.rows <= _UNFOLDED_ROWS_PER_RUN * index.runs)


@kernel
def _unfold(phi: ShortPhi, starts: Span, run_ends: Span, width: int, positions: Span) -> None:
    for run in range(len(run_ends)):
        position = run_ends[run]
        for row in range(starts[run + 1] - 1, starts[run] - 1, -1):
            write_bits(positions, row * width, position)
            position = phi.step(position)


def build_parse_samples(
    index: TextIndex, bridge: Bridge, phrases: Phrases, parse: ParseBwt, dense: bool
) -> ParseSamples:
    phi, width = ShortPhi.build(*phi_intervals(parse, index.rows)), index.rows.bit_length()
    rows = unfolded_rows(index, parse, dense)
    positions = PackedInts(rows, width, zero_bits(rows * width))
    if rows:
        _unfold(phi, parse.cut_runs.starts, parse.cut_positions, width, positions.data)
    shortcuts = _build_shortcuts(index, bridge, phrases, parse)
    return ParseSamples(PackedInts.build(parse.cut_positions), phi, shortcuts, positions)


@kernel
def _isa_rows(index: TextIndex, known: Span, known_rows: Span, positions: Span, rows: Span) -> None:
    """Find the rows of `positions`, which include the `known` ones, by walking back from those."""
    source, position, row = len(known) - 1, 0, 0
    for sample in range(len(positions) - 1, -1, -1):
        if positions[sample] == known[source]:
            position, row = known[source], known_rows[source]
            source = max(source - 1, 0)
        while position > positions[sample]:
            position, row = position - 1, index.step_back(row)[1]
        rows[sample] = row


def build_parse_isa_samples(parse: ParseBwt, records_end: int) -> IsaSamples:
    known = np.append(parse.isa_positions, parse.text_size - 1)
    known, firsts = np.unique(known[: np.searchsorted(known, records_end) + 1], return_index=True)
    return IsaSamples(
        PackedInts.build(known), PackedInts.build(np.append(parse.isa_rows, 0)[firsts])
    )


def build_text_isa_samples(
    index: TextIndex, bridge: Bridge, parse: ParseBwt, records_end: int
) -> IsaSamples:
    """The parse's ISA samples as rows of the text, and more inside long phrases."""
    at_phrases = build_parse_isa_samples(parse, records_end)
    known, parse_rows = at_phrases.positions.to_array(), at_phrases.rows.to_array()
    grid = np.arange(0, known[-1], parse.isa_spacing)
    far = known[np.searchsorted(known, grid)] - grid > 2 * parse.isa_spacing
    positions = np.union1d(known, grid[far])
    rows = np.empty(len(positions), np.int64)
    _isa_rows(index, known, bridge.all_to_text(parse_rows), positions, rows)
    return IsaSamples(PackedInts.build(positions), PackedInts.build(rows))
