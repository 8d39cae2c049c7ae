"""`twolevel align`: where a gene lies in every genome."""

from typing import Any

import click

from twolevel.cli.common import metadata_options, no_header_option
from twolevel.cli.printing import Printer
from twolevel.cli.queries import Queries, query_parameters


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
    question = Queries(**parameters).open()
    from twolevel.output.sam import write_paf, write_sam
    from twolevel.queries.align import asking
    from twolevel.queries.align.query import Align

    printer = Printer(question.engine)
    answer = asking.align(
        question,
        min_identity=min_identity,
        min_coverage=min_coverage,
        best=best,
        by_genome=by_genome,
        summary=summary,
        metadata=metadata,
        group_by=group_by,
    )
    if to == "table":
        return printer.answer(answer, header)
    query = Align(min_identity, min_coverage, False, threads=question.threads)
    write = write_sam if to == "sam" else write_paf
    write(asking.alignments(question, query, best), question.engine.catalog, printer.write)
