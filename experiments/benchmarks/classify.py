"""Classifying reads beside Kraken 2: shares of right and wrong calls, speed and memory.

Both are given the same genomes and taxonomy. Reads are simulated from strains that neither has.
Kraken 2 must be on the PATH.
"""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from experiments.benchmarks import _commands as commands
from experiments.measuring.processes import run_program
from twolevel import Index

Lineage = tuple[str, ...]
Genome = tuple[Lineage, bool, bytes]  # Whether it is left out, and its records joined by N.

_ABSENT = ("absent",)
# The number of reads, their length and their rate of errors.
_READS = {
    "species": [(1_000_000, 150, 0.005), (70_000, 500, 0.1)],
    "lineages": [(200_000, 150, 0.005), (20_000, 500, 0.1)],
}
_ERROR_RATES, _READS_FOR_EACH_RATE = (0, 0.005, 0.02, 0.05, 0.1, 0.15), 5000
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_VERDICTS = ("right", "above", "wrong", "unclassified")


def _genomes(name: str) -> dict[str, bytes]:
    records: dict[str, list[bytes]] = {}
    for record, letters in commands.records_of(commands.data_file(f"{name}.fa.zst")):
        records.setdefault(record.partition("#")[0], []).append(letters)
    return {genome: b"N".join(each) for genome, each in records.items()}


def _species() -> Iterator[Genome]:
    """One strain in ten is left out, and at least one of each species that has several."""
    fungi: dict[Lineage, list[bytes]] = {}
    for name, genome in _genomes("zymoseptoria").items():
        fungi.setdefault(("Eukaryota", "Zymoseptoria", name.partition("_")[0]), []).append(genome)
    strains = fungi | {
        ("Bacteria", "saureus"): list(_genomes("saureus").values()),
        ("Bacteria", "chlamydia"): list(_genomes("chlamydia").values()),
        ("Eukaryota", "mhc-95"): list(_genomes("mhc-95").values()),
    }
    for lineage, genomes in strains.items():
        yield from ((lineage, number % 10 == 1, each) for number, each in enumerate(genomes))
    yield from ((_ABSENT, True, each) for each in list(_genomes("rsv").values())[:200])


def _lineages() -> Iterator[Genome]:
    """A.D.4 lies under A.D, and that under A."""
    with commands.data_file("metadata/rsv.tsv").open() as table:
        lineages = {row["name"]: row["lineage"] for row in csv.DictReader(table, delimiter="\t")}
    for number, (name, genome) in enumerate(_genomes("rsv").items()):
        if lineages[name].startswith("A"):
            parts = lineages[name].split(".")
            path = tuple(".".join(parts[: depth + 1]) for depth in range(len(parts)))
            yield path, number % 10 == 1, genome


