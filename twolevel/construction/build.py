"""From a parsed collection to an index. Neither the text nor its suffix array is ever held."""

import operator
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from parsing.phrases import Phrases
from twolevel.backends import backend_named
from twolevel.construction import ingest, samples
from twolevel.construction.genome_sets import FEWEST_GENOMES, DraftSets
from twolevel.construction.levels import DraftLevels, index_phrases
from twolevel.construction.merging_catalogs import catalog_of
from twolevel.construction.parse_bwt import ParseBwt, transform_parse
from twolevel.construction.phrase_suffixes import PhraseSuffixes, listing_bytes
from twolevel.construction.sources import Source
from twolevel.construction.text_bwt import TextBwt
from twolevel.construction.text_level import build_text_level, whole_bwt
from twolevel.errors import ResourceError
from twolevel.model.catalog import Catalog
from twolevel.model.genome_sets import GenomeSets
from twolevel.model.genomes import Genomes, Grouping
from twolevel.model.levels import IndexData, Levels
from twolevel.model.records import Records
from twolevel.model.samples import IsaSamples, ParseSamples, TextSamples
from twolevel.options import BuildOptions
from twolevel.runtime.progress import stage
from twolevel.runtime.resources import budgeted, interruptibly
from twolevel.runtime.threads import map_in_threads

# Peak bytes beyond what is already held; `twolevel-experiments benchmark memory` checks them.
_PHRASES_BYTES_PER_RUN = 20
_PHRASES_BYTES_PER_PHRASE = 36
_SAMPLES_BYTES_PER_PARSE_RUN = 54
_TEXT_SAMPLES_BYTES_PER_RUN = 64
_CSA_BYTES_PER_ROW = 32
_BACKEND_BYTES_PER_RUN = {
    "fast-rlcsa": 116,
    "rlcsa": 72,
    "move": 86,
    "rlfm": 66,
    "literal-fast-rlcsa": 96,
    "literal-rlcsa": 30,
    "literal-rlfm": 26,
}
_PLUGIN_BYTES_PER_RUN = 100  # A guess.
# A backend that needs no more is built beside other stages, which raises the peak by as much.
_MOST_BYTES_ASIDE = 1 << 28
_NO_LOCATE = "--no-locate (locate=False) lowers it"
_SPARSE = "sparse samples (--samples sparse) lower it"


def backend_peak_bytes(name: str, runs: Runs) -> int:
    if name == "csa":
        return _CSA_BYTES_PER_ROW * runs.rows
    return _BACKEND_BYTES_PER_RUN.get(name, _PLUGIN_BYTES_PER_RUN) * runs.count


def _backend_of(name: str, runs: Runs) -> Backend:
    with budgeted(backend_peak_bytes(name, runs), f"the {name} backend", ingest.SHORTER_PARSE):
        return backend_named(name).build(runs)


class _Backends:
    """Builds each parse's backend in turn: early, on a spare thread, or when it is asked for."""

    def __init__(self, options: BuildOptions, pool: ThreadPoolExecutor) -> None:
        self._options = options
        self._pool = pool
        self._begun: list[Future[Backend] | None] = []

    def begin(self, runs: Runs) -> None:
        name = self._options.backend
        if self._options.threads > 1 and backend_peak_bytes(name, runs) <= _MOST_BYTES_ASIDE:
            self._begun.append(self._pool.submit(_backend_of, name, runs.bare()))
        else:
            self._begun.append(None)

    def build(self, runs: Runs) -> Backend:
        begun = self._begun.pop(0)
        return begun.result() if begun else _backend_of(self._options.backend, runs)


@dataclass(frozen=True, eq=False)
class Draft:
    """An index short of its backends, so that one parse can serve several."""

    description: dict[str, Any]
    records: Records
    forward: DraftLevels
    anchors: IsaSamples
    samples: ParseSamples | None
    locator: TextSamples | None
    reverse: DraftLevels | None
    grouping: Grouping | None = None
    genome_sets: GenomeSets | None = None

    def finish(self, name: str, build: Callable[[Runs], Backend] | None = None) -> IndexData:
        """With the backend of this name, built by `build` if that is given."""

        def finish_levels(levels: DraftLevels) -> Levels:
            return levels.finish((build or partial(_backend_of, name))(levels.parse_runs))

        description = self.description | {"backend": name}
        forward = finish_levels(self.forward)
        reverse = finish_levels(self.reverse) if self.reverse else None
        return IndexData(
            description,
            self.records,
            forward,
            self.anchors,
            self.samples,
            self.locator,
            reverse,
            self.grouping,
            self.genome_sets,
        )


def sort_parse(
    collection: ingest.Collection, sampled: bool, dense: bool
) -> tuple[PhraseSuffixes, ParseBwt]:
    """Takes the collection's next parse, and lets go of it."""
    parse = collection.parses.pop(0)
    needed = ingest.SORTING_BYTES_PER_PHRASE * len(parse.sequence) + listing_bytes(parse.phrases)
    jobs: list[Callable[[], Any]] = [
        partial(transform_parse, parse, sampled),
        partial(PhraseSuffixes.build, parse, not dense),
    ]
    del parse
    task = "sorting the parse"
    with budgeted(needed, task, ingest.SHORTER_PARSE), stage(task):
        bwt, suffixes = _side_by_side(jobs, collection.options.threads)
    return suffixes, bwt


def _side_by_side(jobs: list[Callable[[], Any]], threads: int) -> list[Any]:
    """Takes the jobs, so that what each holds is let go when it ends."""
    drawn = (jobs.pop(0) for _ in range(len(jobs)))
    return interruptibly(lambda: map_in_threads(operator.call, drawn, threads))


