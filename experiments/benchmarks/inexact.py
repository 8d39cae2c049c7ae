"""Inexact searches by kind of index and length of pattern, and searches that explode.

`twolevel-experiments run inexact` sets the same searches beside Move-rb.
"""

import functools
import random
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from experiments.config.reading import find_file
from experiments.measuring.timing import peak_bytes, timed
from twolevel import Index, ResourceError

_KINDS: dict[str, dict[str, Any]] = {
    "both strands": {"both_strands": True},
    "one strand": {"both_strands": False},
    "one strand, `mems=False`": {"both_strands": False, "mems": False},
}
# Each length, and how many patterns have it.
_BATCHES = {24: 500, 150: 200, 2_000: 32}
_MISMATCHES = (1, 2, 3)


def _drawn(index: Index, length: int, count: int) -> list[bytes]:
    rng, patterns = random.Random(length), list[bytes]()
    while len(patterns) < count:
        record = rng.randrange(len(index.names))
        start = rng.randrange(max(int(index.lengths[record]) - length, 1))
        pattern = index.extract(record, start, min(start + length, int(index.lengths[record])))
        patterns += [pattern] * (len(pattern) == length and b"N" not in pattern)
    return patterns


def _microseconds(work: Callable[[], Any], patterns: int, repeats: int) -> str:
    return f"{min(timed(work)[0] for _ in range(repeats)) / patterns * 1e6:,.1f}"


def _explode(name: str, search: Callable[[], Any]) -> None:
    def attempt() -> None:
        start = time.perf_counter()
        try:
            outcome = f"{search():,}"
        except ResourceError:
            outcome = "refused"
        click.echo(f"- {name}: {outcome} in {time.perf_counter() - start:.1f} s", nl=False)

    click.echo(f", {peak_bytes(attempt) / 1e6:,.0f} MB at most")


@click.command(help=__doc__)
@click.option("--repeats", type=click.IntRange(1), default=3)
def main(repeats: int) -> None:
    click.echo("Microseconds a pattern, to count with 1, 2 and 3 mismatches.\n")
    click.echo("| data | index | " + " | ".join(f"length {each:,}" for each in _BATCHES) + " |")
    click.echo("|---|---|" + "--:|" * len(_BATCHES))
    for name in ("sars2-5k", "saureus"):
        for kind, options in _KINDS.items():
            index = Index.from_files(find_file(f"{name}.fa.zst", Path()), locate=False, **options)
            cells = []
            for length, count in _BATCHES.items():
                patterns = _drawn(index, length, count)
                works = [
                    functools.partial(index.count_many, patterns, mismatches=most)
                    for most in _MISMATCHES
                ]
                cells.append(", ".join(_microseconds(work, count, repeats) for work in works))
            click.echo(f"| {name} | {kind} | " + " | ".join(cells) + " |")

    click.echo("\nOn saureus, with one strand:")
    index = Index.from_files(find_file("saureus.fa.zst", Path()), both_strands=False)
    anything, short = "N" * 30, "ACGTTGCAAGCT"
    _explode("count of 30 Ns", lambda: index.count(anything, degenerate=True))
    _explode("their variants", lambda: len(index.variants(anything, degenerate=True)))
    _explode("count of 12 bases with 8 mismatches", lambda: index.count(short, mismatches=8))
    _explode(
        "1,000 of their hits with 8 edits", lambda: len(index.search(short, edits=8, limit=1000))
    )
