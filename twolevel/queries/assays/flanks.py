"""Placing a site in the genomes where it has no hit, by its flanks.

A site's template is a record that has it. Markers are k-mers of the template on either side of the
site. They lie on a grid of that record, so that neighbouring sites share most of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel
from twolevel.model.patterns import Patterns
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.extract.query import letters_in
from twolevel.runtime import rows

PLACE = rows.integer_fields("record", "start", "end", "strand")
MARKER = 20
FLANK = 2000  # A marker further from its site can only show that the site was not read.
NO_MARKER = 1 << 40
LEFT, RIGHT = range(2)

# Up to each distance from a site, markers lie so far apart. A marker costs a hit in every genome
# that has it, so the finer grids are only for what the coarse one leaves in doubt.
Grid = Sequence[tuple[int, int]]
COARSE = ((FLANK, 512), (8192, 2048), (32768, 8192))
FINE = ((512, 128),)
DENSE = ((512, 16), (FLANK, 64))

_COPIES_PER_GENOME, _COPIES = 32, 1000  # A marker with more is a repeat.


class Flank(Record):
    """The best marker that a genome has on one side of a site."""

    rank: int  # The nearest is best, but a single copy beats a repeat.
    distance: int
    offset: int  # Where it starts in the template, counted from the site's start.
    record: int
    origin: int  # Where it puts the site's start in that record.
    strand: int


def projected(flanks: Span, lows: Span | int, highs: Span | int) -> tuple[Span, Span, Span]:
    """Ranges that count from the site's start, as records, starts and ends in the genomes."""
    starts = flanks["origin"] + np.where(flanks["strand"] > 0, lows, -highs)
    return flanks["record"], starts, starts + highs - lows


class _Use(Record):
    """A marker as a flank of one site, which is sought in cells [first, end)."""

    marker: int
    first: int
    end: int
    side: int
    offset: int
    distance: int


class _Copies(Record):
    """Of the marker in hand in one genome. The first is kept, however the index lists them."""

    marker: int
    count: int
    record: int
    start: int
    strand: int


class _Search(NamedTuple):
    genome_of: Span
    genomes: Span  # Of each cell.
    copies: Records[_Copies]  # For each genome.
    flanks: Records[Flank]  # Each cell's left one, and then each cell's right one.
    near: Span  # For each cell, how many markers it has within FLANK.

    @kernel
    def _count_copy(self, marker: int, record: int, start: int, strand: int) -> None:
        copies = self.copies[self.genome_of[record]]
        if copies.marker != marker:
            copies.marker = marker
            copies.count = 0
        copies.count += 1
        place = (record, start, strand)
        if copies.count == 1 or place < (copies.record, copies.start, copies.strand):
            copies.record, copies.start, copies.strand = place

    @kernel
    def _offer(self, use: _Use, cell: int, copies: _Copies) -> None:
        is_far = use.distance > FLANK
        self.near[cell] += not is_far
        rank = use.distance + FLANK * (is_far + (copies.count > 1))
        flank = self.flanks[use.side * len(self.genomes) + cell]
        if rank < flank.rank:
            flank.rank = rank
            flank.distance = use.distance
            flank.offset = use.offset
            flank.record = copies.record
            flank.strand = copies.strand
            way = -use.offset if copies.strand > 0 else use.offset + MARKER
            flank.origin = copies.start + way

    @kernel
    def add(
        self, uses: Records[_Use], markers: Span, records: Span, starts: Span, strands: Span
    ) -> None:
        """The uses, and the hits that the other arrays hold, are in the order of their markers."""
        hit = 0
        for use in uses:
            while hit < len(markers) and markers[hit] <= use.marker:
                self._count_copy(markers[hit], records[hit], starts[hit], strands[hit])
                hit += 1
            for cell in range(use.first, use.end):
                copies = self.copies[self.genomes[cell]]
                if copies.marker == use.marker:
                    self._offer(use, cell, copies)


def _grid_points(places: Span, grid: Grid) -> Span:
    """Where markers start in the templates, as sites by sides by points."""
    tiers, covered = [], 0
    for reach, step in grid:
        away = step * np.arange(-(-covered // step), -(-reach // step))
        left = (places["start"] - MARKER) // step * step
        right = -(-places["end"] // step) * step
        tiers.append(np.stack([left[:, None] - away, right[:, None] + away], axis=1))
        covered = reach
    return np.concatenate(tiers, axis=2)


def _markers(lookup: Lookup, places: Span, site_of: Span, grid: Grid) -> tuple[Patterns, Span]:
    bounds = prefix_sums(np.bincount(site_of))
    sites, lengths = np.flatnonzero(np.diff(bounds)), lookup.engine.catalog.lengths
    places = places[sites]
    points = _grid_points(places, grid)
    fits = (points >= 0) & (points + MARKER <= lengths[places["record"], None, None])
    site, side, _ = np.nonzero(fits)
    points, places = points[fits], places[site]

    width = int(lengths.max())
    distinct, place_of = np.unique(places["record"] * width + points, return_inverse=True)
    records, starts = np.divmod(distinct, width)
    letters = b"".join(letters_in(lookup.engine, records, starts, starts + MARKER))
    markers, marker_of = np.unique(np.frombuffer(letters, f"S{MARKER}"), return_inverse=True)
    uses = _Use.array(len(points))
    uses["marker"] = marker_of[place_of]
    uses["first"] = bounds[sites[site]]
    uses["end"] = bounds[sites[site] + 1]
    uses["side"] = side
    uses["offset"] = points - places["start"]
    uses["distance"] = np.where(side == RIGHT, points - places["end"], -uses["offset"] - MARKER)
    return Patterns(markers.view(np.uint8), MARKER * np.arange(len(markers) + 1)), uses


def find_flanks(lookup: Lookup, places: Span, site_of: Span, genomes: Span, grid: Grid) -> Span:
    """Sides by cells. A cell is a genome and a site, and the sites' numbers ascend."""
    genome_count = lookup.engine.description["genomes"]
    markers, uses = _markers(lookup, places, site_of, grid)
    counts = lookup.count(markers)
    is_kept = (counts > 0) & (counts <= _COPIES + _COPIES_PER_GENOME * genome_count)
    uses = uses[is_kept[uses["marker"]]]
    uses["marker"] = prefix_sums(is_kept)[uses["marker"]]
    uses = uses[np.argsort(uses["marker"], kind="stable")]

    flanks, copies = Flank.array(2 * len(genomes)), _Copies.array(genome_count)
    flanks["rank"] = flanks["distance"] = NO_MARKER
    copies["marker"] = -1
    near = np.zeros(len(genomes), np.int64)
    search = _Search(lookup.engine.catalog.genome_of, genomes, copies, flanks, near)
    kept = markers.chosen(np.flatnonzero(is_kept))
    for found in lookup.locate_among(genomes, kept, int(counts[is_kept].sum())):
        first, end = np.searchsorted(uses["marker"], found["query"][[0, -1]] + [0, 1])
        columns = (found[field].copy() for field in ("query", "record", "start", "strand"))
        search.add(uses[first:end], *columns)
    flanks = flanks.reshape(2, -1)
    alone = np.flatnonzero(near == 1)  # One marker may be chance.
    flanks["distance"][:, alone] = np.maximum(flanks["distance"][:, alone], FLANK + 1)
    return flanks
