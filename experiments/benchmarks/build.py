"""A build's time and peak memory, beside ropebwt3's if that is on PATH."""

import shutil
import sys
import tempfile
from pathlib import Path

import click

from experiments.config.reading import find_file
from experiments.measuring.processes import Finished, run_program
from twolevel import Index

_SETS = ("saureus", "mhc-95", "sars2-90k", "zymoseptoria")


def _ours(path: Path, threads: int, folder: Path) -> Finished:
    options = ["--both-strands", "--threads", str(threads), "-o", "index.tli"]
    return run_program([sys.executable, "-m", "twolevel", "build", path, *options], folder)


def _ropebwt3(collection: Index, threads: int, folder: Path) -> Finished:
    with (folder / "records").open("wb") as lines:
        for record in range(collection.stats()["records"]):
            lines.write(collection.extract(record) + b"\n")
    command = ["build", f"-t{threads}", "-L", "-d", "-o", "index.fmd", "records"]
    return run_program(["ropebwt3", *command], folder)


def _row(name: str, tool: str, run: Finished, index: Path, text_level: str = "") -> str:
    sizes = f"{run.peak_bytes / 1e6:,.0f} | {index.stat().st_size / 1e6:,.1f} | {text_level}"
    return f"| {name} | {tool} | {run.seconds:.1f} | {sizes} |"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(_SETS))
@click.option("--threads", default=2, type=click.IntRange(1), show_default=True)
@click.option("--alone", is_flag=True, help="Leave ropebwt3 out.")
def main(names: tuple[str, ...], threads: int, alone: bool) -> None:
    """Both strands with default options, by a fresh process, from its start to the saved file."""
    click.echo("| data | tool | seconds | peak MB | index, MB | its text level |")
    click.echo("|---|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _ours(find_file("saureus.fa.zst", Path()), threads, folder)  # Compiles the kernels.
        for name in names or _SETS:
            path, index = find_file(f"{name}.fa.zst", Path()), folder / "index.tli"
            run = _ours(path, threads, folder)
            text_level = Index.load(index).stats()["bytes_by_part"]["text"]
            click.echo(_row(name, "twolevel", run, index, f"{text_level / 1e6:,.1f}"))
            if not alone and shutil.which("ropebwt3"):
                run = _ropebwt3(Index.load(index), threads, folder)
                click.echo(_row(name, "ropebwt3", run, folder / "index.fmd"))
