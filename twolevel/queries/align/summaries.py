"""What follows from alignments of any coverage: each genome's copies, and the shares."""

from typing import TYPE_CHECKING

import numpy as np

from indexes.jit import Span
from twolevel.queries.align.paths import MILLION, Thresholds
from twolevel.queries.align.query import Align
from twolevel.queries.engine import Engine
from twolevel.queries.extract.query import unknown_in
from twolevel.runtime import rows

if TYPE_CHECKING:
    from twolevel.readers.metadata import Groups

BY_GENOME = np.dtype(
    [
        *((name, "<i8") for name in ("query", "genome", "copies")),
        *((name, "<f8") for name in ("identity", "coverage")),
        ("unknown", "<i8"),
    ]
)
# An alignment, and the *gene* that it makes with its genome's other pieces of the same query.
JUDGED = np.dtype(
    [
        *Align.columns.descr,
        ("is_alike", "?"),  # It passes the identity,
        ("is_copy", "?"),  # and the coverage too.
        ("unknown_beside", "<i8"),  # Where the rest of the query would lie.
        ("is_found", "?"),  # Its gene passes both.
        ("gene_pieces", "<i8"),
        ("gene_coverage", "<f8"),
        ("gene_matches", "<i8"),
        ("gene_wrong", "<f8"),  # The share that is wrong or missing, of what is not unread.
    ]
)


def whole_ranges(found: Span, lengths: Span) -> tuple[Span, Span]:
    """Where the whole query would lie around each alignment. It may pass a record's ends."""
    before, after = found["query_start"], lengths[found["query"]] - found["query_end"]
    is_forward = found["strand"] > 0
    starts = found["start"] - np.where(is_forward, before, after)
    return starts, found["end"] + np.where(is_forward, after, before)


def _unread_beside(engine: Engine, found: Span, lengths: Span) -> tuple[Span, Span]:
    """Of the rest of the query: what falls on unknown symbols, and what past the record's ends."""
    (starts, ends), records = whole_ranges(found, lengths), found["record"]
    outside = np.maximum(-starts, 0) + np.maximum(ends - engine.catalog.lengths[records], 0)
    unknown = unknown_in(engine, records, starts, found["start"])
    return unknown + unknown_in(engine, records, found["end"], ends) - outside, outside


def _join_pieces(out: Span, totals: Span, cells: Span) -> None:
    """In each cell the longest alignment leads a gene. Those that are mostly new to it join it."""
    alike = np.flatnonzero(out["is_alike"])
    order = alike[np.lexsort((-out["matches"][alike], cells[alike]))]
    bounds = np.append(np.flatnonzero(np.diff(cells[order], prepend=-1)), len(order))
    starts, ends = out["query_start"].tolist(), out["query_end"].tolist()
    is_shared = (np.diff(bounds) > 1) & (out["coverage"][order[bounds[:-1]]] < 100)
    for cell in np.flatnonzero(is_shared).tolist():
        covered = 0  # A bit for each letter of the query.
        pieces = order[bounds[cell] : bounds[cell + 1]]
        shares = np.empty(len(pieces))
        for at, piece in enumerate(pieces.tolist()):
            own = (1 << ends[piece]) - (1 << starts[piece])
            shares[at] = (own & ~covered).bit_count() / own.bit_count()
            covered |= own
        members = pieces[shares > 0.5]
        totals[members] = np.rint(shares @ totals[pieces])
        out["gene_pieces"][members] = len(members)


def judged(engine: Engine, found: Span, lengths: Span, least: Thresholds) -> Span:
    """From whole queries' rows of `Align`."""
    out = np.zeros(len(found), JUDGED)
    for field in found.dtype.names or ():
        out[field] = found[field]
    length, coverage = lengths[found["query"]], 100 * least.copy_coverage / MILLION
    columns = found["matches"] + found["errors"]
    out["is_alike"] = MILLION * found["matches"] >= least.identity * columns
    out["is_copy"] = out["is_alike"] & (found["coverage"] >= coverage)
    out["unknown_beside"], outside = _unread_beside(engine, found, lengths)
    out["gene_pieces"] = 1
    held = found["query_end"] - found["query_start"]
    totals = np.column_stack([held, found["unknown_in_query"], found["matches"], found["errors"]])
    _join_pieces(out, totals, found["query"] * len(engine.catalog.genomes) + found["genome"])
    held, unknown, matches, errors = totals.T
    missing = np.maximum(length - held - out["unknown_beside"] - outside, 0)
    out["gene_coverage"] = 100 * (held - unknown) / np.maximum(length - unknown, 1)
    out["gene_matches"] = matches
    out["gene_wrong"] = (errors + missing) / (matches + errors + missing)
    out["is_found"] = out["is_copy"] | (out["is_alike"] & (out["gene_coverage"] >= coverage))
    return out


def by_genome(found: Span, queries: range, genomes: int) -> Span:
    """A row for every query and genome."""
    out = np.zeros(len(queries) * genomes, BY_GENOME)
    out["query"], out["genome"] = np.divmod(np.arange(len(out)) + queries.start * genomes, genomes)
    out["identity"] = np.nan
    cells = (found["query"] - queries.start) * genomes + found["genome"]
    out["copies"] = np.bincount(cells[found["is_copy"]], minlength=len(out))
    # Copies speak for a genome, or else the pieces of a split gene, a near miss, or any piece.
    standing = np.select([found["is_copy"], found["is_found"], ~found["is_alike"]], [3, 2, 1], 0)
    highest = np.zeros(len(out), np.int64)
    np.maximum.at(highest, cells, standing)
    speaking = np.flatnonzero(standing == highest[cells])
    found, cells = found.take(speaking), cells[speaking]
    np.fmax.at(out["identity"], cells, found["identity"])
    np.maximum.at(out["coverage"], cells, found["gene_coverage"])
    longest = np.lexsort((found["matches"], cells))
    out["unknown"][cells[longest]] = (found["unknown_in_query"] + found["unknown_beside"])[longest]
    return out


def shares(found: Span, queries: range, groups: "Groups | None", genomes: int) -> Span:
    """A row for each query and group."""
    sizes = groups.sizes if groups else np.array([genomes])
    total = np.tile(sizes, len(queries))
    pairs = (found["query"] - queries.start) * genomes + found["genome"]

    def by_group(some: Span) -> Span:
        cells = some // genomes * len(sizes) + (groups.of_genomes[some % genomes] if groups else 0)
        return np.bincount(cells, minlength=len(total))

    hit = by_group(np.unique(pairs[found["is_copy"]]))
    return rows.from_columns(
        query=np.arange(queries.start, queries.stop).repeat(len(sizes)),
        genomes=hit,
        total=total,
        share=hit / total,
        copies=by_group(pairs[found["is_copy"]]),
        split=by_group(np.unique(pairs[found["is_found"]])) - hit,
    )
