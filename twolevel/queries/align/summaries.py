"""What follows from alignments: the best for each place, each genome's copies, and the shares."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from indexes.jit import Span, kernel
from twolevel.model.catalog import Catalog
from twolevel.queries.align.query import Align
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
SUMMARY_FIELDS = ["genomes", "total", "share", "copies", "split"]
_CELLS = 1 << 18  # Queries times genomes that are laid out at once.


@kernel
def _mark_beaten(records: Span, starts: Span, ends: Span, ranks: Span, beaten: Span) -> None:
    """The ranges ascend. Two are at one place if they share over half of the shorter."""
    for one in range(len(starts)):
        other = one + 1
        while other < len(starts) and records[other] == records[one] and starts[other] < ends[one]:
            shorter = min(ends[one] - starts[one], ends[other] - starts[other])
            if 2 * (min(ends[one], ends[other]) - starts[other]) > shorter:
                beaten[one] |= ranks[other] < ranks[one]
                beaten[other] |= ranks[one] < ranks[other]
            other += 1


def best_of(pieces: Iterable[Span], min_coverage: float) -> Span:
    """The alignments that no other query beats at their place: by score, coverage and order.

    One of less than `min_coverage` beats none that has it.
    """
    kept = np.empty(0, Align.columns)
    for piece in pieces:
        both = rows.joined([kept, piece])
        merits = both["query"], -both["coverage"], -both["score"], both["coverage"] < min_coverage
        both = both[np.lexsort([*merits, both["end"], both["start"], both["record"]])]
        # Of those with the very same range only the best can matter, which keeps memory low.
        places = both[["record", "start", "end"]]
        kept = both[np.append(True, places[1:] != places[:-1])[: len(both)]]
    merits = kept["query"], -kept["coverage"], -kept["score"], kept["coverage"] < min_coverage
    ranks, beaten = np.argsort(np.lexsort(merits)), np.zeros(len(kept), np.int64)
    _mark_beaten(kept["record"].copy(), kept["start"].copy(), kept["end"].copy(), ranks, beaten)
    kept = kept[beaten == 0]
    return kept[np.argsort(kept["query"], kind="stable")]


def _genome_rows(
    found: Span, queries: range, lengths: Span, catalog: Catalog, least: float
) -> Span:
    genomes = len(catalog.genomes)
    out = np.zeros(len(queries) * genomes, BY_GENOME)
    out["query"], out["genome"] = np.divmod(np.arange(len(out)) + queries.start * genomes, genomes)
    out["identity"] = np.nan
    cells = (found["query"] - queries.start) * genomes + catalog.genome_of[found["record"]]
    is_copy = found["coverage"] >= least
    out["copies"] = np.bincount(cells[is_copy], minlength=len(out))
    # A short piece of a relative should not speak for a genome that has the whole.
    speaks = is_copy | (out["copies"][cells] == 0)
    np.fmax.at(out["identity"], cells[speaks], found["identity"][speaks])
    order = np.lexsort((found["query_start"], cells))
    shifts = cells[order] * (int(lengths.max(initial=0)) + 1)
    starts, ends = found["query_start"][order] + shifts, found["query_end"][order] + shifts
    reached = np.maximum.accumulate(np.append(0, ends))[:-1]
    held = np.bincount(cells[order], np.maximum(ends - np.maximum(starts, reached), 0), len(out))
    longest = np.lexsort((found["matches"], cells))
    out["unknown"][cells[longest]] = found["unknown_in_query"][longest]
    known = np.maximum(lengths[out["query"]] - out["unknown"], 1)
    out["coverage"] = 100 * (held - out["unknown"]) / known
    return out


def by_genome(
    pieces: Iterable[Span], lengths: Span, catalog: Catalog, min_coverage: float
) -> Iterator[Span]:
    """A row for every query and genome, from alignments of any coverage."""
    for queries, found in rows.query_ranges(
        pieces, Align.columns, range(len(lengths)), _CELLS // len(catalog.genomes)
    ):
        yield _genome_rows(found, queries, lengths, catalog, min_coverage)


def shares(found: Span, groups: "Groups | None", genomes: int, min_coverage: float) -> Span:
    """A row for each query and group, from whole queries' rows of `by_genome`."""
    sizes = groups.sizes if groups else np.array([genomes])
    queries = found["query"][::genomes]
    cells = np.arange(len(found)) // genomes * len(sizes)
    cells += groups.of_genomes[found["genome"]] if groups else 0
    total = np.tile(sizes, len(queries))

    def add(values: Span) -> Span:
        return np.bincount(cells, values, len(total)).astype(np.int64)

    copies, coverage = found["copies"], found["coverage"]
    hit, split = add(copies > 0), add((copies == 0) & (coverage >= min_coverage) & (coverage > 0))
    columns = dict(zip(SUMMARY_FIELDS, (hit, total, hit / total, add(copies), split), strict=True))
    return rows.from_columns(query=queries.repeat(len(sizes)), **columns)
