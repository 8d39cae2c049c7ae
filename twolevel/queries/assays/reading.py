"""What each genome has where its flanks put a site: unknown symbols, other letters, or nothing.

The flanks alone settle most sites. For the rest, each distinct window is aligned to the template.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel, stack_records
from indexes.jit.intrinsics import load_word
from twolevel.model.patterns import Patterns
from twolevel.queries.align import gapped
from twolevel.queries.align.gapped import Path, PathEnd, Workspace, is_unknown
from twolevel.queries.assays.flanks import (
    FLANK,
    LEFT,
    MARKER,
    NO_MARKER,
    RIGHT,
    Flank,
    Grid,
    find_flanks,
    projected,
)
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.sites import on_strand
from twolevel.queries.engine import Engine
from twolevel.queries.extract.query import letters_in, unknown_in

# What is known of a site in one genome. Where two readings differ, the earlier holds.
HIT, CHANGED, UNREAD, LOST, UNPLACED = range(5)
STATES = ("hit", "changed", "unread", "deleted", "not found")

_BEYOND = 40  # A window with a marker at one end goes so far past the site.
_AROUND = 80  # One between two markers goes so far to each side, and as far again as indels add.
_SHIFT = 10  # Short indels may move a site by this much.
_HIT_SHIFT = 200  # A hit so near to where a flank puts the site is that site.
_ANCHOR = 16
_LONGEST_SEARCH = 300  # For an anchor.
_LONGEST_INSERTION = 500
_SURE_FLANK = 500  # If the only flank is further off, the region may well be absent.
_MOST_CHANGED = 0.4  # Letters that differ by a greater share are not the site at all.
_LEAST_UNKNOWN_WAY = 1 / 3  # Between a far flank and a site that it shows to be unread.
_CELLS_AT_ONCE = 1 << 15  # They stay in the cache.
_DASH = ord("-")
_TO_LOWER = ord("a") - ord("A")


class _Window(Record):
    """Part of a genome, which is aligned to part of a template from end to end."""

    start: int  # Of the site, in that part of the template.
    end: int
    length: int  # Of what is read there.
    changed: int  # A long insertion leaves the site recognisable, so it does not count.


@kernel
def _match_near(template: Span, window: Span, at: int, place: int) -> int:
    """Where the window has the template's anchor from `at`, near this place. Else -1."""
    if _SHIFT <= place <= len(window) - _ANCHOR - _SHIFT and not is_unknown(window[place]):
        head, rest = load_word(template, at), load_word(template, at + 8)
        for tried in range(2 * _SHIFT + 1):
            moved = place + (tried + 1 >> 1) * (1 - 2 * (tried & 1))
            if load_word(window, moved) == head and load_word(window, moved + 8) == rest:
                return moved
    return -1


@kernel
def _nearest_anchor(
    template: Span, window: Span, first: int, last: int, diagonal: int
) -> tuple[int, int]:
    """The first place from `first` towards `last` where the two match, in each.

    The flank on that side has this diagonal. An indel on the way leaves the other flank's.
    """
    step = 1 if first < last else -1
    other = len(window) - len(template) - diagonal
    for passed in range(min(abs(last - first), _LONGEST_SEARCH)):
        at = first + step * passed
        place = _match_near(template, window, at, at + diagonal)
        if place < 0 and abs(other - diagonal) > _SHIFT:
            place = _match_near(template, window, at, at + other)
        if place >= 0:
            return at, place
    return last, last + diagonal


@kernel
def _read_window(path: Path, window: _Window, out: Span) -> None:
    """A deleted base is written as a dash, and an inserted one in lower case."""
    template, letters = path.query, path.target
    last = len(template) - _ANCHOR
    growth = len(letters) - len(template)
    # Only the part between the nearest exact matches needs aligning.
    place, at = _nearest_anchor(template, letters, max(window.start - _ANCHOR, 0), 0, 0)
    high, stop = _nearest_anchor(template, letters, min(window.end, last), last, growth)
    if stop < at:
        place = at = 0
        high, stop = last, last + growth
    path.begin(place, at)
    if gapped.can_bridge(high - place + _ANCHOR, stop - at + _ANCHOR):
        path.bridge(high + _ANCHOR, stop + _ANCHOR)
    for step in range(path.end.size):
        kind, length = gapped.kind_and_length(path.workspace.operations[step])
        is_extra = not gapped.is_in_query(kind)
        is_missing = not gapped.is_in_target(kind)
        for _ in range(length):
            if window.start + is_extra <= place < window.end:
                letter = _DASH if is_missing else letters[at] + _TO_LOWER * is_extra
                out[window.length] = letter
                window.length += 1
                window.changed += not is_extra and letter != template[place]
            place += not is_extra
            at += not is_missing


