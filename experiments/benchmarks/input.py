"""Reading a million real reads, beside another version of twolevel, whose interpreter is PYTHON."""

import gzip
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from experiments.config.reading import find_file

_READS = 1_000_000
# The best of three readings, in processor seconds. Versions keep the reader in two places.
_PROGRAM = """
import sys, time, timeit
from twolevel import readers
from twolevel.readers import files
read_queries = getattr(files, "read_queries", None) or readers.read_queries
def read(): return sum(len(batch.starts) for batch in read_queries([sys.argv[1]]))
print(read(), min(timeit.repeat(read, timer=time.process_time, number=1, repeat=3)))
"""


def _seconds(python: str, file: Path) -> float:
    reads, seconds = subprocess.check_output([python, "-P", "-c", _PROGRAM, file]).split()
    if int(reads) != _READS:
        raise click.ClickException(f"{python} found {int(reads):,} reads in {file.name}")
    return float(seconds)


@click.command(help=__doc__)
@click.argument("python", type=click.Path(exists=True, dir_okay=False))
@click.option(
    "--repeats", type=click.IntRange(1), default=3, help="The median of so many is shown."
)
def main(python: str, repeats: int) -> None:
    lines = gzip.decompress(find_file("sars2-illumina.fq.gz", Path()).read_bytes()).splitlines()
    text = b"\n".join((lines * (4 * _READS // len(lines) + 1))[: 4 * _READS])
    click.echo("| file | seconds | the other version's | ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {"reads.fq": text, "reads.fq.gz": gzip.compress(text, 1)}.items():
            file = Path(folder, name)
            file.write_bytes(content)
            pairs = [
                (_seconds(sys.executable, file), _seconds(python, file)) for _ in range(repeats)
            ]
            ours, theirs = map(statistics.median, zip(*pairs, strict=True))
            click.echo(f"| {name} | {ours:.3f} | {theirs:.3f} | {ours / theirs:.2f} |")
