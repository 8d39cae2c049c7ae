"""`twolevel mem`, with the options and the output of `ropebwt3 mem`."""

import re
from typing import Any

import click

from twolevel.cli.common import Between, Size, header_option
from twolevel.cli.printing import Printer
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


@click.command(cls=_MemCommand, short_help="Find long maximal exact matches.")
@query_parameters
@click.option(
    "-l",
    "--min-length",
    type=Between(1),
    default=31,
    metavar="L",
    help="The least length of a MEM; 31 by default.",
)
@click.option(
    "--positions",
    type=Between(0),
    default=0,
    metavar="N",
    help="Add up to N positions as record:strand:start. -p before a number means the same.",
)
@click.option(
    "--gap",
    type=Size("a length such as 500 or 10k"),
    default=0,
    metavar="N",
    help="Instead, print ranges of N or more that no MEM covers: name, start, end, length.",
)
@click.option("--cov", is_flag=True, help="Instead, print name, length and symbols covered.")
@click.option(
    "--algorithm",
    default="auto",
    metavar="NAME",
    help="auto (the default), forward-backward, bml, bml-two-level or bml-skip. All agree.",
)
@header_option
def mem(
    min_length: int,
    positions: int,
    gap: int,
    cov: bool,
    algorithm: str,
    header: bool,
    **queries: Any,
) -> None:
    """Print each query's maximal exact matches (MEMs): name, start, end, count.

    FILE is FASTA, FASTQ or one query a line, compressed or not; - is standard input.
    """
    # As in ropebwt3, --gap overrides --cov, and both override positions.
    has_positions = positions and not gap and not cov
    if has_positions and header:
        raise click.UsageError("--positions gives lines of many lengths, so it has no --header")
    question = Queries(**queries).open()
    from twolevel.queries.mems.asking import mems

    answer = mems(question, min_length, algorithm, gap or None, cov and not gap)
    printer = Printer(question.engine)
    if has_positions:
        from twolevel.queries.mems.positions import PositionLines

        for lines in PositionLines(question.engine, positions, question.threads).of(answer):
            printer.write(lines)
    else:
        printer.answer(answer, header)
