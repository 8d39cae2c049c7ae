"""Options that several commands take, and opening the index."""

import contextlib
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

from twolevel.cli.cluster import client_at
from twolevel.cli.console import compile_message
from twolevel.errors import IndexFileError

if TYPE_CHECKING:
    from twolevel.index import Index

MOST_THREADS = 1024

index_argument = click.argument("index_path", metavar="INDEX")
threads_option = click.option(
    "-t",
    "--threads",
    type=click.IntRange(1, MOST_THREADS),
    default=1,
    metavar="N",
    help="Threads to use; 1 by default.",
)
no_verify_option = click.option(
    "--no-verify",
    is_flag=True,
    help="Skip the checksums of a huge, trusted index. A damaged one may then crash.",
)


def is_index(path: str) -> bool:
    from twolevel.shards.manifest import MANIFEST
    from twolevel.storage.index_file import MAGIC

    # A pipe would lose the bytes read here.
    if os.path.isfile(path):
        with contextlib.suppress(OSError), open(path, "rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    return os.path.isfile(os.path.join(path, MANIFEST))


def open_index(
    path: str, no_verify: bool, other_arguments: Iterable[str] = (), scheduler: str | None = None
) -> "Index":
    from twolevel.index import Index

    click.get_current_context().with_resource(compile_message())
    if not is_index(path) and (meant := next(filter(is_index, other_arguments), None)):
        raise IndexFileError(f"{path} is not an index, but {meant} is: give the index first")
    if path == "-":
        raise IndexFileError("an index is memory-mapped, so it cannot come from standard input")
    return Index.load(path, verify=not no_verify, client=client_at(scheduler))
