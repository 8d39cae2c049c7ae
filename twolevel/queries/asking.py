"""The one path from a question to its answer, for Python and for the command alike.

A job is a function from a `Question` and its options to an `Answer`. Python's methods collect the
answer, and the command prints it as it comes.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError
from twolevel.model.patterns import Patterns, as_bytes
from twolevel.output.columns import Names
from twolevel.output.frames import with_names
from twolevel.queries.engine import Engine
from twolevel.queries.interface import Listing
from twolevel.queries.misses import CODE, FOREIGN, GAP, UNREAD, Misses, Symbols
from twolevel.queries.tolerance import Tolerance, Tolerant
from twolevel.runtime import progress, rows

_LONGEST_NAME = 200  # Of a query that is named by its own symbols.


class Batch:
    """Some of a question's queries. The rows of an answer number them from 0.

    `given` are the queries as they came: a list is joined only if that is needed. `qualities` has
    an item for each of their letters, if they came from FASTQ and were asked for.
    """

    def __init__(
        self,
        symbols: Symbols,
        given: Patterns | list[Any],
        names: Names | Sequence[Any] | None,
        qualities: Span | None = None,
    ) -> None:
        self.symbols = symbols
        self.given = given
        self.names = names
        self._qualities = qualities
        self.size = given.size if isinstance(given, Patterns) else len(given)

    @functools.cached_property
    def _joined(self) -> Patterns:
        return Patterns.of(self.given)

    @functools.cached_property
    def kinds(self) -> Span:
        """The kinds of symbol in each query."""
        return self.symbols.kinds(self._joined)

    @functools.cached_property
    def patterns(self) -> Patterns:
        """The queries as they are searched for."""
        has_gaps = (self.kinds & GAP).any()
        return self.symbols.without_gaps(self._joined) if has_gaps else self._joined

    @functools.cached_property
    def qualities(self) -> Patterns | None:
        """Those of each query's letters in `patterns`."""
        if self._qualities is None:
            return None
        is_kept = (self.symbols.table != GAP)[self._joined.letters]
        return Patterns(self._qualities[is_kept], self.patterns.bounds)

    @property
    def lengths(self) -> Span:
        return np.diff(self.patterns.bounds)

    @functools.cached_property
    def coded(self) -> Span:
        """The numbers of the queries that have IUPAC codes."""
        return np.flatnonzero(self.kinds & CODE)

    def query(self, number: int) -> tuple[str, bytes]:
        """Its name, and its symbols as they came."""
        given = self.given
        symbols = given.pattern(number) if isinstance(given, Patterns) else as_bytes(given[number])
        if isinstance(self.names, Names):
            return self.names.name(number), symbols
        if self.names is not None:
            return str(self.names[number]), symbols
        return symbols[:_LONGEST_NAME].decode(errors="replace") or f"queries[{number}]", symbols

    def name(self, number: int) -> str:
        return self.query(number)[0]


