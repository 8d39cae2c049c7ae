"""The job of telling which genomes hold each pattern, which lack it, and their shares."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.genomes.counting import CountByGenome
from twolevel.queries.genomes.presence import GenomeTotals
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import progress, rows

if TYPE_CHECKING:
    from twolevel.readers.metadata import Groups

# Hears a range of a batch's queries, with all their rows of `CountByGenome`.
Onlooker = Callable[[Batch, range, Span], None]

_ABSENCE = np.dtype([("query", "<i8"), ("genome", "<i8"), ("reason", "O")])
_CELLS = 1 << 20  # Patterns times genomes, or times groups, that are laid out at once.
_EXPLAINED_AT_ONCE = 1 << 13  # Patterns, each of which may need a hundred markers.


def count_by_genome(
    question: Question,
    tolerance: Tolerance,
    *,
    absent: bool = False,
    summary: bool = False,
    metadata: Any = None,
    group_by: str | Sequence[str] | None = None,
    onlooker: Onlooker | None = None,
) -> Answer:
    if absent and summary:
        raise OptionError("give summary or absent, not both")
    engine = question.engine
    query = CountByGenome(tolerance, threads=question.threads)
    engine.require(*query.needs)
    groups = checked_groups(engine.catalog, summary, metadata, group_by)
    genomes = engine.description["genomes"]

    def ranges(batch: Batch) -> Iterator[tuple[range, Span]]:
        pieces = question.hits(query, batch)
        most = min(_CELLS // genomes, _EXPLAINED_AT_ONCE) if absent else batch.size
        for some, found in rows.query_ranges(pieces, query.columns, range(batch.size), most):
            if onlooker:
                onlooker(batch, some, found)
            yield some, found

    def pieces(batch: Batch) -> Iterable[Span]:
        if absent:
            return _absences(question, tolerance, batch, ranges(batch))
        if summary:
            for _ in ranges(batch) if onlooker else ():
                pass
            return _summaries(question, tolerance, groups, batch)
        return (found for _, found in ranges(batch)) if onlooker else question.hits(query, batch)

    columns = _ABSENCE if absent else query.columns
    if summary:
        columns = _shares(np.empty((0, 1, tolerance.most + 1), np.int64), groups, genomes).dtype
    return Answer(columns, ((batch, pieces(batch)) for batch in question.whole_patterns(tolerance)))


def distance_matrix(queries: range, found: Span, genomes: int, no_hit: int) -> np.ndarray:
    """Queries by genomes, from all their rows of `CountByGenome`."""
    matrix = np.full((len(queries), genomes), no_hit, np.uint8)
    matrix[found["query"] - queries.start, found["genome"]] = found["distance"]
    return matrix


def _absences(
    question: Question, tolerance: Tolerance, batch: Batch, ranges: Iterable[tuple[range, Span]]
) -> Iterator[Span]:
    from twolevel.queries.assays.absences import Absences

    absences, no_hit = Absences(question, tolerance), 255
    for some, found in ranges:
        distances = distance_matrix(some, found, question.engine.description["genomes"], no_hit)
        queries, genomes = np.divmod(np.flatnonzero(distances == no_hit), distances.shape[1])
        queries += some.start
        with progress.reported_to(None):
            reasons = absences.reasons(batch.patterns, queries, genomes)
        yield rows.from_columns(query=queries, genome=genomes, reason=reasons)


def _summaries(
    question: Question, tolerance: Tolerance, groups: "Groups | None", batch: Batch
) -> Iterator[Span]:
    grouping = (len(groups.labels), groups.of_genomes) if groups else (1, None)
    query = GenomeTotals(tolerance, *grouping, threads=question.threads)
    genomes = question.engine.description["genomes"]
    for first, some in batch.patterns.parts(max(_CELLS // query.groups, 1)):
        totals = question.totals(query, some, batch.kinds[first : first + some.size])
        yield rows.shifted(_shares(totals, groups, genomes), first)


def _shares(totals: Span, groups: "Groups | None", genomes: int) -> Span:
    """A row for each query and group, from the answer of `GenomeTotals`."""
    queries, group_of_row = np.indices(totals.shape[:2]).reshape(2, -1)
    by_distance = totals.reshape(-1, totals.shape[2])
    hit = by_distance.sum(axis=1)
    total = (groups.sizes if groups else np.array([genomes]))[group_of_row]
    columns = {"query": queries, "genomes": hit, "total": total, "share": hit / total}
    if totals.shape[2] > 1:
        columns |= {f"distance_{each}": column for each, column in enumerate(by_distance.T)}
        columns["missed"] = total - hit
    return with_groups(rows.from_columns(**columns), groups)
