"""Placing an assay's sites in the genomes that have no product, by their flanks.

A template is the region around a product in another genome. Markers are k-mers of it, close
together near the sites and further apart beyond. They lie on a grid of the template's record, so
that neighbouring assays share most of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Record, Records, Span, kernel
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.queries.assays.products import locate_on_both_strands
from twolevel.queries.count.query import EXACT_COUNT
from twolevel.queries.extract.query import letters_in
from twolevel.readers.assays import Oligo
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.threads import map_in_threads

MARKER = 20
FLANK = 2000  # A marker further from its site can only show that the site was not read.
NO_MARKER = 1 << 40
# Up to each distance from a site, markers lie so far apart.
SPARSE = ((512, 128), (FLANK, 512), (8192, 2048), (32768, 8192))
DENSE = ((512, 16), (FLANK, 64))

_COPIES_PER_GENOME, _COPIES = 32, 1000  # A marker with more is a repeat.
_HITS_AT_ONCE = 1 << 20


class TemplateSite(NamedTuple):
    oligo: Oligo
    start: int
    end: int
    strand: int


class Template(NamedTuple):
    record: int
    sites: list[TemplateSite]  # One for each role.


class Flank(Record):
    """The nearest marker that a genome has on one side of a site."""

    distance: int
    offset: int  # Where it starts in the template's record,
    record: int  # and where it lies in the genome.
    start: int
    strand: int


class _Use(Record):
    """A marker as a flank of one site, in the genomes of cells [first, end)."""

    marker: int
    first: int
    end: int
    side: int  # Twice the role, and one more for the right.
    offset: int
    distance: int


SIDES = 6


@kernel
def _note_markers(
    uses: Records[_Use],
    bounds: Span,
    hits: Records[Flank],
    genome_of: Span,
    genomes: Span,
    latest: Span,
    flanks: Records[Flank],
    near: Span,
) -> None:
    """Uses and hits are in the order of their markers. `latest` starts as -1 for each genome."""
    for number in range(len(uses)):
        use = uses[number]
        if not number or use.marker != uses[number - 1].marker:
            for hit in range(bounds[use.marker], bounds[use.marker + 1]):
                latest[genome_of[hits[hit].record]] = hit
        for cell in range(use.first, use.end):
            hit, flank = latest[genomes[cell]], flanks[cell * SIDES + use.side]
            if hit >= bounds[use.marker]:
                near[cell * (SIDES >> 1) + (use.side >> 1)] += use.distance <= FLANK
                if use.distance < flank.distance:
                    found, flank.distance, flank.offset = hits[hit], use.distance, use.offset
                    flank.record = found.record
                    flank.start = found.start
                    flank.strand = found.strand


def _markers(
    engine: Engine, templates: Sequence[Template], cells: Span, grid: Sequence[tuple[int, int]]
) -> tuple[Patterns, Span]:
    numbers, uses, reach = dict[bytes, int](), [], grid[-1][0] + MARKER
    for template, first, end in zip(templates, cells, cells[1:], strict=False):
        low = max(min(site.start for site in template.sites) - reach, 0)
        high = max(site.end for site in template.sites) + reach
        (text,) = letters_in(engine, *np.array([[template.record], [low], [high]]))
        for role, site in enumerate(template.sites):
            offsets = {
                at
                for most, step in grid
                for at in range(max(site.start - most, 0) // step * step, site.end + most, step)
            }
            for at in sorted(offsets):
                marker, is_right = text[at - low : at - low + MARKER], at >= site.end
                distance = at - site.end if is_right else site.start - at - MARKER
                if at >= low and distance >= 0 and len(marker) == MARKER and b"N" not in marker:
                    number = numbers.setdefault(marker, len(numbers))
                    uses.append((number, first, end, 2 * role + is_right, at, distance))
    return Patterns.of(list(numbers)), np.array(sorted(uses), _Use.dtype)


def find_flanks(
    engine: Engine,
    templates: Sequence[Template],
    genomes: Sequence[Span],
    grid: Sequence[tuple[int, int]],
    threads: int,
) -> list[Span]:
    """For each template, an array of its genomes by roles by the left and the right Flank."""
    cells, catalog = prefix_sums(np.array([len(each) for each in genomes])), engine.catalog
    markers, uses = _markers(engine, templates, cells, grid)
    counts = sum(
        engine.ask(EXACT_COUNT, each) for _, each in markers.strands_for(engine.description)
    )
    kept = np.flatnonzero(counts <= _COPIES + _COPIES_PER_GENOME * len(catalog.genomes))
    uses = uses[np.isin(uses["marker"], kept)]
    uses["marker"] = np.searchsorted(kept, uses["marker"])
    flanks, near = Flank.array(cells[-1] * SIDES), np.zeros(cells[-1] * SIDES // 2, np.int64)
    flanks["distance"], wanted = NO_MARKER, np.concatenate(genomes)
    is_wanted = np.isin(catalog.genome_of, wanted)

    def locate(part: tuple[int, int]) -> tuple[Span, Span, Span]:
        found = locate_on_both_strands(engine, markers.chosen(kept[slice(*part)]))
        found = found.take(np.flatnonzero(is_wanted[found["record"]]))
        if (np.diff(found["query"]) < 0).any():
            found = found.take(np.argsort(found["query"], kind="stable"))
        hits = Flank.array(len(found))
        some = uses[slice(*np.searchsorted(uses["marker"], part))].copy()
        for field in ("record", "start", "strand"):
            hits[field] = found[field]
        some["marker"] -= part[0]
        return some, np.searchsorted(found["query"], np.arange(part[1] - part[0] + 1)), hits

    parts = ranges_of(prefix_sums(np.asarray(counts)[kept]), _HITS_AT_ONCE)
    for at in range(0, len(parts), threads):
        for located in map_in_threads(locate, parts[at : at + threads], threads):
            latest = np.full(len(catalog.genomes), -1)
            _note_markers(*located, catalog.genome_of, wanted, latest, flanks, near)
    # One marker alone may be chance.
    is_alone = (near < 2).repeat(2)
    flanks["distance"][is_alone] = np.maximum(flanks["distance"][is_alone], FLANK + 1)
    return np.split(flanks.reshape(-1, SIDES // 2, 2), cells[1:-1])
