"""--metadata and --group-by, for every command that counts genomes by group."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def metadata_options(command: Command) -> Command:
    """Adds the parameters `metadata` and `group_by`, which `read_groups` takes."""
    command = click.option(
        "--group-by",
        metavar="COLUMN[,COLUMN...]",
        help="Group the genomes by these columns of --metadata. COLUMN:year, :month or :week cuts"
        " a date.",
    )(command)
    return click.option(
        "--metadata",
        metavar="FILE",
        help="A table with a row for each genome, such as its lineage and date.",
    )(command)