@kernel
def _read_windows(
    windows: Records[_Window],
    templates: Patterns,
    targets: Patterns,
    workspace: Workspace,
    out: Span,
) -> None:
    path_end, filled = stack_records(PathEnd, 1)[0], 0
    for number in range(len(windows)):
        template = templates.letters[templates.bounds[number] : templates.bounds[number + 1]]
        target = targets.letters[targets.bounds[number] : targets.bounds[number + 1]]
        _read_window(Path(template, target, workspace, path_end), windows[number], out[filled:])
        filled += windows[number].length


def _align(
    engine: Engine, places: Span, flanks: Span, lows: Span, highs: Span, growth: Span
) -> tuple[Span, Span]:
    """The state and the letters of each site, from [low, high) around it in its template."""
    found = letters_in(engine, *projected(flanks, lows, highs + growth))
    columns = (each.tolist() for each in (places, lows, highs, flanks["strand"]))
    keys = zip(*columns, found, strict=True)
    firsts = dict[object, int]()
    same_as = [firsts.setdefault(key, number) for number, key in enumerate(keys)]
    distinct, which = np.unique(same_as, return_inverse=True)
    places, lows, highs = places[distinct], lows[distinct], highs[distinct]

    targets = Patterns.of([on_strand(found[at], flanks["strand"][at]) for at in distinct])
    starts, lengths = places["start"], places["end"] - places["start"]
    templates = Patterns.of(letters_in(engine, places["record"], starts + lows, starts + highs))
    templates = templates._replace(letters=gapped.QUERY_LETTERS[templates.letters])
    windows = _Window.array(len(distinct))
    windows["start"], windows["end"] = -lows, lengths - lows
    out = np.empty(len(targets.letters) + lengths.sum(), np.uint8)
    workspace = Workspace.for_letters(templates.longest + targets.longest)
    _read_windows(windows, templates, targets, workspace, out)

    read = Patterns(out, prefix_sums(windows["length"]))
    letters = [on_strand(read.pattern(at), sign) for at, sign in enumerate(places["strand"])]
    is_unread = np.array([b"N" in each.upper() for each in letters])
    is_lost = (windows["changed"] > _MOST_CHANGED * lengths) | (windows["length"] == 0)
    states = np.select([is_unread, is_lost], [UNREAD, LOST], CHANGED)
    return states[which], np.array(letters, object)[which]