@dataclass(frozen=True, eq=False)
class Question:
    """Queries for an index. If it `is_streamed`, no batch's rows need fit in memory at once."""

    engine: Engine
    source: Iterable[Batch]
    threads: int = 1
    is_streamed: bool = False

    @staticmethod
    def of(engine: Engine, queries: Any, threads: int = 1) -> "Question":
        """For any of Python's usual holders of sequences."""
        # A command with only `-p` starts sooner without the readers.
        from twolevel.readers.objects import queries_of

        given, names = queries_of(queries, engine.description["alphabet"])
        return Question(engine, [Batch(Symbols.of(engine.description), given, names)], threads)

    def in_one_batch(self) -> "Question":
        """For a job in which any query may bear on the answer for any other."""
        batches = list(self.source)
        if len(batches) == 1:
            return replace(self, source=batches)
        names = Names.of(batch.name(at) for batch in batches for at in range(batch.size))
        queries = [batch.patterns.pattern(at) for batch in batches for at in range(batch.size)]
        known = [batch.qualities.letters for batch in batches if batch.qualities]
        qualities = np.concatenate(known) if 0 < len(known) == len(batches) else None
        whole = Batch(Symbols.of(self.engine.description), queries, names, qualities)
        return replace(self, source=[whole])

    def batches(self, unmatched: int = FOREIGN, min_length: int = 0) -> Iterator[Batch]:
        """After the last, it warns of the queries that could not match: see `Misses`."""
        misses = Misses(Symbols.of(self.engine.description), unmatched, min_length)
        done = 0
        for batch in self.source:
            yield batch
            misses.note(batch)
            done += batch.size
            progress.reach(done)
        misses.warn()

    def whole_patterns(self, tolerance: Tolerance) -> Iterator[Batch]:
        """The batches, for a job that matches each query from end to end."""
        tolerance.check(self.engine.description["alphabet"])
        for batch in self.batches(FOREIGN if tolerance.degenerate else FOREIGN | UNREAD):
            if tolerance.most:
                _check_lengths(batch, tolerance)
            yield batch

    def rows(self, query: Listing, patterns: Patterns) -> Iterable[Span]:
        if self.is_streamed:
            return self.engine.stream(query, patterns)
        return [self.engine.ask(query, patterns)]

    def hits(self, query: Any, batch: Batch) -> Iterable[Span]:
        """The rows of a query that is a `Listing` and `Tolerant`, with IUPAC codes matched."""
        if not len(batch.coded):
            return self.rows(query, batch.patterns)
        if not query.tolerance.is_exact:
            return self.rows(query.with_codes(), batch.patterns)
        # The others keep to the exact search, in which a pattern with a code has no hit.
        exact = self.rows(query, batch.patterns)
        coded = (
            rows.renumbered("query", batch.coded, rows.collected([some], query.columns, ""))
            for some in self.rows(query.with_codes(), batch.patterns.chosen(batch.coded))
        )
        return rows.merged_streams([exact, coded], rows.by_query)

    def totals(self, query: Tolerant, patterns: Patterns, kinds: Span) -> Span:
        """As `hits`, for an answer that is an array with an item for each pattern."""
        coded = np.flatnonzero(kinds & CODE)
        if len(coded) and not query.tolerance.is_exact:
            return self.engine.ask(query.with_codes(), patterns)
        totals = self.engine.ask(query, patterns)
        if len(coded):
            totals[coded] = self.engine.ask(query.with_codes(), patterns.chosen(coded))
        return totals


def _check_lengths(batch: Batch, tolerance: Tolerance) -> None:
    lengths = batch.lengths
    if len(too_short := np.flatnonzero(lengths <= tolerance.most)):
        option = "edits (-e)" if tolerance.edits else "mismatches (-m)"
        raise OptionError(
            f"{option} must be fewer than a query's length, but {tolerance.most} were asked for"
            f" and {batch.name(too_short[0])!r} has length {lengths[too_short[0]]}"
        )


@dataclass(frozen=True, eq=False)
class Answer:
    """A table that is made as it is read: each batch, with its rows in pieces.

    The fields `query`, `record` and `genome` hold numbers. If `columns` has no fields, a batch has
    one piece, with a count for each query.
    """

    columns: np.dtype
    parts: Iterable[tuple[Batch, Iterable[Span]]]
    remedy: str = Listing.remedy  # If the rows do not fit in memory.

    def mapped(self, columns: np.dtype, change: Callable[[Batch, Span], Span]) -> "Answer":
        parts = (
            (batch, map(functools.partial(change, batch), pieces)) for batch, pieces in self.parts
        )
        return replace(self, columns=columns, parts=parts)

    def collected(self) -> np.ndarray:
        """For a question of one batch: all the rows, which keep the names of its queries."""
        (result,) = (with_names(self._joined(pieces), batch.names) for batch, pieces in self.parts)
        return result

    def _joined(self, pieces: Iterable[Span]) -> np.ndarray:
        if isinstance(pieces, list) and len(pieces) == 1:
            return pieces[0]
        return rows.collected(pieces, self.columns, self.remedy)
