"""One pass over a collection: choose its alphabet, and keep its records' places and its parse."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from indexes.jit import Span
from indexes.sorting.suffixes import MAX_INTEGERS
from parsing.alphabet import alphabet_named
from parsing.parser import Parser
from parsing.phrases import Parse
from twolevel.construction.encoding import (
    Encoder,
    alphabet_for,
    take_census,
    without_gaps,
)
from twolevel.construction.naming import Naming
from twolevel.construction.sources import CHUNK_BYTES, Files, Source
from twolevel.errors import InputError, ResourceError
from twolevel.model.genomes import Grouping
from twolevel.model.records import Records, deflate_names
from twolevel.options import BuildOptions
from twolevel.readers import Chunk
from twolevel.readers.file_names import check_file_names
from twolevel.runtime import progress
from twolevel.runtime.resources import read_ahead, require_memory

# `auto` guesses from this many letters, and checks the guess once it has seen them all.
GUESS_LETTERS = 1 << 22
# Room for what one more chunk can add.
_MAX_PHRASES = MAX_INTEGERS - (1 << 26)
SORTING_BYTES_PER_CODE = 2
SORTING_BYTES_PER_PHRASE = 5
SMALLER_DICTIONARY = "a smaller modulus (--modulus) lowers it"
SHORTER_PARSE = "a larger modulus (--modulus) lowers it"
FEWER_RECORDS = "index fewer records at a time"
# To find repeated names, and then to pack the places of records and of segments.
_BYTES_PER_RECORD = 48


@dataclass(eq=False)
class Collection:
    options: BuildOptions  # Settled.
    records: Records
    letters: int
    known_letters: int
    parses: list[Parse]  # The text's, then the reversed text's if MEMs need it.
    grouping: Grouping | None = None


def check_parse_length(length: int) -> None:
    if length > _MAX_PHRASES:
        raise ResourceError(f"the parse passes {_MAX_PHRASES:,} phrases; {SHORTER_PARSE}")


def _feed(parser: Parser, pieces: Iterable[tuple[Span, Span]]) -> Iterator[int]:
    """Parse, yielding each piece's size. Stops as soon as sorting is sure not to fit."""
    checked = 0
    for codes, breaks in pieces:
        parser.feed(codes, breaks)
        check_parse_length(parser.length)
        needed, remedy = max(
            (SORTING_BYTES_PER_CODE * parser.dictionary_size, SMALLER_DICTIONARY),
            (SORTING_BYTES_PER_PHRASE * parser.length, SHORTER_PARSE),
        )
        if needed > 1.1 * checked:
            require_memory(checked := needed, "sorting what has been read so far", remedy)
        yield len(codes)


def guess_alphabet(chunks: Iterator[Chunk], source: Source) -> tuple[str, Iterator[Chunk]]:
    seen, census = [], np.zeros(256, np.int64)
    for chunk in chunks:
        seen.append(chunk)
        take_census(chunk.symbols[: GUESS_LETTERS - census.sum()], census)
        if census.sum() == GUESS_LETTERS:
            break
    return alphabet_for(census, source.formats), itertools.chain(seen, chunks)


def require_rereadable(source: Source, guess: str, verdict: str) -> None:
    if not source.rereadable:
        raise InputError(
            f"{source.name}: it starts like {guess} but is {verdict} as a whole, and"
            " cannot be read again; choose with --alphabet (alphabet=)"
        )


def _require_room_for_records(naming: Naming, encoder: Encoder) -> None:
    needed = max(_BYTES_PER_RECORD * max(naming.count, encoder.segments), 2 * naming.lines.size)
    require_memory(needed, "listing the records and their names", FEWER_RECORDS)


class _Reading(NamedTuple):
    options: BuildOptions
    naming: Naming
    encoder: Encoder
    parser: Parser
    dropped: Span  # How often each byte was left out as a gap.


def _parser_for(options: BuildOptions) -> Parser:
    triggers, _ = options.parsing_for(options.alphabet)
    return Parser(triggers, alphabet_named(options.alphabet).code_bits)


def _read(source: Source, options: BuildOptions, alphabet: str) -> _Reading:
    chunks, dropped = iter(source), np.zeros(256, np.int64)
    if alphabet == "auto":
        alphabet, chunks = guess_alphabet(chunks, source)
    options = options.settled(alphabet)
    if options.drop_gaps:
        chunks = without_gaps(chunks, dropped)
    encoder, parser = Encoder(alphabet), _parser_for(options)
    naming = Naming(options)
    pieces = encoder.encode(naming.note(chunks))
    checked = 0
    for _ in _feed(parser, read_ahead(pieces) if options.threads > 1 else pieces):
        if (listed := naming.count + encoder.segments) > 1.1 * checked:
            checked = listed
            _require_room_for_records(naming, encoder)
        fraction = source.fraction_read()
        progress.reach(encoder.letters, int(encoder.letters / fraction) if fraction else None)
    return _Reading(options, naming, encoder, parser, dropped)


def option_to_allow_words(source: Source, options: BuildOptions) -> str | None:
    """None if the user has said that these records are DNA, whatever they hold."""
    if isinstance(source, Files) and source.is_adding:
        return "--format fasta"
    return "--alphabet dna (alphabet=)" if options.alphabet == "auto" else None


def _feed_reversed(parser: Parser, parse: Parse, options: BuildOptions, letters: int) -> None:
    name = "parsing the reverse strand" if options.both_strands else "parsing the reversed text"
    pieces = parse.reversed_text(bool(options.both_strands), CHUNK_BYTES)
    with progress.stage(name, "symbols"):
        sizes = _feed(parser, read_ahead(pieces) if options.threads > 1 else pieces)
        for done in itertools.accumulate(sizes):
            progress.reach(done, letters)


def ingest(source: Source, options: BuildOptions, bare: bool = False) -> Collection:
    """A `bare` source is symbols that were read before: it has no genomes, and is not checked."""
    if options.genomes == "files" and isinstance(source, Files):
        check_file_names(source.paths)
    allowing = None if bare else option_to_allow_words(source, options)
    with progress.stage("parsing", "symbols"):
        reading = _read(source, options, options.alphabet)
        guess = reading.options.alphabet
        verdict = alphabet_for(reading.encoder.census + reading.dropped, source.formats)
        if options.alphabet == "auto" and verdict != guess:
            require_rereadable(source, guess, verdict)
            del reading
            reading = _read(source, options, verdict)
    options, naming, encoder, parser, dropped = reading
    alphabet, source.gaps = options.alphabet, int(dropped.sum())
    del reading
    if not encoder.letters:
        raise InputError(f"{source.name}: the collection is empty")
    _require_room_for_records(naming, encoder)
    grouping = None if bare else naming.finish()
    records, letters = encoder.records(deflate_names(naming.lines.joined())), encoder.letters
    if allowing and encoder.words.place is not None:
        raise encoder.words.refusal(source.name, records.names, records.input_starts, allowing)
    known_letters = encoder.known_letters
    del naming, encoder

    if options.both_strands and not options.parsing_for(alphabet)[0].symmetric:
        _feed_reversed(parser, parser.snapshot(), options, known_letters)
    parses = [parser.finish()]
    if options.mems and not options.both_strands:
        parser = _parser_for(options)
        _feed_reversed(parser, parses[0], options, known_letters)
        parses.append(parser.finish())
    return Collection(options, records, letters, known_letters, parses, grouping)