class _Reader:
    """Each method takes cells by their numbers, and settles those that it can."""

    def __init__(self, engine: Engine, places: Span, site_of: Span, flanks: Span) -> None:
        self._engine = engine
        self._can_align = engine.description["alphabet"] == "dna"
        self._places = places
        self._site_of = site_of
        self._flanks = flanks
        self._lengths = (places["end"] - places["start"])[site_of]
        self._is_near = flanks["distance"] <= FLANK
        self.states = np.full(len(site_of), UNPLACED, np.int8)
        self.letters = np.empty(len(site_of), object)

    def accept(self, hits: Span) -> None:
        """Those that lie where a flank puts their site."""
        for flanks in self._flanks:
            records, starts, _ = projected(flanks, 0, self._lengths)
            is_close = (records == hits["record"]) & (abs(starts - hits["start"]) <= _HIT_SHIFT)
            self.states[is_close & (flanks["distance"] < NO_MARKER)] = HIT

    def read(self, needs_letters: bool) -> None:
        left, right = self._flanks
        growth = (right["origin"] - left["origin"]) * left["strand"]
        encloses = (
            self._is_near.all(axis=0)
            & (left["record"] == right["record"])
            & (left["strand"] == right["strand"])
            & (left["offset"] - right["offset"] <= growth)
            & (growth <= _LONGEST_INSERTION)
        )
        is_open = self.states != HIT
        enclosed = np.flatnonzero(is_open & encloses)
        self._between_flanks(enclosed, growth[enclosed], needs_letters)
        for side in (LEFT, RIGHT):
            self._from_near_flank(np.flatnonzero(is_open & ~encloses & self._is_near[side]), side)
        self._from_far_flanks(np.flatnonzero(is_open & ~self._is_near.any(axis=0)))

    def _has_unknown(self, cells: Span, side: int, shift: int = 0) -> Span:
        site = projected(self._flanks[side].take(cells), shift, self._lengths[cells] + shift)
        return unknown_in(self._engine, *site) > 0

    def _between_flanks(self, cells: Span, growth: Span, needs_letters: bool) -> None:
        is_unread = self._has_unknown(cells, LEFT)
        moved = np.flatnonzero(is_unread & (growth != 0))
        is_unread[moved] = self._has_unknown(cells[moved], RIGHT)
        is_plain = (growth == 0) & (not needs_letters)
        self.states[cells[is_plain]] = CHANGED
        self.states[cells[is_unread]] = UNREAD
        rest = ~is_unread & ~is_plain
        cells, growth = cells[rest], growth[rest]
        left, right = self._flanks["offset"][:, cells]
        lows = np.maximum(left, -_AROUND - abs(growth))
        highs = np.minimum(right + MARKER, self._lengths[cells] + _AROUND + abs(growth))
        # Among unknown symbols, only the markers show which side an indel is on.
        window = projected(self._flanks[LEFT].take(cells), lows, highs + growth)
        wide = unknown_in(self._engine, *window) > 0
        lows[wide], highs[wide] = left[wide], right[wide] + MARKER
        self._align(cells, LEFT, lows, highs, growth)

    def _from_near_flank(self, cells: Span, side: int) -> None:
        is_unread = np.ones(len(cells), bool)
        for shift in (0, -_SHIFT, _SHIFT) if self._can_align else (0,):
            is_unread[is_unread] = self._has_unknown(cells[is_unread], side, shift)
        self.states[cells[is_unread]] = np.minimum(self.states[cells[is_unread]], UNREAD)
        cells = cells[~is_unread]
        flanks, before = self._flanks[side].take(cells), self.states[cells]
        lows = flanks["offset"] if side == LEFT else np.full(len(cells), -_BEYOND)
        highs = self._lengths[cells] + _BEYOND if side == LEFT else flanks["offset"] + MARKER
        self._align(cells, side, lows, highs, np.zeros_like(cells))
        is_doubtful = (self.states[cells] == LOST) & (flanks["distance"] > _SURE_FLANK)
        self.states[cells[is_doubtful]] = before[is_doubtful]

    def _from_far_flanks(self, cells: Span) -> None:
        """One must put the site and much of the way on unknown symbols, and none on known ones."""
        is_unread, is_read = np.zeros((2, len(cells)), bool)
        for side in (LEFT, RIGHT):
            some = np.flatnonzero(self._flanks["distance"][side, cells] < NO_MARKER)
            flanks, lengths = self._flanks[side].take(cells[some]), self._lengths[cells[some]]
            at_site = unknown_in(self._engine, *projected(flanks, -_SHIFT, lengths + _SHIFT))
            lows = np.minimum(flanks["offset"], 0)
            highs = np.maximum(flanks["offset"] + MARKER, lengths)
            on_way = unknown_in(self._engine, *projected(flanks, lows, highs)) / (highs - lows)
            is_unread[some] |= (at_site == lengths + 2 * _SHIFT) & (on_way >= _LEAST_UNKNOWN_WAY)
            is_read[some] |= at_site == 0
        self.states[cells[is_unread & ~is_read]] = UNREAD

    def _align(self, cells: Span, side: int, lows: Span, highs: Span, growth: Span) -> None:
        if not self._can_align:
            self.states[cells] = CHANGED
        elif len(cells):
            places, flanks = self._places.take(self._site_of[cells]), self._flanks[side].take(cells)
            states, letters = _align(self._engine, places, flanks, lows, highs, growth)
            is_better = states < self.states[cells]
            self.states[cells[is_better]] = states[is_better]
            self.letters[cells[is_better]] = letters[is_better]


class Readings(NamedTuple):
    """A site whose letters were read is CHANGED, whatever they are."""

    states: Span  # Of each cell.
    letters: Span  # Of those that are CHANGED, in the site's direction, if hits were given.
    flanks: Span  # The better of each cell's two, unless hits were given.


def read_sites(
    lookup: Lookup,
    places: Span,
    site_of: Span,
    genomes: Span,
    grids: Sequence[Grid],
    hits: Span | None = None,
) -> Readings:
    """Each cell is a genome and a site, whose numbers in `places` ascend.

    `hits` has a record and a start for each cell, where its site may be a HIT. Without them, no
    letters are wanted. Each grid is tried where those before it did not find the site.
    """
    cells = np.arange(len(genomes))
    states, letters = np.full(len(cells), UNPLACED, np.int8), np.empty(len(cells), object)
    better = Flank.array(len(cells))
    for grid in grids:
        if not len(cells):
            break
        all_flanks = find_flanks(lookup, places, site_of[cells], genomes[cells], grid)
        for first in range(0, len(cells), _CELLS_AT_ONCE):
            part = slice(first, first + _CELLS_AT_ONCE)
            some, flanks = cells[part], all_flanks[:, part]
            reader = _Reader(lookup.engine, places, site_of[some], flanks)
            if hits is not None:
                reader.accept(hits.take(some))
            reader.read(needs_letters=hits is not None)
            placed = np.flatnonzero(reader.states != UNPLACED)
            states[some[placed]] = reader.states[placed]
            if hits is None:
                better[some[placed]] = flanks[flanks["rank"].argmin(axis=0)[placed], placed]
            else:
                letters[some] = reader.letters
        cells = cells[states[cells] >= LOST]
        cells = cells[~lookup.is_mostly_unknown[genomes[cells]]]
    return Readings(states, letters, better)
