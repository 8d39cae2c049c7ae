"""`twolevel genomes`: which genomes hold each query, and which lack it."""

import os
from typing import Any

import click

from twolevel.cli.common import (
    degenerate_option,
    edits_option,
    header_option,
    metadata_options,
    mismatches_option,
)
from twolevel.cli.outputs import Holds, check_outputs, write_file
from twolevel.cli.printing import Printer
from twolevel.cli.queries import Queries, query_parameters
from twolevel.errors import OptionError

_PLOT_FORMATS = ("png", "svg", "pdf")


def _plot_format(path: str) -> str:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in _PLOT_FORMATS:
        raise OptionError(f"{path}: the name of a plot must end in .png, .svg or .pdf")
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
    " -e K, then the genomes at each distance from 0 to K, and those with no hit or unread.",
)
@click.option(
    "--absent",
    is_flag=True,
    help="Instead, each query and genome with no hit, and why: unread, mutated or absent.",
)
@click.option(
    "--plot",
    metavar="FILE",
    help="Also draw queries against genomes: png, svg or pdf. Unread sites look like misses.",
)
@metadata_options
@header_option
def genomes(
    mismatches: int,
    edits: int,
    degenerate: bool,
    summary: bool,
    absent: bool,
    plot: str | None,
    metadata: str | None,
    group_by: str | None,
    header: bool,
    **parameters: Any,
) -> None:
    """Print each query and genome with a hit: query, genome, count, least distance.

    Unknown symbols match nothing, so a miss may be a site that was not read, and no mutation.
    --absent tells the two apart.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    if summary and absent:
        raise click.UsageError("give --summary or --absent, not both")
    queries = Queries(**parameters)
    if plot is not None:
        _plot_format(plot)
        check_outputs([*queries.inputs, metadata], (plot, Holds.REPORT))
    question = queries.open()
    from twolevel.queries.genomes.asking import count_by_genome
    from twolevel.queries.tolerance import Tolerance

    tolerance, printer = Tolerance(mismatches, edits, degenerate), Printer(question.engine)
    picture = None
    if plot is not None:
        from twolevel.queries.genomes.plot import Picture

        picture = Picture(question.engine.catalog.genomes, tolerance)
        printer.outlasts_reader = True
    answer = count_by_genome(
        question,
        tolerance,
        absent=absent,
        summary=summary,
        metadata=metadata,
        group_by=group_by,
        onlooker=picture.add if picture else None,
    )
    printer.answer(answer, header)
    if picture and plot:
        write_file(plot, picture.drawn(_plot_format(plot)))
