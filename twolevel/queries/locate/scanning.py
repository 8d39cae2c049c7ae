"""Placing a batch of patterns that have no trigger, by one scan of the dictionary.

Each occurrence of such a pattern lies inside one phrase, and the phrase's rows of the parse are its
copies. A scan looks at one q-gram in every `stride` codes, so a pattern of q + stride - 1 codes
cannot be missed. It needs nothing stored, and costs about as much as a few thousand LF walks.
A mirrored dictionary is scanned for each pattern and for its reverse complement.
"""

from typing import NamedTuple

import numpy as np

from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel, stack_array, stack_records
from indexes.jit.intrinsics import bit_length, choose, multiply_low, shift_right, trailing_zeros
from indexes.succinct.bits import read_bits
from parsing.bit_strings import PIECE_BITS, Bits, equal, mirror_of
from twolevel.model.levels import Levels
from twolevel.model.patterns import Patterns
from twolevel.model.samples import ParseSamples
from twolevel.queries.locate.phi_walks import list_parse_rows
from twolevel.runtime.rows import joined
from twolevel.runtime.threads import map_in_threads
from twolevel.search.matches import ANY_COLEX, PARSE_ROWS, PLACED, Match, Place

_MIXER = 0x2545_F491_4F6C_DD1D
_LONGEST_STRIDE = 16
_SPARE_BITS = 3  # A table has 2^this items or more for each that is set,
_GRAM_SPARE_BITS = 6  # and there are 2^this possible q-grams for each in the table.
_MOST_TABLE_BITS = 24
_PROBES_AT_ONCE = 1 << 10
_PROBES_IN_TASK = 1 << 20
_LISTED_AT_ONCE = 512
_FIRST_ROOM = 1 << 14
_GROWTH = 8
# A pattern of so many mean phrases has few contexts to walk from, and is slow to compare.
_LONG_PATTERN = 2
MOST_PLACES = 1 << 23

# Costs, in probes of the dictionary.
_SETTING_UP = 100_000
_PHRASE = 1
_TABLE_ENTRY = 4
_LF_STEP = 4
_PLACE = 12


class _Found(Record):
    """A pattern starts `shift` letters after the rows of the phrases with ranks [first, end)."""

    pattern: int
    first: int
    end: int
    shift: int


@kernel
def _slot(bits: int, table: Span) -> int:
    return shift_right(multiply_low(bits, _MIXER), 65 - bit_length(len(table)))


