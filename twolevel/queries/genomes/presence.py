"""How many genomes hold each string, from the phrases' sets of genomes.

A match is ranges of parse rows. Where it has most of the rows of a phrase with a set, it takes the
set, and lists the rows that it lacks so as to take their genomes out. All else is listed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel, outlined_kernel
from indexes.jit.intrinsics import copy_record, popcount, trailing_zeros
from indexes.succinct.bits import PackedInts
from twolevel.model.genome_sets import GenomeSets
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.genomes.counting import CountByGenome, GenomeCount
from twolevel.queries.interface import Listing, Shards, summed
from twolevel.queries.locate.genome_map import GenomeMap, genome_map
from twolevel.queries.locate.occurrences import Occurrences
from twolevel.queries.locate.scanning import expected_places
from twolevel.queries.tolerance import Tolerant
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.resources import require_memory
from twolevel.runtime.threads import map_in_threads
from twolevel.search.matches import ANY_COLEX, PARSE_ROWS, PLACED, Match, Place

_BLOCK_HITS = 1 << 17
_HIT_COST = 6  # Of listing one and finding its genome, in probes of the dictionary.
_PLACES_AT_ONCE = 1 << 15
# What a step does, unless it takes the set of its number.
_ADD, _TAKE_OUT = -1, -2


class _Step(Record):
    string: int
    action: int
    length: int  # Of what lies at its rows.


class _Plan(NamedTuple):
    """Each step has a match, whose hits are to be listed."""

    sets: GenomeSets
    runs: ColexRuns
    phrases: int
    steps: Records[_Step]
    matches: Records[Match]
    filled: Span  # One item, which may pass the room that there is.

    @outlined_kernel
    def _add(self, string: int, action: int, length: int, match: Match) -> Match:
        at = min(self.filled[0], len(self.steps) - 1)
        step, self.filled[0] = self.steps[at], self.filled[0] + 1
        step.string, step.action, step.length = string, action, length
        copy_record(match, self.matches[at])
        return self.matches[at]

    @outlined_kernel
    def _count(self, low: int, high: int, low_colex: int, high_colex: int) -> int:
        if low >= high or high_colex == ANY_COLEX:
            return max(high - low, 0)
        first, last = self.runs.starts.run_at(low), self.runs.starts.run_at(high - 1)
        return self.runs.rows_in_range((low, high), first, last, low_colex, high_colex)

    @outlined_kernel
    def _add_rows(self, string: int, length: int, match: Match, low: int, high: int) -> None:
        count = self._count(low, high, match.low_colex, match.high_colex)
        if count:
            added = self._add(string, _ADD, length, match)
            added.low, added.high, added.count = low, high, count

    @outlined_kernel
    def _take_out(self, match: Match, low: int, high: int, low_colex: int, high_colex: int) -> None:
        count = self._count(low, high, low_colex, high_colex)
        if count:
            added = self._add(-1, _TAKE_OUT, 1, match)
            added.low, added.high, added.count, added.shift = low, high, count, 0
            added.low_colex, added.high_colex = low_colex, high_colex

    @outlined_kernel
    def _split(self, string: int, length: int, match: Match) -> None:
        sets, done = self.sets, match.low
        number = sets.first_after(match.low) if match.count >= sets.words else sets.highs.count
        while number < sets.highs.count and sets.rows(number)[0] < match.high:
            start, end = sets.rows(number)
            low, high = max(start, match.low), min(end, match.high)
            if 2 * self._count(low, high, match.low_colex, match.high_colex) > end - start:
                self._add_rows(string, length, match, done, low)
                self._add(string, sets.sets.get(number), 0, match).count = 0
                done = high
                self._take_out(match, start, low, 0, ANY_COLEX)
                self._take_out(match, high, end, 0, ANY_COLEX)
                if match.high_colex != ANY_COLEX:
                    self._take_out(match, low, high, 0, match.low_colex)
                    self._take_out(match, low, high, match.high_colex, self.phrases)
            number += 1
        self._add_rows(string, length, match, done, match.high)

    @kernel
    def make(self, matches: Records[Match], lengths: Span, places: Records[Place]) -> None:
        for string in range(len(matches)):
            match = matches[string]
            if match.form == PLACED:
                own = places[match.first_place : match.end_place]
                match.form, match.high_colex = PARSE_ROWS, ANY_COLEX
                for place in own:
                    match.low, match.high, match.shift = place.low, place.high, place.shift
                    match.count = place.high - place.low
                    self._split(string, lengths[string], match)
            elif match.count and match.form == PARSE_ROWS:
                self._split(string, lengths[string], match)
            elif match.count:
                self._add(string, _ADD, lengths[string], match)


class _State(Record):
    step: int  # The next to begin.
    query: int
    cell: int  # Where its totals for the distance in hand start.
    set: int  # In hand, or -1.
    touched: int


class _Union(NamedTuple):
    """The genomes of one query so far. A genome is counted by the first string that has it."""

    sets: GenomeSets
    genomes_at: GenomeMap
    steps: Records[_Step]
    queries: Span  # Of each string,
    cells: Span  # and where the first group's total for its query and distance is.
    offsets: Span  # From there to each genome's group. Empty if there is one group.
    totals: Span
    keeps_bitmaps: bool  # Then `totals` gets each query's genomes, and not their number.
    states: Records[_State]
    seen: Span
    touched: Span  # The words of `seen` that are not 0.
    taken: Span  # What is left of the set in hand,
    spare: Span  # and each genome's repeats in it.

    @kernel
    def _add(self, word: int, bits: int) -> None:
        if self.keeps_bitmaps:
            self.totals[self.states[0].cell + word] |= bits
            return
        state, new = self.states[0], bits & ~self.seen[word]
        self.touched[state.touched] = word
        state.touched += (self.seen[word] == 0) & (new != 0)
        self.seen[word] |= new
        if not len(self.offsets):
            self.totals[state.cell] += popcount(new)
        while new and len(self.offsets):
            self.totals[state.cell + self.offsets[word << 6 | trailing_zeros(new)]] += 1
            new &= new - 1

    @outlined_kernel
    def _close_set(self) -> None:
        sets, bounds, state = self.sets, self.sets.repeat_bounds, self.states[0]
        if state.set >= 0:
            for word in range(sets.words):
                self._add(word, self.taken[word])
            for at in range(bounds.get(state.set), bounds.get(state.set + 1)):
                self.spare[sets.repeats.get(at)] = 0
        state.set = -1

    @outlined_kernel
    def _begin(self, step: _Step) -> None:
        sets, bounds, state = self.sets, self.sets.repeat_bounds, self.states[0]
        if step.action == _TAKE_OUT:
            return
        self._close_set()
        if self.queries[step.string] != state.query:
            for at in range(state.touched):
                self.seen[self.touched[at]] = 0
            state.query, state.touched = self.queries[step.string], 0
        state.cell = self.cells[step.string]
        if step.action != _ADD:
            state.set, bitmap = step.action, sets.bitmaps[step.action * sets.words :]
            for word in range(sets.words):
                self.taken[word] = bitmap[word]
            for at in range(bounds.get(state.set), bounds.get(state.set + 1)):
                self.spare[sets.repeats.get(at)] += 1

    @kernel
    def add_block(self, first: int, bounds: Span, keys: Span) -> None:
        """A `first` past the last step finishes."""
        state = self.states[0]
        self.genomes_at.to_genomes(keys, 1)
        for number in range(first, first + len(bounds) - 1):
            while state.step <= min(number, len(self.steps) - 1):
                self._begin(self.steps[state.step])
                state.step += 1
            if number == len(self.steps):
                self._close_set()
            for at in range(bounds[number - first], bounds[number - first + 1]):
                genome = keys[at]
                if state.set < 0:
                    self._add(genome >> 6, 1 << (genome & 63))
                elif self.spare[genome]:
                    self.spare[genome] -= 1
                else:
                    self.taken[genome >> 6] &= ~(1 << (genome & 63))


def _no_sets(genomes: int) -> GenomeSets:
    empty = np.zeros(0, np.int64)
    none = PackedInts.build(empty)
    return GenomeSets(none, none, none, -(-genomes // 64), empty, none, none)


def _planned(sets: GenomeSets, found: Occurrences) -> tuple[Span, Occurrences]:
    levels, placed = found.data.forward, found.matches[found.matches["form"] == PLACED]
    room = int((placed["end_place"] - placed["first_place"]).sum()) + 8 * len(found.matches)
    while True:
        steps, matches = np.empty(room, _Step.dtype), np.empty(room, Match.dtype)
        filled = np.zeros(1, np.int64)
        plan = _Plan(sets, levels.runs, levels.orders.by_suffix.count, steps, matches, filled)
        plan.make(found.matches.copy(), found.lengths, found.places)
        if (room := int(filled[0])) <= len(steps):
            steps, matches = steps[:room], matches[:room]
            lengths, bounds = steps["length"].copy(), prefix_sums(matches["count"])
            return steps, Occurrences(found.data, matches, lengths, bounds, found.places)


def _unite(
    found: Occurrences, queries: Span, cells: Span, offsets: Span, totals: Span, keeps_bitmaps: bool
) -> None:
    sets = found.data.genome_sets or _no_sets(found.data.genomes.count)
    steps, listed = _planned(sets, found)
    states = _State.array(1)
    states["query"] = states["set"] = -1
    seen, touched, taken = np.zeros((3, sets.words + 1), np.int64)
    union = _Union(
        sets=sets,
        genomes_at=found.data.derived(genome_map),
        steps=steps,
        queries=queries,
        cells=cells,
        offsets=offsets,
        totals=totals.ravel(),
        keeps_bitmaps=keeps_bitmaps,
        states=states,
        seen=seen,
        touched=touched,
        taken=taken,
        spare=np.zeros(found.data.genomes.count, np.int32),
    )
    for block in listed.key_blocks(_BLOCK_HITS):
        union.add_block(*block)
    union.add_block(len(steps), np.zeros(2, np.int64), np.zeros(0, np.int64))


def genome_bitmaps(data: IndexData, strings: Patterns) -> Span:
    """For each string, a row of words with a bit for each genome that holds it."""
    words = -(-data.genomes.count // 64)
    found = Occurrences.find(data, strings, None, 1, _HIT_COST)
    numbers = np.arange(strings.size)
    bitmaps = np.zeros((strings.size, words), np.int64)
    _unite(found, numbers, numbers * words, numbers[:0], bitmaps, keeps_bitmaps=True)
    return bitmaps


@kernel
def _add_up(
    found: Records[GenomeCount], group_of: Span, groups: int, distances: int, totals: Span
) -> None:
    for row in found:
        group = group_of[row.genome] if len(group_of) else 0
        totals[(row.query * groups + group) * distances + row.distance] += 1


@dataclass(frozen=True, eq=False)
class GenomeTotals(Tolerant):
    """An array of patterns by groups by distances: how many genomes' nearest hit is that far."""

    needs = ("locate",)

    groups: int = 1
    group_of: Span | None = None  # For each genome, unless there is one group.

    def run(self, data: IndexData, patterns: Patterns) -> Span:
        shape = (patterns.size, self.groups, self.tolerance.most + 1)
        require_memory(8 * shape[0] * shape[1] * shape[2], "this summary", Listing.remedy)
        totals = np.zeros(shape, np.int64)
        group_of = np.empty(0, np.int64) if self.group_of is None else self.group_of
        if data.genome_sets and not self.tolerance.edits and patterns.size:
            for strings, queries, distances in self._strings(data, patterns):
                found = Occurrences.find(data, strings, None, self.threads, _HIT_COST)
                cells = queries * totals[0].size + distances
                self._add_from_sets(found, queries, cells, group_of * shape[2], totals)
            return totals
        by_genome = CountByGenome(self.tolerance, threads=self.threads)
        for counts in by_genome.stream(data, patterns):
            _add_up(counts, group_of, *shape[1:], totals.ravel())
        return totals

    def _strings(
        self, data: IndexData, patterns: Patterns
    ) -> Iterator[tuple[Patterns, Span, Span]]:
        """What the patterns hit, a part at a time, with each string's query and distance."""
        if self.tolerance.is_exact:
            yield patterns, np.arange(patterns.size), np.zeros(patterns.size, np.int64)
            return
        from twolevel.queries.approximate.contexts import find_contexts

        for found in find_contexts(data, patterns, self.tolerance, self.threads):
            hit = found.nearest_first()
            strings, _ = hit.spelled(data.description["alphabet"])
            yield strings, hit.first + hit.rows["query"], hit.rows["distance"]

    def _add_from_sets(
        self, found: Occurrences, queries: Span, cells: Span, offsets: Span, totals: Span
    ) -> None:
        """The arrays are as in `_Union`. Strings are in the order of query and distance."""

        def add(part: tuple[int, int]) -> None:
            some = slice(*np.searchsorted(queries, part))
            their_hits = found.part(some.start, some.stop)
            _unite(their_hits, queries[some], cells[some], offsets, totals, keeps_bitmaps=False)

        weights = 1 + expected_places(found.data.forward, found.matches["count"])
        bounds = prefix_sums(weights)[np.searchsorted(queries, np.arange(len(totals) + 1))]
        map_in_threads(add, ranges_of(bounds, _PLACES_AT_ONCE), self.threads)

    def for_shard(self, shards: Shards, number: int) -> Self:
        if self.group_of is None:
            return self
        return replace(self, group_of=self.group_of[shards.numbers("genome")[number]])

    def combine(self, shards: Shards, patterns: Patterns) -> Span:
        return summed(self, shards, patterns)
