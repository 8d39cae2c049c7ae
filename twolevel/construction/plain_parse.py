"""A collection's parse and dictionary as plain arrays, for those who study them."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self, TypedDict, Unpack

import numpy as np

from indexes.bwt.runs import Runs, prefix_sums
from indexes.sorting.suffixes import sort_integer_suffixes
from parsing.alphabet import FIRST_LETTER, alphabet_named
from parsing.phrases import TRIGGER, Parse
from twolevel.construction.ingest import ingest
from twolevel.construction.merging_origins import inverted, parsed_index
from twolevel.construction.sources import Files, Sequences, Source
from twolevel.model.levels import IndexData
from twolevel.model.patterns import Pattern
from twolevel.model.records import Records
from twolevel.options import BuildOptions
from twolevel.runtime.rows import from_columns
from twolevel.storage.atomic_file import StrPath

_CLOSING_PHRASES = 2  # `$#` and `#$`, which lie in no record.


class _Options(TypedDict, total=False):
    alphabet: str
    window: int | None
    modulus: int | None
    triggers: Iterable[str | bytes] | None
    both_strands: bool | None
    drop_gaps: bool | None


@dataclass(frozen=True, eq=False)
class PlainParse:
    """What an index of the same input and options is built from."""

    phrases: np.ndarray  # The text, as the lexicographic ranks of its phrases.
    letters: np.ndarray  # The dictionary, joined: bytes, with -1 for $ and -2 for #.
    starts: np.ndarray  # Phrase i is letters[starts[i]:starts[i + 1]].
    window: int
    _records: Records = field(repr=False)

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
        return cls._spelled(collection.parses[0], collection.records, collection.options.alphabet)

    @classmethod
    def of_index(cls, data: IndexData, options: BuildOptions) -> Self:
        if data.forward.spells_phrases:  # Its own, even if a build would cut at other triggers now.
            parse = inverted(data.forward)
        else:
            parse = parsed_index(data, np.arange(data.records.count), options).parses[0]
        return cls._spelled(parse, data.records, options.alphabet)

    @classmethod
    def _spelled(cls, parse: Parse, records: Records, alphabet: str) -> Self:
        dictionary = parse.phrases
        opened = dictionary.openings != TRIGGER
        closed = dictionary.closings != TRIGGER
        starts = prefix_sums(np.diff(dictionary.starts) + opened + closed)
        letters = np.zeros(starts[-1], np.int16)
        letters[starts[:-1][opened]] = dictionary.openings[opened].astype(int) - FIRST_LETTER
        letters[starts[1:][closed] - 1] = dictionary.closings[closed].astype(int) - FIRST_LETTER
        codes = dictionary.codes()
        letters[letters == 0] = alphabet_named(alphabet).letters[codes]
        return cls(parse.sequence, letters, starts, dictionary.window, records)

    @functools.cached_property
    def places(self) -> np.ndarray:
        """For each item of `phrases`, the `record`, `start`, `end` and `strand` of its letters."""
        records, phrases = self._records, self.phrases[:-_CLOSING_PHRASES]
        opened = (self.letters[self.starts[:-1]] < 0)[phrases]
        closed = (self.letters[self.starts[1:] - 1] < 0)[phrases]
        sizes = np.diff(self.starts)[phrases]
        starts = prefix_sums(sizes - np.where(closed, 1, self.window))[:-1] + opened
        lengths = sizes - opened - closed
        # The other strand mirrors the text at the separator between the two.
        is_reverse = starts > records.text_end
        starts = np.where(is_reverse, 2 * records.text_end + 1 - starts - lengths, starts)
        segments = records.segments
        segment = np.searchsorted(segments.text_starts, starts, side="right") - 1
        starts += segments.input_starts[segment] - segments.text_starts[segment]
        record = np.searchsorted(records.input_starts, starts, side="right") - 1
        starts -= records.input_starts[record]
        strand = np.where(is_reverse, -1, 1)
        places = from_columns(record=record, start=starts, end=starts + lengths, strand=strand)
        return np.append(places, np.full(_CLOSING_PHRASES, -1, places.dtype))

    @functools.cached_property
    def runs(self) -> Runs:
        """The parse's run-length BWT, as a backend's `build` gets it."""
        alphabet_size = len(self.starts) - 1
        suffixes = sort_integer_suffixes(self.phrases, alphabet_size)
        return Runs.from_bwt(self.phrases[suffixes - 1], alphabet_size)
