"""The job of comparing genomes with references: their rows, in the form that was asked for."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.align.asking import batches_of_dna, names_of
from twolevel.queries.align.paths import Thresholds
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.mutations import tables
from twolevel.queries.mutations.differences import Differences
from twolevel.queries.mutations.reference import Impossible, Mutation, Reference, references_of
from twolevel.readers.annotations import read_annotation
from twolevel.runtime import rows
from twolevel.runtime.messages import quoted

_USUAL_COVERAGE = 80  # Seeds are chosen for it, though pieces of any coverage count.


def _compared(
    question: Question, annotation: Any, min_identity: float
) -> tuple[Batch, list[Reference], list[Iterator[Span]]]:
    """The references, and each one's differences, which are found once they are read."""
    least = Thresholds.of(min_identity, _USUAL_COVERAGE, with_pieces=True, is_for_mutations=True)
    (batch,) = batches_of_dna(question.in_one_batch())
    named = list(zip(names_of(batch), map(batch.patterns.pattern, range(batch.size)), strict=True))
    references = references_of(named, None if annotation is None else read_annotation(annotation))

    def differences(letters: bytes) -> Iterator[Span]:
        query = Differences(least, threads=question.threads)
        for found in question.engine.stream(query, Patterns.of_one(letters)):
            if len(found):
                yield np.require(found, requirements=["C", "W"])

    return batch, references, [differences(letters) for _, letters in named]


def _wanted(only: str | Iterable[str], references: list[Reference]) -> list[set[Mutation]]:
    """For each reference, those of the named mutations that it can have."""
    wanted: list[set[Mutation]] = [set() for _ in references]
    for name in [only] if isinstance(only, str) else only:
        reasons = []
        for own, reference in zip(wanted, references, strict=True):
            try:
                own.add(reference.mutation_named(str(name).strip()))
            except Impossible as reason:
                reasons.append(reason)
        if reasons and len(reasons) == len(references):
            where = "this reference:" if len(reasons) == 1 else "any reference. In the first,"
            raise OptionError(f"{quoted(str(name))} cannot occur in {where} {reasons[0]}")
    return wanted


def mutations(
    question: Question,
    *,
    annotation: Any,
    min_identity: float,
    only: str | Iterable[str] | None,
    summary: bool,
    by_genome: bool,
    nearest: int | None,
    metadata: Any,
    group_by: str | Sequence[str] | None,
) -> Answer:
    if summary + by_genome + (nearest is not None) > 1:
        raise OptionError("give only one of summary, by_genome and nearest")
    if nearest is not None:
        nearest = checked_integer("nearest", nearest, 1)
    is_by_genome = by_genome or nearest is not None
    if only is not None and is_by_genome:
        raise OptionError("only (--only) is for the list of mutations and for their summary")
    catalog = question.engine.catalog
    groups = checked_groups(catalog, summary, metadata, group_by)
    batch, references, streams = _compared(question, annotation, min_identity)
    wanted = [None] * batch.size if only is None else _wanted(only, references)

    def table(
        reference: Reference, own: set[Mutation] | None, found: Iterator[Span]
    ) -> Iterable[Span]:
        if is_by_genome:
            found = tables.by_genome(reference, found, len(catalog.genomes))
            return found if nearest is None else [tables.nearest(found, nearest)]
        if own is not None and not own:
            return []
        if not summary:
            return tables.listed(reference, found, own)
        of_genomes = groups.of_genomes if groups else np.zeros(len(catalog.genomes), np.int64)
        found = tables.shares(reference, found, own, of_genomes)
        return (with_groups(some, groups) for some in found)

    columns = tables.BY_GENOME if is_by_genome else tables.LISTED
    if summary:
        columns = with_groups(np.empty(0, tables.SHARES), groups).dtype
    each = enumerate(map(table, references, wanted, streams))
    found = (rows.shifted(some, number) for number, pieces in each for some in pieces)
    return Answer(columns, [(batch, found)], "`only` or a summary has fewer")


def spelled(
    question: Question, annotation: Any, min_identity: float
) -> Iterator[tuple[str, bytes]]:
    """Each genome's name, and its letters in the coordinates of all the references in turn."""
    _, references, streams = _compared(question, annotation, min_identity)
    names = question.engine.catalog.genomes
    parts = map(tables.spelled, references, streams, [len(names)] * len(references))
    for name, letters in zip(names, zip(*parts, strict=True), strict=False):
        yield "_".join(name.split()), b"".join(letters)
