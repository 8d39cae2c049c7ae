"""From chunks of records to the codes of their known letters, with a note of where those lay."""

import dataclasses
import string
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from indexes.jit import Span, kernel
from indexes.jit.intrinsics import BLOCK, trailing_zeros
from parsing.alphabet import (
    AMBIGUITY_CODES,
    GAPS,
    GAPS_AND_BLANKS,
    UNKNOWN,
    Alphabet,
    alphabet_named,
)
from twolevel.construction.buffers import Positions
from twolevel.errors import InputError
from twolevel.model.records import Records, packed_positions
from twolevel.readers import Chunk
from twolevel.runtime.messages import quoted

_GAPS = list(GAPS_AND_BLANKS)
_BASES = list(b"ACGTUNacgtun")
_CODES = list((AMBIGUITY_CODES + AMBIGUITY_CODES.lower()).encode())
_DNA_SHARE = 0.9
# Many amino acids are written as IUPAC codes are, so codes count only among so many bases, and
# beside so few letters that are amino acids alone.
_LEAST_BASE_SHARE = 0.6
_MOST_STRANGERS = 0.05  # For each code.
_MASKS = list(b"Xx")
_FEWEST_BESIDE_MASKS = 10
_FIRST_LETTER, _LAST_LETTER = b"Az"
_LETTERS = list(string.ascii_letters.encode())
# Neither bases nor IUPAC codes; about a third of a protein.
NO_NUCLEOTIDES = list(b"EFJLOPQZefjlopqz")
_WORD_LENGTH = 20  # Two of those this close together are no slip.


def alphabet_for(census: Span, formats: list[str]) -> str:
    """What `auto` takes, given how often each byte occurs."""
    bases, gaps, total = census[_BASES].sum(), census[list(GAPS)].sum(), census.sum()
    if bases >= _FEWEST_BESIDE_MASKS:
        total -= census[_MASKS].sum() + census[_GAPS].sum() - gaps
    codes = census[_CODES].sum()
    are_codes = bases >= max(_LEAST_BASE_SHARE * (total - gaps), _FEWEST_BESIDE_MASKS)
    are_codes &= census[NO_NUCLEOTIDES].sum() <= _MOST_STRANGERS * codes
    like_dna = bases + gaps + codes * are_codes
    # An alignment of proteins can be nine tenths gaps.
    if like_dna >= _DNA_SHARE * total and not is_unlike_dna(census):
        return "dna"
    return "protein" if formats and set(formats) <= {"fasta", "fastq"} else "bytes"


def is_unlike_dna(census: Span) -> bool:
    return bool(census[NO_NUCLEOTIDES].sum() > (1 - _DNA_SHARE) * census[_LETTERS].sum() + 0.5)


class WordFinder:
    """Finds the first word or protein among DNA. A lone stray letter is only an unknown base."""

    def __init__(self) -> None:
        self.place: int | None = None
        self._letters = b""
        self._last = -_WORD_LENGTH

    def look_at(self, letters: Span, before: int) -> None:
        """So many letters came `before` these."""
        if self.place is not None:
            return
        strays = np.append(self._last - before, np.flatnonzero(np.isin(letters, NO_NUCLEOTIDES)))
        self._last = before + int(strays[-1])
        if len(close := np.flatnonzero(np.diff(strays) < _WORD_LENGTH)):
            at = int(strays[close[0] + 1])
            self.place = before + at
            self._letters = letters[max(at - _WORD_LENGTH, 0) : at + _WORD_LENGTH].tobytes()

    def refusal(self, source: str, names: Sequence[str], starts: Span, option: str) -> InputError:
        record = int(np.searchsorted(starts, self.place or 0, side="right")) - 1
        return InputError(
            f"{source}: the record {names[record]!r} has words or amino acids among the DNA, near"
            f" {quoted(self._letters)}; remove them, or index them as unknown bases with {option}"
        )


@kernel
def take_census(letters: Span, census: Span) -> None:
    for index in range(len(letters)):
        census[letters[index]] += 1


@kernel
def _has_gap(letters: Span) -> bool:
    """Any byte outside A to z may be one. This loop has no branch, so it runs in vectors."""
    outside = 0
    for index in range(len(letters)):
        outside |= (letters[index] < _FIRST_LETTER) | (letters[index] > _LAST_LETTER)
    return outside != 0


