"""A collection as its records' places and its parse, from one pass over it."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from indexes.jit import Span
from indexes.sorting.suffixes import MAX_INTEGERS
from parsing.alphabet import alphabet_named
from parsing.parser import Parser
from parsing.phrases import Parse
from twolevel.construction.encoding import Encoder
from twolevel.construction.naming import Naming
from twolevel.construction.reading import Reading, read_collection
from twolevel.construction.sources import CHUNK_BYTES, Source
from twolevel.errors import ResourceError
from twolevel.model.genomes import Grouping
from twolevel.model.records import Records, deflate_names
from twolevel.options import BuildOptions
from twolevel.runtime import progress
from twolevel.runtime.resources import read_ahead, require_memory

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


def _feed(parser: Parser, pieces: Iterable[tuple[Span, Span]]) -> Iterator[int]:
    """Parse, yielding each piece's size. Stops as soon as sorting is sure not to fit."""
    checked = 0
    for codes, breaks in pieces:
        parser.feed(codes, breaks)
        if parser.length > _MAX_PHRASES:
            raise ResourceError(f"the parse passes {_MAX_PHRASES:,} phrases; {SHORTER_PARSE}")
        needed, remedy = max(
            (SORTING_BYTES_PER_CODE * parser.dictionary_size, SMALLER_DICTIONARY),
            (SORTING_BYTES_PER_PHRASE * parser.length, SHORTER_PARSE),
        )
        if needed > 1.1 * checked:
            require_memory(checked := needed, "sorting what has been read so far", remedy)
        yield len(codes)


def _require_room_for_records(naming: Naming, encoder: Encoder) -> None:
    needed = max(_BYTES_PER_RECORD * max(naming.count, encoder.segments), 2 * naming.lines.size)
    require_memory(needed, "listing the records and their names", FEWER_RECORDS)


def _parser_for(options: BuildOptions) -> Parser:
    triggers, _ = options.parsing_for(options.alphabet)
    return Parser(triggers, alphabet_named(options.alphabet).code_bits)


def _parse(reading: Reading) -> tuple[Encoder, Parser]:
    options, naming, checked = reading.options, reading.naming, 0
    encoder, parser = Encoder(options.alphabet), _parser_for(options)
    pieces = encoder.encode(reading)
    for _ in _feed(parser, read_ahead(pieces) if options.threads > 1 else pieces):
        if (listed := naming.count + encoder.segments) > 1.1 * checked:
            checked = listed
            _require_room_for_records(naming, encoder)
    return encoder, parser


def _feed_reversed(parser: Parser, parse: Parse, options: BuildOptions, letters: int) -> None:
    name = "parsing the reverse strand" if options.both_strands else "parsing the reversed text"
    pieces = parse.reversed_text(bool(options.both_strands), CHUNK_BYTES)
    with progress.stage(name, "symbols"):
        sizes = _feed(parser, read_ahead(pieces) if options.threads > 1 else pieces)
        for done in itertools.accumulate(sizes):
            progress.reach(done, letters)


def ingest(source: Source, options: BuildOptions, bare: bool = False) -> Collection:
    """A `bare` source is symbols that were read before: it has no genomes, and is not checked."""
    with progress.stage("parsing", "symbols"):
        reading, (encoder, parser) = read_collection(source, options, _parse, "alphabet")
    options, naming = reading.options, reading.naming
    _require_room_for_records(naming, encoder)
    grouping = None if bare else naming.finish()
    records = encoder.records(deflate_names(naming.lines.joined()), reading.bounds)
    letters, known_letters = encoder.letters, encoder.known_letters
    del reading, naming, encoder

    if options.both_strands and not options.parsing_for(options.alphabet)[0].symmetric:
        _feed_reversed(parser, parser.snapshot(), options, known_letters)
    parses = [parser.finish()]
    if options.mems and not options.both_strands:
        parser = _parser_for(options)
        _feed_reversed(parser, parses[0], options, known_letters)
        parses.append(parser.finish())
    return Collection(options, records, letters, known_letters, parses, grouping)