class _Scan(Structure):
    """Positions and lengths are in bits. String 2p is pattern p, and the next its mirror."""

    levels: Levels
    packed: Span
    bounds: Span  # Of each pattern in `packed`.
    gram: int
    stride: int
    key: int  # So much of a string's start is hashed.
    offsets: Span  # By a q-gram's hash: bit i is set if it may lie i codes into a string.
    heads: Span  # By a key's hash: one more than a string that may have it,
    links: Span  # and for each string, likewise the next.

    @kernel
    def string(self, number: int) -> Bits:
        pattern = Bits(self.packed, self.bounds[number >> 1], self.bounds[(number >> 1) + 1])
        start = choose(number & 1, mirror_of(pattern).start, pattern.start)
        return Bits(self.packed, start, start + pattern.size())

    @kernel
    def fill(self, patterns: Span, strands: int) -> None:
        bits = self.levels.parser.alphabet.code_bits
        for index in range(len(patterns)):
            for number in range(2 * patterns[index], 2 * patterns[index] + strands):
                start = self.string(number).start
                for offset in range(self.stride // bits):
                    gram = read_bits(self.packed, start + offset * bits, self.gram)
                    self.offsets[_slot(gram, self.offsets)] |= 1 << offset
                slot = _slot(read_bits(self.packed, start, self.key), self.heads)
                self.links[number] = self.heads[slot]
                self.heads[slot] = number + 1


class _Progress(Record):
    phrase: int  # The number of the stored one that the scan has reached.
    places: int  # It may pass the room that there is.


class _Finds(NamedTuple):
    scan: _Scan
    found: Records[_Found]
    latest: Span  # One more than each string's last place, which the next phrase may extend.
    progress: _Progress

    @kernel
    def _note(self, string: int, before: int, after: int) -> None:
        """The stored phrase has the string between so many bits."""
        levels, progress, is_mirror = self.scan.levels, self.progress, string & 1
        dictionary = levels.parser.dictionary
        rank = dictionary.rank_at(2 * progress.phrase + is_mirror)
        if is_mirror and dictionary.mirrors.get(rank) == rank:
            return  # The pattern itself is found there.
        shift = choose(is_mirror, after, before) >> trailing_zeros(levels.parser.alphabet.code_bits)
        shift += rank < levels.orders.opened_by_marks
        place = self.found[max(self.latest[string] - 1, 0)]
        if not self.latest[string] or place.end != rank or place.shift != shift:
            self.latest[string] = min(progress.places + 1, len(self.found))
            progress.places += 1
            place = self.found[self.latest[string] - 1]
            place.pattern, place.first, place.shift = string >> 1, rank, shift
        place.end = rank + 1

    @kernel
    def _try_at(self, at: int) -> None:
        """Every string that may start there."""
        scan, progress = self.scan, self.progress
        dictionary = scan.levels.parser.dictionary
        link = scan.heads[_slot(read_bits(dictionary.packed, at, scan.key), scan.heads)]
        while link:
            string, link = link - 1, scan.links[link - 1]
            while dictionary.starts.get(progress.phrase + 1) <= at:
                progress.phrase += 1
            phrase = dictionary.codes_at(2 * progress.phrase)
            sought = scan.string(string)
            end = at + sought.size()
            if end <= phrase.end and equal(Bits(phrase.data, at, end), sought):
                self._note(string, at - phrase.start, phrase.end - end)


@kernel
def _probe(scan: _Scan, start: int, end: int, latest: Span, found: Records[_Found]) -> int:
    """From bit `start` to `end`. Returns the number of places, which may pass the room."""
    dictionary, bits = scan.levels.parser.dictionary, scan.levels.parser.alphabet.code_bits
    progress, starts = stack_records(_Progress, 1)[0], dictionary.starts
    progress.phrase = max(starts.count_below(start - scan.stride, 0, starts.count) - 1, 0)
    progress.places = 0
    finds = _Finds(scan, found, latest, progress)
    passed, their_offsets = stack_array(_PROBES_AT_ONCE), stack_array(_PROBES_AT_ONCE)
    while start < end and progress.places <= len(found):
        count, stop = 0, min(start + _PROBES_AT_ONCE * scan.stride, end)
        while start < stop:
            gram = read_bits(dictionary.packed, start, scan.gram)
            offsets = scan.offsets[_slot(gram, scan.offsets)]
            passed[count], their_offsets[count] = start, offsets
            count += offsets != 0
            start += scan.stride
        for number in range(count):
            offsets = their_offsets[number]
            while offsets:
                offset = bit_length(offsets) - 1
                offsets ^= 1 << offset
                if passed[number] >= offset * bits:
                    finds._try_at(passed[number] - offset * bits)
    return progress.places


@kernel
def _hits_of_text_rows(matches: Records[Match]) -> tuple[int, int]:
    """How many hits and matches are at the text level."""
    hits = count = 0
    for match in matches:
        if match.form != PARSE_ROWS and match.form != PLACED and match.count:
            hits, count = hits + match.count, count + 1
    return hits, count


@kernel
def _deal(
    found: Records[_Found], order: Span, starts: Span, ends: Span, places: Records[Place]
) -> None:
    """To each pattern's room, still as ranks. Neighbours are joined, as those are listed faster."""
    for number in range(len(order)):
        each = found[order[number]]
        end = ends[each.pattern]
        place = places[max(end - 1, 0)]
        if end == starts[each.pattern] or place.high != each.first or place.shift != each.shift:
            place = places[end]
            place.low, place.shift = each.first, each.shift
            ends[each.pattern] = end + 1
        place.high = each.end


@kernel
def _take_places(
    levels: Levels, starts: Span, ends: Span, places: Records[Place], matches: Records[Match]
) -> None:
    """Turn the ranks into rows, and make PLACED each match that has just those."""
    for pattern in range(len(matches)):
        match, rows = matches[pattern], 0
        for place in places[starts[pattern] : ends[pattern]]:
            place.low = levels.phrase_rows.select(place.low)
            place.high = levels.phrase_rows.select(place.high)
            rows += place.high - place.low
        # A pattern with a trigger has occurrences that no one phrase holds.
        if 0 < rows == match.count:
            match.form, match.first_place, match.end_place = PLACED, starts[pattern], ends[pattern]


def _strands(levels: Levels) -> int:
    """How many each stored phrase stands for."""
    return 2 if levels.parser.dictionary.mirrors.count else 1


def _codes(levels: Levels) -> int:
    return 8 * len(levels.parser.dictionary.packed) // levels.parser.alphabet.code_bits


def _places_per_hit(levels: Levels) -> float:
    """A phrase has as many copies, on average, as the text is longer than the dictionary."""
    return _strands(levels) * _codes(levels) / levels.text.rows / 2


def expected_places(levels: Levels, hits: Span) -> Span:
    return np.minimum(hits, 1 + hits * _places_per_hit(levels)).astype(np.int64)


def _cost(levels: Levels, strides: Span | int) -> Span | int:
    return _SETTING_UP + _PHRASE * levels.parser.dictionary.starts.count + _codes(levels) // strides


def _strides(levels: Levels, shortest: Span, patterns: int) -> Span:
    bits = levels.parser.alphabet.code_bits
    entries = _strands(levels) * patterns * _LONGEST_STRIDE
    gram = -(-(entries << _GRAM_SPARE_BITS).bit_length() // bits)
    return np.clip(shortest - gram + 1, 1, _LONGEST_STRIDE)


def _shortest_that_pays(levels: Levels, lengths: Span, savings: Span) -> int:
    """Short patterns need a short stride, so it may be better to leave them out. Or 0 for all."""
    order = np.argsort(-lengths)
    strides = _strides(levels, lengths[order], len(lengths))
    entries = _strands(levels) * strides
    gains = np.cumsum(savings[order] - _TABLE_ENTRY * entries) - _cost(levels, strides)
    return int(lengths[order[gains.argmax()]]) if gains.max() > 0 else 0


def _table(entries: int, dtype: type) -> Span:
    return np.zeros(1 << min(entries.bit_length() + _SPARE_BITS, _MOST_TABLE_BITS), dtype)


def _scan_for(levels: Levels, patterns: Patterns, sought: Span) -> _Scan:
    """For the patterns with these numbers."""
    bits = levels.parser.alphabet.code_bits
    strings = _strands(levels) * len(sought)
    shortest = int(np.diff(patterns.bounds)[sought].min())
    stride = int(_strides(levels, np.array(shortest), len(sought)))
    letters = patterns.letters[patterns.bounds[0] : patterns.bounds[-1]]
    scan = _Scan(
        levels=levels,
        packed=levels.parser.packed_for(len(letters)),
        bounds=(patterns.bounds - patterns.bounds[0]) * bits,
        gram=min((shortest - stride + 1) * bits, PIECE_BITS),
        stride=stride * bits,
        key=min(shortest * bits, PIECE_BITS),
        offsets=_table(strings * stride, np.uint16),
        heads=_table(strings, np.int32),
        links=np.zeros(2 * patterns.size, np.int32),
    )
    levels.parser.pack(letters, scan.packed)
    scan.fill(sought, _strands(levels))
    return scan


def _worth_scanning_for(
    levels: Levels, patterns: Patterns, matches: Span, hit_cost: int, walks: bool
) -> Span:
    """Their numbers."""
    nothing = np.zeros(0, np.int64)
    place_saving = _LF_STEP * levels.mean_phrase * walks - _PLACE
    total, count = _hits_of_text_rows(matches)
    most_saved = (count + total * _places_per_hit(levels)) * place_saving + total * hit_cost
    if not levels.spells_phrases or most_saved < _cost(levels, _LONGEST_STRIDE):
        return nothing
    lengths = np.diff(patterns.bounds)
    sought = (matches["form"] != PARSE_ROWS) & (matches["form"] != PLACED) & (matches["count"] > 0)
    sought &= matches["period"] == 0  # LF walks pass a tandem repeat at once.
    sought &= lengths > levels.parser.triggers.window  # A lone trigger lies in two phrases.
    hits = matches["count"][sought]
    places = expected_places(levels, hits)
    if not sought.any() or places.sum() > MOST_PLACES:
        return nothing
    is_short = lengths[sought] < _LONG_PATTERN * levels.mean_phrase
    savings = places * np.where(is_short, place_saving, -_PLACE) + hit_cost * hits
    shortest = _shortest_that_pays(levels, lengths[sought], savings)
    return np.flatnonzero(sought & (lengths >= shortest)) if shortest else nothing


def _found_by(scan: _Scan, threads: int) -> Span:
    """The places. Some are missing if there are too many."""
    starts = scan.levels.parser.dictionary.starts
    end = int(starts.get(starts.count - 1))
    span = _PROBES_IN_TASK * scan.stride
    parts = [_Found.array(0)]

    def run(start: int) -> None:
        room = _FIRST_ROOM
        while room + sum(map(len, parts)) <= 2 * MOST_PLACES:
            found = np.empty(room, _Found.dtype)
            latest = np.zeros(len(scan.links), np.int32)
            filled = _probe(scan, start, min(start + span, end), latest, found)
            if filled <= room:
                parts.append(found[:filled])
                return
            room *= _GROWTH

    map_in_threads(run, range(0, end, span), threads)
    return joined(parts)


def place_matches(
    levels: Levels,
    patterns: Patterns,
    matches: Span,
    places: Span,
    threads: int,
    hit_cost: int,
    walks: bool,
) -> Span:
    """Make PLACED those of the matches that a scan finds sooner. Returns `places` with theirs.

    Otherwise each hit costs `hit_cost` probes more, and with `walks` each place an LF walk.
    """
    sought = _worth_scanning_for(levels, patterns, matches, hit_cost, walks)
    if not len(sought):
        return places
    found = _found_by(_scan_for(levels, patterns, sought), threads)
    # Mirrors are met in no order of their ranks. Sorting values is far quicker than argsort.
    number_bits = len(found).bit_length()
    order = np.sort(found["first"] << number_bits | np.arange(len(found))) & (1 << number_bits) - 1
    starts = len(places) + prefix_sums(np.bincount(found["pattern"], minlength=patterns.size))
    places, ends = joined([places, np.empty(len(found), Place.dtype)]), starts.copy()
    _deal(found, order, starts, ends, places)
    _take_places(levels, starts, ends, places, matches)
    return places


@kernel
def list_places(
    samples: ParseSamples,
    runs: ColexRuns,
    places: Records[Place],
    matches: Records[Match],
    positions: Span,
) -> None:
    """Write the positions of the matches that are PLACED. What is written leaves their places."""
    ranges, filled = stack_records(Match, _LISTED_AT_ONCE), 0
    for match in matches:
        while match.form == PLACED and match.count:
            place, rows = places[match.first_place], ranges[filled]
            rows.form, rows.high_colex, rows.shift = PARSE_ROWS, ANY_COLEX, place.shift
            rows.out, rows.count = match.out, min(place.high - place.low, match.count)
            rows.low, rows.high = place.low, place.low + rows.count
            place.low = rows.high
            match.first_place += place.low == place.high
            match.out, match.count = match.out + rows.count, match.count - rows.count
            filled += 1
            if filled == len(ranges):
                list_parse_rows(samples, runs, ranges, positions)
                filled = 0
    list_parse_rows(samples, runs, ranges[:filled], positions)
