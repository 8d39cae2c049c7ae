"""A reference with its genes, and the names of its mutations in both directions."""

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twolevel.errors import InputError
from twolevel.queries.align.alleles import allele_of
from twolevel.queries.align.codons import GENETIC_CODES, is_reading_frame, plain_bases, translated
from twolevel.queries.mutations.differences import DELETION, INSERTION, SUBSTITUTION, UNREAD
from twolevel.readers.annotations import Annotation, CodingRegion
from twolevel.runtime.messages import quoted

_COMPLEMENTS = str.maketrans("ACGT", "TGCA")
_OTHER_STARTS = ("GTG", "TTG")
_BIN = 1 << 9  # Genes are looked up by so many positions.
_SUBSTITUTION = re.compile(r"([A-Z])(\d{1,9})([ACGT])")
_DELETION = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?del")
_INSERTION = re.compile(r"(\d{1,9})ins([ACGTN]+)")
_OF_CODON = re.compile(r"(.+):([A-Z*])(\d{1,9})(del|fs|[ACDEFGHIKLMNPQRSTVWY*])")
_OF_RESIDUES = re.compile(r"(.+):(\d{1,9})ins([A-Z*]+)")


class Change(NamedTuple):
    """A difference: `letters` stand for positions [start, end)."""

    start: int
    end: int
    kind: int
    letters: str

    @property
    def shift(self) -> int:
        return len(self.letters) - (self.end - self.start)


class Mutation(NamedTuple):
    position: int  # From 1. A codon's is the lowest of its three.
    is_codon: bool  # Whether the two positions after it must be read too.
    kind: str
    name: str


def _shared(one: str, other: str) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(one), len(other)))


