"""Exact strings in a collection, and how much of each genome is known."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span
from twolevel.engine import Engine
from twolevel.model.patterns import Patterns
from twolevel.queries.count.query import EXACT_COUNT
from twolevel.queries.extract.query import unknown_in
from twolevel.queries.locate.query import Locate
from twolevel.queries.tolerance import EXACT
from twolevel.runtime import rows

_MOST_CHANCE = 0.01  # That an unrelated genome has as good a hit as one that is believed.


@dataclass(frozen=True, eq=False)
class Lookup:
    engine: Engine
    threads: int
    both_strands: bool  # Even if the index holds one.

    def strands(self, patterns: Patterns) -> Iterable[tuple[int, Patterns]]:
        if self.both_strands:
            return patterns.strands_for(self.engine.description)
        return [(1, patterns)]

    def count(self, patterns: Patterns) -> Span:
        return np.sum([self.engine.ask(EXACT_COUNT, each) for _, each in self.strands(patterns)], 0)

    def locate(self, patterns: Patterns) -> Span:
        """A QUERY_HIT array by query. The order of a query's hits depends on the index."""
        parts = []
        for sign, some in self.strands(patterns):
            parts.append(self.engine.ask(Locate(EXACT, None, False), some))
            if sign < 0:
                parts[-1]["strand"] = -1
        return rows.merged(parts, rows.by_query)

    def is_telling(self, length: int, mismatches: int) -> bool:
        """Whether such a hit would hardly arise by chance."""
        letters = 4 if self.engine.description["alphabet"] == "dna" else 20
        variants = math.comb(length, min(mismatches, length // 2)) * (letters - 1) ** mismatches
        return bool(2 * self._largest_genome * variants / letters**length < _MOST_CHANCE)

    @functools.cached_property
    def record_starts(self) -> Span:
        return prefix_sums(self.engine.catalog.lengths)

    @functools.cached_property
    def genome_sizes(self) -> Span:
        return np.bincount(self.engine.catalog.genome_of, self.engine.catalog.lengths)

    @functools.cached_property
    def _largest_genome(self) -> int:
        return int(self.genome_sizes.max())

    @functools.cached_property
    def known(self) -> Span:
        """The known symbols in each record."""
        lengths = self.engine.catalog.lengths
        return lengths - unknown_in(self.engine, np.arange(len(lengths)), 0 * lengths, lengths)

    @functools.cached_property
    def known_by_genome(self) -> Span:
        return np.bincount(self.engine.catalog.genome_of, self.known)

    @functools.cached_property
    def unknown_share(self) -> Span:
        """Of each genome. It is 1 for an empty one."""
        return 1 - self.known_by_genome / np.maximum(self.genome_sizes, 1)

    @functools.cached_property
    def is_mostly_unknown(self) -> Span:
        return self.unknown_share >= 0.5
