"""Whether a collection's files belong together: one stray file could change the whole alphabet."""

from collections.abc import Iterator

import numpy as np

from twolevel.construction.encoding import alphabet_for, is_unlike_dna
from twolevel.errors import InputError
from twolevel.readers import Chunk, SequenceFile
from twolevel.runtime.messages import counted, warn

_SAMPLED_SYMBOLS = 1 << 16
_OF_ALPHABET = {"dna": "nucleotides", "protein": "proteins"}


class FileChecks:
    def __init__(self, alphabet: str, format: str, adding: bool) -> None:
        """If `adding`, the alphabet is an index's, and nobody has chosen it for these files."""
        is_chosen = format != "auto" if adding else alphabet != "auto"
        self._takes_any_text = alphabet == "bytes" or format == "raw"
        self._takes_any_letters = self._takes_any_text or is_chosen
        self._option = "--format" if adding else "--alphabet (alphabet=)"
        self._holders: dict[str, str] = {}  # The first file with each kind of content.
        if adding and not self._takes_any_letters:
            self._holders[_OF_ALPHABET[alphabet]] = "the index"
        self._empty: list[str] = []
        self._has_records = False

    def chunks_of(self, file: SequenceFile) -> Iterator[Chunk]:
        census = np.zeros(256, np.int64)
        records = 0
        for chunk in file:
            records += len(chunk.starts)
            if (room := _SAMPLED_SYMBOLS - census.sum()) > 0:
                census += np.bincount(chunk.symbols[:room], minlength=256)
            yield chunk
        self._has_records |= records > 0
        if not records:
            self._empty.append(file.name)
        elif file.format == "raw" or self._takes_any_letters:
            self._meet("no sequences" if file.format == "raw" else "sequences", file.name)
        elif is_unlike_dna(census):
            self._meet("proteins", file.name)
        elif census.any() and alphabet_for(census, []) == "dna":
            self._meet("nucleotides", file.name)

    def _meet(self, content: str, file: str) -> None:
        self._holders.setdefault(content, file)
        if len(self._holders) > 1 and not self._takes_any_text:
            held = ", but ".join(f"{name} holds {each}" for each, name in self._holders.items())
            raise InputError(
                f"{held}; an index has one alphabet, so leave a file out or overrule this with"
                f" {self._option}"
            )

    def finish(self) -> None:
        if not self._has_records:
            raise InputError(f"{self._empty[0]}: the file holds no sequence")
        if self._empty:
            others = f" and {counted(len(self._empty) - 1, 'other file')}" * (len(self._empty) > 1)
            warn(f"{self._empty[0]}{others}: no sequence there; the other files are indexed")