@kernel
def _drop_gaps(letters: Span, starts: Span, is_gap: Span, kept: Span, dropped: Span) -> int:
    """Moves `starts` to match, and counts each byte in `dropped`. Returns how many are kept."""
    filled = record = 0
    for at in range(len(letters) + 1):
        while record < len(starts) and starts[record] == at:
            starts[record] = filled
            record += 1
        if at < len(letters) and is_gap[letters[at]]:
            dropped[letters[at]] += 1
        elif at < len(letters):
            kept[filled] = letters[at]
            filled += 1
    return filled


def without_gaps(chunks: Iterable[Chunk], dropped: Span) -> Iterator[Chunk]:
    """Adds to `dropped` how often each byte is left out."""
    is_gap = np.isin(np.arange(256), _GAPS).astype(np.uint8)
    for chunk in chunks:
        if _has_gap(chunk.symbols):
            kept, starts = np.empty_like(chunk.symbols), chunk.starts.copy()
            filled = _drop_gaps(chunk.symbols, starts, is_gap, kept, dropped)
            chunk = dataclasses.replace(chunk, symbols=kept[:filled], starts=starts)
        yield chunk


@kernel
def _copy_known(alphabet: Alphabet, letters: Span, codes: Span) -> int:
    """Encode letters up to the first unknown one. Returns how many. `codes` needs a block spare."""
    for at in range(0, len(letters), BLOCK):
        count = min(len(letters) - at, BLOCK)
        unknown = alphabet.encode_block(letters[at:], count, codes[at:], codes[at + BLOCK :])
        if unknown:
            return at + trailing_zeros(unknown)
    return len(letters)


@kernel
def _split(
    alphabet: Alphabet,
    letters: Span,
    record_starts: Span,
    in_segment: bool,
    codes: Span,
    breaks: Span,
    origins: Span,
    unknown_census: Span,
) -> tuple[int, int, bool]:
    """Write the known letters' codes, and where new segments start in them and in `letters`."""
    filled = segments = at = 0
    for record in range(len(record_starts) + 1):
        end = record_starts[record] if record < len(record_starts) else len(letters)
        while at < end:
            if alphabet.codes[letters[at]] == UNKNOWN:
                unknown_census[letters[at]] += 1
                at, in_segment = at + 1, False
                continue
            if not in_segment:
                breaks[segments], origins[segments] = filled, at
                segments, in_segment = segments + 1, True
            copied = _copy_known(alphabet, letters[at:end], codes[filled:])
            at, filled = at + copied, filled + copied
        in_segment &= record == len(record_starts)
    return filled, segments, in_segment


class Encoder:
    def __init__(self, alphabet: str) -> None:
        self._alphabet = alphabet_named(alphabet)
        self._in_segment = False
        self._record_starts, self._input_starts, self._text_starts = (Positions() for _ in range(3))
        self.census = np.zeros(256, np.int64)  # For dna, all known letters count as A.
        self.words = WordFinder()
        self.letters = self.known_letters = self.segments = 0

    def encode(self, chunks: Iterable[Chunk]) -> Iterator[tuple[Span, Span]]:
        """Each chunk in the form that `Parser.feed` takes."""
        for chunk in chunks:
            letters, strays = chunk.symbols, self.census[NO_NUCLEOTIDES].sum()
            codes = np.empty(len(letters) + 2 * BLOCK, np.uint8)
            room = len(letters) // 2 + len(chunk.starts) + 1
            breaks, origins = np.empty(room, np.int64), np.empty(room, np.int64)
            filled, segments, self._in_segment = _split(
                self._alphabet,
                letters,
                chunk.starts,
                self._in_segment,
                codes,
                breaks,
                origins,
                self.census,
            )
            if self._alphabet.is_dna:
                self.census[ord("A")] += filled
                if self.census[NO_NUCLEOTIDES].sum() > strays:
                    self.words.look_at(letters, self.letters)
            else:
                take_census(letters, self.census)
            separators = self.segments + 1 + np.arange(segments)
            self._record_starts.add(self.letters + chunk.starts)
            self._input_starts.add(self.letters + origins[:segments])
            self._text_starts.add(self.known_letters + breaks[:segments] + separators)
            self.letters += len(letters)
            self.known_letters += filled
            self.segments += segments
            yield codes[:filled], breaks[:segments].copy()

    def records(self, deflated_names: Span) -> Records:
        """The encoder is spent. Only one list of positions is unpacked at a time."""
        text_end = self.known_letters + self.segments + 1
        self._record_starts.add(np.array([self.letters]))
        self._text_starts.add(np.array([text_end]))
        return Records(
            deflated_names,
            packed_positions(self._record_starts.to_array(), self.letters),
            packed_positions(self._input_starts.to_array(), self.letters),
            packed_positions(self._text_starts.to_array(), text_end),
        )
