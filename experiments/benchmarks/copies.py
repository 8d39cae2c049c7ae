"""Many copies: summaries by genome and assays, beside another version whose interpreter is PYTHON.

Each time is a whole command's, less that of the same command with one absent pattern.
"""

import functools
import os
import random
import warnings
from pathlib import Path

import click
from xopen import xopen

from experiments.benchmarks import _commands as commands
from experiments.measuring.processes import run_program
from experiments.measuring.timing import in_turn
from twolevel import Index
from twolevel.errors import TwoLevelError

_ARTIC = "primers/artic-v5.3.2.bed"
_MUTATIONS = 2


def _patterns(folder: Path) -> Path:
    index = Index.load(commands.index_in(folder, "sars2-5k"))
    rng = random.Random(0)
    patterns = list[tuple[str, bytes]]()
    while len(patterns) < 1000:
        start = rng.randrange(20_000)
        if b"N" not in (pattern := index.extract(rng.randrange(5000), start, start + 24)):
            patterns.append((f"p{len(patterns)}", pattern))
    return commands.write_fasta(folder / "24-mers.fa", patterns)


def _beyond_loading(
    asked: dict[str, commands.Command], arguments: commands.Command, folder: Path, repeats: int
) -> list[float]:
    idle = {f"idle {name}": [*line, "--summary", "-p", "ACGT" * 9] for name, line in asked.items()}
    lines = {name: [*line, "--summary", *arguments] for name, line in asked.items()}
    runs = commands.run_in_turn(lines | idle, folder, repeats)
    if len({runs[name].output for name in asked}) > 1:
        raise TwoLevelError("the two versions give different summaries")
    return [runs[name].seconds - runs[f"idle {name}"].seconds for name in asked]


def _beside(other: list[str], folder: Path, repeats: int) -> None:
    ours, theirs = (
        commands.index_in(folder, "sars2-90k", program=each) for each in (commands.TWOLEVEL, other)
    )
    asked: dict[str, commands.Command] = {
        "ours": [*commands.TWOLEVEL, "genomes", ours],
        "theirs": [*other, "genomes", theirs],
    }
    click.echo("| sars2-90k | seconds | other version | ratio |\n|---|--:|--:|--:|")
    for options in ("", "-m 2"):
        own, their = _beyond_loading(asked, [_patterns(folder), *options.split()], folder, repeats)
        click.echo(f"| 1,000 24-mers {options} | {own:.2f} | {their:.2f} | {their / own:.1f} |")
    artic: commands.Command = [commands.data_file(_ARTIC), "--summary"]
    lines = {
        "assay": [*commands.TWOLEVEL, "assay", ours, *artic],
        "theirs": [*asked["theirs"], *artic, "-m", "2"],
    }
    assay, summary = commands.run_in_turn(lines, folder, repeats).values()
    click.echo(
        f"| ARTIC: `assay` in {assay.peak_bytes / 1e6:,.0f} MB, beside `genomes`, whole"
        f" | {assay.seconds:.2f} | {summary.seconds:.2f} | {summary.seconds / assay.seconds:.2f} |"
    )


def _count_reads(folder: Path, repeats: int) -> None:
    reads = [each for _, each in commands.records_of(commands.data_file("sars2-illumina.fq.gz"))]
    indexes = {
        name: Index.load(commands.index_in(folder, name)) for name in ("sars2-5k", "sars2-90k")
    }
    works = {name: functools.partial(index.count_many, reads) for name, index in indexes.items()}
    for name, seconds in in_turn(works, 3 * repeats).items():
        cost, size = seconds / sum(map(len, reads)) * 1e9, indexes[name].stats()["bytes"] / 1e6
        click.echo(f"\n{name} takes {size:.1f} MB, and counts reads in {cost:.1f} ns a base.")


def _write_simulated(path: Path, count: int) -> None:
    """After sars2-90k, each is the start of one of its genomes and the end of another, with a few
    substitutions. They are joined at a 20-mer that they share."""
    real = [each for _, each in commands.records_of(commands.data_file("sars2-90k.fa.zst"))]
    rng = random.Random(0)
    with xopen(path, "wb", compresslevel=1) as file:
        for number in range(count):
            genome = bytearray(real[number] if number < len(real) else rng.choice(real))
            if number >= len(real):
                other, at = rng.choice(real), rng.randrange(len(genome) - 20)
                found = other.find(genome[at : at + 20], max(at - 500, 0), at + 500)
                genome[at:] = other[found:] if found >= 0 else genome[at:]
                for _ in range(_MUTATIONS):
                    genome[rng.randrange(len(genome))] = rng.choice(b"ACGT")
            file.write(b">g%d\n%b\n" % (number, bytes(genome)))


def _grow(folder: Path, sizes: tuple[int, ...], repeats: int) -> None:
    click.echo("\n| genomes | build, s | peak, GB | index, MB | ARTIC's summary, s | with -m 2 |")
    click.echo("|--:|--:|--:|--:|--:|--:|")
    for size in sizes:
        source, index = folder / f"{size}.fa.zst", folder / f"{size}.tli"
        if not source.exists():
            _write_simulated(source, size)
        built = run_program(
            [*commands.TWOLEVEL, "build", source, "-o", index, "--both-strands"], folder
        )
        asked: dict[str, commands.Command] = {"ours": [*commands.TWOLEVEL, "genomes", index]}
        exact, inexact = (
            _beyond_loading(asked, [commands.data_file(_ARTIC), "-m", most], folder, repeats)[0]
            for most in "02"
        )
        click.echo(
            f"| {size:,} | {built.seconds:.0f} | {built.peak_bytes / 1e9:.1f}"
            f" | {index.stat().st_size / 1e6:,.0f} | {exact:.2f} | {inexact:.2f} |"
        )


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True, dir_okay=False), required=False)
@click.option("--genomes", multiple=True, type=click.IntRange(1), help="Also simulate so many.")
@commands.keep_option
@commands.repeats_option
def main(python: str | None, genomes: tuple[int, ...], keep: str | None, repeats: int) -> None:
    warnings.simplefilter("ignore")
    with commands.work_folder(keep) as folder:
        if python:
            _beside([os.path.abspath(python), "-I", "-m", "twolevel"], folder, repeats)
        _count_reads(folder, repeats)
        if genomes:
            _grow(folder, genomes, repeats)
