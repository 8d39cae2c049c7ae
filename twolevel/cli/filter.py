"""`twolevel filter`: drop a host's reads, or keep a target's."""

from typing import Any

import click

from twolevel.cli.classify import ReadJob, read_parameters
from twolevel.cli.outputs import Holds, check_outputs, writing

_LISTS = {
    "--drop": "--label",
    "--keep": "--label",
    "-o": "-o",
    "--output": "-o",
    "--rest": "--rest",
}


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


@click.command(
    "filter", cls=_WithLists, short_help="Drop or keep the reads of some genomes or taxa."
)
@read_parameters
@click.option(
    "--drop",
    is_flag=True,
    help="Leave out the reads that may come from the labels that follow, or all that match.",
)
@click.option(
    "--keep", is_flag=True, help="Write only the reads that are called to them, or that match."
)
@click.option("--label", "labels", multiple=True, hidden=True)
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    required=True,
    metavar="OUT1 [OUT2]",
    help="Where the reads go, compressed if the name ends in .gz, .zst, .bz2 or .xz;"
    " - is standard output.",
)
@click.option("--rest", multiple=True, metavar="OUT1 [OUT2]", help="Where the other reads go.")
def filter_reads(
    drop: bool,
    keep: bool,
    labels: tuple[str, ...],
    outputs: tuple[str, ...],
    rest: tuple[str, ...],
    **parameters: Any,
) -> None:
    """Classify reads, and write some of them exactly as they came. Pairs stay together.

    \b
      twolevel filter host.tli R1.fq.gz R2.fq.gz --drop -o clean_1.fq.gz clean_2.fq.gz
      twolevel filter viruses.tli reads.fq --taxonomy taxonomy --keep 11118 -o coronavirus.fq

    A label is a genome, a group, a taxon's name or a taxid, and it stands for its whole clade.
    """
    if drop == keep:
        raise click.UsageError("give either --drop or --keep")
    from twolevel.queries.classify.kraken import report

    job, written = ReadJob(parameters), 0
    if len(outputs) != len(job.paths) or len(rest) not in (0, len(job.paths)):
        raise click.UsageError("give -o, and any --rest, as many files as there are files of reads")
    reports = [] if parameters["report"] is None else [parameters["report"]]
    of_reads = [(path, Holds.SEQUENCES) for path in outputs + rest]
    check_outputs(job.inputs, *of_reads, *((path, Holds.REPORT) for path in reports))
    classification = job.open(with_texts=True)
    kept = classification.kept(labels, keep, needs_calls=bool(reports))
    with writing([*outputs, *rest, *reports]) as sends:
        for batch, is_kept in job.ahead(kept):
            written += int(is_kept.sum())
            texts = batch.texts_of(is_kept) + (batch.texts_of(~is_kept) if rest else [])
            for send, text in zip(sends, texts, strict=False):
                send(text)
        if reports:
            sends[-1](report(classification.tree, classification.counts))
    job.summarise(classification, kept=written, dropped=int(classification.counts.sum()) - written)
