"""The queries of `count`, `locate` and `mem`: files, or patterns on the command line."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.cluster import scheduler_option
from twolevel.cli.common import index_argument, no_verify_option, open_index, threads_option
from twolevel.cli.console import printable
from twolevel.errors import InputError

if TYPE_CHECKING:
    from twolevel.cli.lines import Names
    from twolevel.index import Index
    from twolevel.patterns import Patterns

    Batch = tuple[Names, Patterns]

_QUERY_PARAMETERS = [
    index_argument,
    click.argument("arguments", metavar="[FILE]...", nargs=-1),
    click.option(
        "-p",
        "--pattern",
        "patterns",
        multiple=True,
        metavar="PATTERN...",
        help="Search for these patterns instead of those in files.",
    ),
    click.option(
        "--format",
        default="auto",
        metavar="NAME",
        help="The files' format: auto (the default), fasta, fastq, lines, pizzachili or raw.",
    ),
    threads_option,
    no_verify_option,
    scheduler_option,
]


def query_parameters(command: Callable[..., None]) -> Any:
    """Give a command the parameters that make a `Queries`."""
    for parameter in reversed(_QUERY_PARAMETERS):
        command = parameter(command)
    return command


@dataclass(frozen=True)
class Queries:
    index_path: str
    arguments: tuple[str, ...]  # Files, or more patterns if there are any.
    patterns: tuple[str, ...]
    format: str
    threads: int
    no_verify: bool
    scheduler: str | None

    def open(self) -> "tuple[Index, Iterator[Batch]]":
        """Finds every mistake that it can before the first result is written."""
        if not self.arguments and not self.patterns:
            raise click.UsageError("give query files (- for standard input) or -p PATTERN")
        index = open_index(self.index_path, self.no_verify, self.arguments, self.scheduler)
        verbatim = index.stats()["alphabet"] == "bytes"
        if self.patterns:
            return index, iter([self._given_patterns(verbatim)])
        for path in self.arguments:
            if path != "-" and not os.path.exists(path):
                hint = "; for a pattern, put -p before it" if path.isalpha() else ""
                raise InputError(f"{path}: no such file{hint}")
        batches = self._file_batches(verbatim)
        if self.threads > 1:
            from twolevel.resources import read_ahead

            batches = read_ahead(batches)
        return index, batches

    def _given_patterns(self, verbatim: bool) -> "Batch":
        from twolevel.cli.lines import Names
        from twolevel.patterns import Patterns

        for word in self.arguments:
            if word == "-" or os.path.exists(word) or (not verbatim and {".", "/"} & set(word)):
                raise click.UsageError(
                    f"{word} looks like a file: give files or patterns, not both"
                )
        if self.arguments and len(self.patterns) > 1:
            raise click.UsageError("put -p before every pattern, or only before the first")
        words = self.patterns + self.arguments
        return Names.of(map(printable, words)), Patterns.of(map(os.fsencode, words))

    def _file_batches(self, verbatim: bool) -> "Iterator[Batch]":
        import numpy as np

        from twolevel.cli.lines import Names
        from twolevel.patterns import Patterns
        from twolevel.readers import read_queries

        for chunk in read_queries(self.arguments, format=self.format, verbatim=verbatim):
            bounds = np.append(chunk.starts, len(chunk.symbols))
            yield Names.from_lines(chunk.names), Patterns(chunk.symbols, bounds)
