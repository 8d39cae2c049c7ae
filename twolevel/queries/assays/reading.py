"""Reading a site in genomes where its flanks have placed it: is it unknown, changed or deleted?

Each distinct window is aligned to the template once, from end to end.
"""

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel, stack_records
from indexes.jit.intrinsics import load_word
from parsing.alphabet import COMPLEMENTS
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.queries.align.gapped import (
    DELETION,
    INSERTION,
    KIND_BITS,
    QUERY_LETTERS,
    Path,
    PathEnd,
    Workspace,
    can_bridge,
    is_unknown,
)
from twolevel.queries.assays.flanks import FLANK, MARKER, NO_MARKER, TemplateSite
from twolevel.queries.assays.sites import HIT, LOST, UNPLACED, UNREAD, SiteTable
from twolevel.queries.extract.query import letters_in, unknown_in

_BEYOND = 40  # A window with a marker at one end goes so far past the site.
_SHIFT = 10  # Short indels may move a site by this much.
_HIT_SHIFT = 200
_ANCHOR, _LONGEST_SEARCH = 16, 300
_LONGEST_INSERTION = 500
_SURE_FLANK = 500  # If one marker alone is further off, the region may well be absent.
_DASH, _LOWER = ord("-"), ord("a") - ord("A")


class _Task(Record):
    """Letters [low, high) of the template are aligned to a window."""

    low: int
    high: int
    length: int  # Of the site that is read there.


@kernel
def _nearest_anchor(
    template: Span, window: Span, first: int, last: int, diagonal: int
) -> tuple[int, int]:
    """The first place from `first` towards `last` where the two match near a diagonal, in each."""
    step = 1 if first < last else -1
    for passed in range(min(abs(last - first), _LONGEST_SEARCH)):
        at = first + step * passed
        place = at + diagonal
        if _SHIFT <= place <= len(window) - _ANCHOR - _SHIFT and not is_unknown(window[place]):
            for tried in range(2 * _SHIFT + 1):
                place = at + diagonal + (tried + 1 >> 1) * (1 - 2 * (tried & 1))
                differs = load_word(template, at) ^ load_word(window, place)
                if not differs | load_word(template, at + 8) ^ load_word(window, place + 8):
                    return at, place
    return last, last + diagonal


@kernel
def _read_windows(
    template: Span,
    start: int,
    end: int,
    tasks: Records[_Task],
    letters: Span,
    bounds: Span,
    workspace: Workspace,
    out: Span,
) -> None:
    """Write what each window has for [start, end) of the template, as `Site.aligned` spells it."""
    path_end, filled = stack_records(PathEnd, 1)[0], 0
    for number in range(len(tasks)):
        task, window, first = tasks[number], letters[bounds[number] : bounds[number + 1]], filled
        # Only the part between the nearest exact matches needs aligning.
        nearest = max(start - _ANCHOR, task.low), min(end, task.high - _ANCHOR)
        place, at = _nearest_anchor(template, window, nearest[0], task.low, -task.low)
        last = task.high - _ANCHOR
        high, stop = _nearest_anchor(template, window, nearest[1], last, len(window) - task.high)
        if stop < at:
            place, at, high, stop = task.low, 0, last, len(window) - _ANCHOR
        path = Path(template, window, workspace, path_end)
        path.begin(place, at)
        if can_bridge(high - place + _ANCHOR, stop - at + _ANCHOR):
            path.bridge(high + _ANCHOR, stop + _ANCHOR)
        for step in range(path_end.size):
            kind = workspace.operations[step] & 3
            for _ in range(workspace.operations[step] >> KIND_BITS):
                if start + (kind == DELETION) <= place < end:
                    out[filled] = (
                        _DASH if kind == INSERTION else window[at] + _LOWER * (kind == DELETION)
                    )
                    filled += 1
                place, at = place + (kind != DELETION), at + (kind != INSERTION)
        task.length = filled - first


def _projected(flanks: Span, lows: Span | int, highs: Span | int) -> tuple[Span, Span, Span]:
    """Where ranges of the template would lie in the genomes, as records, starts and ends."""
    offsets = np.where(
        flanks["strand"] > 0, lows - flanks["offset"], flanks["offset"] + MARKER - highs
    )
    return flanks["record"], flanks["start"] + offsets, flanks["start"] + offsets + highs - lows


def _seems_unread(engine: Engine, site: TemplateSite, flanks: Span) -> Span:
    """Whether each flank puts the site among unknown symbols, or past the end of a record."""
    low, high = site.start - _SHIFT, site.end + _SHIFT
    is_unread = unknown_in(engine, *_projected(flanks, low, high)) == high - low
    far = np.flatnonzero(flanks["distance"] > FLANK)
    if len(far):
        # Most of the way must be unknown too, or the genome may have something else there.
        offsets = flanks["offset"][far]
        lows, highs = np.minimum(offsets, site.start), np.maximum(offsets + MARKER, site.end)
        is_unread[far] &= (
            3 * unknown_in(engine, *_projected(flanks[far], lows, highs)) >= highs - lows
        )
    return is_unread


