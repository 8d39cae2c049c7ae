"""Whether a collection's files belong together: one stray file could change the whole alphabet."""

from collections.abc import Iterator

import numpy as np

from twolevel.construction.encoding import alphabet_for, is_unlike_dna
from twolevel.errors import InputError
from twolevel.readers import Chunk, SequenceFile
from twolevel.runtime.messages import counted, warn

_SAMPLED_SYMBOLS = 1 << 16


def _listed(names: list[str]) -> str:
    return names[0] + (f" and {counted(len(names) - 1, 'other file')}" if names[1:] else "")


class FileChecks:
    def __init__(self, alphabet: str, format: str, adding: bool) -> None:
        """If `adding`, the alphabet is an index's, and nobody has chosen it for these files."""
        self._alphabet, self._adding = alphabet, adding
        self._refuses_raw = adding and format != "raw" and alphabet != "bytes"
        self._empty: list[str] = []
        self._doubts: dict[str, str | None] = {}  # Of the files that are taken byte for byte.
        self._has_sequences = False
        self._nucleotides: list[str] = []
        self._others: list[str] = []

    def chunks_of(self, file: SequenceFile) -> Iterator[Chunk]:
        census, records = np.zeros(256, np.int64), 0
        for chunk in file:
            if not records and len(chunk.starts):
                self._meet(file)
            records += len(chunk.starts)
            if (room := _SAMPLED_SYMBOLS - census.sum()) > 0:
                census += np.bincount(chunk.symbols[:room], minlength=256)
            yield chunk
        if not records:
            self._empty.append(file.name)
        elif file.format != "raw" and is_unlike_dna(census):
            self._others.append(file.name)
        elif file.format != "raw" and census.any() and alphabet_for(census, []) == "dna":
            self._nucleotides.append(file.name)

    def _meet(self, file: SequenceFile) -> None:
        if file.format == "raw":
            self._doubts[file.name] = file.doubt
        else:
            self._has_sequences = True
        if self._doubts and self._refuses_raw:
            raise InputError(
                f"{file.name}: this holds no sequences; leave it out, give a list of files with"
                " --files-from, or add it all the same with --format raw"
            )
        if self._doubts and self._has_sequences and self._alphabet == "auto":
            raise InputError(
                f"{self._about_non_sequence_files()}; leave it out,"
                " or index it all the same with --alphabet"
                " bytes (alphabet=)"
            )

    def _about_non_sequence_files(self) -> str:
        name, doubt = next(iter(self._doubts.items()))
        seems = f", and looks like {doubt}" if doubt else ""
        return f"{name}: unlike the other files, this holds no sequences{seems}"

    def finish(self) -> None:
        if self._empty and not (self._has_sequences or self._doubts):
            raise InputError(f"{self._empty[0]}: the file holds no sequence")
        if self._empty:
            warn(f"{_listed(self._empty)}: no sequence there; the other files are indexed")
        if self._alphabet == "bytes":
            return
        doubted = [name for name, doubt in self._doubts.items() if doubt]
        if self._doubts and self._has_sequences:
            warn(f"{self._about_non_sequence_files()}; it is indexed byte for byte")
        elif doubted:
            doubt = self._doubts[doubted[0]]
            warn(f"{_listed(doubted)}: indexed byte for byte, but it looks like {doubt}")
        if self._nucleotides and self._adding and self._alphabet == "protein":
            warn(
                f"there are nucleotides in {_listed(self._nucleotides)}, but the index holds"
                " proteins; they are added as amino acids"
            )
        elif self._nucleotides and self._others:
            warn(
                f"there are nucleotides in {_listed(self._nucleotides)} but not in"
                f" {_listed(self._others)}, and an index has one alphabet for all its files"
            )
