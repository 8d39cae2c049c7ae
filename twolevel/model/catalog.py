"""The records and genomes of a collection as users know them: by name."""

import functools
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass

from indexes.jit import Span
from twolevel.errors import RecordError

_AMBIGUOUS = -1


def _numbered(names: tuple[str, ...]) -> dict[str, int]:
    numbers: dict[str, int] = {}
    for number, name in enumerate(names):
        numbers[name] = _AMBIGUOUS if name in numbers else number
    return numbers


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
            number, count = operator.index(record), len(self.lengths)
            if not 0 <= number < count:
                raise RecordError(f"there is no record {number}: they run from 0 to {count - 1}")
            return number
        if record not in self.numbers:
            import difflib

            near = difflib.get_close_matches(record, self.labels[:10_000], n=1)
            hint = f"; the nearest is {near[0]!r}" if near else ""
            raise RecordError(f"no record is named {record!r}{hint}")
        if self.numbers[record] == _AMBIGUOUS:
            called = enumerate(zip(self.names, self.labels, strict=True))
            shared = [number for number, both in called if record in both]
            listed = ", ".join([*map(str, shared[:5])] + ["..."] * (len(shared) > 5))
            label = self.labels[shared[0]]
            hint = f"; add the genome, as in {label!r}" * (self.numbers[label] != _AMBIGUOUS)
            raise RecordError(f"the name {record!r} is ambiguous: records {listed} have it{hint}")
        return self.numbers[record]
