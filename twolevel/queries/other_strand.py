"""Reverse primers, and half of all reads, miss an index that has one strand. This says so."""

from collections.abc import Callable
from typing import Any

import numpy as np

from indexes.jit import Span
from parsing.alphabet import COMPLEMENTS
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.queries.interface import Query
from twolevel.runtime.messages import counted, quoted, warn

SHORTEST = 16  # Shorter patterns match on the other strand by chance.
# So many of a batch's queries, and about so many letters, are tried until one matches there.
_TRIED, _TRIED_LETTERS = 64, 1 << 15


def has_one_strand(description: dict[str, Any]) -> bool:
    return description["alphabet"] == "dna" and not description["both_strands"]


class OtherStrand:
    """`probe` is asked about the reverse complements of queries that have no `what`."""

    def __init__(
        self, engine: Engine, probe: Query[Any], what: str = "hit", shortest: int = SHORTEST
    ) -> None:
        self._engine, self._probe, self._what, self._shortest = engine, probe, what, shortest
        self.applies = has_one_strand(engine.description)
        self._missed = 0
        self._example: str | None = None

    def note(
        self, missed: Span, pattern_of: Callable[[int], bytes], name_of: Callable[[int], str]
    ) -> None:
        """`missed` are the numbers of those queries."""
        self._missed += len(missed)
        if not self.applies or not len(missed) or self._example is not None:
            return
        others, letters = dict[int, bytes](), 0
        for number in missed[:: -(-len(missed) // _TRIED)].tolist():
            if letters < _TRIED_LETTERS and len(pattern := pattern_of(number)) >= self._shortest:
                others[number] = pattern.translate(COMPLEMENTS)[::-1]
                letters += len(pattern)
        if others:
            answer = self._engine.ask(self._probe, Patterns.of(list(others.values())))
            if len(matched := np.flatnonzero(~self._probe.missed(answer, len(others)))):
                self._example = name_of(list(others)[matched[0]])

    def warn(self) -> None:
        if self._example is not None:
            warn(
                f"{counted(self._missed, 'query has', 'queries have')} no {self._what}, and this"
                f" index has one strand: {quoted(self._example)} matches on the other; build it"
                " with --both-strands (both_strands=True)"
            )
