"""Many copies: a build, counting reads and summaries by genome, as a viral collection grows."""

import functools
import random
import warnings
from pathlib import Path

import click
from xopen import xopen

from experiments.benchmarks import _commands as commands
from experiments.measuring.processes import run_program
from experiments.measuring.timing import in_turn
from twolevel import Index

_REAL = {5_000: "sars2-5k.fa.zst", 90_000: "sars2-90k.fa.zst"}
_ARTIC = "primers/artic-v5.3.2.bed"
_MUTATIONS = 2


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


def _row(size: int, folder: Path, reads: list[bytes], repeats: int) -> str:
    source = commands.data_file(_REAL[size]) if size in _REAL else folder / f"{size}.fa.zst"
    if not source.exists():
        _write_simulated(source, size)
    index = folder / f"{size}.tli"
    built = run_program([*commands.TWOLEVEL, "build", source, "-o", index, "-t2"], folder)
    counting = functools.partial(Index.load(index).count_many, reads)
    nanoseconds = in_turn({"count": counting}, 3 * repeats)["count"] / sum(map(len, reads)) * 1e9
    summary: commands.Command = [*commands.TWOLEVEL, "genomes", index, commands.data_file(_ARTIC)]
    lines = {most: [*summary, "--summary", "-m", most] for most in "02"}
    exact, inexact = commands.run_in_turn(lines, folder, repeats).values()
    return (
        f"| {size:,} | {built.seconds:.1f} | {built.peak_bytes / 1e6:,.0f}"
        f" | {index.stat().st_size / 1e6:,.1f} | {nanoseconds:.1f}"
        f" | {exact.seconds:.2f} | {inexact.seconds:.2f} |"
    )


@click.command(help=__doc__)
@click.option(
    "--genomes",
    multiple=True,
    type=click.IntRange(1),
    default=[*_REAL, 300_000],
    show_default=True,
    help="Those beyond 90,000 are simulated.",
)
@commands.repeats_option
def main(genomes: tuple[int, ...], repeats: int) -> None:
    warnings.simplefilter("ignore")
    reads = [each for _, each in commands.records_of(commands.data_file("sars2-illumina.fq.gz"))]
    click.echo(
        "| genomes | build, s | peak MB | index, MB | counting reads, ns a base"
        " | ARTIC's summary, s | with 2 mismatches |\n|" + "--:|" * 7
    )
    with commands.work_folder(None) as folder:
        for size in genomes:
            click.echo(_row(size, folder, reads, repeats))
