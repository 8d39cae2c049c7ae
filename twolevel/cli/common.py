"""Options that several commands take, and opening the index."""

import contextlib
import functools
import os
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.console import compile_message, say
from twolevel.errors import IndexFileError, OptionError

if TYPE_CHECKING:
    from fractions import Fraction

    from distributed import Client

    from twolevel.queries.engine import Engine

MOST_THREADS = 1024
# As samtools writes positions: 1,500 or 1.5k or 15e2.
NUMBER = r"(?:[0-9][0-9,]{0,24}(?:\.[0-9]{0,24})?|\.[0-9]{1,24})(?:[kKmMgGtT]|[eE][+-]?[0-9]{1,2})?"
_EXPONENTS = str.maketrans({"k": "e3", "m": "e6", "g": "e9", "t": "e12", ",": ""})
_MOST_SYMBOLS = 10**18
_A_SIZE = "a number of symbols, such as 500M or 2G"


class OutOfRange(click.BadParameter):
    pass


class Between(click.IntRange):
    """A number outside the range was understood, so it is a failure and no misuse."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        click.INT.convert(value, param, ctx)
        try:
            return super().convert(value, param, ctx)
        except click.BadParameter as error:
            raise OutOfRange(error.message, ctx, param) from None


class Size(click.ParamType):
    """A number of symbols, perhaps with k, M, G or T after it."""

    name = "size"

    def __init__(self, expected: str) -> None:
        self._expected = expected

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        if not re.fullmatch(NUMBER, str(value)):
            self.fail(f"{value!r} is not {self._expected}", param, ctx)
        return int(value_of(str(value)))


def value_of(number: str) -> "Fraction":
    """Of text that matches NUMBER."""
    from fractions import Fraction

    return Fraction(number.lower().translate(_EXPONENTS))


index_argument = click.argument("index_path", metavar="INDEX")
threads_option = click.option(
    "-t",
    "--threads",
    type=Between(1, MOST_THREADS),
    default=1,
    metavar="N",
    help="Threads to use; 1 by default.",
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="No progress and no summary.")
progress_option = click.option(
    "--progress/--no-progress", default=None, help="Show progress; by default only on a terminal."
)
header_option = click.option(
    "--header", is_flag=True, help="Name the columns, for spreadsheets and pandas."
)
no_header_option = click.option(
    "--header/--no-header", default=True, help="Name the columns, as is the default, or do not."
)
no_verify_option = click.option(
    "--no-verify",
    is_flag=True,
    help="Skip the checksums of a huge, trusted index. A damaged one may then crash.",
)
mismatches_option = click.option(
    "-m",
    "--mismatches",
    type=int,
    default=0,
    metavar="K",
    help="Allow up to K substitutions; at most 8.",
)
edits_option = click.option(
    "-e",
    "--edits",
    type=int,
    default=0,
    metavar="K",
    help="Instead of -m: allow up to K substitutions, insertions and deletions; at most 8.",
)
degenerate_option = click.option(
    "-d",
    "--degenerate",
    is_flag=True,
    help="Let N in a query match any base. The other IUPAC codes always match theirs.",
)


def with_parameters(parameters: Sequence[Callable[[Any], Any]]) -> Callable[[Any], Any]:
    """One decorator for all of these, in their order."""
    return functools.partial(
        functools.reduce, lambda command, each: each(command), parameters[::-1]
    )


_metadata_option = click.option(
    "--metadata",
    metavar="FILE",
    help="A table with a row for each genome, such as its lineage and date.",
)
_group_by_option = click.option(
    "--group-by",
    metavar="COLUMN[,COLUMN...]",
    help="Group the genomes by these columns of --metadata. COLUMN:year, :month or :week cuts"
    " a date.",
)
metadata_options = with_parameters([_metadata_option, _group_by_option])


def is_index(path: str) -> bool:
    from twolevel.storage.index_file import MAGIC

    # A pipe would lose the bytes read here.
    if os.path.isfile(path):
        with contextlib.suppress(OSError), open(path, "rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    from twolevel.shards.manifest import MANIFEST

    return os.path.isfile(os.path.join(path, MANIFEST))


def open_engine(
    path: str, no_verify: bool, other_arguments: Iterable[str] = (), scheduler: str | None = None
) -> "Engine":
    from twolevel.loading import load_engine

    click.get_current_context().with_resource(compile_message())
    if not is_index(path) and (meant := next(filter(is_index, other_arguments), None)):
        raise IndexFileError(f"{path} is not an index, but {meant} is: give the index first")
    if path == "-":
        raise IndexFileError("an index is memory-mapped, so it cannot come from standard input")
    return load_engine(path, not no_verify, client_at(scheduler))


def _checked_size(context: click.Context, option: click.Parameter, size: int | None) -> int | None:
    if size is not None and not 1 <= size <= _MOST_SYMBOLS:
        raise OptionError(f"--shard-size: {size} is not {_A_SIZE}")
    return size


shard_size_option = click.option(
    "--shard-size",
    type=Size(_A_SIZE),
    callback=_checked_size,
    metavar="SYMBOLS",
    help="Write a folder of shards of at most this many symbols, such as 500M or 2G.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Leave the work on shards to this Dask cluster."
)


def client_at(address: str | None) -> "Client | None":
    """The command's one client, which is closed when it ends."""
    context = click.get_current_context()
    if address is not None and __name__ not in context.meta:
        from twolevel.shards.cluster import connect

        client = context.meta[__name__] = context.with_resource(connect(address))
        if not client.nthreads():
            say(f"waiting for a worker to join {address}")
    return context.meta.get(__name__)


def waiting_for(path: str) -> Callable[[], None]:
    return functools.partial(say, f"waiting for another command that is writing {path}")
