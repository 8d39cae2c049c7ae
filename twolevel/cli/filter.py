"""`twolevel filter`: drop a host's reads, or keep a target's."""

from typing import Any

import click

from twolevel.cli.classify import ReadJob, read_parameters
from twolevel.cli.outputs import writing

_CHOICES, _OUTPUTS = ("--drop", "--keep"), ("-o", "--output", "--rest")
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
@read_parameters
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
