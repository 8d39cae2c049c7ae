"""`twolevel add`, `remove` and `merge`."""

import contextlib
import dataclasses
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.build import (
    byte_size,
    files_from_option,
    force_option,
    format_option,
    genome_map_option,
    refuse_to_lose_genomes,
    say_gaps,
)
from twolevel.cli.common import (
    client_at,
    index_argument,
    is_index,
    open_engine,
    progress_option,
    quiet_option,
    scheduler_option,
    shard_size_option,
    threads_option,
    waiting_for,
    with_parameters,
)
from twolevel.cli.console import say, show_progress
from twolevel.cli.outputs import Holds, check_outputs
from twolevel.cli.queries import columns_option
from twolevel.cli.signals import stopping_tidily
from twolevel.errors import InputError, OptionError, ResourceError
from twolevel.runtime.messages import counted
from twolevel.storage.atomic_file import locked

if TYPE_CHECKING:
    from twolevel.construction.merging import MergePlan
    from twolevel.options import BuildOptions
    from twolevel.queries.engine import Engine
    from twolevel.shards.folder import Writer

_LESS_MEMORY = "an update keeps the index's options, so it needs more memory, or smaller shards"
_output_option = click.option(
    "-o", "--output", metavar="OUT", help="Write the new index here, and leave INDEX as it is."
)
_existing_option = click.option(
    "--existing",
    type=click.Choice(["keep", "skip", "replace"]),
    help="For a genome whose name is taken: keep both, skip the new, or replace the old. By"
    " default it is skipped if its sequence is the same, and refused if not.",
)
_update_options = with_parameters([force_option, threads_option, progress_option, quiet_option])


def _is_sharded(path: str, other_arguments: Sequence[str]) -> bool:
    if not is_index(path):
        open_engine(path, False, other_arguments)  # It says what is wrong.
    return os.path.isdir(path)


@dataclasses.dataclass
class _Update:
    output: str
    threads: int
    progress: bool | None
    quiet: bool
    force: bool
    scheduler: str | None = None
    writer: "Writer | None" = None
    started: float = dataclasses.field(default_factory=time.perf_counter)

    @contextlib.contextmanager
    def exclusive(self, sharded: bool, other_inputs: Sequence[str] = ()) -> Iterator[None]:
        """Indexes must be opened inside this block, as one of them may be the output."""
        try:
            with self._locked(sharded, other_inputs):
                yield
        except ResourceError as error:  # Its remedies are options of `build`.
            raise ResourceError(f"{str(error).partition('; ')[0]}; {_LESS_MEMORY}") from None

    @contextlib.contextmanager
    def _locked(self, sharded: bool, other_inputs: Sequence[str]) -> Iterator[None]:
        from twolevel.shards.folder import writing

        if sharded:
            with writing(self.output, waiting_for(self.output)) as self.writer:
                yield
            return
        if self.scheduler is not None:
            raise click.UsageError("--scheduler is for a folder of shards")
        check_outputs(other_inputs, (self.output, Holds.INDEX))
        with locked(self.output, waiting_for(self.output)):
            yield

    def open(self, paths: Sequence[str]) -> "tuple[list[Engine], BuildOptions]":
        from twolevel.updating import options_of

        is_input = (os.path.realpath(path) == os.path.realpath(self.output) for path in paths)
        self.force |= any(is_input)  # Then the command itself says what becomes of its genomes.
        engines = [open_engine(path, False, scheduler=self.scheduler) for path in paths]
        show_progress(self.progress, self.quiet)
        return engines, options_of(engines, paths, threads=self.threads)

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        if self.writer:
            yield self.writer.work
            return
        with tempfile.TemporaryDirectory(prefix="twolevel-") as folder:
            yield Path(folder)

    def joined(
        self, plans: "Sequence[MergePlan]", existing: str | None, options: "BuildOptions"
    ) -> "MergePlan":
        from twolevel.updating import joined

        whole = joined(plans, existing, options)
        fewer = sum(len(each.catalog.genomes) for each in plans) - len(whole.catalog.genomes)
        if fewer and existing != "keep" and not self.quiet:
            fate = "replaced" if existing == "replace" else "skipped"
            say(f"{fate} {counted(fewer, 'genome')} that the index had already")
        return whole

    def write(
        self,
        merge_plan: "MergePlan",
        options: "BuildOptions",
        old: "Engine | None",
        shard_size: int | None = None,
        gaps: int = 0,
    ) -> None:
        """Shards of `old` that do not change are kept."""
        from twolevel.shards.building import plan_shards, write_shards
        from twolevel.storage import index_file
        from twolevel.updating import shards_of

        if is_index(self.output) and not self.force:
            refuse_to_lose_genomes(self.output, merge_plan.catalog)
        if self.writer:
            size = old.description["shard_size"] if old else shard_size
            assert size is not None
            plan = plan_shards(merge_plan, size, shards_of(old) if old else ())
            outcome = write_shards(self.writer, plan, size, options, client_at(self.scheduler))
            written = str(outcome)
        else:
            data = merge_plan.build(options)
            with stopping_tidily():
                index_file.save(data, self.output)
            written = byte_size(os.path.getsize(self.output))
        if not self.quiet:
            say_gaps(gaps)
            catalog, seconds = merge_plan.catalog, time.perf_counter() - self.started
            sizes = f"{counted(len(catalog.genomes), 'genome')}, {catalog.lengths.sum():,} symbols"
            say(f"wrote {self.output}: {sizes}; {written} in {seconds:,.1f} s")


