"""`twolevel genomes`: which genomes hold each query, and which lack it."""

import os
from typing import Any

import click

from twolevel.cli.console import OutputClosed
from twolevel.cli.queries import query_parameters
from twolevel.cli.searching import Search, degenerate_option, edits_option, mismatches_option
from twolevel.cli.signals import stopping_tidily
from twolevel.errors import OptionError, TwoLevelError
from twolevel.storage.atomic_file import check_replaceable, replacing

_PLOT_FORMATS = ("png", "svg", "pdf")


def _cannot_write(path: str, error: OSError) -> TwoLevelError:
    return TwoLevelError(f"{path}: cannot write: {error.strerror}")


def _checked_plot_format(path: str) -> str:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in _PLOT_FORMATS:
        raise OptionError(f"{path}: the name of a plot must end in .png, .svg or .pdf")
    try:
        check_replaceable(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    return format


@click.command(short_help="List the genomes that hold each query, or lack it.")
@query_parameters
@mismatches_option
@edits_option
@degenerate_option
@click.option(
    "--summary",
    is_flag=True,
    help="Instead, a line a query: query, genomes with a hit, all genomes, share. With -m K or"
    " -e K, then the genomes at each distance from 0 to K, and those with no hit.",
)
@click.option("--absent", is_flag=True, help="Instead, each query and genome with no hit.")
@click.option("--plot", metavar="FILE", help="Also draw queries against genomes: png, svg or pdf.")
def genomes(summary: bool, absent: bool, plot: str | None, **parameters: Any) -> None:
    """Print each query and genome with a hit: query, genome, count, least distance.

    Unknown symbols match nothing, so a genome with N at a query's site has no hit there.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    if summary and absent:
        raise click.UsageError("give --summary or --absent, not both")
    format = None if plot is None else _checked_plot_format(plot)
    search = Search(parameters)
    import numpy as np

    from twolevel.queries.genomes.plot import Picture
    from twolevel.queries.genomes.summaries import Reports, in_stretches
    from twolevel.queries.other_strand import OtherStrand

    engine = search.engine
    engine.require("locate")
    reports = Reports(engine.catalog.genomes, search.tolerance.most)
    write = reports.summary if summary else reports.absent if absent else reports.present
    picture = Picture(engine.catalog.genomes, search.tolerance) if format else None
    other_strand, is_read = OtherStrand(engine, search.tolerance), True
    for names, patterns in search.batches():
        pieces = search.ask(engine.count_by_genome, patterns)
        has_hit = np.zeros(patterns.size, bool)
        for stretch in in_stretches(names, pieces, patterns.size):
            search.clear_progress()
            has_hit[stretch.rows["query"]] = True
            if picture:
                picture.add(stretch)
            try:
                if is_read:
                    write(stretch)
            except OutputClosed:  # `| head` should not cost the plot.
                if not picture:
                    raise
                is_read = False
        other_strand.note(names, patterns, has_hit)
    other_strand.warn()
    if picture and plot and format:
        image = picture.drawn(format)
        try:
            with stopping_tidily(), replacing(plot) as file:
                file.write(image)
        except OSError as error:
            raise _cannot_write(plot, error) from None
