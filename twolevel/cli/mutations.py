"""`twolevel mutations`: how each genome differs from a reference."""

import os
from typing import Any

import click

from twolevel.cli.common import (
    index_argument,
    metadata_options,
    no_header_option,
    no_verify_option,
    scheduler_option,
    threads_option,
)
from twolevel.cli.console import Printer
from twolevel.cli.queries import Queries


@click.command(short_help="Name each genome's mutations in a gene or a whole reference.")
@index_argument
@click.argument("arguments", metavar="REFERENCE", nargs=-1, required=True)
@click.option("--annotation", metavar="FILE", help="The reference's coding regions, as GFF3.")
@click.option(
    "--min-identity",
    type=float,
    default=80,
    metavar="PERCENT",
    help="Read only alignments with this percentage of matches; 80 by default.",
)
@click.option(
    "--only", multiple=True, metavar="NAME...", help="Only these, such as S:N501Y or A23063T."
)
@click.option(
    "--summary",
    is_flag=True,
    help="Instead, a line a mutation: the genomes with it, those read there, and their share.",
)
@click.option(
    "--by-genome",
    is_flag=True,
    help="Instead, a line a genome: the bases compared, its mutations' numbers, its broken genes.",
)
@click.option("--nearest", type=int, metavar="N", help="As --by-genome, for the N nearest genomes.")
@click.option(
    "--to",
    type=click.Choice(["table", "fasta"]),
    default="table",
    help="With fasta, each genome in the reference's coordinates instead.",
)
@metadata_options
@no_header_option
@threads_option
@no_verify_option
@scheduler_option
def mutations(
    index_path: str,
    arguments: tuple[str, ...],
    only: tuple[str, ...],
    to: str,
    header: bool,
    threads: int,
    no_verify: bool,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Print each genome's substitutions and indels, their effects on proteins, and the ranges that
    are unread or missing. Positions count from 1.

    REFERENCE is FASTA with genes or a whole genome, which need not be in the index. Without
    --annotation, one that is a whole reading frame is translated under its own name.
    """
    tables = options["summary"] + options["by_genome"] + (options["nearest"] is not None)
    if tables + (to != "table") > 1:
        raise click.UsageError("give only one of --summary, --by-genome, --nearest and --to")
    if to != "table" and (only or options["metadata"] or options["group_by"]):
        raise click.UsageError("--only and groups of genomes are for tables, not for --to fasta")
    # The names after the first of --only arrive among the arguments.
    paths = tuple(each for each in arguments if not only or each == "-" or os.path.exists(each))
    paths = paths or arguments[:1]
    words = [*only, *(each for each in arguments if each not in paths)]
    question = Queries(index_path, paths, threads, no_verify, scheduler).open()
    from twolevel.output.sam import write_fasta
    from twolevel.queries.mutations import asking

    printer = Printer(question.engine, "references")
    if to == "fasta":
        records = asking.spelled(question, options["annotation"], options["min_identity"])
        return write_fasta(records, printer.write)
    names = " ".join(words).replace(",", " ").split() if only else None
    printer.answer(asking.mutations(question, only=names, **options), header)
