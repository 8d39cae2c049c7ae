"""`twolevel genomes`: which genomes hold each query, and which lack it."""

import os
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.common import header_option
from twolevel.cli.files import check_output, write_file
from twolevel.cli.metadata import metadata_options
from twolevel.cli.queries import query_parameters
from twolevel.cli.searching import Search, degenerate_option, edits_option, mismatches_option
from twolevel.errors import OptionError

if TYPE_CHECKING:
    from twolevel.queries.genomes.plot import Picture
    from twolevel.readers.metadata import Groups

_PLOT_FORMATS = ("png", "svg", "pdf")


def _plot_format(path: str) -> str:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in _PLOT_FORMATS:
        raise OptionError(f"{path}: the name of a plot must end in .png, .svg or .pdf")
    return format


def _print_pairs(search: Search, absent: bool, header: bool, picture: "Picture | None") -> None:
    from twolevel.output.columns import Names
    from twolevel.queries.genomes.query import CountByGenome
    from twolevel.queries.genomes.summaries import absences
    from twolevel.runtime.rows import query_ranges

    query = CountByGenome(search.tolerance, threads=search.threads)
    genomes, numbers = search.engine.catalog.genomes, [] if absent else ["count", "distance"]
    genome_names = Names.of(genomes)
    with search.progress.table(["query", "genome", *numbers], header) as table:
        for names, patterns in search.batches():
            pieces = search.stream(query, patterns)
            for some, found in query_ranges(pieces, query.columns, range(patterns.size)):
                if picture:
                    picture.add(names, some, found)
                for rows in absences([found], some, len(genomes)) if absent else [found]:
                    pair = names.at(rows["query"]), genome_names.at(rows["genome"])
                    table.write(*pair, *(rows[field] for field in numbers))


def _print_summary(
    search: Search, groups: "Groups | None", header: bool, picture: "Picture | None"
) -> None:
    from twolevel.output.summaries import SummaryWriter
    from twolevel.queries.genomes import summaries
    from twolevel.queries.genomes.query import CountByGenome
    from twolevel.runtime.rows import query_ranges

    engine, by_genome = search.engine, CountByGenome(search.tolerance, threads=search.threads)
    query = summaries.totals_query(search.tolerance, groups, search.threads)
    writer = SummaryWriter(groups, engine.description["genomes"])
    fields = summaries.share_fields(search.tolerance.most)
    with search.progress.table(writer.headings("query", fields), header) as table:
        for names, patterns in search.batches():
            if picture:
                found = engine.stream(by_genome, patterns)
                for some in query_ranges(found, by_genome.columns, range(patterns.size)):
                    picture.add(names, *some)
            for first, totals in search.ask_in_parts(query, patterns, writer.rows_at_once):
                writer.write(table, names, first, summaries.shares(totals, writer.sizes))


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
    help="Instead, each query and genome with no hit, which may only be unread there.",
)
@click.option(
    "--plot",
    metavar="FILE",
    help="Also draw queries against genomes: png, svg or pdf. Unread sites look like misses.",
)
@metadata_options
@header_option
def genomes(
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
    For primers and probes, `twolevel assay` tells the two apart.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    if summary and absent:
        raise click.UsageError("give --summary or --absent, not both")
    if plot is not None:
        _plot_format(plot)
        check_output(plot, [parameters["index_path"], metadata, *parameters["arguments"]])
    search, picture = Search(parameters), None
    from twolevel.output.summaries import checked_groups

    search.engine.require("locate")
    groups = checked_groups(search.engine.catalog, summary, metadata, group_by)
    if plot is not None:
        from twolevel.queries.genomes.plot import Picture

        picture = Picture(search.engine.catalog.genomes, search.tolerance)
        search.progress.outlasts_reader = True
    if summary:
        _print_summary(search, groups, header, picture)
    else:
        _print_pairs(search, absent, header, picture)
    if picture and plot:
        write_file(plot, picture.drawn(_plot_format(plot)))
