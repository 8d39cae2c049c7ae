"""Placing a batch of patterns that have no trigger, by one scan of the dictionary.

Each occurrence of such a pattern lies inside one phrase, and the phrase's rows of the parse are its
copies. A scan looks at one q-gram in every `stride` codes, so a pattern of q + stride - 1 codes
cannot be missed. It needs nothing stored, and costs about as much as a few thousand LF walks.
"""

import numpy as np

from indexes.bwt.colex_runs import ColexRuns
from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, Structure, kernel, stack_array, stack_records
from indexes.jit.intrinsics import bit_length, multiply_low, shift_right
from indexes.succinct.bits import low_mask, read_bits, write_bits, zero_bits
from parsing.fingerprints import PIECE_BITS
from twolevel.model.levels import Levels
from twolevel.model.patterns import Patterns
from twolevel.model.samples import ParseSamples
from twolevel.queries.locate.phi_walks import list_parse_rows
from twolevel.runtime.threads import map_in_threads
from twolevel.search.matches import ANY_COLEX, PARSE_ROWS, PLACED, Match

_MIXER = 0x2545_F491_4F6C_DD1D
_LONGEST_STRIDE = 16
_SPARE_BITS = 3  # A table has 2^this items or more for each that is set,
_GRAM_SPARE_BITS = 6  # and there are 2^this possible q-grams for each in the table.
_MOST_TABLE_BITS = 24
_PROBES_AT_ONCE = 1 << 10
_PROBES_IN_TASK = 1 << 20
_LISTED_AT_ONCE = 512
_FIRST_ROOM = 1 << 14
MOST_PLACES = 1 << 23

# Costs, in probes of the dictionary.
_SETTING_UP = 100_000
_PHRASE, _TABLE_ENTRY, _LF_STEP, _PLACE = 1, 4, 4, 12


class Place(Record):
    """A pattern starts `shift` letters after rows [low, high) of the parse: whole phrases."""

    pattern: int
    low: int
    high: int
    shift: int


NO_PLACES = Place.array(0)


@kernel
def _slot(bits: int, table: Span) -> int:
    return shift_right(multiply_low(bits, _MIXER), 65 - bit_length(len(table)))


