"""A command's queries: files, or patterns on the command line."""

import functools
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from twolevel.cli.common import (
    index_argument,
    no_verify_option,
    open_engine,
    scheduler_option,
    threads_option,
    with_parameters,
)
from twolevel.errors import InputError
from twolevel.runtime.messages import printable, quoted

if TYPE_CHECKING:
    from indexes.jit import Span
    from twolevel.model.patterns import Patterns
    from twolevel.output.columns import Names
    from twolevel.queries.asking import Question

    Named = tuple[Patterns, Names, Span | None]  # The last are quality values.

# Such a word is a pattern even if a file has its name.
_PLAIN = {
    "dna": re.compile("[ACGTUNacgtun]+|[ACGTUNRYSWKMBDHVI]{8,}"),
    "protein": re.compile("[A-Za-z]+"),
    "bytes": re.compile("(?!)"),
}

columns_option = click.option(
    "--columns",
    metavar="NAME,SEQUENCE",
    help="A table's columns of names and of sequences, by heading or from 1. More may follow.",
)
reference_option = click.option(
    "--reference", metavar="FASTA", help="Cut a BED file's queries from this file."
)
# Workers wait for each other at the end of every batch.
_DASK_BATCH_BYTES = 1 << 25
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
        help="The format: auto (the default), fasta, fastq, lines, table, pizzachili or raw.",
    ),
    columns_option,
    reference_option,
    threads_option,
    no_verify_option,
    scheduler_option,
]


def query_parameters(command: Callable[..., None]) -> Any:
    """Give a command the parameters that make a `Queries`, which is its first argument."""

    @functools.wraps(command)
    def with_queries(**given: Any) -> None:
        queries = Queries(**{field.name: given.pop(field.name) for field in fields(Queries)})
        command(queries, **given)

    return with_parameters(_QUERY_PARAMETERS)(with_queries)


@dataclass(frozen=True)
class Queries:
    index_path: str
    arguments: tuple[str, ...]  # Files, or more patterns if there are any.
    threads: int
    no_verify: bool
    scheduler: str | None
    patterns: tuple[str, ...] = ()
    format: str = "auto"
    columns: str | None = None
    reference: str | None = None

    @property
    def inputs(self) -> list[str | None]:
        return [self.index_path, self.reference, *(() if self.patterns else self.arguments)]

    def open(self, with_qualities: bool = False) -> "Question":
        """Finds every mistake that it can before the first result is written."""
        if not self.arguments and not self.patterns:
            raise click.UsageError("give query files (- for standard input) or -p PATTERN")
        engine = open_engine(self.index_path, self.no_verify, self.arguments, self.scheduler)
        from twolevel.queries.asking import Batch, Question
        from twolevel.queries.misses import Symbols

        symbols = Symbols.of(engine.description)
        named = self._named(engine.description["alphabet"], with_qualities)
        batches = (Batch(symbols, *each) for each in named)
        return Question(engine, batches, self.threads, is_streamed=True)

    def _named(self, alphabet: str, with_qualities: bool) -> "Iterator[Named]":
        if self.patterns:
            return iter([self._given_patterns(alphabet)])
        for path in self.arguments:
            if path != "-" and not os.path.exists(path):
                hint = "; for a pattern, put -p before it" if path.isalpha() else ""
                raise InputError(f"{path}: no such file{hint}")
        batches = self._file_batches(alphabet, with_qualities)
        if self.threads > 1 or self.scheduler:
            from twolevel.runtime.resources import read_ahead

            batches = read_ahead(batches)
        return batches

    def _given_patterns(self, alphabet: str) -> "Named":
        from twolevel.model.patterns import Patterns
        from twolevel.output.columns import Names

        words = self.patterns + self.arguments
        symbols = list(map(os.fsencode, words))
        if alphabet != "bytes" and not all(map(bytes.isalpha, symbols)):
            from twolevel.readers import notation

            if joined := next(filter(notation.may_be_two, words), None):
                raise InputError(
                    f"{quoted(joined)} may be two patterns: give each its own -p, or join them"
                )
            symbols = [os.fsencode(notation.read(word, "-p")) for word in words]
        for number, (word, pattern) in enumerate(zip(words, symbols, strict=True)):
            if _PLAIN[alphabet].fullmatch(word):
                continue
            is_path = word == "-" or os.path.exists(word)
            if number < len(self.patterns):
                if is_path and alphabet != "bytes":
                    raise InputError(f"{word} is a file, not a pattern: give it without -p")
            elif is_path or (alphabet != "bytes" and {*b"./"} & set(pattern)):
                raise click.UsageError(
                    f"{word} looks like a file: give files or patterns, not both"
                )
        if self.arguments and len(self.patterns) > 1:
            raise click.UsageError("put -p before every pattern, or only before the first")
        return Patterns.of(symbols), Names.of(map(printable, words)), None

    def _file_batches(self, alphabet: str, with_qualities: bool) -> "Iterator[Named]":
        import numpy as np

        from twolevel.model.patterns import Patterns
        from twolevel.output.columns import Names
        from twolevel.readers.chunks import BATCH_BYTES
        from twolevel.readers.files import read_queries

        for chunk in read_queries(
            self.arguments,
            format=self.format,
            batch_bytes=_DASK_BATCH_BYTES if self.scheduler else BATCH_BYTES,
            verbatim=alphabet == "bytes",
            residues=alphabet != "dna",
            columns=self.columns,
            reference=self.reference,
            with_qualities=with_qualities,
        ):
            bounds = np.append(chunk.starts, len(chunk.symbols))
            yield Patterns(chunk.symbols, bounds), Names.from_lines(chunk.names), chunk.qualities
