"""Which records make up each genome.

Genomes are numbered in the order of their first records, and each has at least one.
"""

import functools
import os
import re
from collections.abc import Iterable

import numpy as np

from indexes.jit import Span, Structure
from indexes.succinct.bits import PackedInts
from twolevel.errors import InputError
from twolevel.model.records import Records, deflate_names, inflate_names
from twolevel.storage.atomic_file import StrPath

COMPRESSION_SUFFIXES = r"(?:\.(?:gz|gzip|bgz|bgzf|bz2|xz|lzma|zst|zstd))*"
SEQUENCE_SUFFIX = r"\.(?:fa|fas|fast|fasta|fna|ffn|frn|faa|fsa|fsa_nt|mfa|afa|pep|fq|fastq)"
NAMED_AS_SEQUENCES = re.compile(rf"{SEQUENCE_SUFFIX}{COMPRESSION_SUFFIXES}\Z", re.IGNORECASE)
_SUFFIXES = re.compile(
    rf"(?<=.)(?:{SEQUENCE_SUFFIX}|\.(?:seq|aln|txt|csv|tsv|tab))?{COMPRESSION_SUFFIXES}\Z",
    re.IGNORECASE,
)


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


class NamedPath(str):
    """The path of a file whose genome is named by a list or a folder. One folder's may share it."""

    genome: str

    @staticmethod
    def of(path: str, genome: str) -> "NamedPath":
        named = NamedPath(path)
        named.genome = genome
        return named


def name_of_file(path: StrPath) -> str:
    """Without its folder and its format and compression suffixes."""
    if isinstance(path, NamedPath):
        return path.genome
    if os.fspath(path) == "-":
        return "stdin"
    stored = os.fsencode(os.path.basename(path))
    try:
        name = stored.decode()
    except UnicodeDecodeError:
        name = stored.decode("latin-1")
    return "".join(each if each.isprintable() else "_" for each in _SUFFIXES.sub("", name))


def _are_parts_of_one(first: StrPath, other: StrPath) -> bool:
    are_named = isinstance(first, NamedPath) and isinstance(other, NamedPath)
    return are_named and first != other and os.path.dirname(first) == os.path.dirname(other)


def check_file_names(paths: Iterable[StrPath]) -> None:
    seen: dict[str, StrPath] = {}
    for path in paths:
        name = name_of_file(path)
        if name in seen and not _are_parts_of_one(seen[name], path):
            raise InputError(
                f"{os.fspath(seen[name])} and {os.fspath(path)} would both be the genome {name!r};"
                " rename one, or give --files-from lines of a name, a tab and a path"
            )
        seen[name] = path
