"""A build's time and peak memory, beside another version's, and ropebwt3's if it is on PATH."""

import shutil
import tempfile
from pathlib import Path

import click

from experiments.benchmarks._commands import TWOLEVEL, Command, data_file, run_in_turn
from experiments.measuring.processes import Finished, run_program
from twolevel import Index

_SETS = ("saureus", "mhc-95", "sars2-90k", "zymoseptoria")
_OTHER_SETS = ("sars2-5k", "pneumococcus")


def _ropebwt3(collection: Index, threads: int, folder: Path) -> Finished:
    with (folder / "records").open("wb") as lines:
        for record in range(collection.stats()["records"]):
            lines.write(collection.extract(record) + b"\n")
    command = ["build", f"-t{threads}", "-L", "-d", "-o", "index.fmd", "records"]
    run = run_program(["ropebwt3", *command], folder)
    # It can locate only with these samples, so they count towards its size.
    sampling = ["ssa", "-s8", f"-t{threads}", "-o", "index.fmd.ssa", "index.fmd"]
    run_program(["ropebwt3", *sampling], folder)
    return run


def _row(name: str, tool: str, run: Finished, ours: Finished, *files: Path) -> str:
    times = f"{run.seconds:.1f}" + f" ({run.seconds / ours.seconds:.2f} times)" * (run is not ours)
    sizes = f"{run.peak_bytes / 1e6:,.0f} | {sum(f.stat().st_size for f in files) / 1e6:,.1f}"
    return f"| {name} | {tool} | {times} | {sizes} |"


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(_SETS + _OTHER_SETS))
@click.option("--threads", default=2, type=click.IntRange(1), show_default=True)
@click.option("--alone", is_flag=True, help="Leave ropebwt3 out.")
@click.option("--other", type=click.Path(exists=True), help="The Python of another version.")
@click.option("--repeats", default=0, type=click.IntRange(0), help="After the first run.")
def main(
    names: tuple[str, ...], threads: int, alone: bool, other: str | None, repeats: int
) -> None:
    """Both strands with default options, by a fresh process, from its start to the saved file."""
    programs = {"twolevel": TWOLEVEL} | ({"other": [other, "-m", "twolevel"]} if other else {})

    def commands(name: str) -> dict[str, Command]:
        build: Command = ["build", data_file(f"{name}.fa.zst"), "--both-strands", f"-t{threads}"]
        return {
            tool: [*program, *build, "-o", f"{name}-{tool}.tli"]
            for tool, program in programs.items()
        }

    click.echo("| data | tool | seconds | peak MB | index, MB |")
    click.echo("|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run_in_turn(commands("sars2-queries"), folder, 0)  # Compiles the kernels.
        for name in names or _SETS:
            runs = run_in_turn(commands(name), folder, repeats)
            for tool, run in runs.items():
                click.echo(_row(name, tool, run, runs["twolevel"], folder / f"{name}-{tool}.tli"))
            if not alone and shutil.which("ropebwt3"):
                run = _ropebwt3(Index.load(folder / f"{name}-twolevel.tli"), threads, folder)
                files = folder.glob("index.fmd*")
                click.echo(_row(name, "ropebwt3", run, runs["twolevel"], *files))
