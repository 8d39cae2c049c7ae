"""What follows from the answers by genome: the genomes that lack a pattern, and the shares."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from indexes.jit import Span
from twolevel.engine import Engine
from twolevel.errors import OptionError
from twolevel.output.summaries import with_groups
from twolevel.queries.genomes.counting import GenomeCount
from twolevel.queries.genomes.query import CountByGenome, GenomeTotals
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import rows

if TYPE_CHECKING:
    from twolevel.readers.metadata import Groups

ABSENCE = np.dtype([("query", "<i8"), ("genome", "<i8")])
_CELLS = 1 << 20  # Patterns times genomes that are laid out at once.


class QueryRange(NamedTuple):
    """Consecutive queries of a batch, with all their rows of `CountByGenome`."""

    queries: range
    rows: np.ndarray

    def distances(self, genomes: int, no_hit: int) -> np.ndarray:
        """A matrix of queries by genomes."""
        matrix = np.full((len(self.queries), genomes), no_hit, np.uint8)
        matrix[self.rows["query"] - self.queries.start, self.rows["genome"]] = self.rows["distance"]
        return matrix

    def absences(self, genomes: int) -> Iterator[np.ndarray]:
        size, no_hit = max(_CELLS // genomes, 1), 255
        for first in range(0, len(self.queries), size):
            some = self.queries[first : first + size]
            start, end = (bisect_left(self.rows["query"], at) for at in (some.start, some.stop))
            matrix = QueryRange(some, self.rows[start:end]).distances(genomes, no_hit)
            queries, lacking = np.nonzero(matrix == no_hit)
            yield rows.from_columns(query=queries + some.start, genome=lacking)


def in_ranges(pieces: Iterable[np.ndarray], queries: int) -> Iterator[QueryRange]:
    """Every query lies in one range, whether it has rows or not."""
    first = 0
    for found in filter(len, pieces):
        after = int(found["query"][-1]) + 1
        yield QueryRange(range(first, after), found)
        first = after
    if first < queries:
        yield QueryRange(range(first, queries), GenomeCount.array(0))


def absences(found: np.ndarray, queries: int, genomes: int) -> np.ndarray:
    pieces = QueryRange(range(queries), found).absences(genomes)
    return rows.collected(pieces, ABSENCE, CountByGenome.remedy)


def checked_groups(
    engine: Engine, absent: bool, summary: bool, metadata: Any, group_by: Any
) -> "Groups | None":
    if absent and summary:
        raise OptionError("give summary or absent, not both")
    if metadata is None and group_by is None:
        return None
    if not summary:
        raise OptionError("groups of genomes are for a summary: add --summary (summary=True)")
    from twolevel.readers.metadata import read_groups

    return read_groups(metadata, group_by, engine.catalog.genomes)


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
