"""`twolevel assay`: will a PCR assay work on each genome, and if not, why?"""

import contextlib
import itertools
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.cluster import scheduler_option
from twolevel.cli.common import (
    index_argument,
    metadata_options,
    no_header_option,
    no_verify_option,
    open_engine,
    threads_option,
)
from twolevel.cli.outputs import Holds, check_outputs, write_file
from twolevel.cli.printing import Printer
from twolevel.cli.queries import columns_option, reference_option
from twolevel.errors import InputError
from twolevel.runtime.messages import printable

if TYPE_CHECKING:
    from twolevel.engine import Engine
    from twolevel.model.catalog import Catalog
    from twolevel.queries.assays.verdicts import Checked, Checker
    from twolevel.readers.metadata import Groups


def _groupings(
    catalog: "Catalog", metadata: str | None, group_by: str | None, for_report: bool
) -> "list[Groups]":
    """The groups that were asked for. A report gets dates too, if the table has them."""
    from twolevel.readers.metadata import read_groups, read_metadata

    if not (for_report and metadata):
        return list(filter(None, [read_groups(metadata, group_by, catalog.genomes)]))
    table = read_metadata(metadata, catalog.genomes)
    groupings = [table.groups(group_by)] if group_by else []
    date, asked = table.date_column(), (group_by or "").lower()
    if date and date.lower() not in asked and "year" not in asked:
        with contextlib.suppress(InputError):
            years = table.groups([f"{date}:year"])
            groupings.append(years if len(years.labels) > 5 else table.groups([f"{date}:month"]))
    return groupings


def _title(path: str) -> str:
    return printable(os.path.basename(os.path.normpath(path)))


def _print_products(checker: "Checker", engine: "Engine", line: Printer) -> None:
    from twolevel.output.table import Naming
    from twolevel.queries.assays.summaries import products

    naming = Naming(engine, is_bed=True)
    fields = ["record", "start", "end", "assay", "mismatches", "strand"]
    with line.table([], header=False) as table:
        for some in checker.products(True):
            for found in map(products, some):
                table.write(*naming.columns(found[fields]))


def _print_checks(
    checks: "Iterator[Checked]",
    engine: "Engine",
    line: Printer,
    form: str,
    groups: "Groups | None",
    header: bool,
) -> None:
    from twolevel.output.summaries import with_groups
    from twolevel.output.table import Naming
    from twolevel.queries.assays import summaries

    def shares(check: "Checked") -> Any:
        counts = summaries.verdict_counts(check, groups)
        return with_groups(summaries.shares(check.assay.name, counts), groups)

    pieces = map(
        {"summary": shares, "sites": summaries.sites}.get(form, summaries.by_genome), checks
    )
    first, naming = next(pieces), Naming(engine)
    with line.table(first.dtype.names, header) as table:
        for found in itertools.chain([first], pieces):
            table.write(*naming.columns(found))


@click.command(short_help="Check PCR assays against every genome, with a reason for each miss.")
@index_argument
@click.argument("path", metavar="FILE")
@click.option(
    "-m",
    "--mismatches",
    type=int,
    default=2,
    metavar="K",
    help="An oligo hits with up to K substitutions; 2 by default.",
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
    default=4000,
    metavar="N",
    help="The longest product, with its primers; 4000 by default.",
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
    **options: Any,
) -> None:
    """Print a verdict for each assay and genome: perfect, mismatch, three-prime, mutated, unread
    or absent. It is a prediction from sequence alone.

    FILE is FASTA, BED or a table. Oligos form assays by their names, as in N1_F, N1_R and N1_P or
    12_LEFT and 12_RIGHT_alt1, or by columns for forward, reverse and probe.
    """
    forms = [each for each in ("summary", "sites", "products") if options[each]]
    if len(forms) > 1:
        raise click.UsageError("give only one of --summary, --sites and --products")
    if (metadata or group_by) and not (options["summary"] or report):
        raise click.UsageError("--metadata and --group-by are for --summary or --report")
    check_outputs([index_path, path, metadata, options["reference"]], (report, Holds.REPORT))
    engine = open_engine(index_path, options["no_verify"], [path], options["scheduler"])
    from twolevel.queries.assays.products import Rules
    from twolevel.queries.assays.verdicts import Checker
    from twolevel.readers.assays import read_assays

    rules = Rules(options["mismatches"], options["three_prime"], options["max_length"])
    assays = read_assays(path, columns=options["columns"], reference=options["reference"])
    checker, line = Checker(engine, assays, rules, options["threads"]), Printer(engine, "assays")
    groupings = _groupings(engine.catalog, metadata, group_by, report is not None)
    checks = checker.check()
    if report is not None:
        from twolevel.queries.assays.report import Report

        titles = {"index": _title(index_path), "assays": _title("assays" if path == "-" else path)}
        page, line.outlasts_reader = Report(titles, rules, groupings), True
        checks = map(page.add, checks)
    if options["products"]:
        _print_products(checker, engine, line)
    else:
        groups = groupings[0] if group_by else None
        _print_checks(checks, engine, line, "".join(forms), groups, header)
    if report is not None:
        for _ in checks:  # Printing products takes none of them.
            pass
        write_file(report, page.html())