@click.command(short_help="Add genomes to an index.")
@index_argument
@click.argument("files", metavar="FILE...", nargs=-1)
@_output_option
@files_from_option
@format_option
@columns_option
@genome_map_option
@_existing_option
@scheduler_option
@_update_options
def add(
    index_path: str,
    files: tuple[str, ...],
    output: str | None,
    files_from: str | None,
    format: str,
    columns: str | None,
    genome_map: str | None,
    existing: str | None,
    **running: Any,
) -> None:
    """Add the records of FILE... to INDEX, with the options that it was built with.

    FILE is as for `build`. A folder of shards gets new shards.
    """
    if not files and files_from is None:
        raise click.UsageError("give FILE..., a folder or --files-from LIST")
    update = _Update(index_path if output is None else output, **running)
    from twolevel import updating
    from twolevel.construction.sources import Files
    from twolevel.readers.lists import listed_paths
    from twolevel.shards.staging import stage_input

    lists = [] if files_from is None else [files_from]
    paths = [*files, *(path for each in lists for path in listed_paths(each))]
    with update.exclusive(_is_sharded(index_path, files), paths + lists):
        if other := next(filter(is_index, files), None):
            raise InputError(f"{other} is an index: join indexes with `twolevel merge`")
        (old,), options = update.open([index_path])
        options = options.for_adding(genome_map)
        first = old.description["records"] + 1
        source = Files(
            paths, format, alphabet=options.alphabet, columns=columns, first_number=first
        )
        with update.scratch() as work:
            plans = [updating.merge_plan_of(old), stage_input(source, options, work)[0]]
            merge_plan = update.joined(plans, existing, options)
            if merge_plan is not plans[0] or output is not None:
                update.write(merge_plan, options, old, gaps=source.gaps)


def _remove_lost(index_path: str, update: _Update) -> None:
    from twolevel.shards.folder import drop_lost_shards

    if not _is_sharded(index_path, []):
        raise OptionError(f"--lost is for a folder of shards, and {index_path} is one file")
    with update.exclusive(sharded=True):
        assert update.writer
        lost = drop_lost_shards(Path(index_path).resolve(), update.writer)
    for entry in lost:
        say(
            f"dropped {entry.file} and its {counted(len(entry.numbers), 'record')};"
            " `twolevel add` puts them back from their files"
        )
    if not lost and not update.quiet:
        say(f"no shard of {index_path} is lost")


@click.command(short_help="Remove genomes from an index.")
@index_argument
@click.argument("genomes", metavar="GENOME...", nargs=-1)
@_output_option
@click.option("--by-number", is_flag=True, help="Each GENOME is a number, counted from 0.")
@click.option("--names-from", metavar="LIST", help="Also the genomes in LIST, one a line, or -.")
@click.option("--lost", is_flag=True, help="Instead, the genomes of missing or damaged shards.")
@scheduler_option
@_update_options
def remove(
    index_path: str,
    genomes: tuple[str, ...],
    output: str | None,
    by_number: bool,
    names_from: str | None,
    lost: bool,
    **running: Any,
) -> None:
    """Remove each GENOME from INDEX.

    In a folder of shards, only those that change are built again.
    """
    if lost == bool(genomes or names_from):
        raise click.UsageError("give GENOME... or --names-from LIST, or else --lost")
    chosen = [click.INT(each) if by_number else each for each in genomes]
    update = _Update(index_path if output is None else output, **running)
    if lost:
        return _remove_lost(index_path, update)
    from twolevel.readers.lists import listed_names
    from twolevel.updating import merge_plan_without

    with update.exclusive(_is_sharded(index_path, genomes), [names_from] if names_from else []):
        (old,), options = update.open([index_path])
        if names_from is not None:
            listed = listed_names(names_from, set() if by_number else set(old.catalog.genomes))
            chosen += [click.INT(each) if by_number else each for each in listed]
        update.write(merge_plan_without(old, chosen), options, old)


@click.command(short_help="Join indexes into one, or upgrade one.")
@click.argument("index_paths", metavar="INDEX...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="OUT", help="The index to write.")
@shard_size_option
@_existing_option
@_update_options
def merge(
    index_paths: tuple[str, ...],
    output: str,
    shard_size: int | None,
    existing: str | None,
    **running: Any,
) -> None:
    """Write one index of the records of each INDEX in turn. Their options must agree.

    With one INDEX, this upgrades it to the newest format, or splits or joins its shards.
    """
    update = _Update(output, **running)
    from twolevel.updating import merge_plan_of

    with update.exclusive(shard_size is not None):
        engines, options = update.open(index_paths)
        merge_plan = update.joined(list(map(merge_plan_of, engines)), existing, options)
        update.write(merge_plan, options, None, shard_size)
