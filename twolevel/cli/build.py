"""`twolevel build`."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.common import (
    client_at,
    is_index,
    progress_option,
    quiet_option,
    scheduler_option,
    shard_size_option,
    threads_option,
    waiting_for,
)
from twolevel.cli.console import compile_message, say, show_progress
from twolevel.cli.outputs import Holds, check_outputs
from twolevel.cli.queries import columns_option
from twolevel.cli.signals import stopping_tidily
from twolevel.errors import IndexFileError
from twolevel.runtime.messages import counted, quoted

if TYPE_CHECKING:
    from twolevel.construction.sources import Source
    from twolevel.model.catalog import Catalog
    from twolevel.options import BuildOptions

_READ = (
    "format {formats}, alphabet {alphabet}:"
    " {records:,} records{grouped}, {symbols:,} symbols, {unknown_symbols:,} unknown"
)
_PARSED = "n/r {ratio:,.1f}; {parse_length:,} phrases, {distinct_phrases:,} distinct"

files_from_option = click.option(
    "--files-from",
    metavar="LIST",
    help="Also index the files in LIST: a path a line, or a genome's name, a tab and a path.",
)
genome_map_option = click.option(
    "--genome-map",
    metavar="TABLE:COLUMN",
    help="A table with a row for each record, and its column that names the record's genome.",
)
force_option = click.option(
    "--force", is_flag=True, help="Replace an index even if it has genomes that the new one lacks."
)
format_option = click.option(
    "--format",
    default="auto",
    metavar="NAME",
    help="auto (the default), fasta, fastq, lines, table, pizzachili or raw.",
)


def byte_size(size: int) -> str:
    for unit, scale in [("GB", 10**9), ("MB", 10**6), ("kB", 10**3)]:
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size} bytes"


def _stored_catalogs(path: str) -> "Iterator[Catalog]":
    """Of all that is still whole."""
    from twolevel.shards.folder import healthy_shards
    from twolevel.shards.manifest import read_manifest
    from twolevel.storage import index_file

    if os.path.isdir(path):
        for _, shard in healthy_shards(Path(path), read_manifest(Path(path))):
            yield shard.data.catalog
    else:
        with contextlib.suppress(index_file.Damaged):
            yield index_file.load(path, verify=True).catalog


def refuse_to_lose_genomes(output: str, new: "Catalog") -> None:
    """A genome is kept if its name is, or all its records are, however they are now grouped."""
    genomes, records = set(new.genomes), set(new.first_words_and_lengths())
    lost: list[str] = []
    for old in _stored_catalogs(output):
        owners = zip(old.genome_of.tolist(), old.first_words_and_lengths(), strict=True)
        changed = dict.fromkeys(genome for genome, record in owners if record not in records)
        lost += [old.genomes[each] for each in changed if old.genomes[each] not in genomes]
    if lost:
        raise IndexFileError(
            f"{output} has {counted(len(lost), 'genome')} that the input lacks, such as"
            f" {quoted(lost[0])}; `twolevel add` keeps what is there, and --force replaces it"
        )


def _build_file(
    source: "Source",
    output: str,
    options: "BuildOptions",
    on_read: "Callable[[Catalog], None] | None",
) -> tuple[dict[str, Any], str]:
    """The index's description, and its size in words."""
    from twolevel.construction.build import build_data
    from twolevel.storage import index_file

    data = build_data(source, options, on_read)
    with stopping_tidily():
        index_file.save(data, output, waiting_for(output))
    return data.description, byte_size(os.path.getsize(output))


def _build_folder(
    source: "Source",
    output: str,
    options: "BuildOptions",
    on_read: "Callable[[Catalog], None] | None",
    shard_size: int,
    scheduler: str | None,
) -> tuple[dict[str, Any], str]:
    from twolevel.shards.building import build_shards
    from twolevel.shards.engine import load_folder
    from twolevel.shards.folder import writing

    with writing(output, waiting_for(output)) as writer:
        outcome = build_shards(writer, source, shard_size, options, client_at(scheduler), on_read)
        built = load_folder(output, verify=False)
    return built.description, f"{outcome}, {byte_size(built.stats()['bytes'])}"


