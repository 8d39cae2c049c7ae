"""Answers by genome beside unsorted locating, matching statistics, and the primer commands."""

import functools
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from experiments.config.reading import find_file
from experiments.measuring.timing import in_turn
from twolevel import Index

_HITS = 4_000_000  # In each timed batch, roughly.
_MOST_PATTERNS = 200_000
_COMMANDS = [
    ("genomes", "artic-v3.tsv", "--summary"),
    ("genomes", "sars2-qpcr.csv", "--summary -m 2 -d"),
    ("variants", "sars2-qpcr.csv", "-m 2 -d"),
]


def _seconds(repeats: int, *works: Callable[[], Any]) -> list[float]:
    return list(in_turn(dict(enumerate(works)), repeats).values())


def _patterns(index: Index, length: int) -> list[bytes]:
    rng, patterns, hits = random.Random(length), list[bytes](), 0
    while hits < _HITS and len(patterns) < _MOST_PATTERNS:
        record = rng.randrange(len(index.names))
        text = index.extract(record, 0, min(int(index.lengths[record]), 1_000_000))
        for start in rng.sample(range(len(text) - length), len(text) // 200):
            if hits < _HITS and b"N" not in text[start : start + length]:
                patterns.append(text[start : start + length])
                hits += index.count(patterns[-1])
    return patterns


def _by_genome(name: str, index: Index, repeats: int) -> None:
    for length in (6, 24, 150):
        patterns = _patterns(index, length)
        by_genome = functools.partial(index.count_by_genome, patterns)
        located = functools.partial(index.locate_many, patterns, sort=False)
        ours, theirs = _seconds(repeats, by_genome, located)
        counts = by_genome()["count"]
        hits = int(counts.sum())
        click.echo(
            f"| {name} | {length} | {hits / len(counts):,.1f} | {ours / hits * 1e9:.1f}"
            f" | {theirs / hits * 1e9:.1f} | {ours / theirs:.2f} |"
        )


def _matching_statistics(index: Index, repeats: int) -> None:
    other = Index.from_files(find_file("sars2-queries.fa.zst", Path()), locate=False, mems=False)
    queries = [other.extract(record) for record in range(50)]
    statistics, mems = _seconds(
        repeats,
        lambda: [index.matching_statistics(query).max() for query in queries],
        lambda: [len(index.mems(query, 1)) for query in queries],
    )
    letters = sum(map(len, queries))
    click.echo(
        f"\nmatching statistics of 50 genomes on sars2-5k: {statistics / letters * 1e9:.1f} ns a"
        f" symbol; their MEMs alone: {mems / letters * 1e9:.1f}\n"
    )


def _commands(index_path: Path, repeats: int) -> None:
    for command, table, options in _COMMANDS:
        line = [sys.executable, "-m", "twolevel", command, str(index_path)]
        line += [str(find_file(f"primers/{table}", Path())), *options.split()]
        run = functools.partial(subprocess.run, line, check=True, capture_output=True)
        (seconds,) = _seconds(repeats, run)
        click.echo(f"- `twolevel {command} sars2-90k.tli {table} {options}`: {seconds:.2f} s")


@click.command(help=__doc__)
@click.option(
    "--index",
    type=click.Path(exists=True, path_type=Path),
    help="sars2-90k with both strands; it is built if this is left out.",
)
@click.option("--repeats", type=click.IntRange(1), default=3)
def main(index: Path | None, repeats: int) -> None:
    def built(name: str) -> Index:
        return Index.from_files(find_file(f"{name}.fa.zst", Path()), both_strands=True)

    click.echo("| collection | length | hits a row | by genome, ns a hit | locate | ratio |")
    click.echo("|---|--:|--:|--:|--:|--:|")
    _by_genome("saureus", built("saureus"), repeats)
    viruses = built("sars2-5k")
    _by_genome("sars2-5k", viruses, repeats)
    _matching_statistics(viruses, repeats)
    with tempfile.TemporaryDirectory() as folder:
        if index is None:
            index = Path(folder, "sars2-90k.tli")
            built("sars2-90k").save(index)
        _commands(index, repeats)
