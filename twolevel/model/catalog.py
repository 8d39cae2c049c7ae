"""The records and genomes of a collection as users know them: by name."""

import functools
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import SupportsIndex

import numpy as np

from indexes.jit import Span
from twolevel.errors import OptionError, RecordError

_AMBIGUOUS = -1


def _numbered(names: tuple[str, ...]) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for number, name in enumerate(names):
        numbers[name] = _AMBIGUOUS if name in numbers else number
    return numbers


def _within(noun: str, number: SupportsIndex, count: int) -> int:
    if not 0 <= operator.index(number) < count:
        raise RecordError(f"there is no {noun} {number}: they run from 0 to {count - 1}")
    return operator.index(number)


def _nearest(name: str, names: tuple[str, ...]) -> str:
    import difflib

    near = difflib.get_close_matches(name, names[:10_000], n=1)
    return f"; the nearest is {near[0]!r}" if near else ""


def _ambiguity(noun: str, name: str, shared: list[int], hint: str) -> RecordError:
    listed = ", ".join([*map(str, shared[:5])] + ["..."] * (len(shared) > 5))
    return RecordError(f"the name {name!r} is ambiguous: {noun}s {listed} have it{hint}")


@dataclass(frozen=True, eq=False)
class Catalog:
    names: tuple[str, ...]
    lengths: Span
    genomes: tuple[str, ...]
    genome_of: Span

    def __post_init__(self) -> None:
        self.lengths.flags.writeable = self.genome_of.flags.writeable = False

    @functools.cached_property
    def labels(self) -> tuple[str, ...]:
        """What output calls the records: all are GENOME#NAME if any name is in two genomes."""
        distinct = len(set(self.names))
        if distinct == len(self.names):
            return self.names
        # A FASTA name ends at a space, and a line of BED that starts with # is a comment.
        prefixes = [re.sub(r"\s|^#", "_", genome) for genome in self.genomes]
        if len(set(prefixes)) < len(set(self.genomes)):
            prefixes = list(self.genomes)
        pairs = zip(self.genome_of.tolist(), self.names, strict=True)
        labels = tuple(f"{prefixes[genome]}#{name}" for genome, name in pairs)
        return labels if len(set(labels)) > distinct else self.names

    @functools.cached_property
    def numbers(self) -> dict[str, int]:
        """Each record by its name and by its label."""
        numbers = _numbered(self.names)
        return numbers if self.labels is self.names else numbers | _numbered(self.labels)

    def first_words_and_lengths(self) -> Iterator[tuple[str, int]]:
        """What tells each record, whether its name is a word or a whole header."""
        words = (name.partition(" ")[0] for name in self.names)
        return zip(words, self.lengths.tolist(), strict=True)

    def number_of(self, record: str | int) -> int:
        if not isinstance(record, str):
            return _within("record", record, len(self.names))
        if record not in self.numbers:
            raise RecordError(f"no record is named {record!r}{_nearest(record, self.labels)}")
        if self.numbers[record] == _AMBIGUOUS:
            called = enumerate(zip(self.names, self.labels, strict=True))
            shared = [number for number, both in called if record in both]
            label = self.labels[shared[0]]
            hint = f"; add the genome, as in {label!r}" * (self.numbers[label] != _AMBIGUOUS)
            raise _ambiguity("record", record, shared, hint)
        return self.numbers[record]

    @functools.cached_property
    def _genome_numbers(self) -> dict[str, int]:
        return _numbered(self.genomes)

    def number_of_genome(self, genome: str | int) -> int:
        if isinstance(genome, bool | np.bool_) or not isinstance(genome, str | SupportsIndex):
            raise OptionError(f"a genome is given by its name or number, not as {genome!r:.40}")
        if not isinstance(genome, str):
            return _within("genome", genome, len(self.genomes))
        if genome not in self._genome_numbers:
            hint = _nearest(genome, self.genomes)
            if genome in self.numbers:
                record = (self.names if genome in self.names else self.labels).index(genome)
                hint = f"; that is a record of {self.genomes[self.genome_of[record]]!r}"
            raise RecordError(f"no genome is named {genome!r}{hint}")
        if self._genome_numbers[genome] == _AMBIGUOUS:
            shared = [number for number, name in enumerate(self.genomes) if name == genome]
            raise _ambiguity("genome", genome, shared, "; give a number (--by-number)")
        return self._genome_numbers[genome]

    def genome_lengths(self) -> Span:
        lengths = np.zeros(len(self.genomes), np.int64)
        np.add.at(lengths, self.genome_of, self.lengths)
        return lengths
