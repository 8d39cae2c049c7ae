"""From patterns to the distinct strings that hold their hits, a slice of the patterns at a time."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Records, Span, kernel
from parsing.alphabet import FIRST_LETTER, SEPARATOR, alphabet_named
from twolevel.errors import ResourceError
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate.backtracking import Branches
from twolevel.queries.approximate.edits import EditBacktracker
from twolevel.queries.approximate.minima import Context, Minima
from twolevel.queries.approximate.mismatches import MismatchBacktracker
from twolevel.queries.approximate.scheme import Branch, Scheme
from twolevel.queries.approximate.trie import Trie
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import progress
from twolevel.runtime.threads import Result, map_in_threads

_SECONDS_BETWEEN_REPORTS = 0.1
MAX_HELD_BYTES = 512 * 10**6

_SLICE_PATTERNS = 1 << 11
_SLICE_LETTERS = 1 << 18
_SLICES_PER_THREAD = 4
_PARTS_OF_SLICE = 16


class Monitor:
    """Reports the progress of a search, and stops all its threads when one fails."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._next_report = 0.0
        self._failure: BaseException | None = None

    def add(self, steps: int, patterns: int = 0) -> None:
        """Progress is also reported after mere steps, to show that a long search is alive."""
        if self._failure is not None:
            raise self._failure
        now = time.monotonic()
        if patterns or now >= self._next_report:
            self._next_report = now + _SECONDS_BETWEEN_REPORTS
            progress.advance(patterns)

    def map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> list[Result]:
        """One item may take hours, so an error or Ctrl-C ends the others at their next `add`."""

        def guarded(action: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return action(*arguments)
            except BaseException as error:
                self._failure = self._failure or error
                raise

        return list(guarded(map_in_threads, lambda item: guarded(work, item), items, self.threads))


class Slice(NamedTuple):
    first: int  # The number of its first query.
    patterns: Patterns

    def parts(self, count: int) -> "list[Slice]":
        """At most this many, of about as many letters each."""
        letters, bounds = self.patterns
        marks = np.searchsorted(bounds, np.linspace(bounds[0], bounds[-1], count + 1)[1:-1])
        marks = marks.clip(min(1, len(bounds) - 2), len(bounds) - 2)
        cuts = sorted({0, *marks.tolist(), self.patterns.size})
        return [
            Slice(self.first + first, Patterns(letters, bounds[first : last + 1]))
            for first, last in itertools.pairwise(cuts)
        ]


def slices_of(patterns: Patterns, threads: int) -> list[Slice]:
    letters = int(patterns.bounds[-1] - patterns.bounds[0])
    count = max(patterns.size // _SLICE_PATTERNS, letters // _SLICE_LETTERS) + 1
    shared = min(threads * _SLICES_PER_THREAD, patterns.size) if threads > 1 else 1
    whole, count = Slice(0, patterns), max(count, shared)
    return whole.parts(count) if count > 1 else [whole] * (patterns.size > 0)


def backtrack_both_ways(
    data: IndexData, scheme: Scheme, tolerance: Tolerance, spell: bool, monitor: Monitor
) -> Iterator[Branches]:
    """What the scheme's searches find, in parts. Each overwrites the one before."""
    searches = scheme.searches(data)
    alphabet, wildcards = data.description["alphabet"], tolerance.wildcards
    complemented = scheme.two_way and data.reverse is None
    mirror = (scheme.two_way and data.reverse) or data.forward
    kind = EditBacktracker if tolerance.edits else MismatchBacktracker
    tasks = Branches(searches, np.empty(0, np.int16))
    right = kind.of(
        mirror, Trie.of(mirror, alphabet, wildcards, complemented), scheme, 1, tasks, spell
    )
    tasks = Branches(right.found, right.found_symbols)
    left = kind.of(
        data.forward, Trie.of(data.forward, alphabet, wildcards), scheme, -1, tasks, spell
    )
    for halves in right.run(len(searches), monitor.add):
        yield from left.run(len(halves.rows), monitor.add)


class Contexts(NamedTuple):
    """Those of a slice. Their queries count from its first."""

    first: int
    lengths: Span  # Of the slice's patterns.
    rows: Any
    symbols: Span

    def nearest_first(self) -> "Contexts":
        """By query, and then by distance."""
        return self._replace(
            rows=self.rows[np.lexsort([self.rows["distance"], self.rows["query"]])]
        )

    def spelled(self, alphabet: str) -> tuple[Patterns, Span]:
        """Their letters, and for each whether it has a separator at either end."""
        rows = self.rows
        preceded = self.symbols[rows["start"]] == SEPARATOR
        followed = self.symbols[rows["end"] - 1] == SEPARATOR
        bounds = prefix_sums(rows["end"] - rows["start"] - preceded - followed)
        letters = np.empty(bounds[-1], np.uint8)
        _spell(rows, self.symbols, alphabet_named(alphabet).letters, letters)
        return Patterns(letters, bounds), preceded | followed


@kernel
def _spell(contexts: Records[Context], symbols: Span, letter_of: Span, letters: Span) -> None:
    filled = 0
    for context in contexts:
        start = context.start + (symbols[context.start] == SEPARATOR)
        length = context.end - (symbols[context.end - 1] == SEPARATOR) - start
        for at in range(length):
            letters[filled + at] = letter_of[symbols[start + at] - FIRST_LETTER]
        filled += length


class _TooManyError(Exception):
    pass


def _joined(parts: Iterable[tuple[Any, Span]], kind: Any) -> tuple[Any, Span]:
    """Copies of rows that have a `start` and an `end` in symbols of their own, as one such pair."""
    all_rows, all_symbols = [kind.array(0)], [np.empty(0, np.int16)]
    held = offset = 0
    for rows, symbols in parts:
        held += rows.nbytes + symbols.nbytes
        if held > MAX_HELD_BYTES:
            raise _TooManyError
        all_rows.append(rows.copy())
        all_rows[-1]["start"] += offset
        all_rows[-1]["end"] += offset
        all_symbols.append(symbols.copy())
        offset += len(symbols)
    return np.concatenate(all_rows), np.concatenate(all_symbols)


def _exact_contexts(scheme: Scheme, alphabet: str) -> tuple[Any, Span]:
    queries = np.flatnonzero(scheme.exact_counts)
    rows = Context.array(len(queries))
    rows["query"], rows["count"] = queries, scheme.exact_counts[queries]
    rows["start"], rows["end"] = scheme.bounds[queries], scheme.bounds[queries + 1]
    rows["length"] = rows["end"] - rows["start"]
    return rows, alphabet_named(alphabet).codes[scheme.letters] + FIRST_LETTER


def _as_contexts(branches: Any) -> Any:
    rows = Context.array(len(branches))
    for name in ("query", "low", "start", "end"):
        rows[name] = branches[name]
    rows["distance"], rows["count"] = branches["errors"], branches["high"] - branches["low"]
    rows["length"] = rows["end"] - rows["start"]
    return rows


def _context_parts(
    data: IndexData, scheme: Scheme, tolerance: Tolerance, monitor: Monitor
) -> Iterator[tuple[Any, Span]]:
    alphabet = data.description["alphabet"]
    yield _exact_contexts(scheme, alphabet)
    found = backtrack_both_ways(data, scheme, tolerance, True, monitor)
    if not tolerance.edits:
        yield from ((_as_contexts(rows), symbols) for rows, symbols in found)
        return
    rows, symbols = _joined(found, Branch)
    rows = rows[(rows["errors"] > 0) | (scheme.exact_counts[rows["query"]] == 0)]
    trie = Trie.of(data.forward, alphabet, tolerance.wildcards)
    for part in Minima.among(trie, scheme, Branches(rows, symbols)):
        monitor.add(0)
        yield part


def find_contexts(
    data: IndexData, patterns: Patterns, tolerance: Tolerance, threads: int
) -> Iterator[Contexts]:
    """In the order of the queries. A slice with too many to hold is taken again in parts."""
    monitor = Monitor(threads)

    def attempt(some: Slice) -> Contexts | None:
        scheme = Scheme.of(data, some.patterns, tolerance)
        try:
            found = _joined(_context_parts(data, scheme, tolerance, monitor), Context)
        except _TooManyError:
            if some.patterns.size > 1:
                return None
            shown = scheme.letters[:60].tobytes().decode(errors="replace")
            raise ResourceError(
                f"the distinct strings that match {shown!r} take over {MAX_HELD_BYTES // 10**6} MB;"
                " allow fewer differences, or give a longer pattern with fewer codes"
            ) from None
        monitor.add(0, some.patterns.size)
        return Contexts(some.first, np.diff(scheme.bounds), *found)

    def in_order(slices: list[Slice]) -> Iterator[Contexts]:
        for start in range(0, len(slices), threads):
            together = slices[start : start + threads]
            for some, found in zip(together, monitor.map(attempt, together), strict=True):
                yield from [found] if found else in_order(some.parts(_PARTS_OF_SLICE))

    return in_order(slices_of(patterns, threads))