def _read(
    engine: Engine,
    record: int,
    site: TemplateSite,
    flanks: Span,
    lows: Span,
    highs: Span,
    sizes: Span,
) -> tuple[list[str], Span]:
    """Distinct readings, and each window's. A window of that size starts as its template does."""
    origin, distinct = int(lows.min()), dict[tuple[int, int, int, bytes], int]()
    windows = letters_in(engine, *_projected(flanks, lows, lows + sizes))
    keys = zip(
        (lows - origin).tolist(),
        (highs - origin).tolist(),
        flanks["strand"].tolist(),
        windows,
        strict=True,
    )
    numbers = np.array([distinct.setdefault(key, len(distinct)) for key in keys])
    targets = Patterns.of(
        [
            each if strand > 0 else each.translate(COMPLEMENTS)[::-1]
            for _, _, strand, each in distinct
        ]
    )
    (text,) = letters_in(engine, *np.array([[record], [origin], [highs.max()]]))
    template = QUERY_LETTERS[np.frombuffer(text, np.uint8)]
    tasks = np.array([(low, high, 0) for low, high, _, _ in distinct], _Task.dtype)
    out = np.empty(len(targets.letters) + len(tasks) * (site.end - site.start), np.uint8)
    workspace = Workspace.for_letters(len(template) + targets.longest)
    _read_windows(template, site.start - origin, site.end - origin, tasks, *targets, workspace, out)
    read = Patterns(out, prefix_sums(tasks["length"]))
    letters = map(read.pattern, range(read.size))
    return [
        (each if site.strand > 0 else each.translate(COMPLEMENTS)[::-1]).decode()
        for each in letters
    ], numbers


def _hits_in_place(site: TemplateSite, flanks: Span, hits: Span) -> Span:
    """Whether each genome's best hit lies where one of its flanks puts the site."""
    _, starts, _ = _projected(flanks, site.start, site.end)
    agrees = (flanks["record"] == hits["record"][:, None]) & (flanks["distance"] <= FLANK)
    agrees &= abs(starts - hits["start"][:, None]) <= _HIT_SHIFT
    return np.asarray(agrees.any(axis=1) & (hits["site"] >= 0))


def _between_flanks(site: TemplateSite, flanks: Span) -> tuple[Span, Span, Span]:
    """Whether each genome's two flanks enclose one window, its size, and its growth by indels."""
    left, right = flanks.T
    _, starts, _ = _projected(flanks, site.start, site.end)
    growth = (starts[:, 1] - starts[:, 0]) * left["strand"]
    sizes = right["offset"] + MARKER - left["offset"] + growth
    encloses = (flanks["distance"] <= FLANK).all(axis=1)
    encloses &= (left["record"] == right["record"]) & (left["strand"] == right["strand"])
    return encloses & (sizes >= MARKER) & (growth <= _LONGEST_INSERTION), sizes, growth


def _windows(
    site: TemplateSite, flanks: Span, is_between: Span, sizes: Span, is_alone: Span
) -> tuple[Span, Span, Span, Span, Span]:
    """Each window's genome, its marker, its range [low, high) of the template, and its size.

    First come those between two markers, then those from a left one alone, then from a right one.
    """
    left, right = flanks.T
    both, lefts, rights = map(np.flatnonzero, (is_between, *is_alone.T))
    starts, ends = left["offset"], right["offset"] + MARKER
    lows = np.concatenate([starts[both], starts[lefts], np.full(len(rights), site.start - _BEYOND)])
    highs = np.concatenate([ends[both], np.full(len(lefts), site.end + _BEYOND), ends[rights]])
    markers = np.concatenate([left[both], left[lefts], right[rights]])
    sizes = np.append(sizes[both], (highs - lows)[len(both) :])
    return np.concatenate([both, lefts, rights]), markers, lows, highs, sizes


def read_site(
    engine: Engine,
    table: SiteTable,
    mismatches: int,
    record: int,
    site: TemplateSite,
    flanks: Span,
    hits: Span,
) -> tuple[Span, Span]:
    """Each genome's state, and its site's number or -1, from its two flanks and its best hit."""
    states, sites = np.full(len(flanks), UNPLACED), np.full(len(flanks), -1)
    is_hit = _hits_in_place(site, flanks, hits)
    states[is_hit], sites[is_hit] = HIT, hits["site"][is_hit]

    # A far flank is asked only if there is no near one.
    is_near, is_found = flanks["distance"] <= FLANK, flanks["distance"] < NO_MARKER
    is_asked = np.where(is_near[:, :1] | is_near[:, 1:], is_near, is_found) & ~is_hit[:, None]
    is_unread = np.zeros_like(is_asked)
    is_unread[is_asked] = _seems_unread(engine, site, flanks[is_asked])
    is_between, sizes, growth = _between_flanks(site, flanks)
    is_between &= ~is_hit & ~is_unread.all(axis=1)
    # With no indel between the flanks, one unknown symbol in the site settles it.
    level = np.flatnonzero(is_between & (growth == 0))
    level = level[unknown_in(engine, *_projected(flanks[level, 0], site.start, site.end)) > 0]
    is_unread[level], is_between[level] = True, False
    states[is_unread.any(axis=1) & ~is_between] = UNREAD

    is_alone = is_asked & is_near & ~is_unread & ~is_between[:, None]
    genomes, markers, lows, highs, sizes = _windows(site, flanks, is_between, sizes, is_alone)
    if not len(genomes):
        return states, sites
    readings, which = _read(engine, record, site, markers, lows, highs, sizes)
    deleted = "-" * (site.end - site.start)
    numbers = [table.nearest(site.oligo, each or deleted) for each in readings]
    found = np.array([table.sites[number].state(mismatches) for number in numbers])[which]
    found[(found == LOST) & (markers["distance"] > _SURE_FLANK) & ~is_between[genomes]] = UNPLACED
    np.minimum.at(states, genomes, found)
    chosen = (found == states[genomes]) & (found < UNREAD)
    sites[genomes[chosen]] = np.array(numbers)[which[chosen]]
    return states, sites
