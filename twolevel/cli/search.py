"""`twolevel count`, `twolevel locate` and `twolevel variants`."""

from typing import Any

import click

from twolevel.cli.console import printable
from twolevel.cli.queries import query_parameters
from twolevel.cli.searching import Search, degenerate_option, edits_option, mismatches_option

_SPELLED_AT_ONCE = 1 << 16


@click.command(short_help="Count the occurrences of each query.")
@query_parameters
@mismatches_option
@degenerate_option
def count(**parameters: Any) -> None:
    """Print each query's name and its number of occurrences.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    search = Search(parameters)
    import numpy as np

    from twolevel.cli.lines import write_table

    for names, patterns in search.batches():
        if search.tolerance.is_exact:
            counts = search.engine.count(patterns, search.threads)
        else:
            counts = search.ask(search.engine.count_inexact, patterns)
        search.clear_progress()
        write_table(names, np.arange(len(counts)), counts)


@click.command(short_help="List the occurrences of each query as BED.")
@query_parameters
@mismatches_option
@edits_option
@degenerate_option
@click.option(
    "--limit",
    type=click.IntRange(0),
    metavar="N",
    help="At most N hits for each query, which need not be the first.",
)
@click.option("--no-sort", is_flag=True, help="Leave each query's hits in any order: faster.")
def locate(limit: int | None, no_sort: bool, **parameters: Any) -> None:
    """Print each occurrence as BED6: record, start, end, query, distance, strand.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    search = Search(parameters)
    from twolevel.cli.lines import Names, write_bed

    engine = search.engine
    engine.require("locate")
    record_names = Names.of(engine.catalog.labels)
    for names, patterns in search.batches():
        if search.tolerance.is_exact:
            pieces = engine.occurrences(patterns, limit, search.threads).stream(not no_sort)
        else:
            pieces = search.ask(engine.search, patterns, limit, not no_sort)
        for hits in pieces:
            search.clear_progress()
            write_bed(record_names, names, patterns.bounds, hits)


@click.command(short_help="List the distinct strings that each query hits.")
@query_parameters
@mismatches_option
@degenerate_option
def variants(**parameters: Any) -> None:
    """Print each distinct string that a query hits: query, sequence, distance, count.

    Sequences are spelled in the query's direction, the most frequent first.

    FILE is FASTA, FASTQ, a table or one pattern a line, compressed or not; - is standard input.
    """
    search = Search(parameters)
    import numpy as np

    from twolevel.cli.lines import Names, write_pairs
    from twolevel.queries.other_strand import OtherStrand
    from twolevel.results import spelled

    other_strand = OtherStrand(search.engine, search.tolerance)
    for names, patterns in search.batches():
        found = search.ask(search.engine.variants, patterns)
        search.clear_progress()
        for first in range(0, len(found.counts), _SPELLED_AT_ONCE):
            some = slice(first, first + _SPELLED_AT_ONCE)
            texts = (each.decode(errors="backslashreplace") for each in spelled(found, some))
            queries, sequences = found.queries[some], Names.of(map(printable, texts))
            numbers = (np.arange(len(queries)), found.distances[some], found.counts[some])
            write_pairs(names, sequences, queries, *numbers)
        other_strand.note(names, patterns, np.bincount(found.queries, minlength=patterns.size) > 0)
    other_strand.warn()
