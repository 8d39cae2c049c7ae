"""The collection and queries as phrases. A phrase here stops where the next one starts."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xxhash

from indexes.bwt.runs import prefix_sums
from indexes.bwt.unpacked_lf import UnpackedLf
from indexes.jit import Record, Records, Span, kernel, stack_records
from indexes.jit.intrinsics import copy_record
from indexes.lanes import LANES, interleave
from indexes.succinct.bits import PackedInts
from twolevel.model.levels import IndexData, Levels
from twolevel.model.patterns import Patterns
from twolevel.model.records import Segments
from twolevel.model.samples import IsaSamples
from twolevel.queries.extract.spelling import extract_ranges

_BASE_BITS = 2
_LETTERS_PER_RUN = 4  # Fewer letters are extracted sooner than a `_Steps` is made.
_FEWEST_COPIES = 16  # Fewer share too little to pay for parsing the queries.
_SPARE_PHRASES = 16
_IS_OTHER = np.ones(256, bool)
_IS_OTHER[list(b"ACGT")] = False


class Phrase(Record):
    rank: int
    start: int  # In a query, or in input coordinates.
    end: int  # In a query, or in the text,
    row: int  # where this row of the parse follows it.


class Parses(NamedTuple):
    """String i has phrases firsts[i] to ends[i]."""

    phrases: Records[Phrase]
    firsts: Span
    ends: Span


class _Steps(NamedTuple):
    """The parse, unpacked: a step is several times as fast as one of the backend."""

    lf: UnpackedLf
    lengths: Span  # By rank.
    opened_by_marks: int
    sample_positions: Span
    sample_rows: Span


@kernel
def _fill_lengths(levels: Levels, lengths: Span) -> None:
    orders, parser = levels.orders, levels.parser
    for colex in range(len(lengths)):
        rank = orders.by_suffix.get(colex)
        overlap = parser.triggers.window * (colex >= orders.closed_by_marks)
        lengths[rank] = parser.dictionary.spelling(rank).size() // _BASE_BITS - overlap


def _steps(data: IndexData) -> _Steps:
    levels, orders = data.forward, data.forward.orders
    lf = UnpackedLf.build(levels.runs, orders.by_suffix, levels.phrase_rows.to_array())
    lengths = np.empty(orders.by_suffix.count, np.int32)
    _fill_lengths(levels, lengths)
    samples = data.anchors.positions.to_array(), data.anchors.rows.to_array()
    return _Steps(lf, lengths, orders.opened_by_marks, *samples)


class _Lane(Record):
    """A walk to the left from an ISA sample, for text positions [start, end). It fills slots from
    the end, down to `first_slot` at most, and `slot` is the last that it has."""

    number: int
    row: int
    position: int
    start: int
    end: int
    segment: int
    first_slot: int
    slot: int
    run: int


class _PhraseWalk(NamedTuple):
    steps: _Steps
    segments: Segments
    walks: Records[_Lane]
    out: Parses

    @kernel
    def has_task(self, number: int) -> bool:
        return number < len(self.walks)

    @kernel
    def begin(self, lane: _Lane, number: int) -> bool:
        copy_record(self.walks[number], lane)
        lane.number = number
        lane.slot = self.out.ends[number]
        return True

    @kernel
    def advance(self, lanes: Records[_Lane]) -> None:
        for lane in lanes:
            lane.run = self.steps.lf.run_of(lane.row)

    @kernel
    def goes_on(self, lane: _Lane) -> bool:
        steps, segments = self.steps, self.segments
        rank, row = steps.lf.step(lane.row, lane.run)
        start = lane.position - steps.lengths[rank]
        if start < min(lane.end, lane.position):
            while segments.text_starts[lane.segment] > start:
                lane.segment -= 1
            lane.slot -= 1
            phrase = self.out.phrases[lane.slot]
            phrase.rank = rank
            phrase.end, phrase.row = lane.position, lane.row
            offset = start - segments.text_starts[lane.segment]
            phrase.start = segments.input_starts[lane.segment] + offset
        lane.row = row
        lane.position = start - (rank < steps.opened_by_marks)
        if lane.position > lane.start and lane.slot > lane.first_slot:
            return True
        self.out.firsts[lane.number] = lane.slot
        return False

    @kernel
    def run(self) -> None:
        interleave(self, stack_records(_Lane, LANES))


def _in_text(segments: Segments, coordinates: Span) -> tuple[Span, Span]:
    """And their segments. One on an unknown symbol goes to the separator before it."""
    holders = segments.input_starts.searchsorted(coordinates, "right") - 1
    positions = segments.text_starts[holders] + coordinates - segments.input_starts[holders]
    positions = np.minimum(positions, segments.text_starts[holders + 1] - 1)
    return positions * (holders >= 0), holders


def is_worth_walking(data: IndexData, letters: int, queries: Patterns) -> bool:
    """For ranges of so many letters in all."""
    least = max(_LETTERS_PER_RUN * data.forward.runs.count, _FEWEST_COPIES * len(queries.letters))
    return data.forward.spells_phrases and letters >= least


def phrases_in(data: IndexData, starts: Span, ends: Span) -> Parses:
    """Those that overlap each range, which has a known letter. All is in input coordinates."""
    segments, steps = data.records.segments, data.derived(_steps)
    walks = _Lane.array(len(starts))
    walks["start"], _ = _in_text(segments, starts)
    walks["end"], walks["segment"] = _in_text(segments, ends - 1)
    walks["end"] += 1
    samples = steps.sample_positions[:-1].searchsorted(walks["end"])
    walks["row"], walks["position"] = steps.sample_rows[samples], steps.sample_positions[samples]
    room = 2 * (ends - starts) // max(data.forward.mean_phrase, 1) + _SPARE_PHRASES
    while True:
        slots = prefix_sums(room)
        walks["first_slot"] = slots[:-1]
        parses = Parses(np.empty(slots[-1], Phrase.dtype), np.empty_like(room), slots[1:])
        _PhraseWalk(steps, segments, walks, parses).run()
        if not (is_full := parses.firsts == slots[:-1]).any():
            return parses
        room[is_full] = (ends - starts)[is_full] + _SPARE_PHRASES


def with_samples(data: IndexData, positions: Span, rows: Span) -> IndexData:
    """Reading back from the end of a phrase spares the way from one of the index's ISA samples."""
    positions, firsts = np.unique(positions, return_index=True)
    samples = IsaSamples(PackedInts.build(positions), PackedInts.build(rows[firsts]))
    return replace(data, anchors=samples)


