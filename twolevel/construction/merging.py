"""An index of records that come from other indexes, with the bytes of a fresh build.

Their parses are joined into what `ingest` would have given, and the build goes on from there. No
phrase crosses a separator, so a segment has the same phrases wherever it stands. Joining is copying
segments, and numbering the phrases that they use by their ranks in one dictionary.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xxhash

from indexes.bwt.runs import prefix_sums
from indexes.jit import Span, kernel
from indexes.sorting.suffixes import MAX_INTEGERS
from parsing.alphabet import SEPARATOR, folding_of
from parsing.phrases import CLOSING_PHRASES, Parse, Phrases
from twolevel.construction.build import data_from
from twolevel.construction.ingest import Collection
from twolevel.construction.merging_catalogs import chosen_catalog, joined_catalog
from twolevel.construction.merging_origins import Origin, Parsed
from twolevel.errors import ResourceError
from twolevel.model.catalog import Catalog
from twolevel.model.genomes import Grouping
from twolevel.model.levels import IndexData
from twolevel.model.records import Records
from twolevel.options import BuildOptions
from twolevel.runtime.progress import stage

DROPPED = -1


class PlacedParse(NamedTuple):
    parse: Parse
    places: Span  # Each segment's number in the joined text, or DROPPED.


@kernel
def _survey(sequence: Span, closings: Span, places: Span, bounds: Span, used: Span) -> None:
    """Find where each segment starts in the parse, and which phrases the kept ones use."""
    segment = bounds[0] = 0
    for index in range(len(sequence) - len(CLOSING_PHRASES)):
        phrase = sequence[index]
        used[phrase] |= places[segment] != DROPPED
        bounds[segment + 1] = index + 1
        segment += closings[phrase] == SEPARATOR


@kernel
def _copy_segments(
    sequence: Span, bounds: Span, places: Span, numbers: Span, joined_bounds: Span, joined: Span
) -> None:
    for segment in range(len(places)):
        if places[segment] != DROPPED:
            source = sequence[bounds[segment] : bounds[segment + 1]]
            target = joined[joined_bounds[places[segment]] :]
            for index in range(len(source)):
                target[index] = numbers[source[index]]


def join_parses(parts: Sequence[PlacedParse], mirrored: bool) -> Parse:
    """What `Parser.finish` would give. The places must be 0, 1, ... once each, in any order."""
    if len(parts) == 1 and np.array_equal(parts[0].places, np.arange(len(parts[0].places))):
        return parts[0].parse
    lengths = np.empty(sum(int((places != DROPPED).sum()) for _, places in parts), np.int64)
    all_bounds, choices = [], []
    for parse, places in parts:
        bounds, used = np.empty(len(places) + 1, np.int64), np.zeros(parse.phrases.count, np.uint8)
        used[list(CLOSING_PHRASES)] = True
        _survey(parse.sequence, parse.phrases.closings, places, bounds, used)
        lengths[places[places != DROPPED]] = np.diff(bounds)[places != DROPPED]
        all_bounds.append(bounds)
        choices.append((parse.phrases, np.flatnonzero(used).astype(np.int32)))

    joined_bounds = prefix_sums(lengths)
    if (1 + mirrored) * joined_bounds[-1] + len(CLOSING_PHRASES) > MAX_INTEGERS:
        raise ResourceError(f"the parse passes {MAX_INTEGERS:,} phrases; use shards (--shard-size)")
    joined, first = np.empty(joined_bounds[-1], np.int32), 0
    for (parse, places), bounds, (_, chosen) in zip(parts, all_bounds, choices, strict=True):
        numbers = np.empty(parse.phrases.count, np.int32)
        numbers[chosen] = np.arange(first, first + len(chosen))
        _copy_segments(parse.sequence, bounds, places, numbers, joined_bounds, joined)
        first += len(chosen)
    return Parse(Phrases.gathered(choices, False), joined).ranked(mirrored)


class Piece(NamedTuple):
    origin: Origin
    records: Span  # Ascending numbers in the origin.
    places: Span  # Their numbers in the result, also ascending.


@dataclass(frozen=True, eq=False)
class MergePlan:
    """An index that is yet to be built: its records, and where each comes from."""

    catalog: Catalog
    pieces: list[Piece]

    @staticmethod
    def of(origin: Origin, catalog: Catalog) -> "MergePlan":
        records = np.arange(len(catalog.names))
        return MergePlan(catalog, [Piece(origin, records, records)])

    @staticmethod
    def joined(merge_plans: "Sequence[MergePlan]", genomes_by: str) -> "MergePlan":
        pieces, first = [], 0
        for merge_plan in merge_plans:
            pieces += [piece._replace(places=first + piece.places) for piece in merge_plan.pieces]
            first += len(merge_plan.catalog.names)
        return MergePlan(joined_catalog([each.catalog for each in merge_plans], genomes_by), pieces)

    def only(self, kept: Span) -> "MergePlan":
        """With the records that a mask marks."""
        records = np.flatnonzero(kept)
        pieces = [
            Piece(origin, numbers[mask], np.searchsorted(records, places[mask]))
            for origin, numbers, places in self.pieces
            if (mask := kept[places]).any()
        ]
        return MergePlan(chosen_catalog(self.catalog, records), pieces)

    def checksums(self, records: Span, alphabet: str) -> dict[int, int]:
        """Of the symbols of each of these records, which ascend, as an index would spell them."""
        found = {}
        for origin, numbers, places in self.pieces:
            chosen = np.isin(places, records)
            if not chosen.any():
                continue
            slices, rest = origin.symbols(numbers[chosen]), memoryview(b"")
            for place in places[chosen].tolist():
                hasher, missing = xxhash.xxh3_128(), int(self.catalog.lengths[place])
                while missing:
                    rest = rest or memoryview(next(slices).translate(folding_of(alphabet)))
                    size = min(missing, len(rest))
                    hasher.update(rest[:size])
                    rest, missing = rest[size:], missing - size
                found[place] = hasher.intdigest()
        return found

    def build(self, options: BuildOptions) -> IndexData:
        return data_from(lambda: _collection(self, options))


class _Segments(NamedTuple):
    starts: Span  # In the result's input coordinates, or DROPPED.
    lengths: Span


def _segments(parsed: Parsed, places: Span, record_starts: Span) -> _Segments:
    records = parsed.records
    starts = records.segment_input_starts.to_array()
    owners = np.searchsorted(records.input_starts, starts, side="right") - 1
    moved = np.full(records.count, DROPPED)
    moved[parsed.wanted] = record_starts[places]
    starts += moved[owners] - records.input_starts[owners]
    starts[moved[owners] == DROPPED] = DROPPED
    return _Segments(starts, np.diff(records.segment_text_starts.to_array()) - 1)


def _mirrored(places: Span, segments: int) -> Span:
    """The places of the same segments when both texts, the joined one too, run backwards."""
    return np.where(places == DROPPED, DROPPED, segments - 1 - places)[::-1].copy()


def _joined_parses(
    parts: list[Parsed], places: list[Span], segments: int, options: BuildOptions
) -> list[Parse]:
    """Takes the parts' parses, so that each is let go once it has served."""
    layouts, mirrored = [places], options.parsing_for(options.alphabet)[0].symmetric
    if mirrored:
        layouts = [[np.append(each, np.full_like(each, DROPPED)) for each in places]]
    elif options.both_strands:
        layouts = [[np.append(each, _mirrored(each, 2 * segments)) for each in places]]
    elif options.mems:
        layouts.append([_mirrored(each, segments) for each in places])
    return [
        join_parses(
            list(map(PlacedParse, (part.parses.pop(0) for part in parts), layout)), mirrored
        )
        for layout in layouts
    ]