def transform(
    collection: ingest.Collection, options: BuildOptions, sampled: bool
) -> tuple[Phrases, ParseBwt, TextBwt]:
    """With the text's BWT as plain arrays, for experiments."""
    phrases = collection.parses[0].phrases
    suffixes, parse = sort_parse(collection, sampled, sampled)
    return phrases, parse, whole_bwt(suffixes, parse, options.threads)


def _draft_levels(
    collection: ingest.Collection, forward: bool, backends: _Backends | None
) -> tuple[DraftLevels, ParseBwt, ParseSamples | None, TextSamples | None]:
    """The reversed text serves MEMs and inexact search, which need no samples."""
    options = collection.options
    sampled = forward and options.locate
    alphabet, dense = options.alphabet, sampled and options.samples == "dense"
    suffixes, parse = sort_parse(collection, sampled, dense)
    text = build_text_level(suffixes, parse, options.threads, dna=alphabet == "dna")
    if backends:
        backends.begin(parse.runs)
    phrases = interruptibly(suffixes.to_phrases)
    del suffixes
    needed = (
        _PHRASES_BYTES_PER_RUN * parse.runs.count
        + _PHRASES_BYTES_PER_PHRASE * phrases.count
        + len(phrases.packed)
    )
    task = "indexing the phrases"
    with budgeted(needed, task, ingest.SMALLER_DICTIONARY), stage(task):
        levels = interruptibly(lambda: index_phrases(phrases, parse, text, alphabet, options))
    parse = replace(parse, runs=parse.runs.bare())
    levels = replace(levels, parse_runs=parse.runs)
    if not sampled:
        return levels, parse, None, None
    index, runs = text.index, text.sampled
    needed = _SAMPLES_BYTES_PER_PARSE_RUN * parse.runs.count
    needed += samples.unfolded_rows(index, parse, dense) * index.rows.bit_length() // 8
    task = "sampling for locate"
    with budgeted(needed, task, _NO_LOCATE), stage(task):
        sparse = interruptibly(
            lambda: samples.build_parse_samples(index, levels.bridge, phrases, parse, dense)
        )
    if runs is None:
        return levels, parse, sparse, None
    needed, task = _TEXT_SAMPLES_BYTES_PER_RUN * index.runs, "sampling the text for locate"
    with budgeted(needed, task, _SPARSE), stage(task):
        locator = interruptibly(lambda: samples.build_text_samples(index.buckets, runs))
    return levels, parse, sparse, locator


def _draft_sets(collection: ingest.Collection, options: BuildOptions) -> DraftSets | None:
    genomes = Genomes(collection.records, collection.grouping)
    if not options.locate or options.phrases != "exact" or genomes.count < FEWEST_GENOMES:
        return None
    of_segments = genomes.of_segments
    if options.both_strands:
        of_segments = np.append(of_segments, of_segments[::-1])
    return DraftSets(collection.parses[0], of_segments, genomes.count)


def draft_index(source: Source, options: BuildOptions) -> Draft:
    return draft_of(ingest.ingest(source, options))


def draft_of(collection: ingest.Collection, backends: _Backends | None = None) -> Draft:
    records, options = collection.records, collection.options
    draft_sets = _draft_sets(collection, options)
    forward, parse, sparse, dense = _draft_levels(collection, True, backends)
    sets, draft_sets = draft_sets.chosen(parse.runs.count) if draft_sets else None, None
    records_end = records.text_end
    if options.phrases == "exact":
        anchors = samples.build_parse_isa_samples(parse, records_end)
    else:
        with stage("sampling for extract"):
            anchors = interruptibly(
                lambda: samples.build_text_isa_samples(
                    forward.text, forward.bridge, parse, records_end
                )
            )
    reverse = _draft_levels(collection, False, backends)[0] if collection.parses else None

    triggers, modulus = options.parsing_for(options.alphabet)
    description = {
        "records": records.count,
        "genomes": Genomes(records, collection.grouping).count,
        "symbols": collection.letters,
        "unknown_symbols": collection.letters - collection.known_letters,
        "n": forward.text.rows,
        "r": forward.text.runs,
        "parse_length": parse.runs.rows,
        "parse_runs": parse.runs.count,
        "distinct_phrases": parse.runs.alphabet_size,
        "alphabet": options.alphabet,
        "window": triggers.window,
        "modulus": modulus,
        "explicit_triggers": len(triggers.listed) // triggers.window,
        "phrases": options.phrases,
        "both_strands": bool(options.both_strands),
        "locate": bool(options.locate),
        "samples": options.samples if options.locate else BuildOptions.samples,
        "mems": bool(options.mems),
        "drop_gaps": bool(options.drop_gaps),
        "genomes_by": options.genomes,
        "names": options.names,
    }
    return Draft(
        description, records, forward, anchors, sparse, dense, reverse, collection.grouping, sets
    )


def build_data(
    source: Source, options: BuildOptions, on_read: Callable[[Catalog], None] | None = None
) -> IndexData:
    """`on_read` may refuse the collection before the long work starts."""

    def collect() -> ingest.Collection:
        collection = ingest.ingest(source, options)
        if on_read:
            records = collection.records
            on_read(catalog_of(records.names, records.lengths, collection.grouping))
        return collection

    return data_from(collect)


def data_from(collect: Callable[[], ingest.Collection]) -> IndexData:
    try:
        collection = collect()
        with ThreadPoolExecutor(1) as pool:
            backends = _Backends(collection.options, pool)
            draft = draft_of(collection, backends)
            with stage("indexing the parse"):
                name = collection.options.backend
                return interruptibly(lambda: draft.finish(name, backends.build))
    except MemoryError as error:
        remedy = "--no-locate, --no-mems or another --modulus lowers the need"
        raise ResourceError(
            f"out of memory ({str(error) or 'allocation failed'}); {remedy}"
        ) from None
