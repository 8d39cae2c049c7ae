"""What a file's name says: whether it holds sequences, and which genome."""

import os
import re
from collections.abc import Iterable

from twolevel.errors import InputError
from twolevel.readers.source import OR_LATIN_1
from twolevel.storage.atomic_file import StrPath

COMPRESSION_SUFFIXES = r"(?:\.(?:gz|gzip|bgz|bgzf|bz2|xz|lzma|zst|zstd))*"
SEQUENCE_SUFFIX = r"\.(?:fa|fas|fast|fasta|fna|ffn|frn|faa|fsa|fsa_nt|mfa|afa|pep|fq|fastq)"
NAMED_AS_SEQUENCES = re.compile(rf"{SEQUENCE_SUFFIX}{COMPRESSION_SUFFIXES}\Z", re.IGNORECASE)
_SUFFIXES = re.compile(
    rf"(?<=.)(?:{SEQUENCE_SUFFIX}|\.(?:seq|aln|txt|csv|tsv|tab))?{COMPRESSION_SUFFIXES}\Z",
    re.IGNORECASE,
)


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
    name = os.fsencode(os.path.basename(path)).decode(errors=OR_LATIN_1)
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
