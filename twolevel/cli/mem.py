"""`twolevel mem`, with the options and the output of `ropebwt3 mem`."""

import re
from typing import Any

import click

from twolevel.cli.queries import Queries, query_parameters

_SHORT_POSITIONS = re.compile(r"-p[0-9]+")


class _MemCommand(click.Command):
    """`-p` before a number is ropebwt3's option; before anything else it gives a pattern."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = list(args)
        for at, word in enumerate(args[: args.index("--")] if "--" in args else args):
            if args[at - 1 : at] == ["--pattern"]:
                continue
            if _SHORT_POSITIONS.fullmatch(word):
                words[at] = f"--positions={word[2:]}"
            elif word == "-p" and _SHORT_POSITIONS.fullmatch("".join(args[at : at + 2])):
                words[at] = "--positions"
        return super().parse_args(ctx, words)


class _Length(click.ParamType):
    name = "length"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        parts = re.fullmatch(r"([0-9]{1,18})|([0-9]{1,9}(?:\.[0-9]+)?)([kmg])", str(value).lower())
        if not parts:
            self.fail(f"{value!r} is not a length such as 500 or 10k", param, ctx)
        if parts[1]:
            return int(parts[1])
        return round(float(parts[2]) * 1000 ** (1 + "kmg".index(parts[3])))


@click.command(cls=_MemCommand, short_help="Find long maximal exact matches.")
@query_parameters
@click.option(
    "-l",
    "--min-length",
    type=click.IntRange(1),
    default=31,
    metavar="L",
    help="The least length of a MEM; 31 by default.",
)
@click.option(
    "--positions",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Add up to N positions as record:strand:start. -p before a number means the same.",
)
@click.option(
    "--gap",
    type=_Length(),
    default=0,
    metavar="N",
    help="Instead, print stretches of N or more that no MEM covers: name, start, end, length.",
)
@click.option("--cov", is_flag=True, help="Instead, print name, length and symbols covered.")
@click.option(
    "--algorithm",
    default="auto",
    metavar="NAME",
    help="auto (the default), forward-backward, bml, bml-two-level or bml-skip. All agree.",
)
def mem(
    min_length: int, positions: int, gap: int, cov: bool, algorithm: str, **parameters: Any
) -> None:
    """Print each query's maximal exact matches (MEMs): name, start, end, count.

    FILE is FASTA, FASTQ or one query a line, compressed or not; - is standard input.
    """
    queries = Queries(**parameters)
    index, batches = queries.open()
    from twolevel.cli.lines import Names, write_table
    from twolevel.index import engine_of
    from twolevel.queries.mems import summaries
    from twolevel.queries.unmatched import Memless, without_mems

    engine = engine_of(index)
    engine.require("mems")
    # As in ropebwt3, --gap overrides --cov, and both override positions.
    if positions and not gap and not cov:
        engine.require("locate")
        record_names = Names.of(engine.catalog.labels)
    memless = Memless(engine, min_length)
    for names, patterns in batches:
        mems = index.mems_many(patterns, min_length, algorithm=algorithm, threads=queries.threads)
        memless.note_missed(patterns, without_mems(mems, patterns.size), names.name)
        if gap:
            write_table(names, *summaries.gaps(mems, patterns, gap))
        elif cov:
            write_table(names, *summaries.coverage(mems, patterns))
        elif positions:
            summaries.write_with_positions(
                engine, record_names, names, patterns, mems, positions, queries.threads
            )
        else:
            write_table(names, mems["query"], mems["start"], mems["end"], mems["count"])
    memless.warn()
