"""Which files are meant: the sequence files of a folder."""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from twolevel.errors import InputError
from twolevel.readers.file_names import NAMED_AS_SEQUENCES, NamedPath, name_of_file
from twolevel.readers.files import SequenceFile
from twolevel.readers.source import Input
from twolevel.runtime.messages import counted, silenced, warn

_MOST_NAMED = 8
_ASSEMBLY = r"GC[AF]_\d+\.\d+.*"
# NCBI, Prokka and Bakta put a genome's proteins, genes and second copy beside it.
_PROTEINS = r"\.(faa|pep)(\.\w+)?\Z"
_DERIVED = rf"{_PROTEINS}|\.(ffn|frn)(\.\w+)?\Z|(\A|_)(cds|rna|gene)(_from_genomic)?\.fna"


def with_folders_opened(
    inputs: Iterable[Input], format: str, residues: bool | None = None
) -> Iterator[Input]:
    for each in inputs:
        if isinstance(each, str) and each != "-" and os.path.isdir(each):
            yield from _files_in(each, format, residues)
        else:
            yield each


def format_of(path: str) -> str | None:
    """As guessed, if this is a regular file that can be read."""
    if os.path.isfile(path) and os.path.getsize(path):
        with silenced(), contextlib.suppress(InputError), SequenceFile(path) as file:
            return file.format
    return None


def holds_sequences(path: str) -> bool:
    """A name that promises them is believed, as the file may only be damaged."""
    return bool(NAMED_AS_SEQUENCES.search(path)) or format_of(path) not in (None, "raw")


def _entries(folder: str) -> list[str]:
    try:
        return [os.path.join(folder, name) for name in sorted(os.listdir(folder)) if name[0] != "."]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def _genome_files(folder: str, residues: bool | None) -> list[str]:
    """The folder's FASTA and FASTQ files, or else those of its subfolders."""
    entries = _entries(folder)
    files = [
        path
        for path in entries
        if not os.path.isdir(path)
        and (NAMED_AS_SEQUENCES.search(path) or format_of(path) in ("fasta", "fastq"))
    ]
    if not files:
        subfolders = filter(os.path.isdir, entries)
        return [path for each in subfolders for path in _genome_files(each, residues)]
    if residues:
        return [path for path in files if re.search(_PROTEINS, path)] or files
    copies = {path.replace(".fna", ".fsa") for path in files if ".fna" in path}
    genomes = [path for path in files if not re.search(_DERIVED, os.path.basename(path))]
    genomes = [path for path in genomes if path not in copies]
    is_one_assembly = genomes[1:] and re.fullmatch(_ASSEMBLY, _name_of_folder(genomes[0]))
    return list(map(_named_by_folder, genomes)) if is_one_assembly else genomes or files


def _name_of_folder(path: str) -> str:
    return os.path.basename(os.path.dirname(os.path.abspath(path)))


def _named_by_folder(path: str) -> str:
    return NamedPath.of(path, _name_of_folder(path))


def _files_in(folder: str, format: str, residues: bool | None) -> list[str]:
    entries = _entries(folder)
    files = list(filter(os.path.isfile, entries)) if format == "raw" else []
    if format in ("auto", "fasta", "fastq"):
        files = _genome_files(folder, residues)
    if not files and format not in ("fasta", "fastq"):
        files = [path for path in entries if format_of(path) in ("lines", "table", "pizzachili")]
    used = {os.path.relpath(path, folder).split(os.sep)[0] for path in files}
    skipped = [name for name in map(os.path.basename, entries) if name not in used]
    listed = ", ".join(skipped[:_MOST_NAMED] + ["..."] * (len(skipped) > _MOST_NAMED))
    if not files:
        raise InputError(f"{folder}: the folder holds no sequence file, only {listed or 'nothing'}")
    if skipped:
        warn(f"{folder}: skipped {counted(len(skipped), 'entry', 'entries')}: {listed}")
    # As when each sample has a folder with a contigs.fasta.
    folders = Counter(name for name, _ in {(name_of_file(f), os.path.dirname(f)) for f in files})
    return [_named_by_folder(path) if folders[name_of_file(path)] > 1 else path for path in files]