class _Scan(Structure):
    """Positions and lengths are in bits."""

    levels: Levels
    packed: Span
    starts: Span  # Of each pattern in `packed`. One that is not sought is empty.
    gram: int
    stride: int
    key: int  # So much of a pattern's start is hashed.
    offsets: Span  # By a q-gram's hash: bit i is set if it may lie i codes into a pattern.
    heads: Span  # By a key's hash: one more than a pattern that may have it,
    links: Span  # and for each pattern, likewise the next.

    @kernel
    def fill(self, letters: Span, bounds: Span) -> None:
        codes, bits = self.levels.parser.alphabet.codes, self.levels.parser.alphabet.code_bits
        for pattern in range(len(self.links)):
            start, end = self.starts[pattern], self.starts[pattern + 1]
            if start == end:
                continue
            for at in range((end - start) // bits):
                write_bits(self.packed, start + at * bits, codes[letters[bounds[pattern] + at]])
            for offset in range(self.stride // bits):
                gram = read_bits(self.packed, start + offset * bits, self.gram)
                self.offsets[_slot(gram, self.offsets)] |= 1 << offset
            slot = _slot(read_bits(self.packed, start, self.key), self.heads)
            self.links[pattern], self.heads[slot] = self.heads[slot], pattern + 1

    @kernel
    def _spells(self, pattern: int, at: int, phrase_end: int) -> bool:
        text, start = self.levels.parser.dictionary.packed, self.starts[pattern]
        size = self.starts[pattern + 1] - start
        if at + size > phrase_end:
            return False
        for done in range(0, size, PIECE_BITS):
            width = min(size - done, PIECE_BITS)
            if read_bits(text, at + done, width) != read_bits(self.packed, start + done, width):
                return False
        return True

    @kernel
    def run(self, start: int, end: int, latest: Span, found: Records[Place]) -> int:
        """Probe from `start` to `end`. Returns the number of places, or -1 if they do not fit.

        `latest` is one more than each pattern's last place, which the next phrase may extend.
        """
        levels = self.levels
        dictionary = self.levels.parser.dictionary
        passed = stack_array(_PROBES_AT_ONCE)
        text, bits, starts = dictionary.packed, levels.parser.alphabet.code_bits, dictionary.starts
        phrase, filled = max(starts.count_below(start - self.stride, 0, starts.count) - 1, 0), 0
        while start < end:
            count, stop = 0, min(start + _PROBES_AT_ONCE * self.stride, end)
            while start < stop:
                offsets = self.offsets[_slot(read_bits(text, start, self.gram), self.offsets)]
                passed[count] = start << _LONGEST_STRIDE | offsets
                count, start = count + (offsets != 0), start + self.stride
            for number in range(count):
                probe = passed[number] >> _LONGEST_STRIDE
                offsets = passed[number] & low_mask(_LONGEST_STRIDE)
                while offsets:
                    offset = bit_length(offsets) - 1
                    at, offsets = max(probe - offset * bits, -1), offsets ^ 1 << offset
                    link = self.heads[_slot(read_bits(text, max(at, 0), self.key), self.heads)]
                    while link and at >= 0:
                        pattern, link = link - 1, self.links[link - 1]
                        while starts.get(phrase + 1) <= at:
                            phrase += 1
                        if not self._spells(pattern, at, starts.get(phrase + 1)):
                            continue
                        low, high = levels.phrase_rows.select_pair(phrase)
                        shift = (at - starts.get(phrase)) // bits
                        shift += phrase < levels.orders.opened_by_marks
                        place = found[max(latest[pattern] - 1, 0)]
                        if not latest[pattern] or place.high != low or place.shift != shift:
                            if filled == len(found):
                                return -1
                            place, filled = found[filled], filled + 1
                            place.pattern, place.low, place.shift = pattern, low, shift
                            latest[pattern] = filled
                        place.high = high
        return filled


@kernel
def _hits_of_text_rows(matches: Records[Match]) -> tuple[int, int]:
    """How many hits and matches are at the text level."""
    hits = count = 0
    for match in matches:
        if match.form != PARSE_ROWS and match.count:
            hits, count = hits + match.count, count + 1
    return hits, count


@kernel
def _count(found: Records[Place], places: Span, rows: Span) -> None:
    for place in found:
        places[place.pattern] += 1
        rows[place.pattern] += place.high - place.low


@kernel
def _deal(found: Records[Place], is_whole: Span, cursors: Span, places: Records[Place]) -> None:
    for number in range(len(found)):
        pattern = found[number].pattern
        if is_whole[pattern]:
            places[cursors[pattern]] = found[number]
            cursors[pattern] += 1


def _codes(levels: Levels) -> int:
    return 8 * len(levels.parser.dictionary.packed) // levels.parser.alphabet.code_bits


def _places_per_hit(levels: Levels) -> float:
    """A phrase has as many copies, on average, as the text is longer than the dictionary."""
    return _codes(levels) / levels.text.rows / 2


def expected_places(levels: Levels, hits: Span) -> Span:
    return np.minimum(hits, 1 + hits * _places_per_hit(levels)).astype(np.int64)


def _cost(levels: Levels, strides: Span | int) -> Span | int:
    return _SETTING_UP + _PHRASE * levels.orders.by_suffix.count + _codes(levels) // strides


def _strides(levels: Levels, shortest: Span, patterns: int) -> Span:
    bits = levels.parser.alphabet.code_bits
    gram = -(-(patterns * _LONGEST_STRIDE << _GRAM_SPARE_BITS).bit_length() // bits)
    return np.clip(shortest - gram + 1, 1, _LONGEST_STRIDE)


def _shortest_that_pays(levels: Levels, lengths: Span, savings: Span) -> int:
    """Short patterns need a short stride, so it may be better to leave them out. Or 0 for all."""
    order = np.argsort(-lengths)
    strides = _strides(levels, lengths[order], len(lengths))
    gains = np.cumsum(savings[order] - _TABLE_ENTRY * strides) - _cost(levels, strides)
    return int(lengths[order[gains.argmax()]]) if gains.max() > 0 else 0


def _table(entries: int, dtype: type) -> Span:
    return np.zeros(1 << min(entries.bit_length() + _SPARE_BITS, _MOST_TABLE_BITS), dtype)


def _scan_for(levels: Levels, patterns: Patterns, lengths: Span, shortest: int) -> _Scan:
    bits, sought = levels.parser.alphabet.code_bits, int(np.count_nonzero(lengths))
    stride, starts = int(_strides(levels, np.array(shortest), sought)), prefix_sums(lengths * bits)
    gram, key = (min(codes * bits, PIECE_BITS) for codes in (shortest - stride + 1, shortest))
    tables = _table(sought * stride, np.uint16), _table(sought, np.int32)
    packed, links = zero_bits(int(starts[-1])), np.zeros(patterns.size, np.int32)
    scan = _Scan(levels, packed, starts, gram, stride * bits, key, *tables, links)
    scan.fill(*patterns)
    return scan


def place_matches(
    levels: Levels, patterns: Patterns, matches: Span, threads: int, hit_cost: int, walks: bool
) -> Span:
    """Make PLACED those of the matches that a scan finds sooner, and return their places.

    Otherwise each hit costs `hit_cost` probes more, and with `walks` each place an LF walk.
    """
    hits, step = matches["count"], _LF_STEP * levels.mean_phrase * walks - _PLACE
    total, count = _hits_of_text_rows(matches)
    most_saved = (count + total * _places_per_hit(levels)) * step + total * hit_cost
    if not levels.spells_phrases or most_saved < _cost(levels, _LONGEST_STRIDE):
        return NO_PLACES
    lengths = np.diff(patterns.bounds)
    # LF walks pass a tandem repeat at once. One trigger alone would be found in two phrases.
    sought = (matches["form"] != PARSE_ROWS) & (matches["period"] == 0) & (hits > 0)
    sought &= lengths > levels.parser.triggers.window
    if not sought.any() or expected_places(levels, hits[sought]).sum() > MOST_PLACES:
        return NO_PLACES
    # A long pattern has few contexts to walk from, and takes long to compare with each phrase.
    steps = np.where(lengths[sought] < 2 * levels.mean_phrase, step, -_PLACE)
    savings = expected_places(levels, hits[sought]) * steps + hit_cost * hits[sought]
    if not (shortest := _shortest_that_pays(levels, lengths[sought], savings)):
        return NO_PLACES
    scan = _scan_for(levels, patterns, lengths * (sought & (lengths >= shortest)), shortest)
    end = int(levels.parser.dictionary.starts.get(levels.orders.by_suffix.count))
    span, parts = _PROBES_IN_TASK * scan.stride, list[Span]()

    def run(start: int) -> None:
        room = _FIRST_ROOM
        while room + sum(map(len, parts)) <= 2 * MOST_PLACES:
            found, latest = np.empty(room, Place.dtype), np.zeros(patterns.size, np.int32)
            if (filled := scan.run(start, min(start + span, end), latest, found)) >= 0:
                return parts.append(found[:filled])
            room *= 8

    map_in_threads(run, range(0, end, span), threads)
    counts, found_rows = np.zeros((2, patterns.size), np.int64)
    for found in parts:
        _count(found, counts, found_rows)
    # A pattern with a trigger has occurrences that no one phrase holds. This tells them apart.
    is_whole = sought & (found_rows == hits)
    bounds = prefix_sums(counts * is_whole)
    places, cursors = np.empty(bounds[-1], Place.dtype), bounds.copy()
    for found in parts:
        _deal(found, is_whole.view(np.uint8), cursors, places)
    matches["form"][is_whole] = PLACED
    matches["low_colex"][is_whole] = bounds[:-1][is_whole]
    matches["high_colex"][is_whole] = bounds[1:][is_whole]
    return places


@kernel
def list_places(
    samples: ParseSamples,
    runs: ColexRuns,
    places: Records[Place],
    matches: Records[Match],
    positions: Span,
) -> None:
    """Write the positions of the matches that are PLACED."""
    ranges, filled = stack_records(Match, _LISTED_AT_ONCE), 0
    for match in matches:
        if match.form != PLACED:
            continue
        for place in places[match.low_colex : match.high_colex]:
            rows, filled = ranges[filled], filled + 1
            rows.form, rows.low, rows.high = PARSE_ROWS, place.low, place.high
            rows.high_colex, rows.shift = ANY_COLEX, place.shift
            rows.out, rows.count = match.out, place.high - place.low
            match.out, match.count = match.out + rows.count, match.count - rows.count
            if filled == len(ranges):
                list_parse_rows(samples, runs, ranges, positions)
                filled = 0
    list_parse_rows(samples, runs, ranges[:filled], positions)
