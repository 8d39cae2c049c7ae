"""The collection and queries as phrases. Nothing else in `align` reads the index's rows.

A phrase here stops where the next one starts, so it lacks its closing trigger.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel, stack_records
from indexes.jit.intrinsics import prefetch
from indexes.lanes import LANES, interleave
from indexes.succinct.bits import PackedInts
from twolevel.model.levels import IndexData, Levels
from twolevel.model.patterns import Patterns
from twolevel.model.records import Segments
from twolevel.model.samples import IsaSamples
from twolevel.queries.extract.spelling import extract_ranges
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.locate.scanning import NO_PLACES
from twolevel.runtime.ranges import spread
from twolevel.search.backward import find_matches
from twolevel.search.matches import Match
from twolevel.search.plans import plan_for
from twolevel.search.state import COUNTING, Route

_BASE_BITS = 2
_LETTERS_PER_RUN = 4  # Fewer letters are extracted sooner than a `_Steps` is made.
_SPARE_PHRASES = 16
_IS_OTHER = np.ones(256, bool)
_IS_OTHER[list(b"ACGT")] = False


class Parses(NamedTuple):
    """String i has phrases bounds[i] to bounds[i + 1]."""

    bounds: Span
    ranks: Span
    starts: Span
    rows: Span  # Of the parse's suffix after each. Empty if there is none.


class _Steps(NamedTuple):
    """LF in the parse, unpacked: it is several times as fast as a step of the backend."""

    runs: ColexRuns
    by_run: Span  # For each run, its phrase's rank and then what LF adds to its rows.
    lengths: Span  # By rank.
    opened_by_marks: int
    sample_positions: Span
    sample_rows: Span


@kernel
def _measure_phrases(levels: Levels, ranks: Span, lengths: Span) -> None:
    for colex in range(len(ranks)):
        ranks[colex] = rank = levels.orders.by_suffix.get(colex)
        overlap = levels.parser.triggers.window * (colex >= levels.orders.closed_by_marks)
        lengths[rank] = levels.parser.dictionary.spelling(rank).size() // _BASE_BITS - overlap


@kernel
def _unpack_runs(runs: ColexRuns, ranks: Span, next_rows: Span, by_run: Span) -> None:
    row = 0
    for run in range(len(by_run) >> 1):
        rank = ranks[runs.colex(run)]
        by_run[2 * run] = rank
        by_run[2 * run + 1] = next_rows[rank] - row
        next_rows[rank] += runs.length(run)
        row += runs.length(run)


def _steps(data: IndexData) -> _Steps:
    levels = data.forward
    ranks, lengths = np.empty((2, levels.orders.by_suffix.count), np.int32)
    by_run = np.empty(2 * levels.runs.count, np.int32)
    _measure_phrases(levels, ranks, lengths)
    _unpack_runs(levels.runs, ranks, levels.phrase_rows.to_array().astype(np.int32), by_run)
    positions, rows = data.anchors.positions.to_array(), data.anchors.rows.to_array()
    return _Steps(levels.runs, by_run, lengths, levels.orders.opened_by_marks, positions, rows)


class _Leg(Record):
    """A walk to the left from an ISA sample, for text positions [start, end). It fills slots
    [first_slot, end_slot) from the end, and `slot` is the last that it has."""

    row: int
    position: int
    start: int
    end: int
    first_slot: int
    end_slot: int
    slot: int


class _Lane(_Leg):
    leg: int
    run: int


class _PhraseWalk(NamedTuple):
    steps: _Steps
    legs: Records[_Leg]
    slots: Parses

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.legs)

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        leg = self.legs[number]
        lane.leg = number
        lane.row = leg.row
        lane.position = leg.position
        lane.start, lane.end = leg.start, leg.end
        lane.first_slot, lane.slot = leg.first_slot, leg.end_slot
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        runs = self.steps.runs
        for lane in lanes:
            runs.run_starts.prefetch_lows(lane.row)
        for lane in lanes:
            lane.run = runs.run_at(lane.row)
            prefetch(self.steps.by_run, 2 * lane.run)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        steps, slots = self.steps, self.slots
        rank = steps.by_run[2 * lane.run]
        start = lane.position - steps.lengths[rank]
        if start < min(lane.end, lane.position):
            lane.slot -= 1
            slots.ranks[lane.slot] = rank
            slots.starts[lane.slot] = start
            slots.rows[lane.slot] = lane.row
        lane.row += steps.by_run[2 * lane.run + 1]
        steps.runs.run_starts.prefetch_bucket(lane.row)
        lane.position = start - (rank < steps.opened_by_marks)
        if lane.position > lane.start and lane.slot > lane.first_slot:
            return True
        self.legs[lane.leg].slot = lane.slot
        return False

    @kernel
    def run(self) -> None:
        interleave(self, stack_records(_Lane, LANES))


@kernel
def _close_up(segments: Segments, legs: Records[_Leg], leg_bounds: Span, out: Parses) -> None:
    """The slots that were filled, with their starts in input coordinates."""
    filled = 0
    for number in range(len(leg_bounds) - 1):
        segment = max(segments.starts.predecessor(legs[leg_bounds[number]].start), 0)
        for leg in legs[leg_bounds[number] : leg_bounds[number + 1]]:
            for slot in range(leg.slot, leg.end_slot):
                while segments.text_starts[segment + 1] <= out.starts[slot]:
                    segment += 1
                offset = out.starts[slot] - segments.text_starts[segment]
                out.ranks[filled] = out.ranks[slot]
                out.starts[filled] = segments.input_starts[segment] + offset
                out.rows[filled] = out.rows[slot]
                filled += 1
        out.bounds[number + 1] = filled


def _in_text(segments: Segments, coordinates: Span) -> Span:
    """One on an unknown symbol goes to the separator before it."""
    holders = segments.input_starts.searchsorted(coordinates, "right") - 1
    positions = segments.text_starts[holders] + coordinates - segments.input_starts[holders]
    return np.where(holders < 0, 0, np.minimum(positions, segments.text_starts[holders + 1] - 1))


def is_worth_walking(data: IndexData, letters: int) -> bool:
    """For ranges of so many letters in all."""
    return data.forward.spells_phrases and letters >= _LETTERS_PER_RUN * data.forward.runs.count


def letters_as_phrases(data: IndexData, starts: Span, ends: Span) -> Parses:
    letters, bounds = extract_ranges(data, starts, ends)
    nothing = np.empty(0, np.int32)
    return Parses(bounds, letters.astype(np.int32), spread(starts, ends - starts), nothing)


def phrases_in(data: IndexData, starts: Span, ends: Span) -> Parses:
    """Those that overlap each range, which has a known letter. All is in input coordinates."""
    segments, steps = data.records.segments, data.derived(_steps)
    positions = steps.sample_positions
    lows, highs = _in_text(segments, starts), _in_text(segments, ends - 1) + 1
    firsts = positions.searchsorted(lows, "right")
    sizes = np.minimum(positions.searchsorted(highs), len(positions) - 1) + 1 - firsts
    samples, leg_bounds = spread(firsts, sizes), prefix_sums(sizes)
    legs = np.empty(len(samples), _Leg.dtype)
    legs["row"] = steps.sample_rows[samples]
    legs["position"] = positions[samples]
    legs["start"] = positions[samples - 1]
    legs["start"][leg_bounds[:-1]] = lows
    legs["end"] = highs.repeat(sizes)
    letters = np.minimum(legs["end"], legs["position"]) - legs["start"]
    room = 2 * letters // max(data.forward.mean_phrase, 1) + _SPARE_PHRASES
    while True:
        slots = prefix_sums(room)
        legs["first_slot"], legs["end_slot"] = slots[:-1], slots[1:]
        ranks, rows = np.empty((2, slots[-1]), np.int32)
        parses = Parses(np.zeros_like(leg_bounds), ranks, np.empty(slots[-1], np.int64), rows)
        _PhraseWalk(steps, legs, parses).run()
        is_full = legs["slot"] == legs["first_slot"]
        if not is_full.any():
            _close_up(segments, legs, leg_bounds, parses)
            return parses
        room[is_full] = letters[is_full] + _SPARE_PHRASES


def letters_of(data: IndexData, ranges: Span) -> Patterns:
    """Ranges have a `start` and an `end`. They are read back from their last phrase, if they have
    its `row`, `rank` and `phrase_start`, which spares the way from an ISA sample."""
    if ranges["row"].min() >= 0:
        lengths = data.derived(_steps).lengths[ranges["rank"]]
        ends = _in_text(data.records.segments, ranges["phrase_start"]) + lengths
        positions, firsts = np.unique(ends, return_index=True)
        samples = IsaSamples(PackedInts.build(positions), PackedInts.build(ranges["row"][firsts]))
        data = replace(data, anchors=samples)
    return extract_ranges(data, ranges["start"].copy(), ranges["end"].copy())


def own_phrases(data: IndexData, queries: Patterns) -> tuple[Parses, Span]:
    """The queries' whole phrases that the collection has too, and where each one ends."""
    parser = data.forward.parser
    triggers, ranks = (np.array(each, np.int64) for each in parser.parse_whole(queries.letters))
    starts, ends = triggers[:-1], triggers[1:]
    breaks = np.sort(np.append(np.flatnonzero(_IS_OTHER.take(queries.letters)), queries.bounds))
    is_whole = breaks[breaks.searchsorted(starts, "right")] >= ends + parser.triggers.window
    kept = np.flatnonzero(is_whole & ~_IS_OTHER[queries.letters[starts]] & (ranks >= 0))
    bounds = starts[kept].searchsorted(queries.bounds)
    origins = queries.bounds[:-1].repeat(np.diff(bounds))
    return Parses(bounds, ranks[kept], starts[kept] - origins, ranks[:0]), ends[kept] - origins


def occurrences_without(data: IndexData, patterns: Patterns, longer: Patterns) -> Occurrences:
    """Those of each pattern that do not go on as its longer form does, in two parts."""
    levels = data.forward
    outer, inner = np.empty((2, patterns.size), Match.dtype)
    for some, matches in ((patterns, outer), (longer, inner)):
        find_matches(levels, plan_for(levels, Route.TEXT), some, 1, COUNTING, matches)
    cuts = np.where(inner["count"], inner["low"], outer["low"])
    lows = np.column_stack([outer["low"], cuts + inner["count"]]).ravel()
    highs = np.column_stack([cuts, outer["low"] + outer["count"]]).ravel()
    every, lengths = np.arange(len(lows)), np.diff(patterns.bounds).repeat(2)
    blank = Occurrences(data, Match.array(len(lows)), lengths, every, NO_PLACES)
    return blank.with_text_rows(every, lows, highs - lows, lengths)
