"""A reference with its genes, and the names of its mutations in both directions."""

import re
from collections import defaultdict

import numpy as np

from twolevel.errors import InputError
from twolevel.queries.align.alleles import allele_of
from twolevel.queries.align.codons import is_reading_frame, plain_bases
from twolevel.queries.mutations.differences import DELETION, INSERTION, SUBSTITUTION
from twolevel.queries.mutations.proteins import Change, Gene, Mutation
from twolevel.readers.annotations import Annotation, CodingRegion
from twolevel.runtime.messages import quoted

_BIN = 1 << 9  # Genes are looked up by so many positions.
_SUBSTITUTION = re.compile(r"([A-Z])(\d{1,9})([ACGT])")
_DELETION = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?del")
_INSERTION = re.compile(r"(\d{1,9})ins([ACGTN]+)")
_OF_CODON = re.compile(r"(.+):([A-Z*])(\d{1,9})(del|fs|[ACDEFGHIKLMNPQRSTVWY*])")
_OF_RESIDUES = re.compile(r"(.+):(\d{1,9})ins([A-Z*]+)")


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
    bases, own = (
        plain_bases(letters),
        plain_bases("".join(annotation.sequences.get(key, "")).encode()),
    )
    length = len(own) or annotation.lengths.get(key, len(bases))
    if length != len(bases):
        raise InputError(f"{start}: its {key} has {length:,} bases, and not {len(bases):,}")
    if own and own != bases:
        place = next(at for at, letter in enumerate(own) if letter != bases[at])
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
