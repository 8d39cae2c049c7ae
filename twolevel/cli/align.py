"""`twolevel align`: where a gene lies in every genome."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.common import no_header_option
from twolevel.cli.metadata import metadata_options
from twolevel.cli.progress import ProgressLine
from twolevel.cli.queries import Queries, query_parameters

if TYPE_CHECKING:
    import numpy as np

    from twolevel.model.catalog import Catalog
    from twolevel.model.patterns import Patterns
    from twolevel.output.columns import Names
    from twolevel.readers.metadata import Groups

    Answers = Iterator[tuple[Names, Patterns, Iterator[np.ndarray]]]


def _joined(batches: "Iterator[tuple[Names, Patterns]]") -> "Iterator[tuple[Names, Patterns]]":
    from twolevel.model.patterns import Patterns
    from twolevel.output.columns import Names

    lines, queries = bytearray(), list[bytes]()
    for names, patterns in batches:
        lines += names.text.data
        queries += map(patterns.pattern, range(patterns.size))
    yield Names.from_lines(bytes(lines)), Patterns.of(queries)


def _print_table(answers: "Answers", catalog: "Catalog", line: ProgressLine, header: bool) -> None:
    from twolevel.output.columns import Names, columns_of
    from twolevel.queries.align.query import ALIGNMENT

    fields, records = list(ALIGNMENT.names or ()), Names.of(catalog.labels)
    with line.table(fields, header) as table:
        for names, _, pieces in answers:
            for found in pieces:
                table.write(*columns_of(found[fields], query=names, record=records))


def _print_standard(answers: "Answers", catalog: "Catalog", line: ProgressLine, to: str) -> None:
    from twolevel.output.sam import PafWriter, SamWriter
    from twolevel.queries.align.query import Align
    from twolevel.runtime.rows import query_ranges

    if to == "paf":
        paf = PafWriter(catalog, line.write)
        for names, patterns, pieces in answers:
            for found in pieces:
                paf.write(names, patterns, found)
        return
    sam = SamWriter(catalog, line.write)
    for names, patterns, pieces in answers:
        for which, found in query_ranges(pieces, Align.columns, range(patterns.size)):
            sam.write(names, patterns, which, found)
    sam.begin()


def _print_by_genome(
    answers: "Answers",
    catalog: "Catalog",
    line: ProgressLine,
    header: bool,
    least: float,
    summary: bool,
    groups: "Groups | None",
) -> None:
    import numpy as np

    from twolevel.output.columns import Names, columns_of
    from twolevel.output.summaries import SummaryWriter
    from twolevel.queries.align import summaries

    genomes, writer = Names.of(catalog.genomes), SummaryWriter(groups, len(catalog.genomes))
    headings = writer.headings("query", summaries.SUMMARY_FIELDS)
    with line.table(
        headings if summary else list(summaries.BY_GENOME.names or ()), header
    ) as table:
        for names, patterns, pieces in answers:
            for found in summaries.by_genome(pieces, np.diff(patterns.bounds), catalog, least):
                if summary:
                    shares = summaries.shares(found, groups, len(catalog.genomes), least)
                    writer.write(table, names, 0, shares)
                else:
                    table.write(*columns_of(found, query=names, genome=genomes))


@click.command(short_help="Align genes or long reads to every copy in every genome.")
@query_parameters
@click.option(
    "--min-identity",
    type=float,
    default=90,
    metavar="PERCENT",
    help="At least this percentage of an alignment's columns match; 90 by default.",
)
@click.option(
    "--min-coverage",
    type=float,
    default=80,
    metavar="PERCENT",
    help="An alignment holds at least this percentage of its query; 80 by default.",
)
@click.option("--best", is_flag=True, help="Of the queries that align to one place, keep the best.")
@click.option(
    "--to",
    type=click.Choice(["table", "paf", "sam"]),
    default="table",
    help="The format of the alignments; a table by default.",
)
@click.option(
    "--by-genome",
    is_flag=True,
    help="Instead, a line for every query and genome: its copies, their best identity, and the"
    " coverage of all pieces together.",
)
@click.option(
    "--summary",
    is_flag=True,
    help="Instead, a line a query: the genomes with a copy, all genomes, their share, the copies,"
    " and the genomes that have it only in pieces.",
)
@metadata_options
@no_header_option
def align(
    min_identity: float,
    min_coverage: float,
    best: bool,
    to: str,
    by_genome: bool,
    summary: bool,
    metadata: str | None,
    group_by: str | None,
    header: bool,
    **parameters: Any,
) -> None:
    """Print every local, gapped alignment of each query, on both strands.

    Columns on unknown symbols, such as a run of N inside a gene, count neither for nor against
    identity and coverage.

    FILE is FASTA, FASTQ, a table or one query a line, compressed or not; - is standard input.
    """
    if by_genome + summary + (to != "table") > 1:
        raise click.UsageError("give only one of --to, --by-genome and --summary")
    from twolevel.output.summaries import checked_groups
    from twolevel.queries.align.asking import alignments
    from twolevel.queries.align.query import Align, Doubts

    queries, line, doubts = Queries(**parameters), ProgressLine(), Doubts()
    query = Align(min_identity, min_coverage, by_genome or summary, threads=queries.threads)
    engine, batches = queries.open()
    catalog = engine.catalog
    groups = checked_groups(catalog, summary, metadata, group_by)

    def answers() -> "Answers":
        # With --best, any query may beat any other.
        for names, patterns in _joined(batches) if best else batches:
            yield (
                names,
                patterns,
                alignments(engine, query, best, patterns, names.name, doubts, line.of_batch),
            )
            line.end_batch(patterns.size)

    if query.with_pieces:
        _print_by_genome(answers(), catalog, line, header, min_coverage, summary, groups)
    elif to == "table":
        _print_table(answers(), catalog, line, header)
    else:
        _print_standard(answers(), catalog, line, to)
    doubts.warn()
