"""`twolevel build`."""

import contextlib
import os
import time
from typing import Any

import click

from twolevel.cli.common import is_index, threads_option
from twolevel.cli.console import compile_notice, on_terminal, say
from twolevel.cli.signals import stopping_tidily
from twolevel.errors import IndexFileError, InputError

_STDIN = 0
_READ = (
    "format {formats}, alphabet {alphabet}:"
    " {records:,} records, {symbols:,} symbols, {unknown_symbols:,} unknown"
)
_PARSED = "n/r {ratio:,.1f}; {parse_length:,} phrases, {distinct_phrases:,} distinct"


def _byte_size(size: int) -> str:
    for unit, scale in [("GB", 10**9), ("MB", 10**6), ("kB", 10**3)]:
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size} bytes"


def _check_output(output: str, files: tuple[str, ...]) -> None:
    from twolevel.atomic_file import check_replaceable

    if output == "-":
        raise IndexFileError("an index cannot go to standard output: give -o a file's name")
    for path in files:
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(output), os.stat(_STDIN if path == "-" else path)):
                raise IndexFileError(f"{output}: the output is also an input; choose another name")
    try:
        check_replaceable(output)
    except OSError as error:
        raise IndexFileError(f"{output}: cannot write: {error.strerror}") from None
    # `-o *.fa` would otherwise replace the first genome.
    if not is_index(output) and _holds_sequences(output):
        raise IndexFileError(f"{output}: the output holds sequences; remove it or choose another")


def _holds_sequences(path: str) -> bool:
    from twolevel.readers import SequenceFile

    with contextlib.suppress(InputError), SequenceFile(path) as file:
        return os.path.getsize(path) > 0 and file.format in ("fasta", "fastq")
    return False


def _split_triggers(
    context: click.Context, option: click.Parameter, lists: tuple[str, ...]
) -> list[bytes] | None:
    return [os.fsencode(trigger) for listed in lists for trigger in listed.split(",")] or None


@click.command(short_help="Index a collection.")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="INDEX", help="The index file to write.")
@click.option("--both-strands", is_flag=True, help="Also match reverse complements (dna only).")
@click.option("--locate/--no-locate", default=True, help="Without it: smaller, but no positions.")
@click.option("--mems/--no-mems", default=True, help="Without it: smaller, but no `mem`.")
@click.option("--alphabet", metavar="NAME", help="auto (the default), dna, protein or bytes.")
@click.option(
    "--format",
    default="auto",
    metavar="NAME",
    help="auto (the default), fasta, fastq, lines, pizzachili or raw.",
)
@click.option("--drop-gaps", is_flag=True, help="Index an alignment without its '-'.")
@click.option(
    "--backend",
    metavar="NAME",
    help="The parse's index: fast-rlcsa (the default), rlcsa, csa, move, rlfm, or a plug-in.",
)
@click.option("--window", type=int, metavar="W", help="The length of a trigger.")
@click.option("--modulus", type=int, metavar="P", help="The mean distance between triggers.")
@click.option(
    "--triggers",
    multiple=True,
    callback=_split_triggers,
    metavar="A,B,...",
    help="Trigger strings of one length, instead of --window and --modulus.",
)
@click.option("--phrases", metavar="NAME", help="exact (the default), or fingerprint: smaller.")
@threads_option
@click.option(
    "--progress/--no-progress", default=None, help="Show progress; by default only on a terminal."
)
@click.option("-q", "--quiet", is_flag=True, help="No progress and no summary.")
def build(files: tuple[str, ...], output: str, format: str, quiet: bool, **options: Any) -> None:
    """Index the records of FILE...

    FILE is FASTA, FASTQ, one sequence a line or any other text, compressed or not; - is standard
    input.
    """
    started = time.perf_counter()
    from twolevel.construction.build import build_contents
    from twolevel.construction.sources import Files
    from twolevel.index import Index
    from twolevel.options import BuildOptions

    if options["progress"] is None:
        options["progress"] = on_terminal() and not quiet
    with compile_notice():
        checked = BuildOptions(**{key: each for key, each in options.items() if each is not None})
        source = Files(files, format, verbatim=checked.alphabet == "bytes")
        _check_output(output, files)
        index = Index._of(build_contents(source, checked))
    with stopping_tidily():
        index.save(output)
    if not quiet:
        stats, size = index.stats(), _byte_size(os.path.getsize(output))
        formats = " and ".join(source.formats) + (" (guessed)" if format == "auto" else "")
        alphabet = stats["alphabet"] + (" (guessed)" if checked.alphabet == "auto" else "")
        say(_READ.format_map(stats | {"formats": formats, "alphabet": alphabet}))
        say(_PARSED.format_map(stats | {"ratio": stats["n"] / stats["r"]}))
        say(f"wrote {output}: {size} in {time.perf_counter() - started:,.1f} s")
