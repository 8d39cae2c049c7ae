"""`twolevel count`, `twolevel locate` and `twolevel variants`."""

from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.common import Between, header_option
from twolevel.cli.queries import query_parameters
from twolevel.cli.searching import Search, degenerate_option, edits_option, mismatches_option

if TYPE_CHECKING:
    from twolevel.queries.locate.query import HitListing

_SPELLED_AT_ONCE = 1 << 16


@click.command(short_help="Count the occurrences of each query.")
@query_parameters
@mismatches_option
@degenerate_option
@header_option
def count(header: bool, **parameters: Any) -> None:
    """Print each query's name and its number of occurrences.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    search = Search(parameters)
    import numpy as np

    from twolevel.queries.count.query import Count

    query = Count(search.tolerance, threads=search.threads)
    with search.progress.table(["query", "count"], header) as table:
        for names, patterns in search.batches():
            table.write(names.at(np.arange(patterns.size)), search.ask(query, patterns))


def _print_sam(search: Search, query: "HitListing") -> None:
    from twolevel.output.sam import SamWriter
    from twolevel.queries.align.hits import as_alignments
    from twolevel.queries.interface import require_dna
    from twolevel.runtime.rows import query_ranges, whole_queries

    require_dna("SAM", search.engine.description)
    sam = SamWriter(search.engine.catalog, search.progress.write)
    for names, patterns in search.batches():
        pieces = whole_queries(search.stream(query, patterns))
        for which, hits in query_ranges(pieces, query.columns, range(patterns.size)):
            sam.write(
                names,
                patterns,
                which,
                as_alignments(search.engine, patterns, hits, query.tolerance),
            )
    sam.begin()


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
def locate(header: bool, limit: int | None, no_sort: bool, to: str, **parameters: Any) -> None:
    """Print each occurrence as BED6: record, start, end, query, distance, strand.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    search = Search(parameters)
    from twolevel.output.bed import BedRecords
    from twolevel.output.columns import strands
    from twolevel.queries.locate.query import ends_and_distances, locating

    query = locating(search.tolerance, limit, not no_sort, search.threads)
    search.engine.require(*query.needs)
    if to == "sam":
        return _print_sam(search, query)
    records = BedRecords(search.engine.catalog.labels)
    headings = ["record", "start", "end", "query", "distance", "strand"]
    with search.progress.table(headings, header) as table:
        for names, patterns in search.batches():
            for hits in search.stream(query, patterns):
                ends, distances = ends_and_distances(hits, patterns)
                place = records.at(hits["record"]), hits["start"], ends
                table.write(*place, names.at(hits["query"]), distances, strands(hits["strand"]))


@click.command(short_help="List the distinct strings that each query hits.")
@query_parameters
@mismatches_option
@degenerate_option
@header_option
def variants(header: bool, **parameters: Any) -> None:
    """Print each distinct string that a query hits: query, sequence, distance, count.

    Sequences are spelled in the query's direction, the most frequent first.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    search = Search(parameters)
    from twolevel.output.columns import texts
    from twolevel.queries.approximate.query import FindVariants
    from twolevel.queries.approximate.variants import spelled
    from twolevel.runtime.messages import printable

    query = FindVariants(search.tolerance, threads=search.threads)
    with search.progress.table(["query", "sequence", "distance", "count"], header) as table:
        for names, patterns in search.batches():
            found = search.ask(query, patterns)
            for first in range(0, len(found.counts), _SPELLED_AT_ONCE):
                some = slice(first, first + _SPELLED_AT_ONCE)
                decoded = (each.decode(errors="backslashreplace") for each in spelled(found, some))
                sequences = texts(list(map(printable, decoded)))
                numbers = found.distances[some], found.counts[some]
                table.write(names.at(found.queries[some]), sequences, *numbers)
