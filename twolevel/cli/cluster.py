"""The options for shards and for Dask."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from twolevel.cli.common import Size
from twolevel.cli.console import say
from twolevel.errors import OptionError

if TYPE_CHECKING:
    from distributed import Client

_MOST_SYMBOLS = 10**18
_A_SIZE = "a number of symbols, such as 500M or 2G"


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
