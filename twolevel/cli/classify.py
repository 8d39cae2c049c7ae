"""`twolevel classify`, and what `twolevel filter` shares with it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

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
from twolevel.runtime import progress
from twolevel.runtime.messages import counted

if TYPE_CHECKING:
    from twolevel.queries.classify.calls import Calls
    from twolevel.readers.reads import Reads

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
        help="Use exact matches of at least L bases; 25 by default.",
    ),
    click.option(
        "--confidence",
        type=float,
        default=0,
        metavar="SHARE",
        help="Move a call up until its clade's matches cover this share of the read, from 0 to 1.",
    ),
    click.option("--interleaved", is_flag=True, help="R1 holds pairs, each mate after the other."),
    click.option(
        "--taxonomy",
        metavar="FOLDER",
        help="Take labels from its nodes.dmp, names.dmp and seqid2taxid.map.",
    ),
    metadata_options,
    click.option(
        "--report",
        metavar="FILE",
        help="Also write Kraken 2's report of the reads under each label.",
    ),
    threads_option,
    quiet_option,
    no_verify_option,
    scheduler_option,
]


def read_parameters(command: Callable[..., None]) -> Any:
    """Give a command the parameters that make a `Classification`."""
    for parameter in reversed(_PARAMETERS):
        command = parameter(command)
    return command


class Classification:
    def __init__(self, given: dict[str, Any]) -> None:
        self._given = given
        self.paths = [each for each in (given["first"], given["second"]) if each is not None]
        if given["interleaved"] and self.paths[1:]:
            raise click.UsageError("--interleaved takes one file of reads")
        if self.paths == ["-", "-"]:
            raise click.UsageError("only one file can be standard input; see --interleaved")
        self.mates = len(self.paths) + given["interleaved"]
        self.inputs = [given["index_path"], *self.paths, given["metadata"]]

    def open(self) -> None:
        import numpy as np

        from twolevel.queries.classify.calls import Classifier
        from twolevel.queries.classify.tree import tree_for

        given = self._given
        engine = open_engine(
            given["index_path"], given["no_verify"], self.paths, given["scheduler"]
        )
        self.line = Printer(engine, "reads" if self.mates == 1 else "pairs", given["quiet"])
        self.tree = tree_for(
            engine.catalog, given["taxonomy"], given["metadata"], given["group_by"]
        )
        self._classifier = Classifier(
            engine, self.tree, given["min_length"], given["confidence"], given["threads"]
        )
        self.counts = np.zeros(len(self.tree.names) + 1, np.int64)  # The unclassified are last.

    def batches(self, with_texts: bool) -> "Iterator[tuple[Reads, Calls]]":
        import numpy as np

        from twolevel.readers.reads import read_reads
        from twolevel.runtime.resources import read_ahead

        batches = read_reads(self.paths, self._given["interleaved"], with_texts)
        is_parallel = self._given["threads"] > 1 or self._given["scheduler"]
        called = (
            (reads, self._classifier.call(reads.sequences, self.mates))
            for reads in (read_ahead(batches) if is_parallel else batches)
        )
        for reads, calls in read_ahead(called) if is_parallel else called:
            np.add.at(self.counts, calls.nodes, 1)
            yield reads, calls
            progress.reach(int(self.counts.sum()))

    def report(self) -> bytes:
        from twolevel.queries.classify.kraken import report

        return report(self.tree, self.counts)

    def finish(self, **more: int) -> None:
        if self._given["quiet"]:
            return
        total = int(self.counts.sum())
        parts = {"classified": total - self.counts[-1], "unclassified": self.counts[-1]} | more
        shares = (
            f"{count:,} {name} ({count / max(total, 1):.2%})" for name, count in parts.items()
        )
        say(f"{counted(total, 'read' if self.mates == 1 else 'pair')}: {', '.join(shares)}")


@click.command(short_help="Say which genome, group or taxon each read comes from.")
@read_parameters
def classify(**parameters: Any) -> None:
    """Print a line for each read or pair, as Kraken 2 does: C or U, name, label, length, matches.

    The labels are the genomes, or groups of them from --metadata or --taxonomy. R1 and R2 are
    FASTQ or FASTA, compressed or not; - is standard input.
    """
    job = Classification(parameters)
    check_outputs(job.inputs, (parameters["report"], Holds.REPORT))
    job.open()
    from twolevel.output.columns import Names
    from twolevel.queries.classify.kraken import LineWriter

    writer, job.line.outlasts_reader = LineWriter(job.tree), parameters["report"] is not None
    for reads, calls in job.batches(with_texts=False):
        for lines in writer.lines(Names.from_lines(reads.names), reads.sequences, calls):
            job.line.write(lines)
    if parameters["report"] is not None:
        write_file(parameters["report"], job.report())
    job.finish()
