"""Removing a host: the speed of `filter --drop`, and the reads that it leaves or loses.

A million reads of 150 bases with 0.5% substitutions come from the host, and a million from RSV.
"""

from pathlib import Path

import click
import numpy as np

from experiments.benchmarks import _commands as commands

_READS, _LENGTH, _ERRORS = 1_000_000, 150, 0.005
_BY_CODE = np.frombuffer(b"ACTG", np.uint8)  # As bits 1 and 2 of each letter number them.


def _write_reads(path: Path, collection: str) -> None:
    records = commands.records_of(commands.data_file(f"{collection}.fa.zst"))
    text = np.frombuffer(b"N".join(letters for _, letters in records), np.uint8)
    random = np.random.default_rng(0)
    starts = random.integers(len(text) - _LENGTH, size=2 * _READS)
    reads = np.lib.stride_tricks.sliding_window_view(text, _LENGTH)[starts]
    reads = reads[(reads != ord("N")).all(axis=1)][:_READS]
    letters = reads.ravel()
    places = random.integers(reads.size, size=round(reads.size * _ERRORS))
    letters[places] = _BY_CODE[((letters[places] >> 1) + random.integers(1, 4, len(places))) % 4]
    with path.open("wb") as file:
        for number, read in enumerate(reads):
            file.write(b"@read%d\n%b\n+\n%b\n" % (number, read.tobytes(), b"I" * _LENGTH))


@click.command(help=__doc__)
@commands.keep_option
@commands.repeats_option
@click.option("--host", default="saureus", help="The collection; saureus by default.")
@click.option("--other", metavar="PYTHON", help="Also time the twolevel of this interpreter.")
def main(keep: str | None, repeats: int, host: str, other: str | None) -> None:
    programs = {"twolevel": commands.TWOLEVEL}
    if other:
        programs["the other twolevel"] = [other, "-m", "twolevel"]
    click.echo(f"| reads, against {host} | program | seconds | MB | reads left |")
    click.echo("|---|---|--:|--:|--:|")
    with commands.work_folder(keep) as folder:
        for source in (host, "rsv"):
            reads = folder / f"{source}-reads.fq"
            if not reads.exists():
                _write_reads(reads, source)
            lines: dict[str, commands.Command] = {}
            for name, program in programs.items():
                index = commands.index_in(folder, host, program=program)
                lines[name] = [*program, "filter", index, reads, "--drop", "-o", f"{name}.fq"]
            for name, run in commands.run_in_turn(lines, folder, repeats).items():
                with (folder / f"{name}.fq").open("rb") as kept:
                    left = sum(1 for _ in kept) // 4
                megabytes = run.peak_bytes / 1e6
                click.echo(
                    f"| {source} | {name} | {run.seconds:.2f} | {megabytes:.0f} | {left:,} |"
                )
