"""The options for shards and for Dask."""

import functools
import re
from collections.abc import Callable
from decimal import Decimal
from typing import TYPE_CHECKING

import click

from twolevel.cli.console import say
from twolevel.errors import OptionError

if TYPE_CHECKING:
    from distributed import Client

_SIZE = re.compile(r"(\d{1,18}(?:\.\d{1,18})?) ?([kmgt]?)", re.IGNORECASE | re.ASCII)
_SCALES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_MOST_SYMBOLS = 10**18


def _symbols(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    match = _SIZE.fullmatch(text)
    symbols = int(Decimal(match[1]) * _SCALES[match[2].lower()]) if match else 0
    if not 1 <= symbols <= _MOST_SYMBOLS:
        cause = f"{text!r} is not a number of symbols, such as 500M or 2G"
        raise OptionError(f"--shard-size: {cause}") if match else click.BadParameter(cause)
    return symbols


shard_size_option = click.option(
    "--shard-size",
    callback=_symbols,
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
