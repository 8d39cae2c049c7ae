"""`twolevel assay`: will a PCR assay work on each genome, and if not, why?"""

import os
from typing import Any

import click

from twolevel.cli.common import (
    index_argument,
    metadata_options,
    no_header_option,
    no_verify_option,
    open_engine,
    scheduler_option,
    threads_option,
)
from twolevel.cli.console import Printer
from twolevel.cli.outputs import Holds, check_outputs, write_file
from twolevel.cli.queries import columns_option, reference_option
from twolevel.runtime.messages import printable

_BED_FIELDS = ["record", "start", "end", "assay", "mismatches", "strand"]


def _title(path: str) -> str:
    return "standard input" if path == "-" else printable(os.path.basename(os.path.normpath(path)))


@click.command(short_help="Check PCR assays against every genome, with a reason for each miss.")
@index_argument
@click.argument("path", metavar="FILE")
@click.option(
    "-m",
    "--mismatches",
    type=int,
    default=2,
    metavar="K",
    help="A probe, or a primer's last 18 bases, may have K substitutions; 2 by default.",
)
@click.option(
    "--three-prime",
    type=int,
    default=5,
    metavar="N",
    help="A mismatch in a primer's last N bases is a risk; 5 by default.",
)
@click.option(
    "--max-length",
    type=int,
    metavar="N",
    help="The longest product, with its primers; by default 4000, or more for a long-range assay.",
)
@click.option(
    "--summary", is_flag=True, help="Instead, a line an assay: the genomes with each verdict."
)
@click.option(
    "--sites", is_flag=True, help="Instead, each oligo's distinct sites, with their differences."
)
@click.option(
    "--products", is_flag=True, help="Instead, every product as BED6; its score is its mismatches."
)
@click.option(
    "--report", metavar="FILE.html", help="Also write one page with risks, groups and sites."
)
@metadata_options
@no_header_option
@columns_option
@reference_option
@threads_option
@no_verify_option
@scheduler_option
def assay(
    index_path: str,
    path: str,
    report: str | None,
    metadata: str | None,
    group_by: str | None,
    header: bool,
    no_verify: bool,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Print a verdict for each assay and genome: perfect, mismatch, three-prime, mutated, unread
    or absent. It is a prediction from sequence alone.

    FILE is FASTA, a primer BED or a table. Oligos form assays by their names, as in N1_F, N1_R and
    N1_P or 12_LEFT and 12_RIGHT_alt1, by a table's columns, or else by where they bind.
    """
    if options["summary"] + options["sites"] + options["products"] > 1:
        raise click.UsageError("give only one of --summary, --sites and --products")
    if (metadata or group_by) and not (options["summary"] or report):
        raise click.UsageError("--metadata and --group-by are for --summary or --report")
    check_outputs([index_path, path, metadata, options["reference"]], (report, Holds.REPORT))
    engine = open_engine(index_path, no_verify, [path], scheduler)
    from twolevel.queries.assays.asking import check_assays

    printer, page = Printer(engine, "assays"), None
    if report is not None:
        from twolevel.queries.assays.report import Report

        page = Report(_title(path), _title(index_path))
        printer.outlasts_reader = True
    answer = check_assays(
        engine, path, metadata=metadata, group_by=group_by, report=page, **options
    )
    if options["products"]:
        answer = answer.mapped(answer.columns[_BED_FIELDS], lambda _, rows: rows[_BED_FIELDS])
    printer.answer(answer, header and not options["products"], is_bed=options["products"])
    if page and report:
        write_file(report, page.html())
