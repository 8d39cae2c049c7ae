"""`twolevel align`: where a gene lies in every genome."""

from typing import Any

import click

from twolevel.cli.common import metadata_options, no_header_option
from twolevel.cli.console import Printer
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
@click.option(
    "--best",
    is_flag=True,
    help="Of the alleles that align to one place, keep those with the least wrong or missing.",
)
@click.option(
    "--to",
    type=click.Choice(["table", "paf", "sam", "fasta"]),
    default="table",
    help="The format of the alignments; a table by default. fasta has each copy's letters.",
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
    " and the genomes that have it only in pieces. With --best, a line a gene.",
)
@click.option(
    "--matrix",
    is_flag=True,
    help="Instead, a line a genome and a column a gene, with its best alleles and their faults.",
)
@metadata_options
@no_header_option
def align(queries: Queries, to: str, header: bool, **options: Any) -> None:
    """Print every local, gapped alignment of each query, on both strands.

    Columns on unknown symbols, such as a run of N inside a gene, count neither for nor against
    identity and coverage.

    FILE is FASTA, FASTQ, a table or one query a line, compressed or not; - is standard input.
    """
    if options["by_genome"] + options["summary"] + options["matrix"] + (to != "table") > 1:
        raise click.UsageError("give only one of --to, --by-genome, --summary and --matrix")
    if to != "table" and (options["metadata"] or options["group_by"]):
        raise click.UsageError("groups of genomes are for --summary")
    question = queries.open(with_qualities=to == "sam")
    from twolevel.output import sam
    from twolevel.queries.align import asking

    engine, printer = question.engine, Printer(question.engine)
    if to == "table":
        return printer.answer(asking.align(question, **options), header)
    least = options["min_identity"], options["min_coverage"]
    found = asking.alignments(question, *least, options["best"])
    if to == "fasta":
        return sam.write_fasta(asking.copies(engine, found), printer.write)
    write = sam.write_sam if to == "sam" else sam.write_paf
    write(found, engine.catalog, printer.write)