class Gene:
    def __init__(self, region: CodingRegion, reference: str) -> None:
        """A part that passes the reference's end goes on at its start, as on a circle."""
        self.name = region.name
        self.region = region
        size = len(reference)
        where = f"{region.place}: {region.name} does not fit the reference"
        last = max(end for _, end in region.parts)
        if last > size and not (region.may_wrap and last <= 2 * size):
            raise InputError(f"{where}: it ends at {last:,}, and the reference at {size:,}")
        if region.genetic_code not in map(str, GENETIC_CODES):
            raise InputError(f"{region.place}: the genetic code {region.genetic_code} is not known")
        self._code = GENETIC_CODES[int(region.genetic_code)]
        step = -1 if region.is_reverse else 1
        positions = np.concatenate([np.arange(*part)[::step] % size for part in region.parts])
        positions = positions[region.phase :]
        if len(positions) % 3 and not (region.is_partial or region.has_exceptions):
            raise InputError(f"{where}: its {len(positions):,} bases are not whole codons")
        self.positions = positions = positions[: len(positions) // 3 * 3]
        # Each run of neighbouring positions: its place in the gene, its lowest, and its length.
        cuts = [0, *(np.flatnonzero(np.diff(positions) != step) + 1).tolist(), len(positions)]
        self._runs = [
            (first, int(min(positions[first], positions[end - 1])), end - first)
            for first, end in itertools.pairwise(cuts)
            if first < end
        ]
        self._bases = "".join(self._turned(reference[low : low + n]) for _, low, n in self._runs)
        self.protein = self._translated(self._bases, 0)
        stop = self.protein.find("*", 0, -1)
        if stop >= 0 and not region.has_exceptions:
            place = self.positions[3 * stop] + 1
            raise InputError(f"{where}: its codon {stop + 1:,}, at {place:,}, is a stop")

    def _turned(self, letters: str) -> str:
        return letters.translate(_COMPLEMENTS)[::-1] if self.region.is_reverse else letters

    def _translated(self, bases: str, first_codon: int) -> str:
        protein = translated(bases, self._code)
        is_start = not first_codon and not self.region.is_partial
        if is_start and self._bases.startswith(_OTHER_STARTS) and bases.startswith(_OTHER_STARTS):
            return "M" + protein[1:]
        return protein

    @functools.cached_property
    def _places(self) -> list[tuple[int, bool]]:
        codons = self.positions.reshape(-1, 3)
        lowest = codons.min(axis=1)
        is_whole = codons.max(axis=1) - lowest == 2
        return list(zip((lowest + 1).tolist(), is_whole.tolist(), strict=True))

    def mutation(self, codon: int, kind: str, written: str) -> Mutation:
        """`codon` counts from 0."""
        return Mutation(*self._places[codon], kind, f"{self.name}:{written}")

    def _within(self, changes: list[Change]) -> list[Change]:
        """In the gene's own positions and direction."""
        edits = []
        for first, low, length in self._runs:
            for start, end, kind, letters in changes:
                start, end = max(start - low, 0), min(end - low, length)
                if start < end or (kind == INSERTION and 0 < start == end < length):
                    if self.region.is_reverse:
                        start, end = length - end, length - start
                    edits.append(Change(first + start, first + end, kind, self._turned(letters)))
        return sorted(edits)

    def effects(self, changes: list[Change]) -> Iterator[Mutation]:
        edits = self._within(changes)
        if len(edits) == 1 and edits[0].kind == SUBSTITUTION:  # As most are.
            codon, place = divmod(edits[0].start, 3)
            bases = self._bases[3 * codon : 3 * codon + 3]
            new = self._translated(bases[:place] + edits[0].letters + bases[place + 1 :], codon)
            yield from self._replaced(codon, new)
            return
        unread = [edit for edit in edits if edit.kind >= UNREAD]
        edits = [edit for edit in edits if edit.kind < UNREAD]
        while edits:
            # An insertion between two codons bears on both.
            first = (edits[0].start - (edits[0].kind == INSERTION)) // 3
            count = end = shift = 0
            for edit in edits:
                is_apart = count and (edit.start - (edit.kind == INSERTION)) // 3 >= end
                if is_apart and not (shift % 3 and self._is_mended(shift, edits[count:])):
                    break
                end = (edit.end - (edit.kind != INSERTION)) // 3 + 1
                shift += edit.shift
                count += 1
            if not any(gap.start < 3 * end and 3 * first < gap.end for gap in unread):
                yield from self._named(first, end, edits[:count])
            edits = edits[count:]

    @staticmethod
    def _is_mended(shift: int, later: list[Change]) -> bool:
        return any((shift := shift + edit.shift) % 3 == 0 for edit in later)

    def _replaced(self, codon: int, new: str) -> list[Mutation]:
        old = self.protein[codon]
        if new == old or "X" in (old, new):
            return []
        kind = "stop" if new == "*" else "missense" if new else "inframe"
        return [self.mutation(codon, kind, f"{old}{codon + 1}{new or 'del'}")]

    def _named(self, first: int, end: int, edits: list[Change]) -> Iterator[Mutation]:
        """For edits within codons [first, end)."""
        bases, at = "", 3 * first
        for edit in edits:
            bases += self._bases[at : edit.start] + edit.letters
            at = edit.end
        bases += self._bases[at : 3 * end]
        if len(bases) % 3:
            codon = next(edit.start for edit in edits if edit.shift % 3) // 3
            yield self.mutation(codon, "frameshift", f"{self.protein[codon]}{codon + 1}fs")
            return
        old, new = self.protein[first:end], self._translated(bases, first)
        if len(old) != len(new):
            same = _shared(old, new)
            first, old, new = first + same, old[same:], new[same:]
            same = _shared(old[::-1], new[::-1])
            old, new = old[: len(old) - same], new[: len(new) - same]
        for at in range(len(old)):
            yield from self._replaced(first + at, new[at : at + 1])
        if inserted := new[len(old) :]:
            after = first + len(old)
            is_early_stop = "*" in inserted and after < len(self.protein) - 1
            kind = "stop" if is_early_stop else "inframe"
            yield self.mutation(max(after - 1, 0), kind, f"{after}ins{inserted}")


class Impossible(Exception):
    """Why a name cannot occur in a reference."""


class Reference:
    def __init__(self, letters: bytes, regions: list[CodingRegion]) -> None:
        self.bases = plain_bases(letters)
        self.genes = {region.name: Gene(region, self.bases) for region in regions}
        self._bins = defaultdict[int, list[Gene]](list)
        self.reaches = np.arange(len(letters))  # No codon that starts up to here goes beyond.
        for gene in self.genes.values():
            codons = gene.positions.reshape(-1, 3)
            np.maximum.at(self.reaches, codons.min(axis=1), codons.max(axis=1))
            for each in np.unique(gene.positions // _BIN).tolist():
                self._bins[each].append(gene)
        np.maximum.accumulate(self.reaches, out=self.reaches)

    def _of_bases(self, change: Change) -> Mutation:
        start, end, kind, letters = change
        if kind == SUBSTITUTION:
            return Mutation(end, False, "substitution", f"{self.bases[start]}{end}{letters}")
        if kind == INSERTION:
            return Mutation(start, False, "insertion", f"{start}ins{letters}")
        return Mutation(start + 1, False, "deletion", f"{range_name(start, end)}del")

    def mutations_of(self, cluster: list[Change]) -> list[Mutation]:
        named = [self._of_bases(change) for change in cluster if change.kind <= INSERTION]
        bins = range(cluster[0].start // _BIN, cluster[-1].end // _BIN + 1)
        for gene in dict.fromkeys(gene for each in bins for gene in self._bins.get(each, ())):
            named += gene.effects(cluster)
        return sorted(named)

    def mutation_named(self, name: str) -> Mutation:
        if found := _OF_CODON.fullmatch(name):
            gene, codon = self._codon(found[1], int(found[3]))
            if gene.protein[codon] != found[2] or found[2] == found[4]:
                raise Impossible(f"codon {codon + 1} of {gene.name} is {gene.protein[codon]}")
            kind = {"del": "inframe", "fs": "frameshift", "*": "stop"}.get(found[4], "missense")
            return gene.mutation(codon, kind, f"{found[2]}{codon + 1}{found[4]}")
        if found := _OF_RESIDUES.fullmatch(name):
            gene, codon = self._codon(found[1], int(found[2]))
            kind = "stop" if "*" in found[3] else "inframe"
            return gene.mutation(codon, kind, f"{codon + 1}ins{found[3]}")
        return self._of_bases(self._change_named(name))

    def _codon(self, name: str, number: int) -> tuple[Gene, int]:
        if name not in self.genes:
            known = ", ".join(sorted(self.genes)[:12]) or "none, without --annotation"
            raise Impossible(f"there is no gene {quoted(name)}; the genes are {known}")
        gene = self.genes[name]
        if not 1 <= number <= len(gene.protein):
            raise Impossible(f"{name} has {len(gene.protein):,} codons")
        return gene, number - 1

    def _change_named(self, name: str) -> Change:
        bases = self.bases
        if found := _SUBSTITUTION.fullmatch(name):
            change = Change(int(found[2]) - 1, int(found[2]), SUBSTITUTION, found[3])
        elif found := _DELETION.fullmatch(name):
            change = Change(int(found[1]) - 1, int(found[2] or found[1]), DELETION, "")
        elif found := _INSERTION.fullmatch(name):
            change = Change(int(found[1]), int(found[1]), INSERTION, found[2])
        else:
            raise Impossible("names are like A23063T, 21765-21770del, 22204insGAG and S:N501Y")
        start, end, kind, letters = change
        if not (0 <= start <= end <= len(bases) and (letters or start < end) and end):
            raise Impossible(f"positions run from 1 to {len(bases):,}")
        if kind == SUBSTITUTION:
            if bases[start] != found[1] or found[1] == letters:
                raise Impossible(f"position {end} is {bases[start]}")
            return change
        while start > (kind == INSERTION) and bases[start - 1] == (letters or bases[:end])[-1]:
            start, end = start - 1, end - 1
            letters = letters[-1:] + letters[:-1]
        if start < change.start:
            leftmost = self._of_bases(Change(start, end, kind, letters)).name
            raise Impossible(f"an indel stands as far left as it can, so it is {leftmost}")
        return change


def range_name(start: int, end: int) -> str:
    return f"{start + 1}-{end}" if end > start + 1 else f"{end}"


def _check_fit(annotation: Annotation, key: str, name: str, letters: bytes) -> None:
    start = f"{annotation.name} does not fit the reference {quoted(name)}"
    bases = plain_bases(letters)
    own = plain_bases("".join(annotation.sequences.get(key, "")).encode())
    length = len(own) or annotation.lengths.get(key, len(bases))
    if length != len(bases):
        raise InputError(f"{start}: its {key} has {length:,} bases, and not {len(bases):,}")
    if own and own != bases:
        place = _shared(own, bases)
        raise InputError(f"{start}: its own sequence differs at {place + 1:,}")


def references_of(named: list[tuple[str, bytes]], annotation: Annotation | None) -> list[Reference]:
    """One reference and an annotation of one sequence go together, whatever their names."""
    if annotation is None:
        return [
            Reference(letters, [CodingRegion(allele_of(name), ((0, len(letters)),))])
            if is_reading_frame(letters)
            else Reference(letters, [])
            for name, letters in named
        ]
    keys = [name.partition(" ")[0] for name, _ in named]
    if len(named) == 1 == len(annotation.regions):
        keys = list(annotation.regions)
    if named and not annotation.regions.keys() & keys:
        raise InputError(
            f"{annotation.name} describes {quoted(next(iter(annotation.regions)))}, but no"
            f" reference has any of its names: the first is {quoted(keys[0])}"
        )
    for key, (name, letters) in zip(keys, named, strict=True):
        _check_fit(annotation, key, name, letters)
    pairs = zip(keys, named, strict=True)
    return [Reference(letters, annotation.regions.get(key, [])) for key, (_, letters) in pairs]
