"""What follows from the answers by genome: the genomes that lack a pattern, and the shares."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from indexes.jit import Span
from twolevel.output.summaries import with_groups
from twolevel.queries.genomes.counting import GenomeCount
from twolevel.queries.genomes.query import GenomeTotals
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import rows

if TYPE_CHECKING:
    from twolevel.readers.metadata import Groups

ABSENCE = np.dtype([("query", "<i8"), ("genome", "<i8")])
_CELLS = 1 << 20  # Patterns times genomes that are laid out at once.


def distance_matrix(queries: range, found: Span, genomes: int, no_hit: int) -> np.ndarray:
    """Queries by genomes, from all their rows of `CountByGenome`."""
    matrix = np.full((len(queries), genomes), no_hit, np.uint8)
    matrix[found["query"] - queries.start, found["genome"]] = found["distance"]
    return matrix


def absences(pieces: Iterable[Span], queries: range, genomes: int) -> Iterator[np.ndarray]:
    no_hit = 255
    for some, found in rows.query_ranges(pieces, GenomeCount.dtype, queries, _CELLS // genomes):
        lacked, lacking = np.nonzero(distance_matrix(some, found, genomes, no_hit) == no_hit)
        yield rows.from_columns(query=lacked + some.start, genome=lacking)


def totals_query(tolerance: Tolerance, groups: "Groups | None", threads: int) -> GenomeTotals:
    if groups is None:
        return GenomeTotals(tolerance, threads=threads)
    return GenomeTotals(tolerance, len(groups.labels), groups.of_genomes, threads=threads)


def share_fields(most: int) -> list[str]:
    by_distance = [*(f"distance_{each}" for each in range(most + 1)), "missed"] if most else []
    return ["genomes", "total", "share", *by_distance]


def shares(totals: Span, sizes: Span) -> np.ndarray:
    """A row for each query and group, from the answer of `GenomeTotals` and the groups' sizes."""
    queries, groups = np.indices(totals.shape[:2]).reshape(2, -1)
    by_distance = totals.reshape(-1, totals.shape[2])
    hit, total = by_distance.sum(axis=1), sizes[groups]
    columns = (hit, total, hit / total, *by_distance.T, total - hit)
    fields = share_fields(totals.shape[2] - 1)
    return rows.from_columns(query=queries, **dict(zip(fields, columns, strict=False)))


def summary(totals: Span, groups: "Groups | None", genomes: int) -> np.ndarray:
    return with_groups(shares(totals, groups.sizes if groups else np.array([genomes])), groups)
