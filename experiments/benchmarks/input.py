"""What reading and checking a million real reads costs, beside counting them."""

import gzip
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
from twolevel.queries.unmatched import Unmatched

from experiments.config.reading import find_file
from twolevel import Index
from twolevel.index import engine_of
from twolevel.model.patterns import Patterns
from twolevel.queries.count.query import EXACT_COUNT
from twolevel.readers import read_queries

_READS = 1_000_000


@click.command()
@click.option("--repeats", type=click.IntRange(1), default=3, help="The best of so many is shown.")
def main(repeats: int) -> None:
    """Processor seconds for sars2-illumina, repeated, against sars2-5k."""
    warnings.simplefilter("ignore")
    index = Index.from_files(find_file("sars2-5k.fa.zst", Path()), locate=False, mems=False)
    engine = engine_of(index)
    lines = gzip.decompress(find_file("sars2-illumina.fq.gz", Path()).read_bytes()).splitlines()
    lines = (lines * (4 * _READS // len(lines) + 1))[: 4 * _READS]
    reads: Any = [line.decode() for line in lines[1::4]]
    with tempfile.TemporaryDirectory() as folder:
        fastq = Path(folder, "reads.fq")
        fastq.write_bytes(b"\n".join(lines))
        batches = [
            Patterns(chunk.symbols, np.append(chunk.starts, len(chunk.symbols)))
            for chunk in read_queries([fastq])
        ]

        def check() -> None:
            unmatched = Unmatched("dna")
            for batch in batches:
                unmatched.note(batch, str)

        tasks: dict[str, Callable[[], object]] = {
            "reading FASTQ": lambda: sum(1 for _ in read_queries([fastq])),
            "checking the batches": check,
            "counting the batches": lambda: [engine.ask(EXACT_COUNT, each) for each in batches],
            "`count_many` of a list": lambda: index.count_many(reads),
            "the same, unchecked": lambda: engine.ask(EXACT_COUNT, reads),
        }
        seconds = dict.fromkeys(tasks, float("inf"))
        for _ in range(repeats):
            for name, task in tasks.items():
                started = time.process_time()
                task()
                seconds[name] = min(seconds[name], time.process_time() - started)
    click.echo("| a million reads | seconds |\n|---|--:|")
    for name, best in seconds.items():
        click.echo(f"| {name} | {best:.3f} |")
