"""The tables of one reference's mutations. Each query takes that reference as its one pattern."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.align.distinct import Copies
from twolevel.queries.align.numbering import Numbering
from twolevel.queries.align.paths import Paths
from twolevel.queries.align.query import Aligning
from twolevel.queries.align.stretches import Window
from twolevel.queries.interface import Listing, Query, Shards
from twolevel.queries.mutations.differences import (
    DELETION,
    INSERTION,
    MISSING,
    SUBSTITUTION,
    UNREAD,
    clusters_of,
    differences_of,
)
from twolevel.queries.mutations.proteins import Change, Mutation
from twolevel.queries.mutations.reference import Reference, range_name
from twolevel.runtime import progress, rows
from twolevel.runtime.ranges import spread

_SPELLED_LETTERS = 1 << 24
_GAP_KINDS = np.array(["unread", "missing"], object)


class _Piece(NamedTuple):
    genomes: range
    differences: Span
    letters: Span


class _Names:
    """The mutations met so far, each with a number. A distinct cluster is named once."""

    def __init__(self, reference: Reference) -> None:
        self.numbers: dict[Mutation, int] = {}
        self.mutations = np.empty(0, [("position", "<i8"), ("kind", "O"), ("name", "O")])
        self._reference = reference
        self._clusters = Numbering()
        self._sizes = self._members = np.empty(0, np.int64)  # Of each cluster's mutations.

    def of(self, piece: _Piece) -> tuple[Span, Span]:
        """Genomes and their mutations, a pair for each."""
        clusters = clusters_of(piece.differences, piece.letters, self._reference.reaches)
        which, new = self._clusters.add(clusters)
        sizes, text = new["end"] - new["first"], piece.letters.tobytes().decode("latin-1")
        changes = (
            Change(start, end, kind, text[first : first + length])
            for _, kind, start, end, first, length in (
                piece.differences.take(spread(new["first"], sizes)).tolist()
            )
        )
        name, numbers, known = self._reference.mutations_of, self.numbers, len(self.numbers)
        named = [name(list(itertools.islice(changes, size))) for size in sizes.tolist()]
        members = [numbers.setdefault(each, len(numbers)) for some in named for each in some]
        fresh = [
            (each.position, each.kind, each.name) for each in itertools.islice(numbers, known, None)
        ]
        self.mutations = np.append(self.mutations, np.array(fresh, self.mutations.dtype))
        self._members = np.append(self._members, np.array(members, np.int64))
        self._sizes = np.append(self._sizes, np.fromiter(map(len, named), np.int64))
        sizes = self._sizes[which]
        held = self._members[spread(prefix_sums(self._sizes)[which], sizes)]
        return clusters["genome"].repeat(sizes), held


@dataclass(frozen=True, eq=False)
class _Comparing(Aligning):
    reference: Reference = field(kw_only=True)

    def pieces(self, data: IndexData, patterns: Patterns, threads: int) -> Iterator[_Piece]:
        """They take in every genome, in order."""
        seeds = self.seeds(data, patterns, threads)
        search = self.search(seeds, threads)
        of_records, first = data.genomes.of_records, 0

        def piece(copies: Copies, end: int) -> _Piece:
            genomes = range(first, end)
            return _Piece(genomes, *differences_of(data, seeds.queries.letters, copies, genomes))

        for copies in search.stretches.copies(search.windows, of_records[search.windows["record"]]):
            if len(copies.windows):
                end = int(of_records[copies.windows["record"][-1]]) + 1
                yield piece(copies, end)
                first = end
            progress.advance(0)
        yield piece(Copies(Paths.with_room(0, 0), Window.array(0)), data.genomes.count)
        progress.advance(1)


@dataclass(frozen=True, eq=False)
class ListMutations(_Comparing, Listing):
    columns = np.dtype(
        [*rows.integer_fields("query", "genome", "position").descr, ("kind", "O"), ("name", "O")]
    )
    about = "genome"
    remedy = "`only` or a summary has fewer"

    only: frozenset[str] | None = None

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        names, is_wanted = _Names(self.reference), np.empty(0, bool)
        for piece in self.pieces(data, patterns, self.threads):
            genomes, numbers = names.of(piece)
            gaps = piece.differences[piece.differences["kind"] >= UNREAD]
            if self.only is not None:
                fresh = names.mutations["name"][len(is_wanted) :]
                is_wanted = np.append(
                    is_wanted, np.fromiter(map(self.only.__contains__, fresh), bool)
                )
                genomes, numbers = genomes[is_wanted[numbers]], numbers[is_wanted[numbers]]
                gaps = gaps[:0]
            ranges = map(range_name, gaps["start"].tolist(), gaps["end"].tolist())
            columns = {
                "genome": np.append(genomes, gaps["genome"]),
                "position": np.append(names.mutations["position"][numbers], gaps["start"] + 1),
                "kind": np.append(
                    names.mutations["kind"][numbers], _GAP_KINDS[gaps["kind"] - UNREAD]
                ),
                "name": np.append(names.mutations["name"][numbers], np.fromiter(ranges, object)),
            }
            order = np.lexsort((columns["position"], columns["genome"]))
            out = np.zeros(len(order), self.columns)
            for name, column in columns.items():
                out[name] = column[order]
            yield out


@dataclass(frozen=True, eq=False)
class CompareGenomes(_Comparing, Listing):
    columns = np.dtype(
        [
            *rows.integer_fields("query", "genome", "compared").descr,
            *rows.integer_fields("substitutions", "insertions", "deletions").descr,
            ("broken", "O"),
        ]
    )
    about = "genome"

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        names = _Names(self.reference)
        for piece in self.pieces(data, patterns, self.threads):
            out = np.zeros(len(piece.genomes), self.columns)
            out["genome"] = piece.genomes
            found = piece.differences
            owners, kinds = found["genome"] - piece.genomes.start, found["kind"]
            gaps = np.bincount(
                owners, (found["end"] - found["start"]) * (kinds >= UNREAD), len(out)
            )
            out["compared"] = len(self.reference.bases) - gaps
            counted = {
                "substitutions": SUBSTITUTION,
                "insertions": INSERTION,
                "deletions": DELETION,
            }
            for name, kind in counted.items():
                out[name] = np.bincount(owners[kinds == kind], minlength=len(out))
            genomes, numbers = names.of(piece)
            kinds = names.mutations["kind"]
            breaking = ((kinds == "stop") | (kinds == "frameshift"))[numbers]
            broken: dict[int, dict[str, None]] = {}
            for genome, name in zip(
                genomes[breaking].tolist(), names.mutations["name"][numbers[breaking]], strict=True
            ):
                broken.setdefault(genome, {})[name.rpartition(":")[0]] = None
            out["broken"] = [",".join(broken.get(genome, ())) for genome in piece.genomes]
            yield out


@dataclass(frozen=True, eq=False)
class SpellGenomes(_Comparing, Listing):
    """In the reference's coordinates."""

    columns = np.dtype([*rows.integer_fields("query", "genome").descr, ("letters", "O")])
    about = "genome"

    def stream(self, data: IndexData, patterns: Patterns) -> Iterator[Span]:
        bases = np.frombuffer(self.reference.bases.encode("latin-1"), np.uint8)
        fillers = np.zeros(MISSING + 1, np.uint8)
        fillers[[DELETION, UNREAD, MISSING]] = list(b"-NN")
        step = _SPELLED_LETTERS // (len(bases) + 1) + 1
        for genomes, differences, letters in self.pieces(data, patterns, self.threads):
            for first in genomes[::step]:
                out = np.zeros(min(step, genomes.stop - first), self.columns)
                out["genome"] = np.arange(first, first + len(out))
                found = differences[
                    slice(*differences["genome"].searchsorted([first, first + step]))
                ]
                written, is_letter = fillers[found["kind"]], found["kind"] == SUBSTITUTION
                written[is_letter] = letters[found["first_letter"][is_letter]]
                starts = (found["genome"] - first) * len(bases) + found["start"]
                sizes = found["end"] - found["start"]
                spelled = np.tile(bases, (len(out), 1))
                spelled.reshape(-1)[spread(starts, sizes)] = written.repeat(sizes)
                out["letters"] = [each.tobytes() for each in spelled]
                yield out


