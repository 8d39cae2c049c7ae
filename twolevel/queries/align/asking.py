"""The job of aligning: a batch's rows, in the form that was asked for."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.align import summaries
from twolevel.queries.align.query import ALIGNMENT, Align, Doubts
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.runtime import rows


def alignments(question: Question, query: Align, best: bool) -> Answer:
    """With all the fields of `Align`. No piece splits a query."""

    def parts() -> Iterator[tuple[Batch, Iterable[Span]]]:
        doubts = Doubts()
        # With `best`, any query may beat any other.
        for batch in (question.in_one_batch() if best else question).batches(unmatched=0):
            pieces = question.engine.stream(query, batch.patterns)
            found = (doubts.alignments(each, batch.name) for each in pieces)
            doubts.note_queries(batch.patterns, batch.name)
            yield batch, [summaries.best_of(found, query.min_coverage)] if best else found
        doubts.warn()

    return Answer(Align.columns, parts())


def align(
    question: Question,
    *,
    min_identity: float,
    min_coverage: float,
    best: bool,
    by_genome: bool,
    summary: bool,
    metadata: Any,
    group_by: str | Sequence[str] | None,
) -> Answer:
    if by_genome and summary:
        raise OptionError("give by_genome or summary, not both")
    query = Align(min_identity, min_coverage, by_genome or summary, threads=question.threads)
    catalog = question.engine.catalog
    groups = checked_groups(catalog, summary, metadata, group_by)
    found = alignments(question, query, best)
    if not query.with_pieces:
        return found.mapped(ALIGNMENT, lambda batch, some: rows.collected([some], ALIGNMENT, ""))
    parts = (
        (batch, summaries.by_genome(pieces, batch.lengths, catalog, min_coverage))
        for batch, pieces in found.parts
    )
    found = replace(found, columns=summaries.BY_GENOME, parts=parts)
    if not summary:
        return found

    def shares(some: Span) -> Span:
        return with_groups(
            summaries.shares(some, groups, len(catalog.genomes), min_coverage), groups
        )

    columns = shares(np.empty(0, summaries.BY_GENOME)).dtype
    return found.mapped(columns, lambda batch, some: shares(some))
