"""Classifying reads beside Kraken 2: shares of right calls, speed, threads and memory.

Both are given the same genomes and taxonomy. Reads are simulated from strains that neither has.
Kraken 2 must be on the PATH. Making the indexes takes minutes, so use --keep.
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

_READS = {"150 bases, 0.5% errors": (150, 0.005), "500 bases, 10% errors": (500, 0.1)}
_ERROR_RATES = (0, 0.005, 0.02, 0.05, 0.1, 0.15)
_PARTS = ("calls", "errors", "species", "lineages")
_SCORED, _TIMED = 20_000, 1_000_000
_BASES = np.frombuffer(b"ACGT", np.uint8)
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
    yield from ((("absent (rsv)",), True, each) for each in list(_genomes("rsv").values())[:200])


def _lineages() -> Iterator[Genome]:
    """A.D.4 lies under A.D, and that under A."""
    with commands.data_file("metadata/rsv.tsv").open() as table:
        lineages = {row["name"]: row["lineage"] for row in csv.DictReader(table, delimiter="\t")}
    for number, (name, genome) in enumerate(_genomes("rsv").items()):
        if lineages[name].startswith("A"):
            parts = lineages[name].split(".")
            path = tuple(".".join(parts[: depth + 1]) for depth in range(len(parts)))
            yield path, number % 10 == 1, genome


def _write_reads(
    path: Path, sources: list[tuple[int, bytes]], count: int, length: int, errors: float
) -> None:
    """Named by their source's taxid. A fifth of the errors are insertions, a fifth deletions."""
    random, quality = np.random.default_rng(length), b"I" * length
    shares = Counter(taxid for taxid, _ in sources)
    weights = np.array([1 / shares[taxid] / len(shares) for taxid, _ in sources])
    with path.open("wb") as file:
        for number, source in enumerate(random.choice(len(sources), count, p=weights)):
            (taxid, genome), read = sources[source], bytearray(b"N")
            while b"N" in read:
                start = int(random.random() * (len(genome) - 2 * length))
                read = bytearray(genome[start : start + length + length // 8])
            for _ in range(random.binomial(length, errors)):
                at, kind, base = int(random.random() * length), random.random(), random.integers(12)
                others = b"ACGT".replace(read[at : at + 1], b"")
                if kind < 0.6:
                    read[at] = others[base % 3]
                else:
                    read[at : at + (kind < 0.8)] = b"" if kind < 0.8 else bytes([b"ACGT"[base % 4]])
            read = read.translate(_COMPLEMENT)[::-1] if number % 2 else read
            file.write(b"@%d_%d\n%b\n+\n%b\n" % (taxid, number, bytes(read[:length]), quality))


def _prepare(folder: Path, genomes: list[Genome], by_source: bool) -> None:
    """The genomes, a taxonomy and reads, and Kraken's index."""
    (folder / "kraken/taxonomy").mkdir(parents=True, exist_ok=True)
    taxids: dict[Lineage, int] = {(): 1}
    for lineage, _, _ in genomes:
        for depth in range(len(lineage)):
            taxids.setdefault(lineage[: depth + 1], len(taxids) + 1)
    nodes = (f"{taxid}\t|\t{taxids[path[:-1]]}\t|\tno rank\t|\n" for path, taxid in taxids.items())
    (folder / "kraken/taxonomy/nodes.dmp").write_text("".join(nodes))
    names = (
        f"{taxid}\t|\t{('root', *path)[-1]}\t|\t\t|\tscientific name\t|\n"
        for path, taxid in taxids.items()
    )
    (folder / "kraken/taxonomy/names.dmp").write_text("".join(names))
    with (folder / "genomes.fa").open("wb") as file:
        for number, (lineage, is_left_out, genome) in enumerate(genomes):
            if not is_left_out:
                file.write(b">g%d|kraken:taxid|%d\n%b\n" % (number, taxids[lineage], genome))
    sources = [(taxids[lineage], genome) for lineage, is_left_out, genome in genomes if is_left_out]
    for length, errors in _READS.values():
        count = _SCORED * (len({taxid for taxid, _ in sources}) if by_source else 5)
        _write_reads(folder / f"{length}.fq", sources, count, length, errors)
    _write_reads(folder / "timed.fq", sources, _TIMED, 150, 0.005)
    for step in ("--add-to-library genomes.fa --no-masking", "--build"):
        run_program(["kraken2-build", "--db", "kraken", *step.split()], folder)


def _classify(folder: Path, reads: str, other: str | None = None) -> commands.Command:
    """Each version of twolevel has an index of its own."""
    program = [other, "-m", "twolevel"] if other else commands.TWOLEVEL
    index = "other.tli" if other else "index.tli"
    if not (folder / index).exists():
        run_program([*program, "build", "genomes.fa", "-o", index, "--both-strands"], folder)
    return [*program, "classify", index, reads, "--taxonomy", "kraken"]


def _lines(folder: Path, reads: str) -> dict[str, commands.Command]:
    return {"twolevel": _classify(folder, reads), "Kraken 2": ["kraken2", "--db", "kraken", reads]}


def _score(folder: Path, by_source: bool) -> None:
    """A call is right at the read's own taxon or below, and `above` at a wider one that has it."""
    rows = [
        line.split("\t|\t")
        for line in (folder / "kraken/taxonomy/nodes.dmp").read_text().splitlines()
    ]
    parents = {row[0]: row[1] for row in rows}
    lines = (folder / "kraken/taxonomy/names.dmp").read_text().splitlines()
    names = dict(line.split("\t|\t")[:2] for line in lines)

    def lineage(taxid: str) -> list[str]:
        return [taxid] if taxid == "1" else [taxid, *lineage(parents[taxid])]

    for title, (length, _) in _READS.items():
        counts: dict[str, dict[str, Counter[str]]] = {}
        for program, command in _lines(folder, f"{length}.fq").items():
            for line in run_program(command, folder).output.decode().splitlines():
                state, read, called = line.split("\t")[:3]
                source = read.partition("_")[0]
                verdict = (
                    "unclassified"
                    if state == "U"
                    else "right"
                    if source in lineage(called)
                    else "above"
                    if called in lineage(source)
                    else "wrong"
                )
                group = names[source] if by_source else "rsv lineages"
                for key in {group, *["all present"] * (by_source and "absent" not in group)}:
                    counts.setdefault(key, {}).setdefault(program, Counter())[verdict] += 1
        for group, programs in sorted(counts.items()):
            shares = (
                " / ".join(f"{100 * each[key] / each.total():.2f}" for key in _VERDICTS)
                for each in programs.values()
            )
            click.echo(f"| {title} | {group} | {' | '.join(shares)} |")


def _score_errors() -> None:
    """With the lineages side by side, as a column of a table gives them."""
    genomes = list(_lineages())
    kept = {f"g{number}": each for number, each in enumerate(genomes) if not each[1]}
    index = Index.from_sequences({name: genome for name, (_, _, genome) in kept.items()})
    groups = {name: lineage[-1] for name, (lineage, _, _) in kept.items()}
    left_out = [(number, each[2]) for number, each in enumerate(genomes) if each[1]]
    click.echo("\nRSV lineages side by side, in per cent: right / wrong.\n")
    click.echo("| errors | 150 bases | 500 bases |\n|---|--:|--:|")
    with commands.work_folder(None) as folder:
        for errors in _ERROR_RATES:
            cells = []
            for length in (150, 500):
                _write_reads(folder / "reads.fq", left_out, _SCORED // 4, length, errors)
                names, reads = zip(*commands.records_of(folder / "reads.fq"), strict=True)
                truth = np.array([genomes[int(name.partition("_")[0])][0][-1] for name in names])
                labels = index.classify(reads, groups=groups)["label"].astype(str)
                is_wrong = (labels != truth) & ~np.isin(labels, ["root", "unclassified"])
                cells.append(f"{100 * np.mean(labels == truth):.2f} / {100 * is_wrong.mean():.2f}")
            click.echo(f"| {errors:.1%} | {' | '.join(cells)} |")


def _time(folder: Path, other: str | None, repeats: int) -> None:
    lines = _lines(folder, "timed.fq")
    if other:
        lines["the other twolevel"] = _classify(folder, "timed.fq", other)
    lines["twolevel, 2 threads"] = [*lines["twolevel"], "-t", "2"]
    lines["twolevel, fewer reads"] = _classify(folder, "150.fq")
    click.echo(f"\n| a million reads of {folder.name} | seconds | MB |\n|---|--:|--:|")
    for name, run in commands.run_in_turn(lines, folder, repeats).items():
        click.echo(f"| {name} | {run.seconds:.2f} | {run.peak_bytes / 1e6:.0f} |")


@click.command(help=__doc__)
@commands.keep_option
@commands.repeats_option
@click.option("--other", metavar="PYTHON", help="Also time the twolevel of this interpreter.")
@click.option("--part", "parts", type=click.Choice(_PARTS), multiple=True, default=_PARTS)
def main(keep: str | None, repeats: int, other: str | None, parts: tuple[str, ...]) -> None:
    collections = {"species": _species, "lineages": _lineages}
    with commands.work_folder(keep) as folder:
        for name, genomes in collections.items():
            if {name, "calls"} & set(parts) and not (folder / name / "kraken/hash.k2d").exists():
                _prepare(folder / name, list(genomes()), by_source=name == "species")
        if "calls" in parts:
            click.echo(f"Percentages of reads: {' / '.join(_VERDICTS)}.\n")
            click.echo("| reads | source | twolevel | Kraken 2 |\n|---|---|--:|--:|")
            for name in collections:
                _score(folder / name, by_source=name == "species")
        if "errors" in parts:
            _score_errors()
        for name in collections:
            if name in parts:
                _time(folder / name, other, repeats)
