"""What the topics that time whole commands share."""

import contextlib
import re
import statistics
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import click
import numpy as np

from experiments.config.reading import find_file
from experiments.measuring.processes import Finished, run_program
from twolevel.readers.files import read_queries

TWOLEVEL = [sys.executable, "-m", "twolevel"]
Command = list[str | Path]

keep_option = click.option(
    "--keep",
    type=click.Path(file_okay=False),
    envvar="TWOLEVEL_KEEP",
    show_envvar=True,
    help="Keep and reuse indexes in this folder.",
)
repeats_option = click.option("--repeats", type=click.IntRange(1), default=3)


@contextlib.contextmanager
def work_folder(keep: str | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(keep or scratch).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        yield folder


def data_file(name: str) -> Path:
    return find_file(name, Path())


def records_of(path: Path) -> Iterator[tuple[str, bytes]]:
    """In upper case, with N for every symbol that is not a base."""
    bases = np.full(256, ord("N"), np.uint8)
    bases[list(b"ACGTacgt")] = list(b"ACGT" * 2)
    for chunk in read_queries([path]):
        sequences = np.split(bases[chunk.symbols], chunk.starts[1:])
        yield from zip(
            chunk.names.decode().split(), map(np.ndarray.tobytes, sequences), strict=True
        )


def write_fasta(path: Path, records: Iterable[tuple[str, bytes]]) -> Path:
    with path.open("wb") as file:
        file.writelines(b">%b\n%b\n" % (name.encode(), letters) for name, letters in records)
    return path


def index_in(folder: Path, name: str, *options: str, program: list[str] = TWOLEVEL) -> Path:
    """Of both strands of a real collection, without gaps, whatever the version's defaults."""
    # Several topics may share the folder.
    words = [name, *options, *["other"] * (program is not TWOLEVEL)]
    path = folder / (re.sub(r"\W+", "-", " ".join(words)) + ".tli")
    if not path.exists():
        source = data_file(f"{name}.fa.zst")
        options = ("--both-strands", "--drop-gaps", *options)
        run_program([*program, "build", source, "-o", path, *options], folder)
    return path


def run_in_turn(commands: Mapping[str, Command], folder: Path, repeats: int) -> dict[str, Finished]:
    """With each one's median time. The first run counts only if it is too long to repeat."""
    runs = {name: [run_program(command, folder)] for name, command in commands.items()}
    quick = [name for name, (first,) in runs.items() if first.seconds < 20 or name == "twolevel"]
    for _ in range(repeats):
        for name in quick:
            runs[name].append(run_program(commands[name], folder))
    return {
        name: each[-1]._replace(seconds=statistics.median(run.seconds for run in each[-repeats:]))
        for name, each in runs.items()
    }
