"""Which records make up each genome.

Genomes are numbered in the order of their first records, and each has at least one.
"""

import functools
from collections.abc import Iterable

import numpy as np

from indexes.jit import Span, Structure
from indexes.succinct.bits import PackedInts
from twolevel.model.records import Records, deflate_names, inflate_names


class Grouping(Structure):
    """What is stored of the genomes, unless each record is one."""

    deflated_names: Span
    of_records: PackedInts

    @staticmethod
    def build(names: Iterable[str], of_records: Span) -> "Grouping":
        lines = "".join(f"{name}\n" for name in names).encode()
        return Grouping(deflate_names(lines), PackedInts.build(of_records))


class Genomes:
    def __init__(self, records: Records, grouping: Grouping | None) -> None:
        self._records, self._grouping = records, grouping

    @functools.cached_property
    def count(self) -> int:
        return len(self.names) if self._grouping else self._records.count

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        if self._grouping:
            return inflate_names(self._grouping.deflated_names)
        return self._records.names

    @functools.cached_property
    def of_records(self) -> Span:
        grouping = self._grouping
        numbers = grouping.of_records.to_array() if grouping else np.arange(self.count)
        numbers.flags.writeable = False
        return numbers

    @property
    def of_segments(self) -> Span:
        return self.of_records.repeat(np.diff(self._records.first_segments()))


def grouping_by_name(genome_of_records: Iterable[str]) -> Grouping:
    numbers: dict[str, int] = {}
    of_records = (numbers.setdefault(each, len(numbers)) for each in genome_of_records)
    return Grouping.build(numbers, np.fromiter(of_records, np.int64))


def pansn_genome(name: str) -> str:
    """The sample, and the haplotype if a contig follows it; or else the whole name."""
    return "#".join(name.split("#", 2)[:-1]) or name
