"""Why a genome has no hit of a pattern. The pattern is read there as an assay's site would be."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from indexes.jit import Span
from twolevel.model.patterns import Patterns
from twolevel.queries.asking import Batch, Question
from twolevel.queries.assays.flanks import COARSE, DENSE, FINE, MARKER, PLACE, Grid, projected
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.reading import CHANGED, LOST, UNPLACED, UNREAD, read_sites
from twolevel.queries.extract.query import unknown_in
from twolevel.queries.locate.query import ends_and_distances, locating
from twolevel.queries.misses import Symbols
from twolevel.queries.tolerance import EXACT, MAX_DIFFERENCES, Tolerance
from twolevel.runtime import rows

_REASONS = np.empty(UNPLACED + 1, object)
_REASONS[[CHANGED, LOST, UNREAD, UNPLACED]] = "mutated", "mutated", "unread", "absent"

_LONGEST_SITE = 2 * MARKER  # A longer pattern is placed by its middle, and sought by its pieces.
_PIECES = 8
_LONGEST_DELETED = 200  # A longer pattern of which nothing is left is absent, as a gene is.
_LEAST_FLANKS = 3 * MARKER  # A record with less room around a site has too few markers.
_MORE_MISMATCHES = 2


class Absences:
    def __init__(self, question: Question, tolerance: Tolerance) -> None:
        self._question = replace(question, is_streamed=True)
        self._tolerance = tolerance
        self._engine = question.engine
        self._lookup = Lookup(question.engine, question.threads, both_strands=False)

    def reasons(self, patterns: Patterns, queries: Span, genomes: Span) -> Span:
        """For each pair of a pattern and a genome that lacks it. The patterns' numbers ascend."""
        if not len(queries):
            return np.empty(0, object)
        asked, site_of = np.unique(queries, return_inverse=True)
        patterns = patterns.chosen(asked)
        places = np.full(patterns.size, -1, PLACE)
        self._take_best(places, self._hits(patterns, self._tolerance))
        unmatched = np.flatnonzero(places["record"] < 0)
        self._take_best(places, self._near_hits(patterns, unmatched))

        states = np.full(len(queries), UNPLACED)
        has_template = places["record"][site_of] >= 0
        is_mostly_unknown = self._lookup.is_mostly_unknown[genomes]
        for grids, may_ask in (([COARSE, FINE], True), ([DENSE], ~is_mostly_unknown)):
            cells = np.flatnonzero(has_template & (states == UNPLACED) & may_ask)
            states[cells] = self._read(places, site_of[cells], genomes[cells], grids)

        cells = np.flatnonzero(has_template & (states == UNPLACED))
        states[cells] = self._without_flanks(patterns, places, site_of[cells], genomes[cells])
        states[(states == UNPLACED) & is_mostly_unknown] = UNREAD
        return _REASONS[states]

    def _hits(self, patterns: Patterns, tolerance: Tolerance) -> Iterable[Span]:
        batch = Batch(Symbols.of(self._engine.description), patterns, None)
        query = locating(tolerance, None, False, self._question.threads)
        for found in self._question.hits(query, batch):
            ends, distances = ends_and_distances(found, patterns)
            columns = {field: found[field] for field in ("query", "record", "start", "strand")}
            yield rows.from_columns(**columns, end=ends, distance=distances)

    def _take_best(self, places: Span, hits: Iterable[Span]) -> None:
        """As each pattern's template: its closest hit, in the record with most known symbols."""

        def best(found: Span) -> Span:
            known = self._lookup.known[found["record"]]
            ties = (found[field] for field in ("strand", "end", "start", "record"))
            found = found[np.lexsort([*ties, -known, found["distance"], found["query"]])]
            return found[np.unique(found["query"], return_index=True)[1]]

        if candidates := [best(found) for found in hits]:
            chosen = best(rows.joined(candidates))
            places[chosen["query"]] = chosen[["record", "start", "end", "strand"]]

    def _telling_mismatches(self, length: int) -> int:
        """The most with which a pattern would hardly hit by chance, or 0 if that is nothing new."""
        most = min(self._tolerance.most + _MORE_MISMATCHES, MAX_DIFFERENCES, length - 1)
        looser = range(self._tolerance.most + 1, most + 1)
        return max((each for each in looser if self._lookup.is_telling(length, each)), default=0)

    def _near_hits(self, patterns: Patterns, chosen: Span) -> Iterable[Span]:
        """Of a short pattern with more mismatches, and of a long one by its exact pieces."""
        lengths = np.diff(patterns.bounds)[chosen]
        for length in np.unique(lengths[lengths < _LONGEST_SITE]).tolist():
            if mismatches := self._telling_mismatches(length):
                some = chosen[lengths == length]
                looser = replace(self._tolerance, mismatches=mismatches, edits=0)
                for found in self._hits(patterns.chosen(some), looser):
                    yield rows.renumbered("query", some, found)

        owners = chosen[lengths >= _LONGEST_SITE].repeat(_PIECES)
        lengths = np.diff(patterns.bounds)[owners]
        offsets = np.arange(len(owners)) % _PIECES * (lengths - MARKER) // (_PIECES - 1)
        pieces = patterns.excerpts(patterns.bounds[owners] + offsets, np.full(len(owners), MARKER))
        for found in self._hits(pieces, EXACT) if len(owners) else ():
            before, length = offsets[found["query"]], lengths[found["query"]]
            found["start"] -= np.where(found["strand"] > 0, before, length - before - MARKER)
            found["end"] = found["start"] + length
            yield rows.renumbered("query", owners, found)

    def _read(self, places: Span, site_of: Span, genomes: Span, grids: Sequence[Grid]) -> Span:
        margins = np.maximum(places["end"] - places["start"] - _LONGEST_SITE, 0) // 2
        middles = places.copy()
        middles["start"] += margins
        middles["end"] -= margins
        states, _, flanks = read_sites(self._lookup, middles, site_of, genomes, grids)

        margins, lengths = margins[site_of], (places["end"] - places["start"])[site_of]
        is_gone = (states == LOST) & (lengths > _LONGEST_DELETED) & (flanks["distance"] > margins)
        states[is_gone] = UNPLACED
        long = np.flatnonzero((states == CHANGED) & (margins > 0))
        whole = projected(flanks[long], -margins[long], lengths[long] - margins[long])
        states[long[unknown_in(self._engine, *whole) > 0]] = UNREAD
        return states

    def _without_flanks(
        self, patterns: Patterns, places: Span, site_of: Span, genomes: Span
    ) -> Span:
        """A near hit shows a mutation. If the template has no flanks, any unknown may hide it."""
        catalog, is_near = self._engine.catalog, np.zeros(len(genomes), bool)
        pairs = site_of * len(catalog.genomes) + genomes
        for found in self._near_hits(patterns, np.unique(site_of)):
            near = found["query"] * len(catalog.genomes) + catalog.genome_of[found["record"]]
            is_near |= np.isin(pairs, near)
        room = catalog.lengths[places["record"]] - (places["end"] - places["start"])
        may_hide = (room[site_of] < _LEAST_FLANKS) & (self._lookup.unknown_share[genomes] > 0)
        return np.select([may_hide, is_near], [UNREAD, CHANGED], UNPLACED)