class Tally(NamedTuple):
    mutations: list[Mutation]
    # Each `mutation` and `group` that go together, in any order and perhaps more than once, with
    # their number of `genomes`.
    counts: Span
    # Each genome's unread and missing ranges, with its `group`. No codon can be read that starts
    # from `codon_start` to `end`, and those ranges do not overlap either.
    gaps: Span


def _counts(mutations: Span, groups: Span) -> Span:
    width = int(groups.max(initial=0)) + 1
    cells, totals = np.unique(mutations * width + groups, return_counts=True)
    return rows.from_columns(mutation=cells // width, group=cells % width, genomes=totals)


@dataclass(frozen=True, eq=False)
class TallyMutations(_Comparing, Query[Tally]):
    groups: Any = None  # Of each genome.

    def for_shard(self, shards: Shards, number: int) -> Self:
        own = self.groups[shards.numbers("genome")[number]]
        return replace(super().for_shard(shards, number), groups=own)

    def run(self, data: IndexData, patterns: Patterns) -> Tally:
        names, counts, ranges = _Names(self.reference), [], []
        for piece in self.pieces(data, patterns, self.threads):
            genomes, numbers = names.of(piece)
            counts.append(_counts(numbers, self.groups[genomes]))
            gaps = piece.differences.compress(piece.differences["kind"] >= UNREAD)
            follows = np.diff(gaps["genome"], prepend=-1) == 0
            ranges.append(
                rows.from_columns(
                    group=self.groups[gaps["genome"]],
                    start=gaps["start"],
                    end=gaps["end"],
                    codon_start=np.maximum(gaps["start"] - 2, np.roll(gaps["end"], 1) * follows),
                )
            )
        return Tally(list(names.numbers), rows.joined(counts), rows.joined(ranges))

    def combine(self, shards: Shards, patterns: Patterns) -> Tally:
        ((_, parts),) = shards.answers(self, patterns)
        numbers: dict[Mutation, int] = {}
        counts = []
        for part in parts:
            own = [numbers.setdefault(each, len(numbers)) for each in part.mutations]
            counts.append(rows.renumbered("mutation", np.array(own, np.int64), part.counts))
        return Tally(list(numbers), rows.joined(counts), rows.joined([each.gaps for each in parts]))
