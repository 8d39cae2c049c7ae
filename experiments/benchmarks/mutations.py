"""`twolevel mutations --summary` beside minimap2: whole commands on one thread, and agreement.

minimap2 must be on the PATH. It aligns the first 5,000 genomes at most, and its time is scaled.
"""

import itertools
import re
from pathlib import Path

import click
import numpy as np

from experiments.benchmarks import _commands as commands
from experiments.measuring.processes import run_program
from twolevel.readers.files import read_queries

_COLLECTIONS = {"sars2-5k": 5000, "sars2-90k": 90_000}
_SAMPLE = 5000
_OPERATION = re.compile(r"([:*+-])(\w+)")


def _substitutions(paf: bytes) -> set[tuple[str, str]]:
    """Each genome's name and substitution, from the tags `cs` of its primary lines."""
    found = set()
    for line in paf.decode().splitlines():
        cells = line.split("\t")
        place = int(cells[7])
        for kind, text in _OPERATION.findall(cells[-1][5:] if "tp:A:P" in cells else ""):
            place += int(text) if kind == ":" else {"*": 1, "+": 0, "-": len(text)}[kind]
            if kind == "*" and "n" not in text:
                found.add((cells[0], f"{text[0]}{place}{text[1]}".upper()))
    return found


def _agreement(table: bytes, paf: bytes) -> str:
    rows = (line.split("\t") for line in table.decode().splitlines())
    ours = {(genome, name) for _, genome, _, kind, name in rows if kind == "substitution"}
    theirs = _substitutions(paf)
    return f"{len(ours & theirs) / len(ours | theirs):.2%} of {len(ours | theirs):,}"


def _sample(folder: Path, name: str) -> Path:
    """Without gaps, as the index has them."""
    chunks = read_queries([commands.data_file(f"{name}.fa.zst")])
    records = (
        (name, letters.tobytes().translate(None, b"-."))
        for chunk in chunks
        for name, letters in zip(
            chunk.names.decode().split(), np.split(chunk.symbols, chunk.starts[1:]), strict=True
        )
    )
    return commands.write_fasta(folder / "sample.fa", itertools.islice(records, _SAMPLE))


@click.command(help=__doc__)
@click.option("--data", multiple=True, help="Only these collections.")
@commands.keep_option
@commands.repeats_option
def main(data: tuple[str, ...], keep: str | None, repeats: int) -> None:
    click.echo(
        "| collection | mutations | seconds | MB beyond the index | minimap2 | times as fast"
        " | substitutions that agree |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    reference = commands.data_file("sars2-reference.fa")
    annotation = commands.data_file("sars2-reference.gff3")
    with commands.work_folder(keep) as folder:
        for name in data or _COLLECTIONS:
            index, genomes = commands.index_in(folder, name), _COLLECTIONS[name]
            ours: commands.Command = [*commands.TWOLEVEL, "mutations", index, reference]
            ours += ["--annotation", annotation, "--no-header"]
            (own,) = commands.run_in_turn(
                {"twolevel": [*ours, "--summary"]}, folder, repeats
            ).values()
            options = ["-t", "1", "-c", "--cs", "-x", "asm20"]
            peer = run_program(["minimap2", *options, reference, _sample(folder, name)], folder)
            seconds = peer.seconds * genomes / _SAMPLE
            cells = [name, f"{own.output.count(10):,}", f"{own.seconds:.2f}"]
            cells.append(f"{(own.peak_bytes - index.stat().st_size) / 1e6:.0f}")
            cells += [f"{seconds:.0f}", f"{seconds / own.seconds:.0f}"]
            is_whole = genomes == _SAMPLE
            cells.append(
                _agreement(run_program(ours, folder).output, peer.output) if is_whole else ""
            )
            click.echo(f"| {' | '.join(cells)} |")
