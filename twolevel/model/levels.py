"""The two levels of one text, and all that an index holds."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.colex_runs import ColexRuns
from indexes.jit import Span, Structure
from indexes.succinct.elias_fano import EliasFano
from indexes.text.seed_table import SeedTable
from indexes.text.text_index import TextIndex
from parsing.long_phrases import LongPhrases
from parsing.patterns import PatternParser
from parsing.phrase_orders import PhraseOrders
from twolevel.model.bridge import Bridge
from twolevel.model.catalog import Catalog
from twolevel.model.genome_sets import GenomeSets
from twolevel.model.genomes import Genomes, Grouping
from twolevel.model.records import Records
from twolevel.model.samples import Exits, IsaSamples, ParseSamples, TextSamples

Derived = TypeVar("Derived")


class Levels(Structure):
    symbols: Span  # The text's symbol for each byte of a pattern; NO_SYMBOL if it does not occur.
    text: TextIndex
    seeds: SeedTable
    parser: PatternParser
    bridge: Bridge
    parse_rows: int
    parse: Backend
    # For matching a pattern's ends, and for extracting. Empty unless `spells_phrases`.
    orders: PhraseOrders
    phrase_rows: EliasFano  # The least row of the parse that starts with each phrase, and the end.
    # The parse's runs, by label. Without `spells_phrases` they serve sparse samples alone.
    runs: ColexRuns
    long_phrases: LongPhrases  # Empty unless the dictionary is mirrored.

    @functools.cached_property
    def spells_phrases(self) -> bool:
        """False with fingerprints."""
        return self.orders.by_suffix.count > 0

    @functools.cached_property
    def mean_phrase(self) -> int:
        return self.text.rows // self.parse_rows


@dataclass(frozen=True, eq=False)
class IndexData:
    description: dict[str, Any]  # Options and sizes, as JSON values.
    records: Records
    forward: Levels
    anchors: IsaSamples
    samples: ParseSamples | None
    locator: TextSamples | None
    reverse: Levels | None  # Of the reversed text; an index of both strands needs none.
    grouping: Grouping | None = None
    genome_sets: GenomeSets | None = None
    converted: bool = False  # From format 1, on opening.

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """What has been derived holds addresses, and must not travel."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @functools.cached_property
    def genomes(self) -> Genomes:
        return Genomes(self.records, self.grouping)

    @functools.cached_property
    def catalog(self) -> Catalog:
        records, genomes = self.records, self.genomes
        return Catalog(records.names, records.lengths, genomes.names, genomes.of_records)

    def derived(self, make: "Callable[[IndexData], Derived]") -> Derived:
        """`make(self)`, kept for as long as the index. It is for a query's own tables."""
        try:
            return self._derived[make]
        except KeyError:
            return self._derived.setdefault(make, make(self))

    @functools.cached_property
    def _derived(self) -> dict[Any, Any]:
        return {}

    @functools.cached_property
    def exits(self) -> Exits:
        assert self.samples is not None
        levels = self.forward
        return Exits.build(levels.bridge, self.samples.shortcuts, levels.text, levels.parse_rows)

    @functools.cached_property
    def structures(self) -> dict[str, Structure]:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: part for name, part in parts.items() if isinstance(part, Structure)}

    def bytes_by_part(self) -> dict[str, int]:
        """An array that two structures share counts once, as in the file."""
        levels, seen = self.forward, set[int]()

        def size(*structures: Structure) -> int:
            leaves = [leaf for structure in structures for _, leaf in structure.leaves()]
            arrays = {id(leaf): leaf for leaf in leaves if isinstance(leaf, np.ndarray)}
            unseen = arrays.keys() - seen
            seen.update(unseen)
            return sum(arrays[each].nbytes for each in unseen)

        sizes = {
            "text": size(levels.text, levels.seeds),
            "dictionary": size(levels.parser, levels.orders, levels.long_phrases),
            "parse": size(levels.parse),
            "labels": size(levels.runs, levels.phrase_rows),
        }
        titles = {"forward": "bridge", "samples": "locator"}
        for name, structure in self.structures.items():
            title = titles.get(name, name)
            sizes[title] = sizes.get(title, 0) + size(structure)
        return sizes
