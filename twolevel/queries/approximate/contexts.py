"""From patterns to the distinct strings that hold their hits, a slice of the patterns at a time."""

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
from twolevel.queries.approximate.edits import EditBacktracker
from twolevel.queries.approximate.minima import Minima
from twolevel.queries.approximate.mismatches import MismatchBacktracker
from twolevel.queries.approximate.scheme import Branch, Branches, Scheme
from twolevel.queries.approximate.trie import Trie
from twolevel.queries.tolerance import Tolerance
from twolevel.runtime import progress
from twolevel.runtime.ranges import ranges_of
from twolevel.runtime.rows import joined
from twolevel.runtime.threads import Result, map_in_threads

_SECONDS_BETWEEN_REPORTS = 0.1
MAX_HELD_BYTES = 576 * 10**6

_SLICE_LETTERS = 1 << 18
_LEAST_LETTERS = 1 << 7  # A shorter pattern weighs as so many.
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

        return guarded(map_in_threads, lambda item: guarded(work, item), items, self.threads)


class Slice(NamedTuple):
    first: int  # The number of its first query.
    patterns: Patterns

    def parts(self, count: int) -> "list[Slice]":
        """About this many, or more if they would be large."""
        letters, bounds = self.patterns
        weights = prefix_sums(np.maximum(bounds[1:] - bounds[:-1], _LEAST_LETTERS))
        share = min(weights[-1] // count + 1, _SLICE_LETTERS)
        if 0 < weights[-1] < share:
            return [self]
        return [
            Slice(self.first + first, Patterns(letters, bounds[first : last + 1]))
            for first, last in ranges_of(weights, share, share)
        ]


def slices_of(patterns: Patterns, threads: int) -> list[Slice]:
    return Slice(0, patterns).parts(threads * _SLICES_PER_THREAD if threads > 1 else 1)


def backtrack_both_ways(
    data: IndexData, scheme: Scheme, tolerance: Tolerance, spell: bool, monitor: Monitor
) -> Iterator[Branches]:
    """What the scheme's searches find, in parts. Each overwrites the one before."""
    alphabet, wildcards = data.description["alphabet"], tolerance.wildcards
    mirror = (scheme.two_way and data.reverse) or data.forward
    trie = Trie.of(data.forward, alphabet, wildcards)
    mirror_trie = Trie.of(mirror, alphabet, wildcards, scheme.two_way and data.reverse is None)
    searches = scheme.searches(data, trie.matching)
    kind = EditBacktracker if tolerance.edits else MismatchBacktracker
    right = kind.of(mirror, mirror_trie, scheme, 1, searches, spell)
    tasks = Branches(right.found, right.found_symbols)
    left = kind.of(data.forward, trie, scheme, -1, tasks, spell)
    for halves in right.run(len(searches.rows), monitor.add):
        yield from left.run(len(halves.rows), monitor.add)


class Contexts(NamedTuple):
    """The branches whose every occurrence holds one hit. Queries count from a slice's first."""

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
def _spell(contexts: Records[Branch], symbols: Span, letter_of: Span, letters: Span) -> None:
    filled = 0
    for context in contexts:
        start = context.start + (symbols[context.start] == SEPARATOR)
        length = context.end - (symbols[context.end - 1] == SEPARATOR) - start
        for at in range(length):
            letters[filled + at] = letter_of[symbols[start + at] - FIRST_LETTER]
        filled += length


class _TooManyError(Exception):
    pass


def _joined(parts: Iterable[Branches]) -> Branches:
    """It copies each part before it asks for the next."""
    all_rows, all_symbols = [Branch.array(0)], [np.empty(0, np.int16)]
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
    return Branches(joined(all_rows), joined(all_symbols))


def _context_parts(
    data: IndexData, scheme: Scheme, tolerance: Tolerance, monitor: Monitor
) -> Iterator[Branches]:
    alphabet, queries = data.description["alphabet"], np.flatnonzero(scheme.exact_counts)
    exact = Branch.array(len(queries))
    exact["query"], exact["count"] = queries, scheme.exact_counts[queries]
    exact["start"], exact["end"] = scheme.bounds[queries], scheme.bounds[queries + 1]
    exact["length"] = exact["end"] - exact["start"]
    yield Branches(exact, alphabet_named(alphabet).codes[scheme.letters] + FIRST_LETTER)
    found = backtrack_both_ways(data, scheme, tolerance, True, monitor)
    if tolerance.edits:
        trie = Trie.of(data.forward, alphabet, tolerance.wildcards)
        found = Minima.among(trie, scheme, _joined(found))
    for part in found:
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
            found = _joined(_context_parts(data, scheme, tolerance, monitor))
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
