"""What `Index.align` and the command share: a batch's rows, in the form that was asked for."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.engine import Engine
from twolevel.errors import OptionError
from twolevel.model.patterns import Patterns
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.align import summaries
from twolevel.queries.align.query import ALIGNMENT, Align, Doubts
from twolevel.queries.asking import name_in
from twolevel.readers import objects
from twolevel.runtime import rows
from twolevel.runtime.progress import Progress


def alignments(
    engine: Engine,
    query: Align,
    best: bool,
    queries: Patterns,
    name: Callable[[int], str],
    doubts: Doubts,
    progress: Progress | None = None,
) -> Iterator[Span]:
    """No piece splits a query."""
    found = (doubts.alignments(each, name) for each in engine.stream(query, queries, progress))
    doubts.note_queries(queries, name)
    return iter([summaries.best_of(found, query.min_coverage)]) if best else found


def align(
    engine: Engine,
    queries: Any,
    thresholds: tuple[float, float],
    best: bool,
    by_genome: bool,
    summary: bool,
    grouping: tuple[Any, Any],
    threads: int,
) -> np.ndarray:
    if by_genome and summary:
        raise OptionError("give by_genome or summary, not both")
    query, doubts = Align(*thresholds, by_genome or summary, threads=threads), Doubts()
    groups = checked_groups(engine.catalog, summary, *grouping)
    asked = objects.queries_of(queries, engine.description["alphabet"])
    patterns, genomes = Patterns.of(asked.patterns), engine.description["genomes"]
    pieces = alignments(engine, query, best, patterns, partial(name_in, asked), doubts)
    if query.with_pieces:
        lengths = np.diff(patterns.bounds)
        pieces = summaries.by_genome(pieces, lengths, engine.catalog, query.min_coverage)
    if summary:
        parts = [np.empty(0, summaries.BY_GENOME)] if not patterns.size else pieces
        shares = [summaries.shares(each, groups, genomes, query.min_coverage) for each in parts]
        result = with_groups(rows.joined(shares), groups)
    else:
        result = rows.collected(
            pieces, summaries.BY_GENOME if by_genome else ALIGNMENT, query.remedy
        )
    doubts.warn()
    return result
