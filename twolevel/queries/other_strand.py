"""Reverse primers miss every genome of an index that has one strand. This says so."""

import numpy as np

from indexes.jit import Span
from parsing.alphabet import COMPLEMENTS
from twolevel.cli.lines import Names
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.queries.approximate import Tolerance
from twolevel.runtime.messages import quoted, warn

_SHORTEST = 16  # Shorter queries match on the other strand by chance.
_TRIED = 256  # In all, so that reads with no hit cost little.


class OtherStrand:
    def __init__(self, engine: Engine, tolerance: Tolerance) -> None:
        self._engine, self._degenerate = engine, tolerance.degenerate
        described = engine.description
        self._left = _TRIED * (described["alphabet"] == "dna" and not described["both_strands"])
        self._example: str | None = None

    def note(self, names: Names, patterns: Patterns, has_hit: Span) -> None:
        tried = np.flatnonzero(~has_hit & (np.diff(patterns.bounds) >= _SHORTEST))[: self._left]
        if not len(tried) or self._example is not None:
            return
        self._left -= len(tried)
        queries = map(patterns.pattern, tried)
        others = Patterns.of([query.translate(COMPLEMENTS)[::-1] for query in queries])
        if self._degenerate:
            counts = self._engine.count_inexact(others, Tolerance(degenerate=True), 1, None)
        else:
            counts = self._engine.count(others, 1)
        if counts.any():
            self._example = names.name(tried[counts > 0][0])

    def warn(self) -> None:
        if self._example is not None:
            warn(
                f"{quoted(self._example)} has no hit, but this index has one strand and it matches"
                " on the other; build the index with --both-strands"
            )
