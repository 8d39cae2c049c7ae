"""The small, simulated outbreak that the tutorial and the how-to pages use.

Python's own generator gives the same files in every version, as the pages' output needs.
"""

import random
from pathlib import Path

from twolevel.errors import InputError

_LENGTH, _GENOMES, _READ = 6000, 300, 100
_LINEAGES = ("A", "B", "C")
# Where each assay's forward primer, probe and reverse primer start.
_ASSAYS = {
    "polymerase": (1000, 1040, 1100),
    "capsid": (3000, 3050, 3120),
    "envelope": (5000, 5030, 5090),
}
_OLIGO = 22
_GENE_AT, _GENE = 4000, 600


def _bases(rng: random.Random, length: int) -> str:
    return "".join(rng.choices("ACGT", k=length))


def _reverse_complement(bases: str) -> str:
    return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def _substituted(bases: str, *places: int) -> str:
    letters = list(bases)
    for at in places:
        letters[at] = "CGTA"["ACGT".index(letters[at])]
    return "".join(letters)


def _genome(rng: random.Random, ancestor: str, lineage: str, alleles: list[str]) -> str:
    """B changes a primer's last base but one. C loses three bases of a probe, and gains a gene."""
    genome = _substituted(ancestor, *(rng.randrange(_LENGTH) for _ in range(3)))
    if lineage == "B":
        genome = _substituted(genome, 500, 2500, _ASSAYS["capsid"][0] + _OLIGO - 2)
    if lineage == "C":
        probe = _ASSAYS["envelope"][1] + 9
        genome = (
            genome[:_GENE_AT] + rng.choice(alleles) + genome[_GENE_AT:probe] + genome[probe + 3 :]
        )
    if rng.random() < 0.4:
        start = rng.randrange(len(genome) - 400)
        genome = genome[:start] + "N" * 400 + genome[start + 400 :]
    return genome


def write_example(folder: Path) -> None:
    rng = random.Random(0)
    ancestor, gene, host = _bases(rng, _LENGTH), _bases(rng, _GENE), _bases(rng, 20_000)
    alleles, genomes = [gene, _substituted(gene, 100, 400)], []
    files = {"metadata.tsv": ["name\tlineage\tdate"], "assays.csv": ["name,forward,probe,reverse"]}
    for number in range(_GENOMES):
        month = 1 + 12 * number // _GENOMES
        (lineage,) = rng.choices(_LINEAGES, [13 - month, month, max(month - 7, 0) * 3])
        genomes.append(_genome(rng, ancestor, lineage, alleles))
        files.setdefault("genomes.fa", []).extend([f">sample{number + 1}", genomes[-1]])
        files["metadata.tsv"].append(f"sample{number + 1}\t{lineage}\t2024-{month:02}-15")
    for name, starts in _ASSAYS.items():
        forward, probe, reverse = (ancestor[at : at + _OLIGO] for at in starts)
        files["assays.csv"].append(f"{name},{forward},{probe},{_reverse_complement(reverse)}")
    files["genes.fa"] = [">resA-1", alleles[0], ">resA-2", alleles[1], ">resB", _bases(rng, _GENE)]
    files["host.fa"] = [">host", host]
    for number in range(1000):
        source = rng.choice([host, host, rng.choice(genomes)])
        start = rng.randrange(len(source) - 3 * _READ)
        mates = (
            source[start : start + _READ],
            _reverse_complement(source[start + 2 * _READ :][:_READ]),
        )
        for mate, read in enumerate(mates, 1):
            files.setdefault(f"reads_{mate}.fq", []).append(
                f"@pair{number + 1}/{mate}\n{read}\n+\n{'I' * _READ}"
            )
    folder.mkdir(parents=True, exist_ok=True)
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already; name another folder")
    for name, lines in files.items():
        (folder / name).write_text("\n".join([*lines, ""]))
