"""The job of listing the distinct strings that each pattern hits."""

from collections.abc import Iterator

import numpy as np

from indexes.jit import Span
from twolevel.queries.approximate.query import FindVariants
from twolevel.queries.approximate.variants import spelled
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import rows

_VARIANTS = np.dtype([("query", "<i8"), ("sequence", "O"), ("distance", "<i8"), ("count", "<i8")])
_SPELLED_AT_ONCE = 1 << 16


def variants(question: Question, tolerance: Tolerance) -> Answer:
    query = FindVariants(tolerance, threads=question.threads)

    def pieces(batch: Batch) -> Iterator[Span]:
        asked = query.with_codes() if len(batch.coded) else query
        found = question.engine.ask(asked, batch.patterns)
        for first in range(0, len(found.counts), _SPELLED_AT_ONCE):
            some = slice(first, first + _SPELLED_AT_ONCE)
            yield rows.from_columns(
                query=found.queries[some],
                sequence=np.array(spelled(found, some), object),
                distance=found.distances[some],
                count=found.counts[some],
            )

    batches = question.whole_patterns(tolerance)
    return Answer(_VARIANTS, ((batch, pieces(batch)) for batch in batches))
