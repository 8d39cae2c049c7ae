"""The job of aligning: a batch's rows, in the form that was asked for."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from parsing.alphabet import COMPLEMENTS
from twolevel.errors import InputError, OptionError
from twolevel.output.columns import Names
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.align import alleles, summaries
from twolevel.queries.align.paths import Thresholds
from twolevel.queries.align.query import ALIGNMENT, Align
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.engine import Engine
from twolevel.queries.extract.query import letters_in
from twolevel.queries.interface import require_dna
from twolevel.queries.misses import CODE, FOREIGN
from twolevel.runtime import rows
from twolevel.runtime.messages import quoted
from twolevel.runtime.ranges import ranges_of

_CELLS = 1 << 18  # Queries times genomes, or times groups, that are laid out at once.
_EXTRACTED_LETTERS = 1 << 24
_MOST_OTHERS = 0.25  # Of a query's letters that are no bases, nor N. A protein has two in three.


def batches_of_dna(question: Question) -> Iterator[Batch]:
    require_dna("aligning", question.engine.description)
    for batch in question.batches():
        letters, bounds = batch.patterns
        others = np.flatnonzero(batch.symbols.table[letters] & (CODE | FOREIGN))
        is_other = np.diff(others.searchsorted(bounds)) > _MOST_OTHERS * batch.lengths
        if len(strange := np.flatnonzero(is_other & (batch.kinds & FOREIGN > 0))):
            raise InputError(
                f"{quoted(batch.name(strange[0]))} is not DNA, and may be a protein:"
                " give its gene's bases"
            )
        yield batch


def names_of(batch: Batch) -> list[str]:
    """For genes. A query that has no name is not called by its letters."""
    return [f"query{at}" if batch.names is None else batch.name(at) for at in range(batch.size)]


def _found(question: Question, least: Thresholds, batch: Batch) -> Iterator[Span]:
    engine = question.engine
    for found in engine.stream(Align(least, threads=question.threads), batch.patterns):
        found = np.require(found, requirements="W")
        found["genome"] = engine.catalog.genome_of[found["record"]]
        yield found


def _judged(question: Question, least: Thresholds, best: bool) -> Answer:
    def pieces(batch: Batch) -> Iterable[Span]:
        found = _found(question, least, batch)
        judged = (summaries.judged(question.engine, some, batch.lengths, least) for some in found)
        return [alleles.best_of(judged)] if best else judged

    # With `best`, any query may beat any other.
    batches = batches_of_dna(question.in_one_batch() if best else question)
    return Answer(summaries.JUDGED, ((batch, pieces(batch)) for batch in batches))


def alignments(question: Question, min_identity: float, min_coverage: float, best: bool) -> Answer:
    """With at least the fields of `Align`. No piece splits a query."""
    least = Thresholds.of(min_identity, min_coverage, with_pieces=best)
    if best:
        judged = _judged(question, least, best)
        return judged.mapped(judged.columns, lambda batch, found: found[found["is_copy"]])
    batches = batches_of_dna(question)
    return Answer(Align.columns, ((batch, _found(question, least, batch)) for batch in batches))


def copies(engine: Engine, found: Answer) -> Iterator[tuple[str, bytes]]:
    """Each alignment's letters, in the query's direction and to its ends, after a FASTA header."""
    catalog = engine.catalog
    for batch, pieces in found.parts:
        for piece in pieces:
            starts, ends = summaries.whole_ranges(piece, batch.lengths)
            records = piece["record"]
            starts, ends = np.maximum(starts, 0), np.minimum(ends, catalog.lengths[records])
            earlier: dict[tuple[int, int], int] = {}
            for first, last in ranges_of(prefix_sums(ends - starts), _EXTRACTED_LETTERS):
                some = slice(first, last)
                texts = letters_in(engine, records[some], starts[some], ends[some])
                fields = piece[["query", "genome", "record", "strand"]][some].tolist()
                for at, (query, genome, record, strand) in enumerate(fields):
                    copy = earlier[query, genome] = earlier.get((query, genome), 0) + 1
                    name = f"{catalog.genomes[genome]}|{alleles.allele_of(batch.name(query))}"
                    name = "_".join(name.split()) + f"|{copy}" * (copy > 1)
                    place = f"{catalog.labels[record]}:{starts[first + at] + 1}-{ends[first + at]}"
                    letters = texts[at] if strand > 0 else texts[at].translate(COMPLEMENTS)[::-1]
                    yield f"{name} {place}({'+' if strand > 0 else '-'})", letters


def _by_gene(batch: Batch, pieces: Iterable[Span]) -> tuple[Batch, Iterable[Span]]:
    """A batch that has the genes for its queries."""
    if batch.names is None:
        return batch, pieces
    numbers: dict[str, int] = {}
    names = (alleles.gene_of(batch.name(query)) for query in range(batch.size))
    genes = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)
    called = Names.of(numbers) if isinstance(batch.names, Names) else list(numbers)
    found = [alleles.as_genes(each, genes) for each in pieces]
    return Batch(batch.symbols, [b""] * len(numbers), called), found


def align(
    question: Question,
    *,
    min_identity: float,
    min_coverage: float,
    best: bool,
    by_genome: bool,
    summary: bool,
    matrix: bool,
    metadata: Any,
    group_by: str | Sequence[str] | None,
) -> Answer:
    if by_genome + summary + matrix > 1:
        raise OptionError("give only one of by_genome, summary and matrix")
    genomes = question.engine.description["genomes"]
    groups = checked_groups(question.engine.catalog, summary, metadata, group_by)
    if not (by_genome or summary or matrix):
        found = alignments(question, min_identity, min_coverage, best)
        return found.mapped(ALIGNMENT, lambda batch, some: some[list(ALIGNMENT.names or ())])
    least = Thresholds.of(min_identity, min_coverage, with_pieces=True)
    found = _judged(question, least, best or matrix)
    if matrix:
        ((batch, (kept,)),) = found.parts
        cells = alleles.matrix(question.engine, kept, batch.patterns, names_of(batch), min_coverage)
        return Answer(cells.dtype, [(Batch(batch.symbols, [], None), [cells])])

    def tables(batch: Batch, pieces: Iterable[Span]) -> tuple[Batch, Iterator[Span]]:
        batch, pieces = _by_gene(batch, pieces) if best and summary else (batch, pieces)
        width = genomes if by_genome else len(groups.labels) if groups else 1
        ranges = rows.query_ranges(pieces, found.columns, range(batch.size), _CELLS // width)
        return batch, itertools.starmap(table, ranges)

    def table(queries: range, some: Span) -> Span:
        if by_genome:
            return summaries.by_genome(some, queries, genomes)
        return with_groups(summaries.shares(some, queries, groups, genomes), groups)

    columns = table(range(0), np.empty(0, found.columns)).dtype
    return Answer(columns, itertools.starmap(tables, found.parts))
