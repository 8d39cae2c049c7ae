"""`twolevel filter`: drop a host's reads, or keep a target's."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import click

from twolevel.cli.classify import Classification, read_parameters
from twolevel.cli.console import OutputClosed, write
from twolevel.cli.files import cannot_write, check_output
from twolevel.cli.signals import stopping_tidily
from twolevel.errors import OptionError, TwoLevelError

_LISTS = {
    "--drop": "--label",
    "--keep": "--label",
    "-o": "-o",
    "--output": "-o",
    "--rest": "--rest",
}


class _WithLists(click.Command):
    """Once INDEX and R1 are given, some options take all the words that follow them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = (each for each in self.params if isinstance(each, click.Option))
        with_values = {name for each in options if not each.is_flag for name in each.opts}
        spread, repeated, positionals, is_value = list[str](), None, 0, False
        for word in args:
            if is_value:
                is_value = False
            elif word.startswith("-") and word != "-":
                is_value = word in with_values
                repeated = _LISTS.get(word.partition("=")[0]) if positionals > 1 else None
            elif repeated:
                spread.append(repeated)
            else:
                positionals += 1
            spread.append(word)
        return super().parse_args(ctx, spread)


def _check_outputs(
    job: Classification, kept: tuple[str, ...], rest: tuple[str, ...], report: str | None
) -> None:
    from twolevel.output.files import is_stream

    if len(kept) != len(job.paths) or len(rest) not in (0, len(job.paths)):
        raise click.UsageError("give -o, and any --rest, as many files as there are files of reads")
    named = [each for each in (*kept, *rest, report) if each and not is_stream(each)]
    if len(set(map(os.path.realpath, named))) < len(named):
        raise OptionError("each output needs a file of its own")
    for path in named:
        if path != "-":
            check_output(path, job.inputs)


@contextlib.contextmanager
def _writing(paths: tuple[str, ...]) -> Iterator[Callable[[int, Any], None]]:
    """Gives a way to write to the file of each number. None gets its name until all are whole."""
    from twolevel.output.files import compressor_for, opened

    compressors, current = list(map(compressor_for, paths)), paths[0]

    def put(number: int, data: Any, is_last: bool = False) -> None:
        nonlocal current
        current, file, compressor = paths[number], files[number], compressors[number]
        data = compressor.flush() if is_last else compressor.compress(data)
        if file is None:
            write(data)
        else:
            file.write(data)
            file.flush()

    try:
        with stopping_tidily(), contextlib.ExitStack() as stack:
            files = [None if each == "-" else stack.enter_context(opened(each)) for each in paths]
            yield put
            for number in range(len(paths)):
                put(number, b"", is_last=True)
    except OutputClosed:
        if len(paths) == 1:
            raise
        raise TwoLevelError("standard output was closed early, so no file is written") from None
    except OSError as error:
        raise cannot_write(current, error) from None


@click.command(
    "filter", cls=_WithLists, short_help="Drop or keep the reads of some genomes or taxa."
)
@read_parameters
@click.option(
    "--drop",
    is_flag=True,
    help="Leave out the reads under the labels that follow, or all classified reads.",
)
@click.option("--keep", is_flag=True, help="Instead, write only those reads.")
@click.option("--label", "labels", multiple=True, hidden=True)
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    required=True,
    metavar="OUT1 [OUT2]",
    help="Where the reads go, compressed if the name ends in .gz, .zst, .bz2 or .xz;"
    " - is standard output.",
)
@click.option("--rest", multiple=True, metavar="OUT1 [OUT2]", help="Where the other reads go.")
def filter_reads(
    drop: bool,
    keep: bool,
    labels: tuple[str, ...],
    outputs: tuple[str, ...],
    rest: tuple[str, ...],
    **parameters: Any,
) -> None:
    """Classify reads, and write some of them exactly as they came. Pairs stay together.

    \b
      twolevel filter host.tli R1.fq.gz R2.fq.gz --drop -o clean_1.fq.gz clean_2.fq.gz
      twolevel filter viruses.tli reads.fq --taxonomy taxonomy --keep 11118 -o coronavirus.fq

    A label is a genome, a group, a taxon's name or a taxid, and it stands for its whole clade.
    """
    if drop == keep:
        raise click.UsageError("give either --drop or --keep")
    job, written = Classification(parameters), 0
    _check_outputs(job, outputs, rest, parameters["report"])
    job.open()
    import numpy as np

    is_kept = np.append(job.tree.clade_flags(labels or job.tree.names[:1]), False) == keep
    with _writing(outputs + rest) as put:
        for reads, calls in job.batches(with_texts=True):
            flags = is_kept[calls.nodes]
            written += int(flags.sum())
            flags = flags.repeat(job.mates // len(job.paths))
            for number in range(len(outputs + rest)):
                chosen = np.flatnonzero(flags == (number < len(outputs)))
                put(number, reads.texts[number % len(outputs)].chosen(chosen).letters.data)
    job.finish(kept=written, dropped=int(job.counts.sum()) - written)
