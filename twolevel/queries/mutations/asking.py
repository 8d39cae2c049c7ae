"""The job of comparing genomes with references: their rows, in the form that was asked for."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.model.patterns import Patterns
from twolevel.options import checked_integer
from twolevel.output.summaries import checked_groups, with_groups
from twolevel.queries.align.asking import batches_of_dna
from twolevel.queries.align.thresholds import Thresholds
from twolevel.queries.asking import Answer, Batch, Question
from twolevel.queries.mutations.proteins import Mutation
from twolevel.queries.mutations.query import (
    CompareGenomes,
    ListMutations,
    SpellGenomes,
    Tally,
    TallyMutations,
)
from twolevel.queries.mutations.reference import Impossible, Reference, references_of
from twolevel.readers.annotations import read_annotation
from twolevel.runtime import rows
from twolevel.runtime.messages import quoted

_SUMMARY = np.dtype(
    [
        *rows.integer_fields("query", "position").descr,
        *((name, "O") for name in ("kind", "name")),
        *rows.integer_fields("genomes", "read").descr,
        ("share", "<f8"),
    ]
)
_USUAL_COVERAGE = 80  # Seeds are chosen for it, though pieces of any coverage count.
_WELL_READ = 0.9  # Of what the best-read genome has compared.
_CELLS = 1 << 18  # Mutations times groups that are laid out at once.


class _Comparison:
    def __init__(self, question: Question, annotation: Any, min_identity: float) -> None:
        self._least = Thresholds.of(min_identity, _USUAL_COVERAGE, True, is_for_mutations=True)
        self._threads = question.threads
        self.batch: Batch
        (self.batch,) = batches_of_dna(question.in_one_batch())
        names = map(self.batch.name, range(self.batch.size))
        if self.batch.names is None:
            names = (f"query{number}" for number in range(self.batch.size))
        named = [(name, self.batch.patterns.pattern(at)) for at, name in enumerate(names)]
        coding = None if annotation is None else read_annotation(annotation)
        self.references = references_of(named, coding)

    def asked(self, kind: Any, number: int, **options: Any) -> tuple[Any, Patterns]:
        query = kind(
            self._least, reference=self.references[number], threads=self._threads, **options
        )
        return query, Patterns.of_one(self.batch.patterns.pattern(number))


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


def _nearest(pieces: Iterable[Span], count: int) -> Span:
    found = rows.collected(pieces, CompareGenomes.columns, "")
    found = found[found["compared"] >= max(_WELL_READ * found["compared"].max(), 1)]
    return found[
        np.lexsort((-found["compared"], found["substitutions"] / found["compared"]))[:count]
    ]


def _shares(tally: Tally, wanted: set[Mutation] | None, sizes: Span, length: int) -> Iterator[Span]:
    """A row for each mutation and group. `sizes` are the groups'."""
    mutations = sorted(tally.mutations if wanted is None else wanted)
    numbers = {mutation: number for number, mutation in enumerate(mutations)}
    renumbered = np.array([numbers.get(each, -1) for each in tally.mutations], np.int64)
    cells = renumbered[tally.counts["mutation"]] * len(sizes) + tally.counts["group"]
    order = np.argsort(cells)
    cells, genomes = cells[order], tally.counts["genomes"][order]
    # Each group has positions of its own, after those of the groups before.
    origins = np.arange(len(sizes)) * (length + 1)
    starts, codon_starts, ends = (
        np.sort(origins[tally.gaps["group"]] + tally.gaps[field])
        for field in ("start", "codon_start", "end")
    )
    step = _CELLS // len(sizes) + 1
    for first in range(0, len(mutations), step):
        positions, is_codon, kinds, names = zip(*mutations[first : first + step], strict=True)
        out = np.zeros((len(names), len(sizes)), _SUMMARY)
        for field, values in (("position", positions), ("kind", kinds), ("name", names)):
            out[field] = np.array(values, _SUMMARY[field])[:, None]
        places = origins + out["position"]
        begun = np.where(
            np.c_[list(is_codon)], codon_starts.searchsorted(places), starts.searchsorted(places)
        )
        out["read"] = sizes - begun + ends.searchsorted(places)
        out = out.reshape(-1)
        lowest = first * len(sizes)
        some = slice(*cells.searchsorted([lowest, lowest + len(out)]))
        out["genomes"] = np.bincount(cells[some] - lowest, genomes[some], len(out))
        out["share"] = out["genomes"] / np.where(out["read"], out["read"], np.nan)
        yield out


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
    engine = question.engine
    groups = checked_groups(engine.catalog, summary, metadata, group_by)
    comparison = _Comparison(question, annotation, min_identity)
    wanted = None if only is None else _wanted(only, comparison.references)

    def pieces(number: int) -> Iterable[Span]:
        own = None if wanted is None else wanted[number]
        if is_by_genome:
            found = engine.stream(*comparison.asked(CompareGenomes, number))
            return found if nearest is None else [_nearest(found, nearest)]
        if own is not None and not own:
            return []
        if not summary:
            names = None if own is None else frozenset(each.name for each in own)
            return engine.stream(*comparison.asked(ListMutations, number, only=names))
        of_genomes = (
            groups.of_genomes if groups else np.zeros(len(engine.catalog.genomes), np.int64)
        )
        tally = engine.ask(*comparison.asked(TallyMutations, number, groups=of_genomes))
        found = _shares(tally, own, np.bincount(of_genomes), int(comparison.batch.lengths[number]))
        return (with_groups(some, groups) for some in found)

    columns = CompareGenomes.columns if is_by_genome else ListMutations.columns
    if summary:
        columns = with_groups(np.empty(0, _SUMMARY), groups).dtype
    numbers = range(comparison.batch.size)
    found = (rows.shifted(some, number) for number in numbers for some in pieces(number))
    return Answer(columns, [(comparison.batch, found)], ListMutations.remedy)


def spelled(
    question: Question, annotation: Any, min_identity: float
) -> Iterator[tuple[str, bytes]]:
    """Each genome's name, and its letters in the coordinates of all the references in turn."""
    comparison, engine = _Comparison(question, annotation, min_identity), question.engine
    streams = [
        itertools.chain.from_iterable(
            some["letters"] for some in engine.stream(*comparison.asked(SpellGenomes, number))
        )
        for number in range(comparison.batch.size)
    ]
    for name, parts in zip(engine.catalog.genomes, zip(*streams, strict=True), strict=False):
        yield "_".join(name.split()), b"".join(parts)
