"""The commands that search exactly or nearly: count, locate, variants, genomes and mem."""

import os
import re
from typing import Any

import click

from twolevel.cli.common import (
    Between,
    Size,
    degenerate_option,
    edits_option,
    header_option,
    metadata_options,
    mismatches_option,
)
from twolevel.cli.console import Printer
from twolevel.cli.outputs import Holds, check_outputs, write_file
from twolevel.cli.queries import Queries, query_parameters
from twolevel.errors import OptionError

_PLOT_FORMATS = ("png", "svg", "pdf")
_SHORT_POSITIONS = re.compile(r"-p[0-9]+")


@click.command(short_help="Count the occurrences of each query.")
@query_parameters
@mismatches_option
@degenerate_option
@header_option
def count(queries: Queries, mismatches: int, degenerate: bool, header: bool) -> None:
    """Print each query's name and its number of occurrences.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    question = queries.open()
    from twolevel.queries.count import query
    from twolevel.queries.tolerance import Tolerance

    answer = query.count(question, Tolerance(mismatches, 0, degenerate))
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
    queries: Queries,
    mismatches: int,
    edits: int,
    degenerate: bool,
    header: bool,
    limit: int | None,
    no_sort: bool,
    to: str,
) -> None:
    """Print each occurrence as BED6: record, start, end, query, distance, strand.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    question = queries.open(with_qualities=to == "sam")
    from twolevel.queries.locate import query
    from twolevel.queries.tolerance import Tolerance

    tolerance, printer = Tolerance(mismatches, edits, degenerate), Printer(question.engine)
    hits = query.locate(question, query.locating(tolerance, limit, not no_sort, question.threads))
    if to == "sam":
        from twolevel.output.sam import write_sam
        from twolevel.queries.align.hits import as_alignments

        alignments = as_alignments(question.engine, hits, tolerance)
        write_sam(alignments, question.engine.catalog, printer.write)
    else:
        printer.answer(hits.mapped(query.BED, query.as_bed), header, is_bed=True)


@click.command(short_help="List the distinct strings that each query hits.")
@query_parameters
@mismatches_option
@degenerate_option
@header_option
def variants(queries: Queries, mismatches: int, degenerate: bool, header: bool) -> None:
    """Print each distinct string that a query hits: query, sequence, distance, count.

    Sequences are spelled in the query's direction, the most frequent first.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    question = queries.open()
    from twolevel.queries.approximate.variants import list_variants
    from twolevel.queries.tolerance import Tolerance

    answer = list_variants(question, Tolerance(mismatches, 0, degenerate))
    Printer(question.engine).answer(answer, header)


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
    queries: Queries,
    mismatches: int,
    edits: int,
    degenerate: bool,
    plot: str | None,
    header: bool,
    **options: Any,
) -> None:
    """Print each query and genome with a hit: query, genome, count, least distance.

    Unknown symbols match nothing, so a miss may be a site that was not read, and no mutation.
    --absent tells the two apart.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    if options["summary"] and options["absent"]:
        raise click.UsageError("give --summary or --absent, not both")
    if plot is not None:
        _plot_format(plot)
        check_outputs([*queries.inputs, options["metadata"]], (plot, Holds.REPORT))
    question = queries.open()
    from twolevel.queries.genomes.asking import count_by_genome
    from twolevel.queries.tolerance import Tolerance

    tolerance, printer = Tolerance(mismatches, edits, degenerate), Printer(question.engine)
    picture = None
    if plot is not None:
        from twolevel.queries.genomes.plot import Picture

        picture = Picture(question.engine.catalog.genomes, tolerance)
        printer.outlasts_reader = True
    onlooker = picture.add if picture else None
    printer.answer(count_by_genome(question, tolerance, onlooker=onlooker, **options), header)
    if picture and plot:
        write_file(plot, picture.drawn(_plot_format(plot)))


class _MemCommand(click.Command):
    """`-p` before a number is ropebwt3's option; before anything else it gives a pattern."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = list(args)
        for at, word in enumerate(args[: args.index("--")] if "--" in args else args):
            if args[at - 1 : at] == ["--pattern"]:
                continue
            if _SHORT_POSITIONS.fullmatch(word):
                words[at] = f"--positions={word[2:]}"
            elif word == "-p" and _SHORT_POSITIONS.fullmatch("".join(args[at : at + 2])):
                words[at] = "--positions"
        return super().parse_args(ctx, words)


@click.command(cls=_MemCommand, short_help="Find long maximal exact matches.")
@query_parameters
@click.option(
    "-l",
    "--min-length",
    type=Between(1),
    default=31,
    metavar="L",
    help="The least length of a MEM; 31 by default.",
)
@click.option(
    "--positions",
    type=Between(0),
    default=0,
    metavar="N",
    help="Add up to N positions as record:strand:start. -p before a number means the same.",
)
@click.option(
    "--gap",
    type=Size("a length such as 500 or 10k"),
    default=0,
    metavar="N",
    help="Instead, print ranges of N or more that no MEM covers: name, start, end, length.",
)
@click.option("--cov", is_flag=True, help="Instead, print name, length and symbols covered.")
@click.option(
    "--algorithm",
    default="auto",
    metavar="NAME",
    help="auto (the default), forward-backward, bml, bml-two-level or bml-skip. All agree.",
)
@header_option
def mem(
    queries: Queries,
    min_length: int,
    positions: int,
    gap: int,
    cov: bool,
    algorithm: str,
    header: bool,
) -> None:
    """Print each query's maximal exact matches (MEMs): name, start, end, count.

    FILE is FASTA, FASTQ or one query a line, compressed or not; - is standard input.
    """
    # As in ropebwt3, --gap overrides --cov, and both override positions.
    has_positions = positions and not gap and not cov
    if has_positions and header:
        raise click.UsageError("--positions gives lines of many lengths, so it has no --header")
    question = queries.open()
    from twolevel.queries.mems.query import mems

    answer = mems(question, min_length, algorithm, gap or None, cov and not gap)
    printer = Printer(question.engine)
    if has_positions:
        from twolevel.queries.mems.positions import PositionLines

        for lines in PositionLines(question.engine, positions, question.threads).of(answer):
            printer.write(lines)
    else:
        printer.answer(answer, header)
