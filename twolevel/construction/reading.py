"""One pass over a collection: choose its alphabet, drop its gaps, and note its records."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from indexes.jit import Span, kernel
from parsing.alphabet import GAPS_AND_BLANKS
from twolevel.construction.buffers import Positions
from twolevel.construction.census import NO_NUCLEOTIDES, WordFinder, alphabet_for, census_of
from twolevel.construction.naming import Naming
from twolevel.construction.sources import Files, Source
from twolevel.errors import InputError
from twolevel.options import BuildOptions
from twolevel.readers.chunks import Chunk
from twolevel.readers.file_names import check_file_names
from twolevel.runtime import progress
from twolevel.runtime.messages import quoted

Kept = TypeVar("Kept")

# `auto` guesses from this many letters, and checks the guess once it has seen them all.
GUESS_LETTERS = 1 << 22
_IS_GAP = np.isin(np.arange(256), list(GAPS_AND_BLANKS))


@kernel
def _drop_gaps(letters: Span, starts: Span, is_gap: Span, kept: Span) -> int:
    """Moves `starts` to match. Returns how many letters are kept."""
    filled = record = 0
    for at in range(len(letters) + 1):
        while record < len(starts) and starts[record] == at:
            starts[record] = filled
            record += 1
        if at < len(letters) and not is_gap[letters[at]]:
            kept[filled] = letters[at]
            filled += 1
    return filled


def _without_gaps(chunk: Chunk) -> Chunk:
    kept, starts = np.empty_like(chunk.symbols), chunk.starts.copy()
    filled = _drop_gaps(chunk.symbols, starts, _IS_GAP.view(np.uint8), kept)
    return dataclasses.replace(chunk, symbols=kept[:filled], starts=starts)


def _guess_alphabet(chunks: Iterator[Chunk], source: Source) -> tuple[str, Iterator[Chunk]]:
    seen, census = [], np.zeros(256, np.int64)
    for chunk in chunks:
        seen.append(chunk)
        census += census_of(chunk.symbols[: GUESS_LETTERS - census.sum()])
        if census.sum() == GUESS_LETTERS:
            break
    return alphabet_for(census, source.formats), itertools.chain(seen, chunks)


class Reading:
    """Iterating gives the chunks as they are to be indexed."""

    def __init__(self, source: Source, options: BuildOptions, alphabet: str) -> None:
        self._source, self._chunks = source, iter(source)
        if alphabet == "auto":
            alphabet, self._chunks = _guess_alphabet(self._chunks, source)
        self.options = options.settled(alphabet)
        self.naming = Naming(options)
        self.census = np.zeros(256, np.int64)
        self.words = WordFinder()
        self.letters = 0
        self.bounds = Positions()  # Where each record starts, and then where the last ends.

    def __iter__(self) -> Iterator[Chunk]:
        for chunk in self._chunks:
            census = census_of(chunk.symbols, is_dna=self.options.alphabet == "dna")
            self.census += census
            if self.options.drop_gaps and census[_IS_GAP].any():
                chunk = _without_gaps(chunk)
            if census[NO_NUCLEOTIDES].any():
                self.words.look_at(chunk.symbols, self.letters)
            self.naming.add(chunk)
            self.bounds.add(self.letters + chunk.starts)
            self.letters += len(chunk.symbols)
            fraction = self._source.fraction_read()
            progress.reach(self.letters, int(self.letters / fraction) if fraction else None)
            yield chunk
        self.bounds.add(np.array([self.letters]))


def _refuse_words(reading: Reading, source: Source, options: BuildOptions) -> None:
    """Unless the user has said that these records are DNA, whatever they hold."""
    is_adding = isinstance(source, Files) and source.is_adding
    if reading.words.place is None or not (is_adding or options.alphabet == "auto"):
        return
    record = np.searchsorted(reading.bounds.to_array(), reading.words.place, side="right") - 1
    name = next(itertools.islice(reading.naming.names(), int(record), None))
    option = "--format fasta" if is_adding else "--alphabet dna (alphabet=)"
    raise InputError(
        f"{source.name}: the record {name!r} has words or amino acids among the DNA, near"
        f" {quoted(reading.words.letters)}; remove them, or index them as unknown bases with"
        f" {option}"
    )


def read_collection(
    source: Source, options: BuildOptions, keep: Callable[[Reading], Kept], depends_on: str
) -> tuple[Reading, Kept]:
    """`keep` goes through a reading, and once more if the option that it `depends_on` proves to
    have been guessed wrongly."""
    if options.genomes == "files" and isinstance(source, Files):
        check_file_names(source.paths)
    reading = Reading(source, options, options.alphabet)
    kept, guess = keep(reading), reading.options
    if options.alphabet == "auto":
        reading.options = verdict = options.settled(alphabet_for(reading.census, source.formats))
        if getattr(verdict, depends_on) != getattr(guess, depends_on):
            if not source.rereadable:
                raise InputError(
                    f"{source.name}: it starts like {guess.alphabet} but is {verdict.alphabet} as"
                    " a whole, and cannot be read again; choose with --alphabet (alphabet=)"
                )
            del kept
            reading = Reading(source, options, verdict.alphabet)
            kept = keep(reading)
    if not reading.letters:
        raise InputError(f"{source.name}: the collection is empty")
    if reading.options.alphabet == "dna":
        _refuse_words(reading, source, options)
    source.gaps = int(reading.census.sum()) - reading.letters
    return reading, kept
