"""The two levels of one text, and all that an index holds."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bits import PackedInts
from indexes.jit import Span, Structure, kernel
from indexes.phi import Phi
from indexes.seed_table import SeedTable
from indexes.text_index import TextIndex
from parsing.patterns import PatternParser
from twolevel.bridge import Bridge
from twolevel.genomes import Genomes, Grouping
from twolevel.records import Records

# What a search can tally, as indices into an int64 array. A letter that the seed table
# takes counts as a text step.
TEXT_STEPS, PHRASE_STEPS, SYMBOLS_SKIPPED = range(3)

# Crossing the bridge twice and a phrase step cost about as much as this many lone text steps.
_BREAK_EVEN = 32
# Phrases this short are for study, not for speed: searches use them wherever they can.
_TINY_PHRASE = 12


def new_tally() -> Span:
    return np.zeros(3, np.int64)


class Levels(Structure):
    symbols: Span  # The text's symbol for each byte of a pattern; NO_SYMBOL if it does not occur.
    text: TextIndex
    seeds: SeedTable
    parser: PatternParser
    bridge: Bridge
    parse_rows: int
    parse: Backend

    @kernel
    def min_phrase_span(self) -> int:
        """Whole phrases that span fewer letters are matched faster at the text level."""
        mean_phrase = self.text.rows // self.parse_rows
        return _BREAK_EVEN if mean_phrase > _TINY_PHRASE else mean_phrase >> 1


class Locator(Structure):
    """The r-index's samples."""

    run_ends: PackedInts  # For each piece of the text index that ends a run, SA at its last row.
    phi: Phi


class Anchors(Structure):
    """Text positions, ascending, and their rows. The last is at or after the end of the records."""

    positions: PackedInts
    rows: PackedInts


@dataclass(frozen=True, eq=False)
class Contents:
    description: dict[str, Any]  # Options and sizes, as JSON values.
    records: Records
    forward: Levels
    anchors: Anchors
    locator: Locator | None
    reverse: Levels | None  # Of the reversed text; an index of both strands needs none.
    grouping: Grouping | None = None

    @functools.cached_property
    def genomes(self) -> Genomes:
        return Genomes(self.records, self.grouping)

    @functools.cached_property
    def structures(self) -> dict[str, Structure]:
        names = ("records", "forward", "anchors", "locator", "reverse", "grouping")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def bytes_by_part(self) -> dict[str, int]:
        parts = {name: structure.nbytes for name, structure in self.structures.items()}
        rest = parts.pop("forward")
        levels = self.forward
        sizes = {
            "text": levels.text.nbytes + levels.seeds.nbytes,
            "dictionary": levels.parser.nbytes,
            "parse": levels.parse.nbytes,
        }
        return sizes | {"bridge": rest - sum(sizes.values())} | parts
