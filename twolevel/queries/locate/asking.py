"""The job of listing hits."""

from indexes.jit import Span
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.locate.query import HitListing, ends_and_distances
from twolevel.runtime import rows

BED = rows.integer_fields("record", "start", "end", "query", "distance", "strand")


def locate(question: Question, query: HitListing) -> Answer:
    question.engine.require(*query.needs)
    batches = question.whole_patterns(query.tolerance)
    parts = ((batch, question.hits(query, batch)) for batch in batches)
    return Answer(query.columns, parts, query.remedy)


def as_bed(batch: Batch, hits: Span) -> Span:
    ends, distances = ends_and_distances(hits, batch.patterns)
    return rows.from_columns(
        record=hits["record"],
        start=hits["start"],
        end=ends,
        query=hits["query"],
        distance=distances,
        strand=hits["strand"],
    )
