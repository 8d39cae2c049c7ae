"""`twolevel count` and `twolevel locate`."""

from typing import Any

import click

from twolevel.cli.queries import Queries, query_parameters


@click.command(short_help="Count the occurrences of each query.")
@query_parameters
def count(**parameters: Any) -> None:
    """Print each query's name and its number of occurrences.

    FILE is FASTA, FASTQ or one pattern a line, compressed or not; - is standard input.
    """
    queries = Queries(**parameters)
    index, batches = queries.open()
    import numpy as np

    from twolevel.cli.lines import write_table

    for names, patterns in batches:
        counts = index.count_many(patterns, threads=queries.threads)
        write_table(names, np.arange(len(counts)), counts)


@click.command(short_help="List the occurrences of each query as BED.")
@query_parameters
@click.option(
    "--limit",
    type=click.IntRange(0),
    metavar="N",
    help="At most N hits for each query, which need not be the first.",
)
@click.option("--no-sort", is_flag=True, help="Leave each query's hits in any order: faster.")
def locate(limit: int | None, no_sort: bool, **parameters: Any) -> None:
    """Print each occurrence as BED6: record, start, end, query, 0, strand.

    FILE is FASTA, FASTQ or one pattern a line, compressed or not; - is standard input.
    """
    queries = Queries(**parameters)
    index, batches = queries.open()
    from twolevel.cli.lines import Names, write_bed
    from twolevel.index import engine_of

    engine = engine_of(index)
    engine.require("locate")
    record_names = Names.of(index.names)
    for names, patterns in batches:
        for hits in engine.occurrences(patterns, limit, queries.threads).stream(not no_sort):
            write_bed(record_names, names, patterns.bounds, hits)
