"""`twolevel classify`, and what `twolevel filter` shares with it."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import click

from twolevel.cli.cluster import scheduler_option
from twolevel.cli.common import (
    index_argument,
    metadata_options,
    no_verify_option,
    open_engine,
    quiet_option,
    threads_option,
)
from twolevel.cli.console import say
from twolevel.cli.outputs import Holds, check_outputs, write_file
from twolevel.cli.printing import Printer
from twolevel.runtime.messages import counted

_PARAMETERS = [
    index_argument,
    click.argument("first", metavar="R1"),
    click.argument("second", metavar="[R2]", required=False),
    click.option(
        "-l",
        "--min-length",
        type=int,
        default=25,
        metavar="L",
        help="Use no match under L bases; 25 by default. Chance matches are never used.",
    ),
    click.option(
        "--confidence",
        type=float,
        default=0,
        metavar="SHARE",
        help="Move a call up until its clade holds this share of the read, from 0 to 1.",
    ),
    click.option(
        "--interleaved/--no-interleaved",
        default=None,
        help="Whether R1 holds pairs, each mate after the other. By default the names tell.",
    ),
    click.option("--taxonomy", metavar="FOLDER", help="Take labels from this NCBI-style taxonomy."),
    metadata_options,
    click.option("--report", metavar="FILE", help="Also write Kraken 2's report of the labels."),
    threads_option,
    quiet_option,
    no_verify_option,
    scheduler_option,
]


def read_parameters(command: Callable[..., None]) -> Any:
    """Give a command the parameters that make a `ReadJob`."""
    for parameter in reversed(_PARAMETERS):
        command = parameter(command)
    return command


class ReadJob:
    """A command's reads and their classification. `outputs` are the paths that will get reads."""

    def __init__(self, given: dict[str, Any], outputs: tuple[str, ...] = ()) -> None:
        from twolevel.queries.classify.asking import Classification
        from twolevel.queries.classify.tree import tree_for
        from twolevel.readers.paths import with_folders_opened
        from twolevel.readers.reads import read_reads
        from twolevel.readers.taxonomy import files_of

        self._given = given
        paths = [each for each in (given["first"], given["second"]) if each is not None]
        if given["interleaved"] and paths[1:]:
            raise click.UsageError("--interleaved takes one file of reads")
        if paths == ["-", "-"]:
            raise click.UsageError("only one file can be standard input; see --interleaved")
        sides = [list(map(str, with_folders_opened([each], "auto"))) for each in paths]
        inputs = [given["index_path"], given["metadata"], *itertools.chain(*sides)]
        inputs += map(str, files_of(given["taxonomy"]) if given["taxonomy"] else ())
        of_reads = ((path, Holds.SEQUENCES) for path in outputs)
        check_outputs(inputs, *of_reads, (given["report"], Holds.REPORT))

        engine = open_engine(given["index_path"], given["no_verify"], paths, given["scheduler"])
        self.printer = Printer(engine, "reads", given["quiet"])
        tree = tree_for(engine.catalog, given["taxonomy"], given["metadata"], given["group_by"])
        self.classification = Classification(
            engine, tree, given["min_length"], given["confidence"], given["threads"]
        )
        self.reads = self.ahead(read_reads(sides, given["interleaved"], with_texts=bool(outputs)))

    def ahead(self, items: Iterator[Any]) -> Iterator[Any]:
        """With threads to spare, reading, searching and writing overlap."""
        from twolevel.runtime.resources import read_ahead

        is_parallel = self._given["threads"] > 1 or self._given["scheduler"]
        return read_ahead(items) if is_parallel else items

    def summarise(self, **more: int) -> None:
        total, unclassified = int(self.classification.counts.sum()), self.classification.counts[-1]
        parts = {"classified": total - unclassified, "unclassified": unclassified} | more
        shares = (f"{each:,} {name} ({each / max(total, 1):.2%})" for name, each in parts.items())
        if not self._given["quiet"]:
            say(f"{counted(total, self.classification.things)}: {', '.join(shares)}")


@click.command(short_help="Say which genome, group or taxon each read comes from.")
@read_parameters
def classify(**parameters: Any) -> None:
    """Print a line for each read or pair, as Kraken 2 does: C or U, name, label, length, matches.

    The labels are the genomes, or groups of them from --metadata or --taxonomy. R1 and R2 are
    FASTQ or FASTA, compressed or not, or folders of such files; - is standard input.
    """
    from twolevel.queries.classify.kraken import LineWriter, report

    job, report_path = ReadJob(parameters), parameters["report"]
    classification = job.classification
    writer = LineWriter(classification.tree)
    job.printer.outlasts_reader = report_path is not None
    for called in job.ahead(classification.calls(job.reads)):
        for lines in writer.lines(*called):
            job.printer.write(lines)
    if report_path is not None:
        write_file(report_path, report(classification.tree, classification.counts))
    job.summarise()
