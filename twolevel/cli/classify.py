"""`twolevel classify`, and `twolevel filter`, which chooses reads by their calls."""

import itertools
from collections.abc import Iterator
from typing import Any

import click

from twolevel.cli.common import (
    index_argument,
    metadata_options,
    no_verify_option,
    open_engine,
    quiet_option,
    scheduler_option,
    threads_option,
    with_parameters,
)
from twolevel.cli.console import Printer, say
from twolevel.cli.outputs import Holds, check_outputs, write_file, writing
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
_CHOICES, _OUTPUTS = ("--drop", "--keep"), ("-o", "--output", "--rest")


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
@with_parameters(_PARAMETERS)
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


_LISTS = dict.fromkeys(_CHOICES, "--label") | {name: name for name in _OUTPUTS}


class _WithLists(click.Command):
    """Once INDEX and R1 are given, some options take all the words that follow them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = (each for each in self.params if isinstance(each, click.Option))
        with_values = {name for each in options if not each.is_flag for name in each.opts}
        spread, repeated, positionals, is_value = list[str](), None, 0, False
        for word in args:
            if is_value:
                is_value = False
            elif word.startswith("-") and word != "-":
                is_value = word in with_values
                repeated = _LISTS.get(word.partition("=")[0]) if positionals > 1 else None
            elif repeated:
                spread.append(repeated)
            else:
                positionals += 1
            spread.append(word)
        return super().parse_args(ctx, spread)


@click.command("filter", cls=_WithLists, short_help="Drop or keep the reads of genomes or taxa.")
@with_parameters(_PARAMETERS)
@click.option("--drop", is_flag=True, help="Leave out all that may be from the labels that follow.")
@click.option("--keep", is_flag=True, help="Write only the reads that are called to those labels.")
@click.option("--label", "labels", multiple=True, hidden=True)
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    required=True,
    metavar="OUT1 [OUT2]",
    help="Where the reads go: - or a file, which is compressed if named .gz, .zst, .bz2 or .xz.",
)
@click.option("--rest", multiple=True, metavar="OUT1 [OUT2]", help="Where the other reads go.")
def filter_reads(
    drop: bool, keep: bool, outputs: tuple[str, ...], rest: tuple[str, ...], **parameters: Any
) -> None:
    """Classify reads, and write some of them exactly as they came. Pairs stay together.

    \b
      twolevel filter host.tli R1.fq.gz R2.fq.gz --drop -o clean_1.fq.gz clean_2.fq.gz
      twolevel filter viruses.tli reads.fq --taxonomy taxonomy --keep 11118 -o coronavirus.fq

    A label is a genome, a group, a taxon's name or a taxid, and it stands for its whole clade.
    With no label, any read that matches the index is dropped or kept.
    """
    if drop == keep:
        raise click.UsageError("give either --drop or --keep")
    files = 1 + (parameters["second"] is not None)
    if len(outputs) != files or len(rest) not in (0, files):
        raise click.UsageError("give -o, and any --rest, as many files as there are files of reads")
    from twolevel.queries.classify.kraken import report

    job, written = ReadJob(parameters, outputs + rest), 0
    classification = job.classification
    reports = [] if parameters["report"] is None else [parameters["report"]]
    kept = classification.kept(job.reads, parameters["labels"], keep, needs_calls=bool(reports))
    with writing([*outputs, *rest, *reports]) as sends:
        for reads, is_kept in job.ahead(kept):
            written += int(is_kept.sum())
            texts = reads.texts_of(is_kept) + (reads.texts_of(~is_kept) if rest else [])
            for send, text in zip(sends, texts, strict=False):
                send(text)
        if reports:
            sends[-1](report(classification.tree, classification.counts))
    job.summarise(kept=written, dropped=int(classification.counts.sum()) - written)