def say_gaps(gaps: int) -> None:
    if gaps:
        say(f"left out {counted(gaps, 'gap')}, which coordinates do not count")


def _split_triggers(
    context: click.Context, option: click.Parameter, lists: tuple[str, ...]
) -> list[bytes] | None:
    return [os.fsencode(trigger) for listed in lists for trigger in listed.split(",")] or None


@click.command(short_help="Index a collection.")
@click.argument("files", metavar="FILE...", nargs=-1)
@click.option("-o", "--output", required=True, metavar="INDEX", help="The file or folder to write.")
@force_option
@files_from_option
@click.option(
    "--genomes",
    metavar="NAME",
    help="What a genome is: records (the default), files, or pansn: sample#haplotype.",
)
@genome_map_option
@click.option(
    "--names", metavar="NAME", help="word (the default): a header's first; or header: all of it."
)
@click.option(
    "--both-strands/--one-strand",
    default=None,
    help="Whether to match reverse complements too, as is the default for dna.",
)
@click.option("--locate/--no-locate", default=True, help="Without it: smaller, but no positions.")
@click.option(
    "--samples",
    metavar="NAME",
    help="For locating: sparse (the default), or dense: larger, and faster for short patterns.",
)
@click.option("--mems/--no-mems", default=True, help="Without it: smaller, but no `mem`.")
@click.option("--alphabet", metavar="NAME", help="auto (the default), dna, protein or bytes.")
@format_option
@columns_option
@click.option(
    "--drop-gaps/--keep-gaps",
    default=None,
    help="Whether to leave out '-', '.' and '~', as is the default for dna and protein.",
)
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
@shard_size_option
@scheduler_option
@threads_option
@progress_option
@quiet_option
def build(
    files: tuple[str, ...],
    output: str,
    force: bool,
    files_from: str | None,
    format: str,
    columns: str | None,
    shard_size: int | None,
    scheduler: str | None,
    progress: bool | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Index the records of FILE...

    FILE is FASTA, FASTQ, one sequence a line or any other text, compressed or not; - is standard
    input. A folder stands for the sequence files in it.
    """
    if not files and files_from is None:
        raise click.UsageError("give FILE..., a folder or --files-from LIST")
    if scheduler is not None and shard_size is None:
        raise click.UsageError("--scheduler builds shards: give --shard-size too")
    started = time.perf_counter()
    from twolevel.construction.sources import Files
    from twolevel.options import BuildOptions
    from twolevel.readers.file_names import NamedPath
    from twolevel.readers.lists import listed_paths

    show_progress(progress, quiet)
    with compile_message():
        lists = [] if files_from is None else [files_from]
        listed = [path for each in lists for path in listed_paths(each)]
        given = {key: each for key, each in options.items() if each is not None}
        if any(isinstance(path, NamedPath) for path in listed) and "genome_map" not in given:
            given.setdefault("genomes", "files")
        checked = BuildOptions(**given)
        source = Files([*files, *listed], format, alphabet=checked.alphabet, columns=columns)
        guard = functools.partial(refuse_to_lose_genomes, output)
        on_read = guard if is_index(output) and not force else None
        if shard_size is None:
            check_outputs(source.paths + lists + checked.map_files, (output, Holds.INDEX))
            stats, size = _build_file(source, output, checked, on_read)
        else:
            stats, size = _build_folder(source, output, checked, on_read, shard_size, scheduler)
    if not quiet:
        formats = " and ".join(source.formats) + (" (guessed)" if format == "auto" else "")
        alphabet = stats["alphabet"] + (" (guessed)" if checked.alphabet == "auto" else "")
        grouped = (
            "" if checked.genomes == "records" else f" in {counted(stats['genomes'], 'genome')}"
        )
        say(
            _READ.format_map(stats | {"formats": formats, "alphabet": alphabet, "grouped": grouped})
        )
        say_gaps(source.gaps)
        strands = "; both strands" if stats["both_strands"] else "; one strand"
        parsed = _PARSED.format_map(stats | {"ratio": stats["n"] / stats["r"]})
        say(parsed + strands * (stats["alphabet"] == "dna"))
        say(f"wrote {output}: {size} in {time.perf_counter() - started:,.1f} s")