def _reads(
    sources: list[Genome], count: int, length: int, errors: float, by_label: bool = True
) -> Iterator[tuple[Lineage, bytes]]:
    """Equally many from each label, or from each genome. A fifth of the errors are insertions, and
    a fifth deletions."""
    random = np.random.default_rng(length)
    shares = Counter(lineage for lineage, _, _ in sources)
    weights = np.array([1 / shares[lineage] if by_label else 1 for lineage, _, _ in sources])
    for number, source in enumerate(random.choice(len(sources), count, p=weights / weights.sum())):
        (lineage, _, genome), read = sources[source], bytearray(b"N")
        while b"N" in read:
            start = int(random.random() * (len(genome) - 2 * length))
            read = bytearray(genome[start : start + length + length // 8])
        for _ in range(random.binomial(length, errors)):
            at, kind, base = int(random.random() * length), random.random(), random.integers(12)
            if kind < 0.6:
                read[at] = b"ACGT".replace(read[at : at + 1], b"")[base % 3]
            elif kind < 0.8:
                del read[at]
            else:
                read.insert(at, b"ACGT"[base % 4])
        yield lineage, bytes(read.translate(_COMPLEMENT)[::-1] if number % 2 else read)[:length]


def _prepare(folder: Path, genomes: list[Genome], taxids: dict[Lineage, int]) -> None:
    """The genomes, a taxonomy, and Kraken's index."""
    (folder / "kraken/taxonomy").mkdir(parents=True, exist_ok=True)
    nodes = (f"{taxid}\t|\t{taxids[path[:-1]]}\t|\tno rank\t|\n" for path, taxid in taxids.items())
    (folder / "kraken/taxonomy/nodes.dmp").write_text("".join(nodes))
    names = (
        f"{taxid}\t|\t{('root', *path)[-1]}\t|\t\t|\tscientific name\t|\n"
        for path, taxid in taxids.items()
    )
    (folder / "kraken/taxonomy/names.dmp").write_text("".join(names))
    records = (
        (f"g{number}|kraken:taxid|{taxids[lineage]}", genome)
        for number, (lineage, is_left_out, genome) in enumerate(genomes)
        if not is_left_out
    )
    commands.write_fasta(folder / "genomes.fa", records)
    for step in ("--add-to-library genomes.fa --no-masking", "--build"):
        run_program(["kraken2-build", "--db", "kraken", *step.split()], folder)


def _classifier(folder: Path, program: list[str], index: str) -> commands.Command:
    """A first run compiles what the timed ones need."""
    if not (folder / index).exists():
        run_program([*program, "build", "genomes.fa", "-o", index, "--both-strands", "-t2"], folder)
    command: commands.Command = [*program, "classify", index, "--taxonomy", "kraken"]
    run_program([*command, commands.data_file("mhc-illumina.fq.gz")], folder)
    return command


def _verdict(source: Lineage, called: Lineage | None) -> str:
    """A call is right at the read's own taxon or below, and `above` at a wider one that has it."""
    if called is None:
        return "unclassified"
    if called[: len(source)] == source:
        return "right"
    return "above" if source[: len(called)] == called else "wrong"


def _score(output: bytes, sources: list[Lineage], taxids: dict[Lineage, int]) -> str:
    """The shares of the verdicts, and how many reads of an absent species were called."""
    lineages = {b"%d" % taxid: lineage for lineage, taxid in taxids.items()}
    calls = (line.split(b"\t", 3)[2] for line in output.splitlines())
    present, absent = Counter[str](), Counter[str]()
    for (source, called), count in Counter(zip(sources, calls, strict=True)).items():
        (absent if source == _ABSENT else present)[_verdict(source, lineages.get(called))] += count
    shares = " | ".join(f"{present[key] / present.total():.2%}" for key in _VERDICTS)
    foreign = f"{absent.total() - absent['unclassified']:,} of {absent.total():,}"
    return f"{shares} | {foreign if absent else ''}"


def _compare(name: str, folder: Path, genomes: list[Genome], other: str | None) -> None:
    paths = {lineage[:depth] for lineage, _, _ in genomes for depth in range(len(lineage) + 1)}
    taxids = {path: taxid for taxid, path in enumerate(sorted(paths), 1)}
    if not (folder / "kraken/hash.k2d").exists():
        _prepare(folder, genomes, taxids)
    programs = {"twolevel": _classifier(folder, commands.TWOLEVEL, "index.tli")}
    programs["Kraken 2"] = ["kraken2", "--db", "kraken"]
    if other:
        programs["the other"] = _classifier(folder, [other, "-m", "twolevel"], "other.tli")
    for count, length, errors in _READS[name]:
        sources, qualities = list[Lineage](), b"I" * length
        with (folder / "reads.fq").open("wb") as file:
            for source, read in _reads([g for g in genomes if g[1]], count, length, errors):
                file.write(b"@r%d\n%b\n+\n%b\n" % (len(sources), read, qualities))
                sources.append(source)
        for program, command in programs.items():
            run = run_program([*command, "reads.fq"], folder)
            click.echo(
                f"| {name} | {count:,} of {length}, {errors:.1%} errors | {program}"
                f" | {_score(run.output, sources, taxids)}"
                f" | {run.seconds:.1f} | {run.peak_bytes / 1e6:.0f} |"
            )


def _score_errors(index: Index, genomes: list[Genome]) -> None:
    """With the lineages side by side, as a column of a table gives them."""
    groups = dict(enumerate(lineage[-1] for lineage, is_left_out, _ in genomes if not is_left_out))
    left_out = [each for each in genomes if each[1]]
    click.echo("\n| errors in RSV reads | 150 bases: right | wrong | 500 bases: right | wrong |")
    click.echo("|---|--:|--:|--:|--:|")
    for errors in _ERROR_RATES:
        cells = []
        for length in (150, 500):
            reads = list(_reads(left_out, _READS_FOR_EACH_RATE, length, errors, by_label=False))
            truth = np.array([lineage[-1] for lineage, _ in reads])
            labels = index.classify([read for _, read in reads], groups=groups)["label"].astype(str)
            is_wrong = (labels != truth) & ~np.isin(labels, ["root", "unclassified"])
            cells.append(f"{np.mean(labels == truth):.1%} | {is_wrong.mean():.2%}")
        click.echo(f"| {errors:.1%} | {' | '.join(cells)} |")


@click.command(help=__doc__)
@commands.keep_option
@click.option("--other", metavar="PYTHON", help="Also run the twolevel of this interpreter.")
@click.option("--part", "parts", type=click.Choice(list(_READS)), multiple=True, default=[*_READS])
def main(keep: str | None, other: str | None, parts: tuple[str, ...]) -> None:
    click.echo(
        f"| labels | reads | program | {' | '.join(_VERDICTS)} | foreign reads called", nl=False
    )
    click.echo(f" | seconds | MB |\n|---|---|---|{'--:|' * 7}")
    with commands.work_folder(keep) as folder:
        if "species" in parts:
            _compare("species", folder / "classify-species", list(_species()), other)
        if "lineages" in parts:
            genomes = list(_lineages())
            _compare("lineages", folder / "classify-lineages", genomes, other)
            _score_errors(Index.load(folder / "classify-lineages/index.tli"), genomes)
