"""Which files are meant: the sequence files of a folder."""

import contextlib
import os
from collections.abc import Iterable, Iterator

from twolevel.errors import InputError
from twolevel.readers.files import SequenceFile
from twolevel.readers.non_sequence import NAMED_AS_SEQUENCES
from twolevel.readers.source import Input
from twolevel.runtime.messages import counted, silenced, warn

_MOST_NAMED = 8


def with_folders_opened(inputs: Iterable[Input], format: str) -> Iterator[Input]:
    for each in inputs:
        is_folder = isinstance(each, str) and each != "-" and os.path.isdir(each)
        yield from _files_in(str(each), format) if is_folder else [each]


def format_of(path: str) -> str | None:
    """As guessed, if this is a regular file that can be read."""
    if os.path.isfile(path) and os.path.getsize(path):
        with silenced(), contextlib.suppress(InputError), SequenceFile(path) as file:
            return file.format
    return None


def holds_sequences(path: str) -> bool:
    """A name that promises them is believed, as the file may only be damaged."""
    return bool(NAMED_AS_SEQUENCES.search(path)) or format_of(path) not in (None, "raw")


def _files_in(folder: str, format: str) -> list[str]:
    try:
        entries = [os.path.join(folder, name) for name in sorted(os.listdir(folder))]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    visible = [
        path for path in entries if not os.path.basename(path).startswith(".")
        if not os.path.isdir(path)
    ]  # fmt: skip
    files = _sequence_files(visible, format)
    kept = set(files)
    skipped = [
        os.path.basename(path) + "/" * os.path.isdir(path) for path in entries if path not in kept
    ]
    listed = ", ".join(skipped[:_MOST_NAMED] + ["..."] * (len(skipped) > _MOST_NAMED))
    if not files:
        held = f", only {listed}" if skipped else ""
        raise InputError(f"{folder}: the folder holds no sequence file{held}")
    if skipped:
        what = counted(len(skipped), "entry that is", "entries that are")
        warn(f"{folder}: skipped {what} not among its sequence files: {listed}")
    return files


def _sequence_files(paths: list[str], format: str) -> list[str]:
    if format == "raw":
        return [path for path in paths if os.path.isfile(path)]
    if format in ("auto", "fasta", "fastq"):
        # A name that promises sequences is believed, so that a damaged genome is not just skipped.
        headed = [
            path
            for path in paths
            if NAMED_AS_SEQUENCES.search(path) or format_of(path) in ("fasta", "fastq")
        ]
        if headed or format != "auto":
            return headed
    return [path for path in paths if format_of(path) in ("lines", "table", "pizzachili")]