def hashes_as_phrases(data: IndexData, starts: Span, ends: Span) -> Parses:
    """In place of a walk: two phrases for each range, whose ranks are the hash of its letters."""
    letters, bounds = extract_ranges(data, starts, ends)
    hashes = (xxhash.xxh3_128_digest(letters[a:b].data) for a, b in itertools.pairwise(bounds))
    phrases, slots = Phrase.array(2 * len(starts)), 2 * np.arange(len(bounds))
    phrases["rank"] = np.frombuffer(b"".join(hashes), np.int64)
    phrases["start"] = starts.repeat(2)
    return Parses(phrases, slots[:-1], slots[1:])


def own_phrases(data: IndexData, queries: Patterns) -> Parses:
    """The whole phrases that the collection has too, of each query and then of each mirror."""
    letters = np.append(queries.letters, queries.reverse_complements().letters)
    bounds = np.append(queries.bounds, queries.bounds[1:] + queries.bounds[-1])
    parser = data.forward.parser
    triggers, ranks = (np.array(each, np.int64) for each in parser.parse_whole(letters))
    starts, ends = triggers[:-1], triggers[1:]
    breaks = np.sort(np.append(np.flatnonzero(_IS_OTHER.take(letters)), bounds))
    is_whole = breaks[breaks.searchsorted(starts, "right")] >= ends + parser.triggers.window
    kept = np.flatnonzero(is_whole & ~_IS_OTHER[letters[starts]] & (ranks >= 0))
    slots = starts[kept].searchsorted(bounds)
    origins = bounds[:-1].repeat(np.diff(slots))
    phrases = Phrase.array(len(kept))
    phrases["rank"] = ranks[kept]
    phrases["start"], phrases["end"] = starts[kept] - origins, ends[kept] - origins
    return Parses(phrases, slots[:-1], slots[1:])
