"""A collection's parse and dictionary as plain arrays, for those who study them."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self, TypedDict, Unpack

import numpy as np

from indexes.bwt.runs import Runs, prefix_sums
from indexes.sorting.suffixes import sort_integer_suffixes
from parsing.alphabet import FIRST_LETTER, alphabet_named
from parsing.phrases import TRIGGER
from twolevel.construction.ingest import ingest
from twolevel.construction.sources import Files, Sequences, Source
from twolevel.model.patterns import Pattern
from twolevel.options import BuildOptions
from twolevel.storage.atomic_file import StrPath


class _Options(TypedDict, total=False):
    alphabet: str
    window: int | None
    modulus: int | None
    triggers: Iterable[str | bytes] | None
    both_strands: bool
    drop_gaps: bool


@dataclass(frozen=True, eq=False)
class PlainParse:
    """What an index of the same input and options is built from."""

    phrases: np.ndarray  # The text, as the lexicographic ranks of its phrases.
    letters: np.ndarray  # The dictionary, joined: bytes, with -1 for $ and -2 for #.
    starts: np.ndarray  # Phrase i is letters[starts[i]:starts[i + 1]].
    window: int

    @classmethod
    def from_files(cls, paths: StrPath | Iterable[StrPath], **options: Unpack[_Options]) -> Self:
        checked = BuildOptions(mems=False, **options)
        return cls._of(Files(paths, alphabet=checked.alphabet), checked)

    @classmethod
    def from_sequences(
        cls,
        sequences: Mapping[str, Pattern] | Iterable[tuple[str, Pattern]] | Iterable[Pattern],
        **options: Unpack[_Options],
    ) -> Self:
        return cls._of(Sequences(sequences), BuildOptions(mems=False, **options))

    @classmethod
    def _of(cls, source: Source, options: BuildOptions) -> Self:
        collection = ingest(source, options)
        parse = collection.parses[0]
        dictionary = parse.phrases
        opened, closed = dictionary.openings != TRIGGER, dictionary.closings != TRIGGER
        starts = prefix_sums(np.diff(dictionary.starts) + opened + closed)
        letters = np.zeros(starts[-1], np.int16)
        letters[starts[:-1][opened]] = dictionary.openings[opened].astype(int) - FIRST_LETTER
        letters[starts[1:][closed] - 1] = dictionary.closings[closed].astype(int) - FIRST_LETTER
        codes = dictionary.codes()
        letters[letters == 0] = alphabet_named(collection.options.alphabet).letters[codes]
        return cls(parse.sequence, letters, starts, dictionary.window)

    @functools.cached_property
    def runs(self) -> Runs:
        """The parse's run-length BWT, as a backend's `build` gets it."""
        alphabet_size = len(self.starts) - 1
        suffixes = sort_integer_suffixes(self.phrases, alphabet_size)
        return Runs.from_bwt(self.phrases[suffixes - 1], alphabet_size)
