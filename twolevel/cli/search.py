"""`twolevel count`, `twolevel locate` and `twolevel variants`."""

from typing import Any

import click

from twolevel.cli.common import (
    Between,
    degenerate_option,
    edits_option,
    header_option,
    mismatches_option,
)
from twolevel.cli.printing import Printer
from twolevel.cli.queries import Queries, query_parameters


@click.command(short_help="Count the occurrences of each query.")
@query_parameters
@mismatches_option
@degenerate_option
@header_option
def count(mismatches: int, degenerate: bool, header: bool, **queries: Any) -> None:
    """Print each query's name and its number of occurrences.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    question = Queries(**queries).open()
    from twolevel.queries.count import asking
    from twolevel.queries.tolerance import Tolerance

    answer = asking.count(question, Tolerance(mismatches, 0, degenerate))
    Printer(question.engine).answer(answer, header)


@click.command(short_help="List the occurrences of each query as BED.")
@query_parameters
@mismatches_option
@edits_option
@degenerate_option
@header_option
@click.option(
    "--limit",
    type=Between(0),
    metavar="N",
    help="At most N hits for each query, which need not be the first.",
)
@click.option("--no-sort", is_flag=True, help="Leave each query's hits in any order: faster.")
@click.option(
    "--to", type=click.Choice(["bed", "sam"]), default="bed", help="The format; BED by default."
)
def locate(
    mismatches: int,
    edits: int,
    degenerate: bool,
    header: bool,
    limit: int | None,
    no_sort: bool,
    to: str,
    **queries: Any,
) -> None:
    """Print each occurrence as BED6: record, start, end, query, distance, strand.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    question = Queries(**queries).open(with_qualities=to == "sam")
    from twolevel.queries.locate import asking
    from twolevel.queries.locate.query import locating
    from twolevel.queries.tolerance import Tolerance

    tolerance, printer = Tolerance(mismatches, edits, degenerate), Printer(question.engine)
    hits = asking.locate(question, locating(tolerance, limit, not no_sort, question.threads))
    if to == "sam":
        from twolevel.output.sam import write_sam
        from twolevel.queries.align.hits import as_alignments

        alignments = as_alignments(question.engine, hits, tolerance)
        write_sam(alignments, question.engine.catalog, printer.write)
    else:
        printer.answer(hits.mapped(asking.BED, asking.as_bed), header, is_bed=True)


@click.command(short_help="List the distinct strings that each query hits.")
@query_parameters
@mismatches_option
@degenerate_option
@header_option
def variants(mismatches: int, degenerate: bool, header: bool, **queries: Any) -> None:
    """Print each distinct string that a query hits: query, sequence, distance, count.

    Sequences are spelled in the query's direction, the most frequent first.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    question = Queries(**queries).open()
    from twolevel.queries.approximate import asking
    from twolevel.queries.tolerance import Tolerance

    answer = asking.variants(question, Tolerance(mismatches, 0, degenerate))
    Printer(question.engine).answer(answer, header)