def _collection(merge_plan: MergePlan, options: BuildOptions) -> Collection:
    catalog, record_starts = merge_plan.catalog, prefix_sums(merge_plan.catalog.lengths)
    pieces = [piece for piece in merge_plan.pieces if catalog.lengths[piece.places].any()]
    parts = [piece.origin.parsed(piece.records, options) for piece in pieces]
    found = [
        _segments(part, piece.places, record_starts)
        for part, piece in zip(parts, pieces, strict=True)
    ]
    starts, lengths = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(starts, kind="stable")[np.count_nonzero(starts == DROPPED) :]
    starts, lengths = starts[order], lengths[order]
    places = [
        np.where(each.starts == DROPPED, DROPPED, np.searchsorted(starts, each.starts))
        for each in found
    ]
    with stage("joining the parses"):
        parses = _joined_parses(parts, places, len(starts), options)

    names = "".join(f"{name}\n" for name in catalog.names).encode()
    records = Records.build(names, record_starts, starts, 1 + prefix_sums(lengths + 1))
    grouped = options.genomes != "records"
    grouping = Grouping.build(catalog.genomes, catalog.genome_of) if grouped else None
    letters, known = int(record_starts[-1]), int(lengths.sum())
    return Collection(options, records, letters, known, parses, grouping)
